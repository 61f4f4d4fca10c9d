"""From a miniSEED pipe to a miniSEED pipe."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from shm_sim.corrections.correction import Correction
from shm_sim.live.runs import LiveChannels
from shm_sim.live.state import restore_state, save_state
from shm_sim.model.errors import ShmSimError, warn
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.mseed import Pipe, RecordWriter, read_packets

_RECORD_LENGTH = 512
_SWEEP_EVERY = 1000  # records


def correct_pipe(
    source: Pipe,
    sink: BinaryIO,
    correction: Correction,
    *,
    on_error: Callable[[str], None],
    lookahead: int | None = None,
    state: Path | None = None,
    idle_s: float | None = None,
) -> None:
    """Write each record's result as soon as it is complete. A stream that fails is reported once, and stops no other.

    With `state`, it goes on from that file if it exists, and at the end saves to it instead of flushing.
    """
    live, failed = LiveChannels(correction, lookahead), set[StreamId]()
    if state and state.exists():
        restore_state(live, state)

    def fail(stream: StreamId, error: ShmSimError) -> None:
        if stream not in failed:
            failed.add(stream)
            on_error(str(error))

    def write() -> None:
        for run, start_ns, samples in live.packets():
            try:
                sink.writelines(RecordWriter(run.stream, run.sampling_rate, _RECORD_LENGTH).records(start_ns, samples))
            except ShmSimError as error:
                fail(run.stream, error)
        sink.flush()

    try:
        for number, segment in enumerate(read_packets(source), 1):
            if isinstance(segment, str):
                warn(segment)
                continue
            try:
                live.take(segment)
            except ShmSimError as error:
                fail(segment.stream, error)
            if idle_s and not number % _SWEEP_EVERY:
                live.end_idle(idle_s)
            write()
    finally:
        if state:
            save_state(live, state)
        else:
            live.end(list(live.channels))
        write()
