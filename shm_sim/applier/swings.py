"""Finding the largest swing of a trace, between its samples."""

from typing import NamedTuple

import numpy as np

from shm_sim.model.filters import Floats

_REACH = 16  # samples on each side, of the interpolating sinc
_STEPS = 32
_CANDIDATES = 200


class Turn(NamedTuple):
    """A peak or a trough. Its position counts samples."""

    position: float
    value: float


def largest_swing(
    samples: Floats, start: int, end: int, half_periods: tuple[float, float] | None = None
) -> tuple[Turn, Turn] | None:
    """Return the peak and the adjacent trough, in their order, that lie furthest apart within `samples[start:end]`.

    They are separated by one crossing of zero. `half_periods` bounds their distance, in samples.
    """
    turns = _turns(samples, start, end)
    first, second = turns[:-1], turns[1:]
    sizes = np.abs(samples[first] - samples[second])
    usable = (first >= start) & (second < end) & (first > 0) & (second < samples.size - 1)
    low, high = half_periods or (0.0, np.inf)
    usable &= (second - first >= low - 2) & (second - first <= high + 2)
    order = np.flatnonzero(usable)[np.argsort(-sizes[usable], kind="stable")]
    best, best_size = None, 0.0
    for tried, i in enumerate(order):
        if best and (tried >= _CANDIDATES or sizes[i] < 0.3 * best_size):
            break
        pair = refined(samples, int(first[i])), refined(samples, int(second[i]))
        size = abs(pair[0].value - pair[1].value)
        if size > best_size and low <= pair[1].position - pair[0].position <= high:
            best, best_size = pair, size
    return best


def largest_value(samples: Floats, start: int, end: int) -> Turn:
    sizes = np.abs(samples[start:end])
    top = np.argpartition(sizes, -min(sizes.size, 20))[-20:]
    return max((refined(samples, start + int(i)) for i in top), key=lambda turn: abs(turn.value))


def _turns(samples: Floats, start: int, end: int) -> np.ndarray:
    """Return the index of the extreme of each half cycle. One sample more on each side shows a cut-off flank."""
    first = max(start - 1, 0)
    part = samples[first : end + 1]
    positive, sizes = part > 0, np.abs(part)
    starts = np.flatnonzero(np.diff(positive, prepend=~positive[0]))
    extremes = np.repeat(np.maximum.reduceat(sizes, starts), np.diff(starts, append=part.size))
    at = np.flatnonzero(sizes == extremes)
    return np.asarray(first + at[np.searchsorted(at, starts)])


def refined(samples: Floats, index: int) -> Turn:
    """Return the extreme of the band-limited curve within a sample of `index`."""
    if not 0 < index < samples.size - 1:
        return Turn(float(index), float(samples[index]))
    lags, shifts = np.arange(-_REACH, _REACH + 1), np.linspace(-1, 1, 2 * _STEPS + 1)
    distance = shifts[:, None] - lags
    window = np.i0(10 * np.sqrt(np.clip(1 - (distance / (_REACH + 1)) ** 2, 0, None)))  # Kaiser's
    weights = np.sinc(distance) * window
    near = samples[np.clip(index + lags, 0, samples.size - 1)]
    curve = weights @ near / weights.sum(axis=1) * np.sign(samples[index])
    top = int(np.clip(np.argmax(curve), 1, curve.size - 2))
    before, at, after = curve[top - 1 : top + 2]
    bend = before - 2 * at + after
    shift = float(np.clip((before - after) / (2 * bend), -1, 1)) if bend < 0 else 0.0
    return Turn(
        index + shifts[top] + shift / _STEPS, float((at - (before - after) * shift / 4) * np.sign(samples[index]))
    )
