"""Causal FIR filters with memory, for kernels of any length."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_sim.model.filters import Floats

BATCH = 2**17  # samples; the arrays of a batch stay in the processor's cache

_DIRECT_TAPS = 32
_STEP = 32  # a smooth tail runs at this fraction of the rate
_PHASES = 20  # the length of the filter that goes to that rate and back, in steps
_HEAD = 3072  # taps on each side of time zero
_HANDOVER = 120.0  # the standard deviation, in taps, of the change from head to tail
_TOLERANCE = 2e-5  # of the largest gain, for what a tail may hold above its band


class Convolver:
    """Overlap-save. It is quickest on blocks of `block_size`. `total` is how many samples will come."""

    def __init__(self, kernel: Floats, total: int) -> None:
        self._kernel = kernel
        self._history: Floats = np.zeros(kernel.size - 1)
        efficient = max(2048, min(4 * kernel.size, max(2 * kernel.size, 2**20)))
        self._size = _fast_size(min(efficient, total + kernel.size))
        self._step = self._size - self._history.size
        self._spectrum = np.fft.rfft(kernel, self._size)
        self.block_size = self._step * max(1, BATCH // self._size)

    def push(self, block: Floats) -> Floats:
        kept, rows = self._history.size, -(-block.size // self._step)
        joined = np.concatenate([self._history, block, np.zeros(rows * self._step - block.size)])
        self._history = joined[block.size : block.size + kept]
        if self._kernel.size <= _DIRECT_TAPS:
            return np.convolve(joined[: kept + block.size], self._kernel, "valid")
        spectra = np.fft.rfft(sliding_window_view(joined, self._size)[:: self._step])
        spectra *= self._spectrum
        return np.fft.irfft(spectra, self._size)[:, kept:].reshape(-1)[: block.size]


class Split(NamedTuple):
    """A long kernel as a short `head` that starts after `delay` taps, and a smooth `tail` at the lower rate."""

    head: Floats
    delay: int
    tail: Floats


def split_kernel(kernel: Floats, lead: int) -> Split | None:
    """Split a kernel that is long only because of its lowest frequencies, as that of a band-pass is."""
    if kernel.size < 10 * _HEAD:
        return None
    first, last = max(lead - _HEAD, 0), min(lead + _HEAD, kernel.size)
    inward = (_HEAD - 6 * _HANDOVER - np.abs(np.arange(first, last) - lead)) / (_HANDOVER * math.sqrt(2))
    head, tail = kernel[first:last] * [0.5 + 0.5 * math.erf(x) for x in inward], kernel.copy()
    tail[first:last] -= head
    size, lost = _fast_size(kernel.size), _STEP * _PHASES  # going to the lower rate and back takes that long
    gains = np.abs(np.fft.rfft(tail, size))
    beyond = gains[size // (4 * _STEP) :].max() + np.abs(tail[:lost]).sum()
    if beyond > _TOLERANCE * max(gains.max(), np.abs(np.fft.rfft(head)).max()):
        return None
    return Split(head, first, _STEP * tail[lost::_STEP])


class SplitConvolver:
    """Runs a split kernel. All blocks but the last must have `block_size`."""

    def __init__(self, split: Split, gain: float) -> None:
        self._head, self._tail = Convolver(split.head * gain, 2**30), Convolver(split.tail * gain, 2**13)
        self.block_size = 4 * self._head.block_size // _STEP * _STEP
        lowpass = np.sinc((np.arange(_STEP * _PHASES) - (_STEP * _PHASES - 1) / 2) / _STEP)
        lowpass *= np.kaiser(lowpass.size, 15.5)
        self._phases = (lowpass / lowpass.sum()).reshape(_PHASES, _STEP)
        self._waiting: Floats = np.zeros(split.delay)
        self._inputs: Floats = np.zeros(lowpass.size)
        self._slow: Floats = np.zeros(_PHASES - 1)

    def push(self, block: Floats) -> Floats:
        rows = np.concatenate([self._inputs, block, np.zeros(-block.size % _STEP)]).reshape(-1, _STEP)
        count, products = len(rows) - _PHASES, self._phases @ rows.T
        decimated = np.sum([products[k, k : k + count] for k in range(_PHASES)], axis=0)
        slow = np.concatenate([self._slow, self._tail.push(decimated)])
        output = (sliding_window_view(slow, _PHASES).copy() @ (_STEP * self._phases[::-1])).reshape(-1)[: block.size]
        waiting = np.concatenate([self._waiting, self._head.push(block)])
        self._inputs, self._slow, self._waiting = rows[count:].reshape(-1), slow[count:], waiting[block.size :]
        output += waiting[: block.size]
        return np.asarray(output)


def regrouped(blocks: Iterator[Floats], size: int) -> Iterator[Floats]:
    """Give the same samples in blocks of `size`, but for the last."""
    held: list[Floats] = []
    for block in blocks:
        held.append(block)
        if sum(part.size for part in held) >= size:
            joined = held[0] if len(held) == 1 else np.concatenate(held)
            whole = joined.size - joined.size % size
            yield from (joined[i : i + size] for i in range(0, whole, size))
            held = [joined[whole:]] if whole < joined.size else []
    if any(part.size for part in held):
        yield np.concatenate(held)


def _fast_size(least: int) -> int:
    return min(factor << max(1, (-(-least // factor) - 1).bit_length()) for factor in (1, 3, 5))
