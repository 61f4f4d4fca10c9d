"""Finding the samples of an array that sit at the limit of a sensor or a digitiser, wherever that limit lies."""

import numpy as np

from shm_sim.waveforms.arrays import Indices, runs_of
from shm_sim.waveforms.protocols import Samples

_FULL_SCALES = (2**15, 2**23, 2**31)


def clipped_in(samples: Samples) -> Indices:
    """Return the indices of the clipped samples, in order."""
    found = np.zeros(samples.size, dtype=bool)
    for signed in (samples.astype(float), -samples.astype(float)):
        top = signed.max()
        at_top = signed == top
        starts, ends = runs_of(at_top)
        inside = (starts > 0) & (ends < signed.size)
        starts, ends = starts[inside], ends[inside]
        is_steep = top - np.minimum(signed[starts - 1], signed[ends]) > 4
        if any(scale - 1 <= top <= scale for scale in _FULL_SCALES) or (is_steep & (ends - starts >= 3)).any():
            found |= at_top & (top - np.median(signed) > 50)
    return np.flatnonzero(found)
