"""Whether samples are what a correction takes them for: raw counts that were not clipped."""

import re

import numpy as np

from shm_sim.model.errors import DataError
from shm_sim.waveforms.segments import Segment

_LOOKED_AT = 2**14
_CORRECTED = re.compile(
    r"shm-sim: .*?\b((?:simulation|output)=[^;]*)|ObsPy [^:]*: (remove_response|remove_sensitivity|simulate)\("
)
_FULL_SCALES = (2**15, 2**23, 2**31)


def earlier_correction(segment: Segment) -> str:
    """Return the last correction in a segment's history, such as "simulation=WOODAND", or ""."""
    found = [match[1] or match[2] for step in segment.history if (match := _CORRECTED.match(step))]
    return found[-1] if found else ""


def raw_doubts(segment: Segment, *, vouched: bool = False) -> tuple[str, ...]:
    """Refuse a segment that is already corrected, unless the user has `vouched` for it. Warn of one that looks so."""
    if earlier := earlier_correction(segment):
        message = f"{segment.stream} is already corrected ({earlier}), so it holds no raw counts"
        if vouched:
            return (message,)
        raise DataError(f"{message}; start from the raw record, or use a plain filter (--filter)")
    head = segment.read(0, min(segment.count, _LOOKED_AT))
    if vouched or head.dtype.kind != "f" or np.array_equal(head, head.round()):
        return ()
    # Counts that were processed in memory are not whole either, but are doubles. Without their mean, steps stay whole.
    steps = np.diff(head)
    if np.ptp(head) < 1 or (head.dtype == np.float32 and np.abs(steps - steps.round()).max() > 0.1):
        return (
            f"{segment.stream}: the samples are not whole counts; if they are already corrected, the result is wrong",
        )
    return ()


def clipped_samples(counts: np.ndarray) -> int:
    """Count the samples that sit on a flat top or bottom, or at a digitiser's full scale."""
    values = np.asarray(counts, dtype=float)
    found = 0
    for sign in (1, -1):
        signed = sign * values
        top = signed.max()
        at_top = signed == top
        if any(scale - 1 <= top <= scale for scale in _FULL_SCALES):
            found += int(at_top.sum())
            continue
        runs = np.flatnonzero(np.diff(at_top, prepend=False, append=False)).reshape(-1, 2)
        runs = runs[(runs[:, 0] > 0) & (runs[:, 1] < signed.size)]
        lengths, entry = runs[:, 1] - runs[:, 0], top - np.minimum(signed[runs[:, 0] - 1], signed[runs[:, 1]])
        # Rounding also flattens a slow, weak peak, but then the steps beside it are small.
        flat = entry > 4
        if (flat & (lengths >= 3)).any() or _hits_a_ceiling(signed, runs[flat]):
            found += int(at_top.sum())
    return found


def _hits_a_ceiling(signed: np.ndarray, runs: np.ndarray) -> bool:
    """Whether short flat tops recur at one level, in shapes that differ: a steady sine repeats its shape too."""
    shapes = {(end - start, signed[start - 1], signed[end]) for start, end in runs[:100] if end - start >= 2}
    return len(shapes) >= 3 and np.ptp(signed) > 1000
