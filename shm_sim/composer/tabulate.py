"""Any response as a table (.FLT) that is right between its rows."""

from dataclasses import replace

import numpy as np

from shm_sim.composer.shape import amplitude, defined_range, slope
from shm_sim.model.bands import log_grid, rise
from shm_sim.model.errors import positive
from shm_sim.model.filters import Filter, Floats, Tabulated, relabelled

_REFINEMENTS = 13
_MOST_ROWS = 20_000


def tabulate(
    f: Filter, nyquist_hz: float, *, tolerance: float = 5e-4, low_hz: float | None = None, top_hz: float | None = None
) -> Tabulated:
    """Return a table from 0 Hz to `nyquist_hz`, with rows enough to be right within a relative tolerance.

    The response is used from `low_hz` up. Above `top_hz` it is not used: the table fades to zero there.
    """
    low, high = defined_range(f, positive(nyquist_hz, "the highest frequency"))
    low, high = max(low, low_hz or 0), min(high, top_hz or high)
    rows = _refined(
        f, _tidy(np.union1d(log_grid(low, high, 15), np.linspace(low, high, 60))).clip(low, high), tolerance
    )
    values = f.response(rows)
    level_at_zero = abs(slope(rows[:2], amplitude(f, rows[:2]))[0]) < 0.1
    rows, values = np.r_[0.0, rows], np.r_[values[0].real * level_at_zero, values]
    if high < nyquist_hz:
        fading = _tidy(np.linspace(high, min(1.1 * high, nyquist_hz), 13))[1:]
        fading = fading[fading > high]
        turn = np.angle(values[-1] * np.conj(values[-2])) / (rows[-1] - rows[-2])  # the phase keeps its course
        faded = values[-1] * (1 - rise(fading, high, fading.max(initial=high))) * np.exp(1j * turn * (fading - high))
        rows, values = np.r_[rows, fading], np.r_[values, faded]
    # SH works in single precision, and refuses a table that ends a hair short of Nyquist.
    table = Tabulated.from_response(np.r_[rows, _tidy(np.array([1.001 * nyquist_hz]))], np.r_[values, values[-1]])
    amplitudes, phases = (tuple(_tidy(np.array(column), 7)) for column in (table.amplitudes, table.phases_deg))
    return relabelled(replace(table, amplitudes=amplitudes, phases_deg=phases), f)


def _refined(f: Filter, rows: Floats, tolerance: float) -> Floats:
    """Halve each interval in which interpolation misses."""
    rows = np.unique(rows)
    for _ in range(_REFINEMENTS):
        values = f.response(rows)
        inside = rows[:-1, None] + np.diff(rows)[:, None] * [0.2, 0.5, 0.8]
        wanted = f.response(inside)
        miss = np.abs(Tabulated.from_response(rows, values).response(inside) - wanted)
        # Far down a flank, or in a notch, a relative error means nothing.
        scale = np.maximum(np.abs(wanted), 1e-14 * np.abs(values).max())
        coarse = (miss > tolerance * scale).any(axis=1)
        if not coarse.any() or rows.size > _MOST_ROWS:
            break
        rows = np.union1d(rows, _tidy(inside[coarse, 1]).clip(rows[0], rows[-1]))
    return rows


def _tidy(values: Floats, digits: int = 6) -> Floats:
    """Round, so that files are short and the same on every machine."""
    return np.array([float(f"{value:.{digits}g}") for value in values])
