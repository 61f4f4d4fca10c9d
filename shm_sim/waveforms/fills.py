"""Telling a gap that was filled with a constant from silence, from a quiet channel and from a clipped peak.

A run of equal samples is judged by the samples next to it alone, so files, archives and live streams agree. It is a
fill if it *breaks away* from them, by far more than they move, or if it is a *dead stop* in the middle of noise.
"""

import numpy as np

from shm_sim.waveforms.arrays import Indices, Reals, count_size, runs_of
from shm_sim.waveforms.protocols import Samples

SHORTEST = 4  # equal samples; fewer are a spike
NEIGHBOURS = 48  # samples on each side, by which a run is judged

_NEAREST = 4  # of those: the ones that show how the run is entered or left
_BREAK_STEPS = 6.0  # a break is this many times the neighbours' mean step, and some counts more
_BREAK_COUNTS = 4.0
_LEAST_CHANGES = 3  # among the neighbours; with fewer they are a synthetic step or impulse
_SHORTEST_STOP = 16  # noise that moves by several counts a sample never repeats a value so often
_LIVELY_COUNTS = 3.0  # the median step of noise in which a stop stands out
_ABRUPT_SHARE = 0.25  # of the mean step; a signal that fades into silence moves by less next to it
_PREDICTOR_ORDER = 6  # enough to foretell three damped sines
_UNFORESEEN_SHARE = 0.02  # of the mean step; real noise leaves more than this unpredicted
_UNFORESEEN_COUNTS = 3.0  # and more than rounding does


def suspects(samples: Samples) -> tuple[Indices, Indices]:
    """Return start and end of the runs that may be fills, and of those that touch an end. This is the quick part."""
    equal = samples[1:] == samples[:-1]
    repeated = equal[:-2] & equal[1:-1] & equal[2:]  # true where SHORTEST equal samples start
    if not repeated.any():
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    starts, ends = runs_of(repeated)
    ends = ends + SHORTEST - 1
    values = samples[starts].astype(float)
    before = np.abs(samples[np.maximum(starts - 1, 0)] - values)
    after = np.abs(samples[np.minimum(ends, samples.size - 1)] - values)
    jump, count = np.maximum(before, after), count_size(samples)
    may_break = jump > _BREAK_COUNTS * count
    may_stop = (ends - starts >= _SHORTEST_STOP) & (jump > count)
    wanted = may_break | may_stop | (starts == 0) | (ends == samples.size)
    return starts[wanted], ends[wanted]


def is_fill(length: int, value: float, before: Samples, after: Samples) -> bool:
    """Judge a run of equal samples by those before and after it, each in order of time. Either may be empty."""
    outward = [before[::-1][:NEIGHBOURS], after[:NEIGHBOURS]]
    sides = [_Side(near.astype(float) - value) for near in outward if near.size > 2 * _NEAREST]
    if length < SHORTEST or not sides:
        return False
    breaks = [side.breaks_away() for side in sides]
    if length < _SHORTEST_STOP:
        return all(breaks)
    if any(breaks):
        return True
    return all(side.stops_dead() for side in sides) and not _is_peak(sides)


def breaks_away(value: float, before: Samples) -> bool:
    """Whether a value lies far from the samples that came before it."""
    near = before[::-1][:NEIGHBOURS]
    return near.size > 2 * _NEAREST and _Side(near.astype(float) - value).breaks_away()


class _Side:
    """The neighbours on one side of a run: counted from its value, and ordered away from it."""

    def __init__(self, near: Reals) -> None:
        self.near = near
        self._steps = np.abs(np.diff(near))
        self._mean_step = float(self._steps.mean())

    def breaks_away(self) -> bool:
        distance = np.abs(self.near[:_NEAREST]).min()
        if distance <= _BREAK_STEPS * self._mean_step or np.count_nonzero(self._steps) < _LEAST_CHANGES:
            return False
        return bool(distance > _BREAK_STEPS * self._mean_step + _BREAK_COUNTS * count_size(self.near))

    def stops_dead(self) -> bool:
        count = count_size(self.near)
        median_step = float(np.median(self._steps))
        is_lively = median_step > 0 and median_step >= _LIVELY_COUNTS * count
        is_abrupt = self._steps[:_NEAREST].mean() >= _ABRUPT_SHARE * self._mean_step
        return bool(is_lively and is_abrupt and self._is_noise(count))

    def _is_noise(self, count: float) -> bool:
        """Whether the samples cannot be foretold from those before, as a synthetic onset can."""
        if self.near.size < 4 * _PREDICTOR_ORDER:
            return False
        rows = np.lib.stride_tricks.sliding_window_view(self.near / self._mean_step, _PREDICTOR_ORDER + 1)
        known, following = rows[:, :-1], rows[:, -1]
        misses = following - known @ np.linalg.lstsq(known, following, rcond=None)[0]
        unforeseen = float(misses.std())
        return unforeseen > max(_UNFORESEEN_SHARE, _UNFORESEEN_COUNTS * count / self._mean_step)


def _is_peak(sides: list[_Side]) -> bool:
    """Whether no neighbour goes beyond the run's value, as at a clipped top."""
    near = np.concatenate([side.near for side in sides])
    return bool((near <= 0).all() or (near >= 0).all())
