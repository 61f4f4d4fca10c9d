"""Filters that stop a quotient from growing toward an end of the spectrum.

A plain Butterworth filter shifts the phase far into its passband: by 1% still at 140 times the corner of a
second-order high-pass. Each guard here has one zero moved so as to take that shift back, which leaves an error that
falls with the square of the distance from the corner.
"""

import math
from dataclasses import replace

import numpy as np

from shm_sim.composer.designs import butterworth
from shm_sim.model.filters import PolesZeros

_PHASE_NOTE = ", with one zero placed to take back its phase shift"
_DRIFT_CORNER_HZ = 5e-4  # costs a Wood-Anderson trace 1% at 0.01 Hz, and 0.002% at 0.2 Hz
_RATE_PER_CORNER = 2000  # for slow channels, whose band starts lower
_LONG_PERIOD_HZ = 0.1  # a filter with most of its poles below this gets a lower corner:
_LONG_PERIOD_CORNER_HZ = 1e-4  # this one at most,
_POLES_PER_CORNER = 100  # and so far below those poles


def highpass_guard(corner_hz: float, order: int) -> PolesZeros:
    """Return a guard that falls with the power `order - 1` below its corner."""
    plain = butterworth("highpass", corner_hz, order)
    moved_zero = sum(plain.poles).real
    return replace(plain, zeros=(*plain.zeros[1:], moved_zero), comments=(plain.comments[0] + _PHASE_NOTE,))


def lowpass_guard(corner_hz: float, order: int) -> PolesZeros:
    """Return a guard that falls with the power `order - 1` above its corner."""
    plain = butterworth("lowpass", corner_hz, order)
    delay_s = -sum(1 / pole for pole in plain.poles).real
    comment = plain.comments[0] + _PHASE_NOTE
    return PolesZeros((-1 / delay_s,), plain.poles, plain.factor * delay_s, comments=(comment,))


def guard_distance(order: int, error: float) -> float:
    """Return the ratio of frequencies, from the corner into the passband, at which a guard is right within `error`."""
    second_coefficient = 0.5 / math.sin(math.pi / (2 * order)) ** 2  # of the Butterworth polynomial
    return math.sqrt(second_coefficient / error)


def drift_guard(f: PolesZeros, sampling_rate: float) -> PolesZeros:
    """Return the high-pass that keeps the poles of `f` at the origin from turning an offset into a drift.

    It is `s^(n-1) (s + n a) / (s + a)^n`. Its poles are real, so it does not ring, and each can be a first-order
    section, which stays stable in single precision.
    """
    if f.integrations <= 0:
        return PolesZeros()
    order = f.integrations + 2
    corner_hz = _drift_corner_hz(f, sampling_rate)
    a = math.tau * corner_hz
    comment = f"drift guard: a high-pass of order {order} at {corner_hz:.3g} Hz"
    zeros = (0j,) * (order - 1) + (-order * a,)
    poles = (-a,) * order
    return PolesZeros(zeros, poles, comments=(comment,))


def _drift_corner_hz(f: PolesZeros, sampling_rate: float) -> float:
    corner_hz = min(_DRIFT_CORNER_HZ, sampling_rate / _RATE_PER_CORNER)
    poles_hz = [abs(pole) / math.tau for pole in f.poles if pole]
    median_hz = float(np.median(poles_hz)) if poles_hz else math.inf
    if median_hz < _LONG_PERIOD_HZ:
        return min(corner_hz, _LONG_PERIOD_CORNER_HZ, median_hz / _POLES_PER_CORNER)
    return corner_hz
