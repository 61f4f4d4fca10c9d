"""Running a plan over a trace of any length, a block at a time."""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shm_sim.applier import edges
from shm_sim.applier.convolution import BATCH, Convolver, SplitConvolver, regrouped
from shm_sim.applier.kernel import SHORT_LEAD
from shm_sim.applier.plan import Plan
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Floats

Read = Callable[[int, int], NDArray[Any]]

_HEAP_BYTES = 30 * 2**20
_WORTH_A_SPLIT = 2**20  # samples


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
    split = plan.split if count > _WORTH_A_SPLIT else None
    convolver = SplitConvolver(split, gain) if split else Convolver(plan.kernel * gain, before.size + count + plan.lead)
    size = convolver.block_size

    def after() -> Iterator[Floats]:
        end = np.asarray(read(count - span, count), dtype=float) - level
        tail = np.full(plan.lead, end[-1])
        if plan.lead > SHORT_LEAD:
            rest = edges.level_of(end)
            tail[:] = rest
            tail[: way.size] += (end[-1] - rest) * way[: plan.lead]
        yield tail

    bounds = [0, *range(size - before.size % size, count, size), count]  # so that no block has to be joined
    body = (np.subtract(read(i, j), level, dtype=float) for i, j in pairwise(bounds))
    blocks: Iterator[Floats] = regrouped(chain([before], body, after()), size)
    if plan.sos.size:
        blocks = _recursed(plan, blocks)
    if count > BATCH:
        np.empty(_HEAP_BYTES, dtype=np.uint8)  # once glibc has freed this, it stops returning each batch's pages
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


def _recursed(plan: Plan, blocks: Iterator[Floats]) -> Iterator[Floats]:
    state: Floats = np.zeros(2 * len(plan.sos))
    for block in blocks:
        output, state = plan.recursion.run(block, state)
        yield output
