"""Finding the samples of an array that sit at the limit of a sensor or a digitiser, wherever that limit lies.

There are five signs: a digitiser's very last count, a ceiling that the samples hit again and again, rippled plateaus,
a long calm at the top, and samples that overflow from one end of the scale to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from shm_sim.waveforms.arrays import Indices, count_size
from shm_sim.waveforms.plateaus import Side, calm_top, flank_reach, plateaus_of
from shm_sim.waveforms.protocols import Samples

_NOWHERE = np.zeros(0, dtype=np.intp)
_FULL_SCALES = (2**15, 2**23, 2**31)
_SURVEYED = 511  # samples that show where the others rest
_NORMAL_QUARTILE_RANGE = 1.349  # standard deviations
_LONG = 2**16  # samples
_NOISE_PEAKS = (3.6, 6.5)  # standard deviations: how high normal noise gets in so many
_LEAST_HEIGHT_COUNTS = 50  # lower peaks are flattened by rounding
_LEAST_SHARE_OF_RANGE = 0.1  # a lower side is the level from which pulses rise, and no peak
_MIDWAY = (0.3, 0.7)  # depths that a wave passes through, and that a jump of the offset or a boxcar skips

# A ceiling
_CEILING_LOG_ODDS = 12.0  # against so many samples having the highest value by chance
_TAIL_SHARE = 0.05  # of the height: about so far apart lie the highest peaks of noise
_FINEST_SHARE = 1e-6  # of the height: stands for one count where there are none
_STEEP_COUNTS = 6  # rounding flattens a slow peak too, but leaves smaller steps beside it
_CLOSE_COUNTS = 8  # a steady wave has more samples so close below its top than on it
_CLOSE_SHARE = 1e-3
_UNLIKE_SHARE = 0.2  # the peaks of a steady wave differ by less in sharpness

# The scores from which on plateaus are clipping. Of 5,000 stretches of noise, real and made, none scored over 9.
# Strong shaking is rare, so less evidence is enough there.
_SCORE_IN_NOISE = 20.0
_SCORE_IN_SHAKING = 5.0
_SCORE_AT_FULL_SCALE = 2.5
_SCORE_OF_A_SIDE = 1.0  # to be marked along with the other
_STRONG_COUNTS = 2**19
_EVENT_COUNTS = 10_000  # a weaker event is not strong, however quiet the time around it
_EVENT_DEVIATIONS = 13.0  # twice as high as noise gets
_NEAR_FULL_SCALE = (0.9 * 2**23, 1.3 * 2**23)  # of 24 bits, with the overshoot of a FIR filter
_LEAST_MARKED_DEPTH = 0.01

# An overflow
_SAME_LIMIT = 0.01  # of the range: both ends of the scale are reached this closely
_LEAST_SCALE_COUNTS = 4000  # 12 bits
_WRAP_SHARE = 0.55  # of the range: a step from one end to the other
_LARGE_STEP_SHARE = 0.25  # a wave that takes such steps takes more that are only this large
_FEWEST_WRAPS = 4
_AROUND_A_WRAP = np.arange(-9, 11)  # samples, which stay to one side, where those of a fast wave cancel
_ONE_SIDED_SHARE = 0.1  # of the range: their mean


class _Survey(NamedTuple):
    """Where most samples lie. `deviation` is that of normal noise with their quartiles."""

    median: float
    deviation: float

    @classmethod
    def of(cls, samples: Samples) -> "_Survey":
        stride = (samples.size // _SURVEYED) | 1  # odd, so that it falls in step with few periods
        some = np.sort(samples[::stride])
        quartile_range = float(some[3 * some.size // 4]) - float(some[some.size // 4])
        return cls(float(some[some.size // 2]), quartile_range / _NORMAL_QUARTILE_RANGE)

    def is_steady_noise(self, lowest: float, highest: float) -> bool:
        """Whether both extremes are those of weak noise. That is most of a day, and needs no closer look."""
        least, most = (share * self.deviation for share in _NOISE_PEAKS)
        heights = (highest - self.median, self.median - lowest)
        return max(highest, -lowest) < _NEAR_FULL_SCALE[0] and all(least < height < most for height in heights)


def clipped_in(samples: Samples) -> Indices:
    """Return the indices of the clipped samples, in order."""
    lowest, highest = float(samples.min()), float(samples.max())
    survey = _Survey.of(samples)
    if samples.size >= _LONG and survey.is_steady_noise(lowest, highest):
        return _NOWHERE
    count = count_size(samples)
    if highest - lowest <= _LEAST_HEIGHT_COUNTS * count:
        return _NOWHERE
    sides = _sides(samples, lowest, highest, survey.median, count)
    found = [_on_a_ceiling(side) for side in sides]
    found += _on_plateaus(sides, survey)
    found += [calm_top(side) for side in sides if _is_shaking(side, survey) and _is_a_wave(side)]
    found.append(_overflowing(samples, lowest, highest, count))
    if not any(indices.size for indices in found):
        return _NOWHERE
    is_clipped = np.zeros(samples.size, dtype=bool)
    for indices in found:
        is_clipped[indices] = True
    return np.flatnonzero(is_clipped)


def _sides(samples: Samples, lowest: float, highest: float, median: float, count: float) -> list[Side]:
    """Return the sides that have peaks. Where most samples are at a limit, the ends show the level of rest."""
    margin = _LEAST_SHARE_OF_RANGE * (highest - lowest)
    at_the_ends = sorted([float(samples[0]), median, float(samples[-1])])[1]
    if not lowest + margin < at_the_ends < highest - margin:  # as where an offset was tapered away
        at_the_ends = median
    upper = Side(samples, 1, highest, highest - min(median, at_the_ends), count)
    lower = Side(samples, -1, lowest, max(median, at_the_ends) - lowest, count)
    least = max(_LEAST_HEIGHT_COUNTS * count, margin)
    return [side for side in (upper, lower) if side.height >= least]


def _is_a_wave(side: Side) -> bool:
    shallow, deep = _MIDWAY
    return side.within(deep).size > side.within(shallow).size


def _on_a_ceiling(side: Side) -> Indices:
    hits: Indices = side.near[side.samples[side.near] == side.extreme]
    if _is_full_scale(side) or (_are_too_many(side, hits) and _are_cut_off(side, hits) and _is_a_wave(side)):
        return hits
    return _NOWHERE


def _is_full_scale(side: Side) -> bool:
    size = side.sign * side.extreme
    return side.count > 0 and any(size in (scale - 1, scale) for scale in _FULL_SCALES)


def _are_too_many(side: Side, hits: Indices) -> bool:
    one_count = max(side.count, _FINEST_SHARE * side.height)
    log_odds_of_a_tie = math.log(_TAIL_SHARE * side.height / one_count)
    return (hits.size - 1) * log_odds_of_a_tie >= _CEILING_LOG_ODDS and hits.size > 2


def _are_cut_off(side: Side, hits: Indices) -> bool:
    """Whether the peaks that reach the extreme are flat between steep flanks, or unlike each other."""
    breaks = np.flatnonzero(np.diff(hits) > 1)
    firsts, lasts = hits[np.r_[0, breaks + 1]], hits[np.r_[breaks, -1]]
    lengths = lasts - firsts + 1
    steep = _STEEP_COUNTS * max(side.count / side.height, _FINEST_SHARE)
    if ((lengths > 2) & (side.drops(firsts, lasts, flank_reach(lengths)) > steep)).any():
        return True
    inside = (firsts > 0) & (lasts < side.samples.size - 1)
    sharpness = (side.depths(firsts - 1) + side.depths(lasts + 1))[inside]
    if sharpness.size < 2 or np.ptp(sharpness) <= _UNLIKE_SHARE * sharpness.max() + steep:
        return False
    close_below = side.within(max(_CLOSE_COUNTS * side.count / side.height, _CLOSE_SHARE)).size - hits.size
    return 2 * close_below < hits.size


def _on_plateaus(sides: list[Side], survey: _Survey) -> list[Indices]:
    found = [plateaus_of(side) for side in sides]
    score = sum(plateaus.score for plateaus in found)
    if score < _SCORE_AT_FULL_SCALE or score < min(_score_needed(side, survey) for side in sides):
        return []
    return [
        side.within(max(plateaus.depth, _LEAST_MARKED_DEPTH))
        for side, plateaus in zip(sides, found, strict=True)
        if plateaus.score >= _SCORE_OF_A_SIDE and _is_a_wave(side)
    ]


def _score_needed(side: Side, survey: _Survey) -> float:
    if _NEAR_FULL_SCALE[0] <= abs(side.extreme) <= _NEAR_FULL_SCALE[1]:
        return _SCORE_AT_FULL_SCALE
    return _SCORE_IN_SHAKING if _is_shaking(side, survey) else _SCORE_IN_NOISE


def _is_shaking(side: Side, survey: _Survey) -> bool:
    is_an_event = side.height >= max(_EVENT_DEVIATIONS * survey.deviation, _EVENT_COUNTS * side.count)
    is_strong = side.count > 0 and side.height >= _STRONG_COUNTS * side.count
    return is_an_event or is_strong


def _overflowing(samples: Samples, lowest: float, highest: float, count: float) -> Indices:
    """Return the samples that have jumped to the other end of the scale, as those of some digitisers do."""
    scale = highest - lowest
    if abs(highest + lowest) > _SAME_LIMIT * scale or scale < _LEAST_SCALE_COUNTS * count:
        return _NOWHERE
    steps = np.abs(np.subtract(samples[1:], samples[:-1], dtype=float))
    large = np.flatnonzero(steps > _LARGE_STEP_SHARE * scale)
    wraps = large[steps[large] > _WRAP_SHARE * scale]
    if wraps.size < _FEWEST_WRAPS or large.size - wraps.size > wraps.size / 2:
        return _NOWHERE
    means = samples.take(wraps[:, None] + _AROUND_A_WRAP, mode="clip").mean(axis=1)
    one_sided = np.count_nonzero(np.abs(means) > _ONE_SIDED_SHARE * scale)
    if one_sided < max(_FEWEST_WRAPS, wraps.size / 4):
        return _NOWHERE
    return np.concatenate([wraps, wraps + 1])
