"""The FIR kernel that has a given frequency response."""

import math
from collections.abc import Callable

import numpy as np

from shm_sim.model.bands import rise
from shm_sim.model.filters import Complexes, Floats

SHORT_LEAD = 128

_SIZES = (2**10, 2**13, 2**16, 2**18, 2**20)
_TOLERANCE = 2e-5  # of the largest gain, for the summed size of the taps that are left out

# An error function from 0.9 of Nyquist to Nyquist. Its kernel falls like a Gaussian, to nothing within SHORT_LEAD.
_BLEND_SHARES = np.linspace(0.9, 1.0, 4001)
_BLEND = np.array([0.5 + 0.5 * math.erf((share - 0.95) / 0.015) for share in _BLEND_SHARES])


def kernel_for(
    response: Callable[[Floats], Complexes], sampling_rate: float, most_taps: int | None = None
) -> tuple[Floats, int]:
    """Return taps, and how many of them come before time zero.

    A kernel that would be longer than the largest size, or than `most_taps`, is faded out: that smooths the
    response over the reciprocal of its duration.
    """
    at_zero, at_nyquist = response(np.array([1e-10, 0.5]) * sampling_rate)
    sizes = [size for size in _SIZES if most_taps is None or size <= 8 * most_taps]
    for size in sizes:
        taps, peak = _impulse_response(response, sampling_rate, size, at_nyquist)
        centre = size // 2
        if np.abs(np.delete(taps, centre)).sum() <= 1e-12 * peak:
            return taps[centre : centre + 1], 0
        allowed = _TOLERANCE * peak / 2
        before, after = (centre - int(np.searchsorted(np.abs(side).cumsum(), allowed)) for side in (taps, taps[::-1]))
        if max(before, after) <= SHORT_LEAD:
            return _with_sum(taps[centre - SHORT_LEAD : centre + SHORT_LEAD + 1], at_zero.real), SHORT_LEAD
        if max(before, after) <= size // 3:
            break
    most_before, most_after = (most_taps // 4, 3 * most_taps // 4) if most_taps else (3 * size // 8, 3 * size // 8)
    before = min(max(SHORT_LEAD, before + before // 4), most_before)
    after = min(max(SHORT_LEAD, after + after // 4), most_after)
    lags = np.arange(-before, after + 1)
    fade = rise(lags, -before, -0.75 * before) * rise(-lags, -after, -0.75 * after)
    return _with_sum(taps[centre + lags] * fade, at_zero.real), before


def _impulse_response(
    response: Callable[[Floats], Complexes], rate: float, size: int, at_nyquist: complex
) -> tuple[Floats, float]:
    """Return `size` taps with time zero in the middle, and the largest gain."""
    shares = (np.arange(size // 2) + 0.5) / (size // 2)  # half a bin off, so that 0 Hz is never asked for
    spectrum = np.concatenate([response(part * rate / 2) for part in np.array_split(shares, 1 + size // 2**15)])
    peak = float(np.abs(spectrum).max())
    if abs(at_nyquist) > 1e-9 * peak:
        # A sampled filter is real at Nyquist. A jump to that value would ring for ever, so blend toward it.
        spectrum += np.interp(shares, _BLEND_SHARES, _BLEND, left=0) * (at_nyquist.real - spectrum)
    lags = np.arange(size) - size // 2
    taps = np.fft.fftshift(np.fft.ifft(spectrum, size)) * np.exp(1j * np.pi * lags / size)
    return 2 * taps.real, peak


def _with_sum(taps: Floats, total: float) -> Floats:
    """Give the taps their exact gain at 0 Hz, by the smoothest change."""
    bump = np.hanning(taps.size)
    return np.asarray(taps + bump * (total - taps.sum()) / bump.sum())
