"""Analogue filters from their textbook parameters."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm_sim.model.errors import FilterError, one_of, positive
from shm_sim.model.filters import PolesZeros, poles_zeros
from shm_sim.model.roots import Roots, paired, with_conjugates

BUTTERWORTH_KINDS = ("highpass", "lowpass", "bandpass", "bandstop")
_MAX_ORDER = 24


def butterworth(kind: str, corner_hz: float | Sequence[float], order: int = 4) -> PolesZeros:
    """Return a Butterworth filter. A band-pass or band-stop takes two corners, and has `2 * order` poles."""
    kind = one_of(kind.replace("-", ""), BUTTERWORTH_KINDS, "the kind of Butterworth filter")
    corners = [positive(corner, "a corner frequency") for corner in np.atleast_1d(corner_hz)]
    if order != int(order) or not 1 <= order <= _MAX_ORDER:
        raise FilterError(f"the order must be a whole number from 1 to {_MAX_ORDER}, not {order}")
    if len(corners) != (2 if kind.startswith("band") else 1) or sorted(set(corners)) != corners:
        raise FilterError(f"a {kind} takes {'two rising corners' if kind.startswith('band') else 'one corner'} in Hz")
    order = int(order)
    unit = with_conjugates(cmath.exp(1j * math.pi * (0.5 + (k + 0.5) / order)) for k in range(order // 2))
    unit += (-1 + 0j,) * (order % 2)
    low, high = math.tau * corners[0], math.tau * corners[-1]
    if kind.startswith("band"):  # s -> (s^2 + low high) / (s (high - low)), or its reciprocal
        halves = [pole * (high - low) / 2 for pole in unit]
        poles = paired(half + sign * cmath.sqrt(half**2 - low * high) for half in halves for sign in (1, -1))
    else:
        poles = tuple(low * pole for pole in unit)
    zeros, factor = {
        "lowpass": ((), low**order),
        "highpass": ((0j,) * order, 1.0),
        "bandpass": ((0j,) * order, (high - low) ** order),
        "bandstop": (with_conjugates([1j * math.sqrt(low * high)] * order), 1.0),
    }[kind]
    words = f"{kind.replace('pass', '-pass').replace('stop', '-stop')} of order {order}"
    comment = f"Butterworth {words} at {' and '.join(f'{corner:.4g}' for corner in corners)} Hz"
    return PolesZeros(zeros, poles, factor, comments=(comment,))


def pendulum_poles(period_s: float, damping: float) -> Roots:
    """Return `-w (h +- sqrt(h^2 - 1))`."""
    w, h = math.tau / positive(period_s, "the period"), positive(damping, "the damping")
    return tuple(-w * (h + sign * cmath.sqrt(h * h - 1)) for sign in (1, -1))


def seismometer(
    period_s: float,
    damping: float,
    *,
    galvanometer: tuple[float, float] | None = None,
    sensitivity: float = 1.0,
    at_hz: float | None = None,
) -> PolesZeros:
    """Return an electrodynamic sensor, alone or with a galvanometer of a given (period, damping).

    Alone it takes velocity, and `sensitivity` holds far above its corner. A pair takes displacement, and
    `sensitivity` is its magnification at the peak. With `at_hz`, the sensitivity holds at that frequency.
    """
    size = positive(abs(sensitivity), "the size of the sensitivity")
    comment = f"seismometer of period {period_s:g} s and damping {damping:g}"
    f = PolesZeros((0j, 0j), pendulum_poles(period_s, damping), quantity="velocity")
    frequencies = None if at_hz is None else np.array([positive(at_hz, "the frequency of the sensitivity")])
    if galvanometer:
        comment += f", galvanometer of period {galvanometer[0]:g} s and damping {galvanometer[1]:g}"
        f = PolesZeros((0j,) * 3, f.poles + pendulum_poles(*galvanometer), quantity="displacement")
        if frequencies is None:
            corners = np.abs(f.poles) / math.tau
            frequencies = np.geomspace(corners.min() / 10, corners.max() * 10, 20_001)
    level = 1.0 if frequencies is None else float(np.abs(f.response(frequencies)).max())
    return replace(f, factor=math.copysign(size, sensitivity) / level, comments=(comment,))


def differentiation(order: int = 1) -> PolesZeros:
    """Return `s ** order`."""
    return PolesZeros((0j,) * order, (0j,) * -order)


def integration(order: int = 1) -> PolesZeros:
    """Return `s ** -order`."""
    return differentiation(-order)


def analogue_polynomial(numerator: Sequence[float], denominator: Sequence[float]) -> PolesZeros:
    """Return the ratio of two polynomials in `s` (rad/s), each given from its highest power down."""
    b, a = (np.trim_zeros(np.asarray(values, dtype=float), "f") for values in (numerator, denominator))
    if not (b.size and a.size and np.isfinite([*b, *a]).all()):
        raise FilterError("numerator and denominator must be finite, and neither all zero")
    return PolesZeros(tuple(np.roots(b)), tuple(np.roots(a)), b[0] / a[0])


def band_limit(highpass_hz: float | None, lowpass_hz: float | None, order: int) -> PolesZeros:
    """Return the Butterworth filters for the corners that are given, as one."""
    if highpass_hz and lowpass_hz and highpass_hz >= lowpass_hz:
        raise FilterError(f"the high-pass corner ({highpass_hz:g} Hz) must lie below the low-pass ({lowpass_hz:g} Hz)")
    limit = PolesZeros()
    for kind, corner in (("highpass", highpass_hz), ("lowpass", lowpass_hz)):
        if corner is not None:
            part = butterworth(kind, corner, order)
            limit = replace(poles_zeros(limit * part, "a band limit"), comments=limit.comments + part.comments)
    return limit
