"""Which streams a person means by a name or a pattern."""

from functools import cached_property

from shm_sim.model.errors import ResolveError
from shm_sim.model.streams import StreamId, StreamPattern, is_wild
from shm_sim.tables.history import TablePair
from shm_sim.tables.index import sh_pattern

USUAL_COMPONENTS = "ZNE"


class Addressing:
    """Answers from one state of the tables."""

    def __init__(self, tables: TablePair) -> None:
        self._tables = tables
        self._index = tables.indexes["lookup"]
        self._written_out: dict[StreamPattern, list[StreamPattern]] = {}

    def written_out(self, pattern: StreamPattern) -> list[StreamPattern]:
        """Return the single streams that a pattern stands for: those that the tables have, else Z, N and E."""
        if not pattern.has_wildcards:
            return [pattern]
        if pattern not in self._written_out:
            self._written_out[pattern] = self._known(pattern) or self._new(pattern)
        return self._written_out[pattern]

    def written_out_for_new(self, pattern: StreamPattern) -> list[StreamPattern]:
        """Return the same for a new window, for which a `?` as the component is always Z, N and E."""
        return usual_components(pattern) or self.written_out(pattern)

    def reached(self, name: StreamPattern, time_ns: int) -> StreamPattern:
        """Return the name under which the history is kept that a name means at a time."""
        if name.dotted:
            return sh_pattern(name.codes) if self._has_shared_lines(name.codes, time_ns) else name
        sh_name = name.codes.sh_name
        holder = self._index.holder(sh_name, time_ns)
        if self._index.winners(name.codes).at(time_ns) or self._tables.internal(name.codes).at(time_ns):
            return StreamPattern(holder, dotted=True) if holder else name
        namesakes = self._index.seed_streams(sh_name)
        runs = [stream for stream in namesakes if self._index.winners(stream).at(time_ns)]
        if len(runs) > 1:
            raise ResolveError(f"{name} may be {' or '.join(map(str, runs))} at that time; give the SEED id")
        stream = runs[0] if runs else holder
        return StreamPattern(stream, dotted=True) if stream else name

    def _has_shared_lines(self, stream: StreamId, time_ns: int) -> bool:
        """Whether a SEED stream has no lines but those that serve all streams of its SH name."""
        if self._index.holder(stream.sh_name, time_ns):
            return False
        entries = self._index.entries(stream)
        gain = self._tables.indexes["sensitivities"].winners(stream).at(time_ns)
        if any(entry.pattern.dotted for entry in entries) or (gain and gain.pattern.dotted):
            return False
        return bool(entries or self._tables.internal(stream))

    def _known(self, pattern: StreamPattern) -> list[StreamPattern]:
        station = pattern.codes.station
        stations = list(self._names) if is_wild(station) else [station]
        matching = [name for near in stations for name in self._names.get(near, ()) if pattern.meets(name)]
        if pattern.dotted:
            known = [name for name in matching if name.dotted]
            if not known and usual_components(pattern):  # the tables have the station under SH names alone
                shared = [name for name in matching if not self._tables.lookup.owners.get(str(name))]
                known = [StreamPattern(pattern.codes._replace(channel=name.codes.channel), True) for name in shared]
        else:
            known = [sh_pattern(name.codes) for name in matching]
        if known:
            # Seismic Handler's own table has R and T of some stations, and leaves Z, N and E to the internal one.
            known = [name for name in usual_components(pattern) if self._tables.internal(name.codes)] + known
        return list(dict.fromkeys(known))

    def _new(self, pattern: StreamPattern) -> list[StreamPattern]:
        if names := usual_components(pattern):
            return names
        raise ResolveError(f"no stream in {self._tables.lookup.file.name} matches {pattern}")

    @cached_property
    def _names(self) -> dict[str, list[StreamPattern]]:
        """The single streams that the lookup table names, by station."""
        lookup = self._tables.lookup
        patterns = dict.fromkeys(entry.pattern for entry in lookup.entries)
        names = [name for pattern in patterns for name in usual_components(pattern) or [pattern]]
        names += [StreamPattern(owner.stream, dotted=True) for owners in lookup.owners.values() for owner in owners]
        by_station: dict[str, list[StreamPattern]] = {}
        for name in names:
            if not name.has_wildcards:
                by_station.setdefault(name.codes.station, []).append(name)
        return by_station


def usual_components(pattern: StreamPattern) -> list[StreamPattern]:
    """Return Z, N and E for a pattern whose only wildcard is a `?` as its component, else nothing."""
    channel = pattern.codes.channel
    if not channel.endswith("?") or is_wild("".join(pattern.codes)[:-1]):
        return []
    streams = (pattern.codes._replace(channel=channel[:-1] + component) for component in USUAL_COMPONENTS)
    return [StreamPattern(stream, pattern.dotted) for stream in streams]
