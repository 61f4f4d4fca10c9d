"""A kernel that is long only because of its lowest frequencies, run as a short head and a tail at a lower rate."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_sim.applier.convolution import Convolver, fast_size
from shm_sim.model.bands import smooth_fall
from shm_sim.model.filters import Floats

_STEP = 32  # the tail runs at this fraction of the rate
_PHASES = 20  # the length of the filter that goes to that rate and back, in steps
_KAISER_BETA = 15.5  # of that filter's window, for a stop band at -150 dB
_HEAD = 3072  # taps on each side of time zero
_HANDOVER = 170.0  # the width, in taps, of the error function that changes from head to tail
_HANDOVER_AT = 2352  # its middle, so that it is over where the head ends
_WORTH_A_SPLIT = 10 * _HEAD  # taps
_TOLERANCE = 2e-5  # of the largest gain, for what a tail may hold above its band
_ENDLESS = 2**30
_SLOW_BATCH = 2**13


class Split(NamedTuple):
    """A long kernel as a short `head` that starts after `delay` taps, and a smooth `tail` at the lower rate."""

    head: Floats
    delay: int
    tail: Floats


def split_kernel(kernel: Floats, lead: int) -> Split | None:
    """Split a kernel, or return None if it is short, or if its tail is not smooth."""
    if kernel.size < _WORTH_A_SPLIT:
        return None
    first, last = max(lead - _HEAD, 0), min(lead + _HEAD, kernel.size)
    distance = np.abs(np.arange(first, last, dtype=float) - lead)
    head = kernel[first:last] * smooth_fall(distance, _HANDOVER_AT, _HANDOVER)
    tail = kernel.copy()
    tail[first:last] -= head

    late = _STEP * _PHASES  # going to the lower rate and back takes that long, so these taps cannot be run
    size = fast_size(kernel.size)
    gains = np.abs(np.fft.rfft(tail, size))
    lost = gains[size // (4 * _STEP) :].max() + np.abs(tail[:late]).sum()
    largest = max(gains.max(), np.abs(np.fft.rfft(head)).max())
    if lost > _TOLERANCE * largest:
        return None
    return Split(head, first, _STEP * tail[late::_STEP])


class SplitConvolver:
    """Runs a split kernel. All blocks but the last must have `block_size`."""

    def __init__(self, split: Split, gain: float) -> None:
        self._head = Convolver(split.head * gain, _ENDLESS)
        self._tail = Convolver(split.tail * gain, _SLOW_BATCH)
        self.block_size = 4 * self._head.block_size // _STEP * _STEP
        lags = np.arange(_STEP * _PHASES) - (_STEP * _PHASES - 1) / 2
        lowpass = np.sinc(lags / _STEP) * np.kaiser(lags.size, _KAISER_BETA)
        self._phases = (lowpass / lowpass.sum()).reshape(_PHASES, _STEP)
        self._waiting: Floats = np.zeros(split.delay)
        self._inputs: Floats = np.zeros(lowpass.size)
        self._slow: Floats = np.zeros(_PHASES - 1)

    def push(self, block: Floats) -> Floats:
        output = self._interpolated(self._tail.push(self._decimated(block)))[: block.size]
        waiting = np.concatenate([self._waiting, self._head.push(block)])
        self._waiting = waiting[block.size :]
        output += waiting[: block.size]
        return output

    def _decimated(self, block: Floats) -> Floats:
        rows = np.concatenate([self._inputs, block, np.zeros(-block.size % _STEP)]).reshape(-1, _STEP)
        count = len(rows) - _PHASES
        self._inputs = rows[count:].reshape(-1)
        products = self._phases @ rows.T
        return np.asarray(np.sum([products[phase, phase : phase + count] for phase in range(_PHASES)], axis=0))

    def _interpolated(self, samples: Floats) -> Floats:
        slow = np.concatenate([self._slow, samples])
        self._slow = slow[samples.size :]
        neighbours = sliding_window_view(slow, _PHASES).copy()
        return np.asarray(neighbours @ (_STEP * self._phases[::-1])).reshape(-1)
