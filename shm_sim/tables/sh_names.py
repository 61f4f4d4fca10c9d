"""Which of the SEED streams of one station and channel has their SH name, and when.

SH knows no network and no location. So at each time one running stream is written under the SH name, and the others
under their SEED ids. While none runs, the name stays where it was.
"""

from collections.abc import Iterable, Mapping

from shm_sim.model.epochs import ALWAYS, Window
from shm_sim.model.streams import StreamId
from shm_sim.model.timelines import Stretch, Timeline, covering, first_wins
from shm_sim.tables.sh_times import FIRST_TIME, is_too_early

Holders = Timeline[StreamId]
Running = Mapping[StreamId, list[Window]]

_CHANNEL_LENGTHS = (2, 3, 4)  # SH's band has one to three letters, and its component one


def by_codes(running: Running, preferred: Iterable[StreamId] = ()) -> list[Stretch[StreamId]]:
    """Return the claims of some streams, strongest first: the preferred ones, then by their codes.

    The lowest location code is a station's main sensor by custom. And the order in which the streams became known does
    not matter.
    """
    first = set(preferred)
    return _claims(running, sorted(running, key=lambda stream: (stream not in first, stream)))


def by_age(running: Running) -> list[Stretch[StreamId]]:
    """Return the claims of some streams, that of the oldest first."""
    streams = [stream for stream, windows in running.items() if windows]
    return _claims(running, sorted(streams, key=lambda stream: (running[stream][0].start, stream)))


def _claims(running: Running, streams: list[StreamId]) -> list[Stretch[StreamId]]:
    return [Stretch(window, stream) for stream in streams if _can_have_name(stream) for window in running[stream]]


def while_running(holders: Holders, running: Running) -> list[Stretch[StreamId]]:
    """Return the claims of the streams that have the name, as far as they run."""
    runs = {stream: covering(windows) for stream, windows in running.items()}
    return [
        Stretch(window, held.value)
        for held in holders
        if held.value in runs
        for window in runs[held.value].within([held.window]).windows
    ]


def holders_from(claims: list[Stretch[StreamId]], shared: Iterable[Window] = ()) -> Holders:
    """Give the name to the strongest claim at each time. During `shared` it stays with all namesakes alike."""
    winners = first_wins(claims).merged()
    if not winners:
        return winners
    later_starts = [stretch.window.start for stretch in winners][1:]
    starts, ends = [-ALWAYS, *later_starts], [*later_starts, ALWAYS]
    tiles = Timeline(
        Stretch(Window(start, end), winner.value) for start, end, winner in zip(starts, ends, winners, strict=True)
    )
    withheld = list(shared)
    if any(is_too_early(window) for window in winners.windows):
        withheld.append(Window(-ALWAYS, FIRST_TIME))  # SH would misread these lines, and passes over SEED ids
    holders = tiles.merged().without(withheld)
    return Timeline(held for held in holders if winners.overlapping(held.window))


def held_by(holders: Holders, stream: StreamId) -> list[Window]:
    return [held.window for held in holders if held.value == stream]


def handovers(holders: Holders) -> set[int]:
    return {time for window in holders.windows for time in (window.start, window.end)}


def _can_have_name(stream: StreamId) -> bool:
    return "-" not in stream.station and len(stream.channel) in _CHANNEL_LENGTHS
