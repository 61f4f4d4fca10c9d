"""Running a plan over a trace of any length, a block at a time."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shm_sim.applier import edges
from shm_sim.applier.kernel import SHORT_LEAD
from shm_sim.applier.plan import Plan
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Floats

Read = Callable[[int, int], NDArray[Any]]

_SHORT_TRACE = 2**17  # up to here, an FFT does the sections in less time than scipy.signal takes to load
_DIRECT_TAPS = 32
_BATCH = 2**16  # samples; the arrays of a batch stay in the processor's cache


def filtered(
    plan: Plan, read: Read, count: int, *, gain: float = 1.0, from_first: bool = False, demean: bool = False
) -> Iterator[Floats]:
    """Give the filtered trace in blocks. `read(i, j)` returns the samples from i up to j.

    With `from_first`, the signal rests at its first sample before the trace, so no output depends on a later input.
    With `demean`, the offset of the input is left out of the output.
    """
    if count == 0:
        return
    span = min(count, edges.level_samples(plan.sampling_rate))
    head = np.asarray(read(0, span), dtype=float)
    level = float(head[0]) if from_first else edges.level_of(head)
    way = edges.transition(plan.sampling_rate)
    before = np.zeros(0) if from_first else (head[0] - level) * way[::-1]
    convolver = _Convolver(plan.kernel * gain, before.size + count + plan.lead)
    size = convolver.block_size

    def after() -> Iterator[Floats]:
        end = np.asarray(read(count - span, count), dtype=float) - level
        tail = np.full(plan.lead, end[-1])
        if plan.lead > SHORT_LEAD:
            rest = edges.level_of(end)
            tail[:] = rest
            tail[: way.size] += (end[-1] - rest) * way[: plan.lead]
        yield tail

    body = (np.subtract(read(i, min(i + size, count)), level, dtype=float) for i in range(0, count, size))
    blocks: Iterator[Floats] = _regrouped(chain([before], body, after()), size)
    if plan.sos.size and count <= _SHORT_TRACE:
        blocks = _regrouped(iter([_recursed_by_fft(plan.sos, np.concatenate(list(blocks)))]), size)
    elif plan.sos.size:
        blocks = _recursed(plan.sos, blocks)
    skip, offset = before.size + plan.lead, 0.0 if demean else gain * level * plan.dc_gain
    for block in blocks:
        output = convolver.push(block)[skip:]
        skip = max(0, skip - block.size)
        if offset:
            output += offset
        if output.size:
            if not np.isfinite(output[-1] + output[0]):
                raise DataError("the filtered samples are not finite: the input or the gain is too large")
            yield output


def _regrouped(blocks: Iterator[Floats], size: int) -> Iterator[Floats]:
    """Join or cut blocks that are far from `size`, since each costs a whole transform."""
    held: list[Floats] = []
    for block in blocks:
        held.append(block)
        if sum(part.size for part in held) >= size or (size <= _BATCH and block.size):
            joined = held[0] if len(held) == 1 else np.concatenate(held)
            whole = joined.size if size <= _BATCH else joined.size - joined.size % size
            yield from (joined[i : i + size] for i in range(0, whole, size))
            held = [joined[whole:]] if whole < joined.size else []
    if any(part.size for part in held):
        yield np.concatenate(held)


def _recursed(sos: Floats, blocks: Iterator[Floats]) -> Iterator[Floats]:
    from scipy.signal import sosfilt

    state = np.zeros((len(sos), 2))
    for block in blocks:
        output, state = sosfilt(sos, block, zi=state)
        state[np.abs(state) < 1e-200] = 0  # in a dead channel it would decay to subnormal numbers, which are slow
        yield output


def _recursed_by_fft(sos: Floats, samples: Floats) -> Floats:
    """Return what the recursion gives from rest, by one FFT.

    The samples are damped first and the result undamped after, which shrinks what wraps around by e^-30.
    """
    output = np.zeros(samples.size)
    start = int(np.argmax(samples != 0))
    count = samples.size - start
    size = _fast_size(4 * count)
    damping = np.exp(-30 / size * np.arange(count))
    d = np.expm1(-(30 + 2j * np.pi * np.arange(size // 2 + 1)) / size)  # 1/z - 1, which keeps its digits near 0 Hz
    spectrum = np.fft.rfft(samples[start:] * damping, size)
    for b0, b1, b2, a0, a1, a2 in sos:
        spectrum *= (b0 + b1 + b2 + (b1 + 2 * b2 + b2 * d) * d) / (a0 + a1 + a2 + (a1 + 2 * a2 + a2 * d) * d)
    output[start:] = np.fft.irfft(spectrum, size)[:count] / damping
    return output


class _Convolver:
    """A causal FIR filter with memory, by overlap-save."""

    def __init__(self, kernel: Floats, total: int) -> None:
        self._kernel = kernel
        self._history: Floats = np.zeros(kernel.size - 1)
        efficient = 2048 if kernel.size <= 2 * SHORT_LEAD + 1 else min(8 * kernel.size, max(2 * kernel.size, 2**20))
        self._size = _fast_size(min(efficient, total + kernel.size))
        self._step = self._size - self._history.size
        self._spectrum = np.fft.rfft(kernel, self._size)
        self.block_size = self._step * max(1, _BATCH // self._size)

    def push(self, block: Floats) -> Floats:
        kept, rows = self._history.size, -(-block.size // self._step)
        joined = np.concatenate([self._history, block, np.zeros(rows * self._step - block.size)])
        self._history = joined[block.size : block.size + kept]
        if self._kernel.size <= _DIRECT_TAPS:
            return np.convolve(joined[: kept + block.size], self._kernel, "valid")
        spectra = np.fft.rfft(sliding_window_view(joined, self._size)[:: self._step])
        spectra *= self._spectrum
        return np.fft.irfft(spectra, self._size)[:, kept:].reshape(-1)[: block.size]


def _fast_size(least: int) -> int:
    return min(factor << max(1, (-(-least // factor) - 1).bit_length()) for factor in (1, 3, 5))
