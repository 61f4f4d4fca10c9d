"""Filled gaps that were tilted afterwards, as by a linear detrend. They are straight lines that break away."""

import numpy as np

from shm_sim.waveforms.arrays import runs_of
from shm_sim.waveforms.fills import NEIGHBOURS, breaks_away
from shm_sim.waveforms.protocols import Samples

_SHORTEST = 16  # samples; noise lies on a line for a few by chance
_STRIDE = 5  # of a first look, which still meets three samples of the shortest line
_ROUNDINGS = 8  # units in the last place of the largest sample, by which a line may bend
_LEAST_JUMP = 100  # times that; a synthetic pulse rises out of its tail by less


@np.errstate(over="ignore", invalid="ignore")  # samples may be as large as their type allows
def sloping_fills(samples: Samples) -> list[tuple[int, int]]:
    """Return start and end of each. Whole counts have not been detrended, so they have none."""
    head = samples[:NEIGHBOURS]
    if samples.dtype.kind != "f" or samples.size < _SHORTEST or np.array_equal(head, head.round()):
        return []
    coarse = samples[::_STRIDE]
    tolerance = _ROUNDINGS * float(np.spacing(np.abs(coarse).max()))
    if not (np.abs(np.diff(coarse, 2)) <= tolerance).any():
        return []
    bends = np.abs(np.diff(samples, 2))
    starts, ends = runs_of(bends <= tolerance)
    bend_at_an_end = np.maximum(bends.take(starts - 1, mode="clip"), bends.take(ends, mode="clip"))
    ends = ends + 2
    slopes = samples[starts] != samples[ends - 1]
    suspect = slopes & (ends - starts >= _SHORTEST) & (bend_at_an_end > _LEAST_JUMP * tolerance)
    runs = zip(starts[suspect].tolist(), ends[suspect].tolist(), strict=True)
    return [(start, end) for start, end in runs if _breaks_away(samples, start, end)]


def _breaks_away(samples: Samples, start: int, end: int) -> bool:
    before = samples[max(start - NEIGHBOURS, 0) : start]
    after = samples[end : end + NEIGHBOURS]
    return breaks_away(float(samples[start]), before) or breaks_away(float(samples[end - 1]), after[::-1])
