"""Which channels of the metadata a trace's codes may mean."""

from collections import defaultdict
from collections.abc import Iterable

from shm_sim.model.streams import StreamId

# The stream of a file that names no channel.
UNNAMED = StreamId("", "", "", "")


class StreamNames:
    """The streams of an inventory, or of a root's register."""

    def __init__(self, streams: Iterable[StreamId]) -> None:
        self._by_sh_name: dict[str, list[StreamId]] = defaultdict(list)
        for stream in sorted(streams):
            self._by_sh_name[_without_blanks(stream).sh_name].append(stream)

    def namesakes(self, stream: StreamId) -> list[StreamId]:
        """Return the streams with the same station and channel."""
        return self._by_sh_name.get(_without_blanks(stream).sh_name, [])

    def candidates(self, stream: StreamId) -> list[StreamId]:
        """Return the streams that one may be. Without a network code it may be several."""
        namesakes = self.namesakes(stream)
        if stream in namesakes:
            return [stream]
        if respelled := [other for other in namesakes if _without_blanks(other) == _without_blanks(stream)]:
            return respelled
        if stream.network:
            return [other for other in namesakes if not other.network and other.location in ("", stream.location)]
        return [other for other in namesakes if stream.location in ("", other.location)]


def _without_blanks(stream: StreamId) -> StreamId:
    """Return the codes as libmseed hands them on: it drops a blank, also inside a code."""
    if " " not in "".join(stream):
        return stream
    return StreamId(*(code.replace(" ", "") for code in stream))
