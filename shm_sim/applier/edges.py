"""What a filter is told about the time before a trace and after it.

Outside the trace the signal rests at its level: a weighted mean of the first, or the last, five minutes. It gets
there from the edge sample along half a Ricker wavelet, which has no step to ring on and no area to integrate.
"""

from functools import lru_cache

import numpy as np

from shm_sim.model.filters import Floats

_LEVEL_S = 300.0
_LEVEL_SAMPLES = (1000, 2**19)  # enough for a mean on a slow channel, and few enough for the memory on a fast one
_TRANSITION_S = 2.0  # the width of the wavelet
_TRANSITION_SAMPLES = (8.0, 4096.0)
_TRANSITION_WIDTHS = 6  # by then it has fallen to under one part in a million


def level_samples(sampling_rate: float) -> int:
    fewest, most = _LEVEL_SAMPLES
    return min(max(round(_LEVEL_S * sampling_rate), fewest), most)


def level_of(samples: Floats) -> float:
    """Return the mean under the bell `(j (n + 1 - j))^2`, which lets far less of a wave through than a plain mean."""
    j = np.arange(1.0, samples.size + 1)
    weights = (j * (samples.size + 1 - j)) ** 2
    return float(samples[0] + ((samples - samples[0]) * weights).sum() / weights.sum())


def running_level(samples: Floats, seen: int, moments: Floats, span: int) -> tuple[Floats, Floats]:
    """Return `level_of` all that has come so far, at each new sample, and the three sums that carry it on."""
    powers, factors = _bell_terms(span)[:, :, seen : seen + samples.size]
    sums = powers * samples
    sums[:, 0] += moments
    np.add.accumulate(sums, axis=1, out=sums)
    return np.add.reduce(factors * sums), sums[:, -1].copy()


@lru_cache(maxsize=8)
def _bell_terms(span: int) -> Floats:
    """Multiply the bell out, into the powers j^2, j^3 and j^4, and their factors for each count of samples."""
    j = np.arange(1.0, span + 1)
    n = j + 1
    powers = np.array([j**2, j**3, j**4])
    factors = 30 * np.array([n**2, -2 * n, np.ones(span)]) / (n**5 - n)  # the bell's sum is (n^5 - n) / 30
    return np.array([powers, factors])


def transition(sampling_rate: float) -> Floats:
    """Return the way from an edge sample (1) to the level (0)."""
    fewest, most = _TRANSITION_SAMPLES
    width = min(max(_TRANSITION_S * sampling_rate, fewest), most)
    u = (np.arange(round(_TRANSITION_WIDTHS * width)) + 0.5) / width
    return np.asarray((1 - u**2) * np.exp(-(u**2) / 2))
