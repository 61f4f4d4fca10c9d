"""The FIR kernel that has a given frequency response."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from shm_sim.model.bands import rise
from shm_sim.model.filters import Complexes, Floats

Response = Callable[[Floats], Complexes]

SHORT_LEAD = 128
NEARLY_ZERO = 1e-10  # of the sampling rate: it stands for 0 Hz, where a response may be 0 / 0

_SIZES = (2**10, 2**13, 2**16, 2**18, 2**20)
_TOLERANCE = 2e-5  # of the largest gain, for the summed size of the taps that are left out
_ONLY_A_FACTOR = 1e-12  # the same, for a kernel of one tap
_SILENT_AT_NYQUIST = 1e-9  # of the largest gain
_FADED_SHARE = 0.25  # of each side of a long kernel
# A coarse transform can step over a narrow feature, so its taps are held against the response at other frequencies.
_LOW_PROBES = np.geomspace(2e-6, 2e-3, 19)  # of the sampling rate
_AT_THE_PROBES = 1e-3  # of the largest gain
_PROBES_AT_ONCE = 256
_CHUNK = 2**13  # frequencies that are evaluated at once, within the processor's cache

# An error function from 0.9 of Nyquist to Nyquist. Its kernel falls like a Gaussian, to nothing within SHORT_LEAD.
_BLEND_SHARES = np.linspace(0.9, 1.0, 4001)
_BLEND = np.array([0.5 + 0.5 * math.erf((share - 0.95) / 0.015) for share in _BLEND_SHARES.tolist()])


class Kernel(NamedTuple):
    """FIR taps, of which the first `lead` come before time zero."""

    taps: Floats
    lead: int

    def response(self, cycles_per_sample: Floats) -> Complexes:
        """Return the response at any frequencies. Taken a row of taps at a time, it needs few sines."""
        width = math.isqrt(self.taps.size) + 1
        rows = np.append(self.taps, np.zeros(-self.taps.size % width)).reshape(-1, width)
        row_starts = width * np.arange(len(rows)) - self.lead
        result = np.empty(cycles_per_sample.size, dtype=complex)
        for start in range(0, result.size, _PROBES_AT_ONCE):
            turn = -2j * np.pi * cycles_per_sample[start : start + _PROBES_AT_ONCE, None]
            sums = np.exp(turn * np.arange(width)) @ rows.T
            result[start : start + _PROBES_AT_ONCE] = (sums * np.exp(turn * row_starts)).sum(axis=1)
        return result


class Impulse(NamedTuple):
    """An impulse response with time zero in the middle, and the largest gain of its spectrum."""

    taps: Floats
    peak: float

    @property
    def centre(self) -> int:
        return self.taps.size // 2

    def reach(self, tolerance: float) -> tuple[int, int]:
        """Return how many taps before time zero, and from there on, leave out no more than a share of the peak."""
        allowed = tolerance * self.peak / 2
        sides = self.taps[: self.centre + 1], self.taps[: self.centre - 2 : -1]
        before, after = (self.centre - int(np.searchsorted(np.abs(side).cumsum(), allowed)) for side in sides)
        return before, after

    def has(self, wanted: Complexes, cycles_per_sample: Floats) -> bool:
        """Whether the taps give a response also at frequencies that they were not made from."""
        before, after = (max(side, 1) for side in self.reach(_TOLERANCE))
        kernel = Kernel(self.taps[self.centre - before : self.centre + after], before)
        return bool((np.abs(kernel.response(cycles_per_sample) - wanted) <= _AT_THE_PROBES * self.peak).all())

    def faded(self, before: int, after: int, share: float = _FADED_SHARE) -> Floats:
        """Return the taps from `before` time zero to `after` it, with a half cosine over a share of each side."""
        taps = self.taps[self.centre - before : self.centre + after + 1].copy()
        for side, length in ((taps, before), (taps[::-1], after)):
            inward = np.arange(math.ceil(share * length))
            side[: inward.size] *= rise(inward, 0, share * length)
        return taps


def kernel_for(
    response: Response,
    sampling_rate: float,
    most_taps: int | None = None,
    *,
    sizes: Sequence[int] = _SIZES,
    joints_hz: Sequence[float] = (),
) -> Kernel:
    """Return the shortest kernel that has a response. `joints_hz` are where that turns corners, as at a table's rows.

    One that would be longer than the largest of the transforms' `sizes`, or than `most_taps`, is faded out: that
    smooths the response over the reciprocal of its duration.
    """
    at_zero = float(response(np.array([NEARLY_ZERO * sampling_rate]))[0].real)
    probes_hz = np.append(_LOW_PROBES * sampling_rate, joints_hz)
    probes_hz = probes_hz[(probes_hz > 0) & (probes_hz < _BLEND_SHARES[0] * sampling_rate / 2)]
    for size in [size for size in sizes if most_taps is None or size <= 8 * most_taps]:
        impulse = impulse_response(response, sampling_rate, size)
        before, after = impulse.reach(_TOLERANCE)
        if max(before, after) > size // 3:  # it has not died away before it wraps around
            continue
        if not impulse.has(response(probes_hz), probes_hz / sampling_rate):
            before = after = size  # something lies between the bins
            continue
        if max(before, after) <= SHORT_LEAD:
            return _short_kernel(impulse, at_zero)
        break
    most_before = most_after = 3 * size // 8
    if most_taps:
        most_before, most_after = most_taps // 4, 3 * most_taps // 4
    before = min(max(SHORT_LEAD, before + before // 4), most_before)  # with room for the fade
    after = min(max(SHORT_LEAD, after + after // 4), most_after)
    return Kernel(with_sum(impulse.faded(before, after), at_zero), before)


def _short_kernel(impulse: Impulse, at_zero: float) -> Kernel:
    centre = impulse.centre
    if np.abs(np.delete(impulse.taps, centre)).sum() <= _ONLY_A_FACTOR * impulse.peak:
        return Kernel(impulse.taps[centre : centre + 1], 0)
    taps = impulse.taps[centre - SHORT_LEAD : centre + SHORT_LEAD + 1]
    return Kernel(with_sum(taps, at_zero), SHORT_LEAD)


def impulse_response(response: Response, rate: float, size: int) -> Impulse:
    """Return `size` taps from as many frequencies. Those lie half a bin off, so that 0 Hz is never asked for."""
    bins = size // 2
    shares = (np.arange(bins) + 0.5) / bins  # of Nyquist
    spectrum = np.empty(bins, dtype=complex)
    peak = 0.0
    for start in range(0, bins, _CHUNK):
        chunk = spectrum[start : start + _CHUNK]
        chunk[:] = response(shares[start : start + _CHUNK] * rate / 2)
        peak = float(np.abs(chunk).max(initial=peak))

    at_nyquist = complex(response(np.array([rate / 2]))[0])
    if abs(at_nyquist) > _SILENT_AT_NYQUIST * peak:
        # A sampled filter is real at Nyquist. A jump to that value would ring for ever, so blend toward it.
        top = slice(int(np.searchsorted(shares, _BLEND_SHARES[0])), None)
        spectrum[top] += np.interp(shares[top], _BLEND_SHARES, _BLEND) * (at_nyquist.real - spectrum[top])
    return Impulse(_real_taps(spectrum), peak)


def _real_taps(spectrum: Complexes) -> Floats:
    """Transform the positive frequencies of a real signal, half a bin off, to taps with time zero in the middle.

    Every other bin of the whole circle is enough: the bins left out are the conjugates of those taken. Their transform
    holds the first half of the taps in its real part, and the second half in its imaginary part.
    """
    bins = spectrum.size
    folded = np.concatenate([spectrum[::2], spectrum[::-2].conj()])
    halves = np.fft.ifft(folded)
    halves *= _turns(np.pi / (2 * bins), bins)
    return np.concatenate([halves.imag, halves.real])


def _turns(angle: float, count: int) -> Complexes:
    """Return exp(i angle k) for k up to `count`. A product of two short rows is far quicker than so many sines."""
    fine = np.arange(math.isqrt(count) + 1)
    return np.outer(np.exp(1j * angle * fine.size * fine), np.exp(1j * angle * fine)).reshape(-1)[:count]


def with_sum(taps: Floats, total: float) -> Floats:
    """Give the taps their exact gain at 0 Hz, by the smoothest change: a Hann window."""
    bump = 1 - _turns(math.tau / (taps.size - 1), taps.size).real
    bump *= (total - taps.sum()) / bump.sum()
    bump += taps
    return np.asarray(bump)
