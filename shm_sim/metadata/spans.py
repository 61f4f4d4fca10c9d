"""Which response holds for a stream at a time, where epochs may touch, overlap or leave gaps."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from shm_sim.metadata.channels import Channel, read_channels
from shm_sim.model.epochs import SECOND, Window, change_times, in_force, iso
from shm_sim.model.errors import ResolveError
from shm_sim.model.streams import StreamId


@dataclass(frozen=True)
class Span:
    """A stretch of time with one answer: a channel epoch to use, or a `problem`."""

    window: Window
    channel: Channel
    doubts: tuple[str, ...] = ()
    problem: str = ""

    def __str__(self) -> str:
        return str(replace(self.channel, window=self.window))


class Metadata:
    """The channel epochs of an inventory, as spans that do not overlap."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        epochs = defaultdict(list)
        self.channels = list(channels)
        for channel in self.channels:
            epochs[channel.stream].append(channel)
        self.spans = {stream: _spans(epochs[stream]) for stream in sorted(epochs)}
        self._by_sh_name = defaultdict(list)
        for stream in self.spans:
            self._by_sh_name[stream.sh_name].append(stream)

    def candidates(self, stream: StreamId) -> list[StreamId]:
        """Return the channels that a stream may be. One without a network code may be several."""
        if stream in self.spans:
            return [stream]
        named = self._by_sh_name.get(stream.sh_name, [])
        if stream.network:
            return [other for other in named if not other.network and other.location in ("", stream.location)]
        return [other for other in named if stream.location in ("", other.location)]

    def changes(self, stream: StreamId) -> set[int]:
        return change_times(span for other in self.candidates(stream) for span in self.spans[other])

    def at(self, stream: StreamId, time_ns: int) -> Span:
        where, candidates = f"{stream} at {iso(time_ns)}", self.candidates(stream)
        if not candidates:
            near = ", ".join(map(str, self._by_sh_name.get(stream.sh_name, [])))
            raise ResolveError(f"{where}: the inventory has no such channel" + (f", only {near}" if near else ""))
        found = [span for other in candidates for span in in_force(self.spans[other], time_ns)[:1]]
        if not found:
            epochs = "; ".join(str(span.window) for other in candidates for span in self.spans[other])
            raise ResolveError(f"{where}: the inventory has no epoch for that time, only {epochs or 'empty ones'}")
        if len(found) > 1:
            raise ResolveError(f"{where} may be {' or '.join(map(str, found))}; give the network and location codes")
        if found[0].problem:
            raise ResolveError(f"{where}: {found[0]}: {found[0].problem}")
        return found[0]


def as_metadata(source: object) -> Metadata:
    """Return the metadata of an ObsPy Inventory, of files or of folders. Those read already stay as they are."""
    if isinstance(source, Metadata):
        return source
    return Metadata(read_channels(source))


def _spans(epochs: list[Channel]) -> list[Span]:
    spans: list[Span] = []
    edges = sorted({time for epoch in epochs for time in (epoch.window.start, epoch.window.end)})
    for start, end in pairwise(edges):
        holding = [epoch for epoch in epochs if epoch.window.start <= start and end <= epoch.window.end]
        if not holding:
            continue
        span = _span(Window(start, end), holding)
        if spans and start - spans[-1].window.end <= SECOND:  # an end at 23:59:59 means midnight
            last = spans.pop()
            if _answer(last) == _answer(span):
                span = replace(last, window=Window(last.window.start, end))
            else:
                spans.append(replace(last, window=Window(last.window.start, start)))
        spans.append(span)
    return spans


def _span(window: Window, holding: list[Channel]) -> Span:
    """Choose among the epochs that hold at once: the one that started last."""
    chosen = max(holding, key=lambda epoch: (epoch.window.start, epoch.response is not None))
    if chosen.response is None:
        return Span(window, chosen, problem=chosen.problem)
    rivals = [epoch for epoch in holding if epoch.response and not _alike(epoch, chosen)]
    if any(rival.window.start == chosen.window.start for rival in rivals):
        return Span(window, chosen, problem="epochs with the same start overlap here, with different responses")
    overlaps = tuple(
        f"it overlaps the epoch {rival.window}, whose response differs; the later is used" for rival in rivals
    )
    return Span(window, chosen, chosen.response.doubts + overlaps)


def _answer(span: Span) -> object:
    return span.channel.response, span.channel.sampling_rate, span.doubts, span.problem


def _alike(first: Channel, second: Channel) -> bool:
    """Whether two responses agree, but for the rounding of different file formats."""
    assert first.response and second.response
    if first.response == second.response or first.response.quantity != second.response.quantity:
        return first.response == second.response
    frequencies = [(first.sampling_rate or 20) * share for share in (1e-4, 1e-3, 1e-2, 0.1, 0.3)]
    one, other = (channel.as_filter().response(frequencies) for channel in (first.response, second.response))
    return bool((abs(one - other) <= 1e-4 * abs(one)).all())
