"""Small measures of an array of samples, which the searches for clipping and for filled gaps share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shm_sim.waveforms.protocols import Samples

Reals: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

_LOOKED_AT = 1024  # samples; enough to show the smallest step
_WHOLE_MULTIPLE = 0.05  # how far from a whole multiple of the smallest a step may be, after scaling in single precision
_LEAST_CHANGES = 8  # fewer steps may be multiples of the smallest by design, as in a boxcar


def count_size(samples: Samples) -> float:
    """Return the size of one count in some samples, which may have been scaled. It is 0 if they show none."""
    head = samples[:_LOOKED_AT].astype(float)
    steps = np.abs(np.diff(head))
    steps = steps[steps > 0]
    if steps.size >= _LEAST_CHANGES and steps.max() < _LOOKED_AT * steps.min():
        multiples = steps / steps.min()
        if np.abs(multiples - multiples.round()).max() <= _WHOLE_MULTIPLE:
            return float(steps.min())
    return 1.0 if np.array_equal(head, head.round()) else 0.0


def runs_of(mask: Mask) -> tuple[Indices, Indices]:
    """Return where each run of true values starts, and where it has ended."""
    padded = np.zeros(mask.size + 2, dtype=bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]
