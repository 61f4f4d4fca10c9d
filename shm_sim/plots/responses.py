"""Amplitude and phase curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shm_sim.composer.shape import defined_range
from shm_sim.model.bands import Band, log_grid
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Filter, Floats
from shm_sim.plots.figure import ALERT, grid, plain

_DECADES = 9  # of amplitude, below the lowest peak


def response_figure(
    curves: Sequence[tuple[str, Filter]],
    range_hz: Band,
    *,
    title: str = "",
    band_hz: Band | None = None,
    original: Filter | None = None,
) -> Figure:
    """Draw filters by their labels. `band_hz` is shaded. With an `original`, each one's error against it is added."""
    if not 0 < range_hz[0] < range_hz[1] < np.inf:
        raise DataError(f"the frequencies must rise from above 0 Hz, not from {range_hz[0]:g} to {range_hz[1]:g}")
    figure, axes = grid(3 if original else 2, 1, 2.8, sharex=True)
    amplitude, phase, *error = axes[:, 0]
    peaks = []
    for label, f in [*([(f"{original.name}, analogue", original)] if original else []), *curves]:
        frequencies = _frequencies(f, range_hz)
        values = f.response(frequencies)
        sizes = np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan)
        style: dict[str, Any] = {"color": "0.7", "linewidth": 4} if f is original else {}
        (line,) = amplitude.plot(frequencies, sizes, label=plain(label), **style)
        degrees = np.angle(values, deg=True) + 0 * sizes
        degrees[1:][np.abs(np.diff(degrees)) > 300] = np.nan  # no stroke across a wrap
        phase.plot(frequencies, degrees, **style)
        peaks += [np.nanmax(sizes)] if np.isfinite(sizes).any() else []
        if original and f is not original:
            with np.errstate(all="ignore"):
                error[0].plot(
                    frequencies, 100 * np.abs(values / original.response(frequencies) - 1), color=line.get_color()
                )
    amplitude.set(xscale="log", xlim=range_hz, ylabel="amplitude", title=plain(title))
    if peaks:
        amplitude.set_yscale("log")
        amplitude.set_ylim(bottom=max(amplitude.get_ylim()[0], min(peaks) / 10**_DECADES))
    amplitude.legend(fontsize=8)
    phase.set(ylabel="phase (degrees)", ylim=(-185, 185), yticks=range(-180, 181, 90))
    for panel in error:
        panel.axhline(1, color=ALERT, linewidth=0.8, linestyle="--")
        panel.set(yscale="log", ylim=(1e-4, 300), ylabel="complex error (%)")
    if band_hz:
        for panel in figure.axes:
            panel.axvspan(*band_hz, color="tab:green", alpha=0.07)
    axes[-1, 0].set_xlabel("frequency (Hz)" + ("; shaded: the supported band" if band_hz else ""))
    return figure


def _frequencies(f: Filter, range_hz: Band) -> Floats:
    high = defined_range(f, range_hz[1])[1]
    return log_grid(min(range_hz[0], high / 10), high, 300)
