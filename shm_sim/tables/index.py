"""Finding a stream's line in a list of tables, without scanning them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from shm_sim.formats.disk import shipped
from shm_sim.formats.tables import BadLine, Entry, Table, parse_table
from shm_sim.formats.text import TextFile
from shm_sim.model.epochs import change_times, in_force, iso
from shm_sim.model.errors import ResolveError
from shm_sim.model.streams import StreamId, is_wild


class TableIndex:
    """The lines of several tables by station, in the order in which they are searched."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self.tables = tuple(tables)
        self._by_station: dict[str, list[tuple[int, Entry | BadLine]]] = defaultdict(list)
        self._by_stream: dict[StreamId, list[Entry | BadLine]] = {}
        for rank, table in enumerate(self.tables):
            lines: list[Entry | BadLine] = [*table.entries, *table.bad_lines]
            for line in lines:
                station = line.pattern.codes.station
                self._by_station["*" if is_wild(station) else station].append((rank, line))

    def lines(self, stream: StreamId) -> list[Entry | BadLine]:
        """Return the lines that concern a stream, at any time."""
        if stream not in self._by_stream:
            if len(self._by_stream) > 100_000:
                self._by_stream.clear()
            near = self._by_station.get(stream.station, []) + self._by_station.get("*", [])
            self._by_stream[stream] = [
                line
                for rank, line in sorted(near, key=lambda item: (item[0], item[1].line))
                if line.pattern.matches(stream) and (line.pattern.dotted or _serves(self.tables[rank], stream))
            ]
        return self._by_stream[stream]

    def entries(self, stream: StreamId) -> list[Entry]:
        return [line for line in self.lines(stream) if isinstance(line, Entry)]

    def changes(self, stream: StreamId) -> set[int]:
        return change_times(self.entries(stream))

    def holding(self, stream: StreamId, time_ns: int, *, as_sh: bool = False) -> list[Entry]:
        """Return the lines that hold, the winner first. A bad line that might have won stops the search."""
        found = in_force(self.entries(stream), time_ns, as_sh=as_sh)
        for line in self.lines(stream):
            if found and line is found[0]:
                break
            if isinstance(line, BadLine):
                raise ResolveError(f"{stream} at {iso(time_ns)} may be meant by a bad line; mend it. {line}")
        return found

    def namesakes(self, stream: StreamId) -> list[str]:
        """Return the SEED streams that the tables tell apart under this stream's SH name."""
        near = (line.pattern for _, line in self._by_station.get(stream.station, []))
        dotted = {str(pattern) for pattern in near if pattern.dotted and pattern.codes.sh_name == stream.sh_name}
        return sorted(dotted | {".".join(t.owners[stream.sh_name]) for t in self.tables if stream.sh_name in t.owners})


def _serves(table: Table, stream: StreamId) -> bool:
    """Whether a table's lines under an SH name apply to this stream, and not to a namesake."""
    owner = table.owners.get(stream.sh_name)
    if owner is None or owner == stream:
        return True
    return not stream.network and stream.location in ("", owner.location)


@cache
def builtin_index() -> TableIndex:
    """Return the table that Seismic Handler has built in."""
    path = shipped("lookup") / "builtin_lookup.txt"
    file = TextFile.read(path)
    return TableIndex([parse_table(TextFile(f"the internal table ({path.name})", file.raw_lines), "lookup")])
