"""Simulating ObsPy traces as they arrive, from many channels."""

from pathlib import Path
from typing import Any

from shm_sim.formats.disk import PathLike
from shm_sim.formats.times import as_time
from shm_sim.live.runs import LiveChannels
from shm_sim.live.state import restore_state, save_state
from shm_sim.model.errors import DataError, ShmSimError
from shm_sim.waveforms.traces import as_packet, listed, unbroken


class LiveSimulator:
    """Keeps a filter state for each channel. `Simulator.streaming` makes one.

    A channel starts afresh after a gap, or a change of rate, instrument or gain. Samples that it has had are dropped.
    """

    def __init__(self, live: LiveChannels) -> None:
        from obspy import Stream

        self._live, self._stream = live, Stream

    @property
    def channels(self) -> list[str]:
        """The channels that have a state."""
        return [".".join(stream) for stream in self._live.channels]

    def push(self, trace: Any) -> Any:
        """Take an ObsPy Trace or Stream, and return a Stream of the output that is complete. It may be empty.

        If a packet is refused, the others are still taken, and their output comes with the next call.
        """
        if (packet := as_packet(trace)) and self._live.extend(*packet):
            return self._as_stream()
        errors = []
        for segment in (segment for member in listed(trace) for segment in unbroken(member)):
            try:
                self._live.take(segment)
            except ShmSimError as error:
                errors.append(error)
        if errors:
            raise errors[0]
        return self._as_stream()

    def flush(self) -> Any:
        """End all channels, and return the output that was held back for the look-ahead."""
        self._live.end(list(self._live.channels))
        return self._as_stream()

    def evict(self, idle_s: float | None = None, *, before: Any = None) -> Any:
        """End the channels that have no sample from a time on, or in the `idle_s` seconds up to the newest of all.

        Returns what they held back.
        """
        if (idle_s is None) == (before is None):
            raise DataError("evict takes either idle_s or before")
        self._live.end_idle(idle_s, None if before is None else as_time(before))
        return self._as_stream()

    def save(self, path: PathLike) -> None:
        """Write the state of all channels as JSON. Each goes on from there, here or after `restore`."""
        save_state(self._live, Path(path))

    def restore(self, path: PathLike) -> None:
        """Take over a saved state. A channel whose filter or gain has changed since starts afresh."""
        restore_state(self._live, Path(path))

    def _as_stream(self) -> Any:
        return self._stream([run.maker.trace(start_ns, samples) for run, start_ns, samples in self._live.packets()])
