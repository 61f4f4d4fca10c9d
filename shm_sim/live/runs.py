"""The running filters of many channels: which packet continues a run, and which starts a new one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shm_sim.applier.plan import Plan, plan_for
from shm_sim.applier.running import RunningFilter
from shm_sim.composer.discretise import design_recursive
from shm_sim.corrections.correction import Correction, Failure, Piece
from shm_sim.corrections.filtering import SimulationByName
from shm_sim.model.bands import band_text, log_grid, widest_run
from shm_sim.model.epochs import ALWAYS, SECOND, iso
from shm_sim.model.errors import DataError, positive, warn
from shm_sim.model.filters import Filter, Floats, chained, split_analogue
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.segments import Segment, duration_ns
from shm_sim.waveforms.traces import TraceMaker

_MOST_TAPS = 2048  # of a table's kernel; a quarter of them is latency
_REMEMBERED_RUNS = 16


class Packet(NamedTuple):
    """Output samples, and the run that they belong to."""

    run: "Run"
    start_ns: int
    samples: Floats


@dataclass(eq=False)
class Run:
    """An unbroken stretch of one channel under one recipe. `until_ns` is when the recipe must be asked for again."""

    stream: StreamId
    sampling_rate: float
    live: RunningFilter
    gain: float
    digest: str
    step: str
    details: dict[str, Any]
    first_ns: int
    last_ns: int
    until_ns: int = -ALWAYS

    @cached_property
    def maker(self) -> TraceMaker:
        return TraceMaker(self.stream, self.sampling_rate, self.step, self.details)

    def push(self, start_ns: int, end_ns: int, samples: NDArray[Any]) -> Packet:
        pending = min(self.live.seen, self.live.plan.lead)
        output = self.live.push(np.multiply(samples, self.gain, dtype=float))
        self.last_ns = end_ns
        return Packet(self, start_ns - duration_ns(pending, self.sampling_rate), output)

    def goes_on(self, start_ns: int, sampling_rate: float) -> bool:
        intervals = (start_ns - self.last_ns) * sampling_rate / SECOND
        return sampling_rate == self.sampling_rate and abs(intervals - 1) <= 0.5

    def finish(self) -> Packet:
        output = self.live.finish()
        return Packet(self, self.last_ns - duration_ns(output.size - 1, self.sampling_rate), output)


@dataclass
class ChannelRuns:
    run: Run | None = None
    covered: list[tuple[int, int]] = field(default_factory=list)  # the times of earlier runs


class LiveChannels:
    """Takes segments, and collects the packets of output that they complete."""

    def __init__(self, correction: Correction, lookahead: int | None = None) -> None:
        if correction.as_sh or correction.demean:
            raise DataError("a live stream has no whole trace, so it takes neither --compat sh nor --demean")
        self.correction, self._lookahead = correction, lookahead
        self.channels: dict[StreamId, ChannelRuns] = {}
        self._plans: dict[tuple[Filter, float], tuple[Plan, str]] = {}
        self._ready: list[Packet] = []

    def extend(self, stream: StreamId, start_ns: int, sampling_rate: float, samples: NDArray[Any]) -> bool:
        """Take finite samples if they just carry on a run, as nearly all do. Return whether they were taken."""
        channel = self.channels.get(stream)
        if not (channel and (run := channel.run) and run.goes_on(start_ns, sampling_rate)):
            return False
        end_ns = start_ns + duration_ns(samples.size - 1, sampling_rate)
        if end_ns >= run.until_ns:
            return False
        self._ready.append(run.push(start_ns, end_ns, samples))
        return True

    def take(self, segment: Segment) -> None:
        if self.extend(segment.stream, segment.start_ns, segment.sampling_rate, segment.read(0, segment.count)):
            return
        channel = self.channels.get(segment.stream) or ChannelRuns()
        if channel.run and _contradicts(segment, channel.run):
            warn(
                f"{segment.stream}: samples up to {iso(channel.run.last_ns)} came again with other values, as when a "
                "clock is set back; those are dropped, and the channel starts afresh"
            )
            self._close(channel)
        parts = [part for fresh in _unseen(segment, channel) for part in self.correction.cut(fresh)]
        for part in parts:
            if isinstance(part, Piece):
                self._continue(channel, part)
                self.channels[segment.stream] = channel
        for failure in (part for part in parts if isinstance(part, Failure)):
            raise failure.error

    def _continue(self, channel: ChannelRuns, piece: Piece) -> None:
        segment, run = piece.segment, channel.run
        digest = f"{piece.recipe.digest}/{self._lookahead}"
        if not (run and run.goes_on(segment.start_ns, segment.sampling_rate) and run.digest == digest):
            plan, doubt = self._plan(piece)
            if doubt:
                piece = Piece(segment, replace(piece.recipe, warnings=(*piece.recipe.warnings, doubt)))
            for warning in piece.warnings:
                warn(warning)
            gain = piece.recipe.gain
            live = RunningFilter.start(plan, float(segment.read(0, segment.count)[0]) * gain)
            self._close(channel)
            times = segment.start_ns, segment.end_ns
            run = channel.run = Run(
                segment.stream, plan.sampling_rate, live, gain, digest, piece.step, piece.details, *times
            )
        self._ready.append(run.push(segment.start_ns, segment.end_ns, segment.read(0, segment.count)))
        later = [*self.correction.changes(segment.stream), *(start for start, _ in channel.covered)]
        run.until_ns = min((time for time in later if time > segment.end_ns), default=ALWAYS)

    def _plan(self, piece: Piece) -> tuple[Plan, str]:
        f, rate = chained(piece.recipe.filters), piece.segment.sampling_rate
        if (f, rate) not in self._plans:
            if len(self._plans) > 1000:
                self._plans.clear()
            plan, doubt = plan_for(f, rate), ""
            if self._lookahead is not None and not split_analogue(f)[1]:
                plan = plan_for(design_recursive(f, rate, self._lookahead), rate)
            elif plan.kernel.size > _MOST_TAPS:
                job = self.correction
                twin = job.analogue_twin(piece.segment) if isinstance(job, SimulationByName) else None
                plan = plan_for(f, rate, _MOST_TAPS, twin)
                doubt = _shortfall(f, plan)
            self._plans[f, rate] = plan, doubt
        return self._plans[f, rate]

    def _close(self, channel: ChannelRuns) -> None:
        if run := channel.run:
            self._ready.append(run.finish())
            channel.covered, channel.run = [*channel.covered, (run.first_ns, run.last_ns)][-_REMEMBERED_RUNS:], None

    def end(self, streams: list[StreamId]) -> None:
        for stream in streams:
            self._close(self.channels.pop(stream))

    def end_idle(self, idle_s: float | None, before_ns: int | None = None) -> None:
        ends = {stream: channel.run.last_ns if channel.run else -ALWAYS for stream, channel in self.channels.items()}
        if before_ns is None:
            before_ns = max(ends.values(), default=0) - round(positive(idle_s or 0, "the idle time") * SECOND)
        self.end([stream for stream, end in ends.items() if end < before_ns])

    def packets(self) -> list[Packet]:
        """Hand over the output that is complete."""
        ready, self._ready = self._ready, []
        return [packet for packet in ready if packet.samples.size]


def _contradicts(segment: Segment, run: Run) -> bool:
    """Whether a packet has another value at the time of a run's last sample, which is the one that a run keeps."""
    half = duration_ns(1, run.sampling_rate) // 2
    again = segment.between(run.last_ns - half, run.last_ns + half)
    return again is not None and float(again.read(0, 1)[0]) * run.gain != run.live.last


def _unseen(segment: Segment, channel: ChannelRuns) -> Iterator[Segment]:
    """Give the parts of a packet that lie outside the channel's recent runs."""
    half, start = duration_ns(1, segment.sampling_rate) // 2, -ALWAYS
    for first, last in sorted(channel.covered + ([(channel.run.first_ns, channel.run.last_ns)] if channel.run else [])):
        if part := segment.between(start, first - half):
            yield part
        start = max(start, last + half)
    if part := segment.between(start, ALWAYS):
        yield part


def _shortfall(f: Filter, plan: Plan) -> str:
    """Say where a plan with a shortened kernel still follows its filter, unless it does wherever that matters."""
    grid = log_grid(plan.sampling_rate * 1e-5, 0.45 * plan.sampling_rate, 40)
    wanted = f.response(grid)
    miss = np.abs(plan.response(grid) - wanted)
    if (miss <= 0.005 * np.abs(wanted).max()).all():
        return ""
    band = widest_run(grid, miss <= 0.005 * np.abs(wanted))
    return (
        f"{f.source or f.name}: a live stream cannot wait for all of this filter; it is within 0.5% from "
        f"{band_text(band)}"
    )
