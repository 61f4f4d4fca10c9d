"""Gaps that were bridged by interpolation: straight lines in a signal that bends at every sample."""

import numpy as np

from shm_sim.waveforms.arrays import runs_of
from shm_sim.waveforms.protocols import Samples

_SHORTEST = 8  # samples
_ROUNDING_COUNTS = 2.0  # by which a line of whole counts may bend, also where they were cut off towards zero
_ROUNDINGS = 8  # the same for other samples, in units in the last place of the largest
_BESIDE = 8  # samples on each side, which must bend plainly
_LEAST_BEND = 10.0  # times the rounding; then the bends of a short line are small by chance once in millions
_LONG = 32  # samples
_LEAST_BEND_OF_LONG = 3.0


def straight_runs(samples: Samples) -> list[tuple[int, int]]:
    """Return start and end of each. A level line is silence, or a fill."""
    if samples.size < _SHORTEST:
        return []
    is_whole = np.array_equal(samples, samples.round())
    tolerance = _ROUNDING_COUNTS if is_whole else _ROUNDINGS * float(np.spacing(np.float32(np.abs(samples).max())))
    bends = np.abs(np.diff(samples.astype(float), 2))
    starts, ends = runs_of(bends <= tolerance)
    is_long = ends + 2 - starts >= _SHORTEST
    runs = []
    for start, end in zip(starts[is_long].tolist(), ends[is_long].tolist(), strict=True):
        sides = bends[max(start - _BESIDE, 0) : start], bends[end : end + _BESIDE]
        least = tolerance * (_LEAST_BEND_OF_LONG if end - start >= _LONG else _LEAST_BEND)
        slopes = abs(float(samples[end + 1]) - float(samples[start])) > least
        if slopes and all(side.size and np.median(side) > least for side in sides):
            runs.append((start, end + 2))
    return runs
