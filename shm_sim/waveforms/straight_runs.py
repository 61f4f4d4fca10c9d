"""Gaps that were bridged by interpolation: straight lines in a signal that bends at every sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    values = samples.astype(float)
    bends = np.abs(np.diff(values, 2))
    starts, ends = runs_of(bends <= tolerance)
    is_candidate = ends + 2 - starts >= _SHORTEST
    starts, ends = starts[is_candidate], ends[is_candidate]

    least = tolerance * np.where(ends - starts >= _LONG, _LEAST_BEND_OF_LONG, _LEAST_BEND)
    slopes = np.abs(values[ends + 1] - values[starts]) > least
    bends_before = sliding_window_view(np.pad(bends, _BESIDE, mode="edge"), _BESIDE)
    sides = bends_before[np.stack([starts, ends + _BESIDE])]
    is_bridge = slopes & np.all(np.median(sides, axis=-1) > least, axis=0)
    return list(zip(starts[is_bridge].tolist(), (ends[is_bridge] + 2).tolist(), strict=True))
