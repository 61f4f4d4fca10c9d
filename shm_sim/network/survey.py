"""What a network's metadata ask for: an instrument and a gain for each stream and time, and the filter files."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from shm_sim import workers
from shm_sim.metadata.recorder import Recorder
from shm_sim.metadata.recorders import Recorders
from shm_sim.metadata.register import Outcome
from shm_sim.metadata.spans import Metadata, Span
from shm_sim.model.epochs import Window
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Filter
from shm_sim.model.streams import StreamId
from shm_sim.network.built import BuiltInstrument
from shm_sim.network.instrument_files import Delivery, Order, Workshop

Progress = Callable[[int, int], None]

_ORDERS_FOR_A_WORKER = 3  # fewer are done sooner than a process starts


@dataclass(frozen=True)
class Assignment:
    """The instrument, the gain in (nm/s)/count and the flags that the metadata give a stream for a span of time."""

    span: Span
    instrument: str
    gain: float
    flags: frozenset[str]

    @property
    def window(self) -> Window:
        return self.span.window


@dataclass(frozen=True)
class EpochRemark:
    """Why a stretch of a stream's time was skipped, or got ALERT."""

    stream: StreamId
    window: Window
    reason: str

    def as_dict(self) -> dict[str, str]:
        return {"channel": ".".join(self.stream), "epoch": str(self.window), "reason": self.reason}


@dataclass
class Survey:
    """What the metadata ask for.

    Attributes:
        assignments: For each stream of the metadata, the oldest first. It is empty if no epoch is usable.
        files: The text of each file by name, for the instruments that were made in this run.
        built: All instruments in use, also those that did not have to be made again.
        skips: The epochs that got no assignment. `doubts` are those that got ALERT.
        outcomes: What became of each span, for the root's register of channels.
    """

    assignments: dict[StreamId, list[Assignment]] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    built: list[BuiltInstrument] = field(default_factory=list)
    skips: list[EpochRemark] = field(default_factory=list)
    doubts: list[EpochRemark] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)

    def skip(self, span: Span, reason: str) -> None:
        self.skips.append(EpochRemark(span.channel.stream, span.window, reason))
        self.outcomes.append(Outcome(span, skipped=reason))


class _Use(NamedTuple):
    """A span with its instrument and gain."""

    span: Span
    recorder: Recorder
    gain: float


def survey(
    metadata: Metadata,
    recorders: Recorders,
    simulated: list[Filter],
    recursive: bool,
    progress: Progress | None,
    *,
    earlier: Mapping[str, BuiltInstrument] | None = None,
    jobs: int | None = 1,
) -> Survey:
    """Find the instrument of each span, and make the instruments' files on `jobs` cores (None is all).

    `earlier` are instruments by name whose files are on disk. Those whose inputs are unchanged are not made again.
    """
    result = Survey({stream: [] for stream in metadata.spans})
    for channel in metadata.channels:
        if channel.window.end <= channel.window.start:
            result.skips.append(EpochRemark(channel.stream, channel.window, channel.problem))
    uses = _uses(metadata, recorders, result)
    orders = _orders(uses)

    deliveries: dict[str, Delivery] = {}
    for delivery in _deliveries(Workshop(tuple(simulated), recursive), orders, earlier or {}, jobs):
        deliveries[delivery.name] = delivery
        if progress:
            progress(len(deliveries), len(orders))

    for order in orders:  # deliveries come in any order
        delivery = deliveries[order.recorder.name]
        if delivery.instrument:
            result.built.append(delivery.instrument)
            result.files |= delivery.files
    for use in uses:
        _assign(use, deliveries[use.recorder.name], result)
    return result


def _uses(metadata: Metadata, recorders: Recorders, result: Survey) -> list[_Use]:
    """Return the usable spans, and skip the others."""
    uses = []
    for spans in metadata.spans.values():
        for span in spans:
            try:
                uses.append(_use(span, recorders))
            except FilterError as error:
                result.skip(span, str(error))
    return uses


def _use(span: Span, recorders: Recorders) -> _Use:
    stream = span.channel.stream
    if span.problem:
        raise FilterError(span.problem)
    if not stream.is_plain or "-" in stream.network + stream.location + stream.channel:
        raise FilterError("its codes are not just letters and digits, so no table can name it")
    recorder, gain = recorders.of(span.channel)
    return _Use(span, recorder, gain)


def _orders(uses: list[_Use]) -> list[Order]:
    """Return one order for each instrument."""
    by_instrument = defaultdict(list)
    for use in uses:
        by_instrument[use.recorder.name].append(use)
    orders = []
    for members in by_instrument.values():
        channels = [use.span.channel for use in members]
        names = dict.fromkeys(".".join(channel.stream) for channel in channels)
        rates = sorted({channel.sampling_rate for channel in channels if channel.sampling_rate})
        orders.append(Order(members[0].recorder, tuple(names), tuple(rates)))
    return orders


def _deliveries(
    workshop: Workshop, orders: list[Order], earlier: Mapping[str, BuiltInstrument], jobs: int | None
) -> Iterator[Delivery]:
    """Give the unchanged instruments as they were, and the others as they are made."""
    to_make = []
    for order in orders:
        before = earlier.get(order.recorder.name)
        if before and before.inputs == workshop.inputs_digest(order):
            yield Delivery(before.name, replace(before, channels=order.channels))
        else:
            to_make.append(order)
    worthwhile = max(1, len(to_make) // _ORDERS_FOR_A_WORKER)
    yield from workers.results(workshop, to_make, min(workers.core_count(jobs), worthwhile))


def _assign(use: _Use, delivery: Delivery, result: Survey) -> None:
    span, stream = use.span, use.span.channel.stream
    if delivery.instrument is None:
        result.skip(span, delivery.problem)
        return
    flags = set()
    if delivery.instrument.tabulated:
        flags.add("FORCETAB")
    if span.doubts:
        flags.add("ALERT")
    result.doubts += [EpochRemark(stream, span.window, doubt) for doubt in span.doubts]
    result.assignments[stream].append(Assignment(span, delivery.name, use.gain, frozenset(flags)))
    result.outcomes.append(Outcome(span, use.gain))
