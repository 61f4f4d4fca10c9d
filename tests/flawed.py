"""Counts with what is not ground motion in them, made as real digitisers and programs make it."""

import numpy as np

RATE = 100
OFFSET = 5000
_OVERSAMPLING = 8


def background(count=12_000, size=3.0, seed=1, offset=OFFSET):
    return (np.random.default_rng(seed).normal(0, size, count) + offset).round().astype(np.int32)


def quake(count, rate, centre_s=60.0, seed=2):
    """Return shaking from 0.5 to 3 Hz that sets in quickly and dies away, with a peak of 1."""
    rng = np.random.default_rng(seed)
    t = np.arange(count) / rate - centre_s
    waves = sum(np.sin(2 * np.pi * f * t + rng.uniform(0, 7)) for f in rng.uniform(0.5, 3, 12))
    shaking = waves * np.clip(t + 2, 0, None) ** 2 * np.exp(-np.clip(t + 2, 0, None))
    return shaking / np.abs(shaking).max()


def digitised(limit, drive, count=12_000, *, limiter=None, seed=2):
    """Return a quake that is `drive` times a limit, clipped before a FIR filter and decimation, as a digitiser does."""
    motion = drive * quake(count * _OVERSAMPLING, RATE * _OVERSAMPLING, seed=seed)
    limited = limit * (limiter(motion) if limiter else motion.clip(-1, 1))
    taps = np.sinc(0.85 * np.arange(-128, 129) / _OVERSAMPLING) * np.kaiser(257, 9)
    decimated = np.convolve(limited, taps / taps.sum(), "same")[::_OVERSAMPLING]
    return decimated.round().astype(np.int32) + background(count, offset=0)


def filled(counts, start, end, value=0):
    result = counts.copy()
    result[start:end] = value
    return result
