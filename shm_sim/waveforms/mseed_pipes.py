"""miniSEED as it arrives through a pipe."""

from collections.abc import Iterator
from typing import Protocol

from shm_sim.model.epochs import iso
from shm_sim.model.errors import DataError, FormatError
from shm_sim.model.remarks import Remark
from shm_sim.waveforms.mseed_blocks import Block, no_waveform
from shm_sim.waveforms.mseed_walk import SKIP_ADVICE, BlockWalk, Damage
from shm_sim.waveforms.reading import PLAIN_READING, Reading
from shm_sim.waveforms.segments import Segment


class Pipe(Protocol):
    def read(self, size: int, /) -> bytes:
        """Return what has arrived, without waiting for more. Nothing means the end."""


def read_packets(pipe: Pipe, reading: Reading = PLAIN_READING) -> Iterator[Segment | str]:
    """Give each block of a pipe as soon as it has arrived, or a warning in its place."""
    for found in BlockWalk(pipe.read, decode=True, live=True):
        if isinstance(found, Damage):
            yield _passed_over(found, reading)
        else:
            yield _packet(found)


def _packet(block: Block) -> Segment | str:
    if block.samples is None:
        return no_waveform(block.stream)
    try:
        return Segment.of(block.stream, block.first_ns, block.sampling_rate, block.samples)
    except DataError as error:
        return Remark(block.stream, f"a block is left out: {error}")


def _passed_over(damage: Damage, reading: Reading) -> str:
    if damage.block:  # the next block follows as it should, so one bad packet need not end a pipe
        return Remark(damage.block.stream, f"at {iso(damage.block.first_ns)}, {damage.cause}, and is left out")
    place = f"{damage.cause} at byte {damage.offset:,}"
    if not reading.skip_damaged:
        raise FormatError(f"the input is not miniSEED, or is truncated or damaged: {place}; {SKIP_ADVICE}")
    return f"the input is damaged: {place}; it is taken up again at the next intact block"
