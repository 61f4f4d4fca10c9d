"""Keeping the two tables through instrument changes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import unified_diff
from typing import Any

from shm_sim.formats.disk import PathLike
from shm_sim.formats.table_edits import TableEdit
from shm_sim.formats.tables import Entry, Kind, Table, legal_name, parse_flags
from shm_sim.formats.text import TextFile, one_line
from shm_sim.formats.times import as_time, as_window, format_time
from shm_sim.model.epochs import ALWAYS, Window, in_force
from shm_sim.model.errors import DataError, FormatError, ResolveError, checked_gain, warn
from shm_sim.model.streams import StreamPattern, is_wild
from shm_sim.network.edit_doubts import change_doubts, line_doubts
from shm_sim.resolver.sources import layout, table_paths
from shm_sim.tables.index import TableIndex, builtin_index
from shm_sim.tables.store import locked, read_tables, write_tables

_Edits = dict[Kind, TableEdit]


class LookupTables:
    """A filter_lookup.txt and its sensitivities.txt: those of a root, those named, or those in $SH_INPUTS.

    Each edit reads the tables afresh under a lock, changes both or neither, and returns the lines that it removed
    and added, marked with - and +.
    """

    def __init__(
        self, root: PathLike | None = None, *, lookup: PathLike | None = None, sensitivities: PathLike | None = None
    ) -> None:
        self.paths = table_paths(root, lookup, sensitivities)
        self._filters = layout(self.paths["lookup"].parent.parent if root is None else root)[0]

    def entries(self, streams: str | None = None, *, at: Any = None, gains: bool = False) -> list[Entry]:
        """Return the instrument lines, or the gain lines, for a pattern of streams and a time."""
        table = read_tables(self.paths)["sensitivities" if gains else "lookup"]
        for bad in table.bad_lines:
            warn(str(bad))
        return matching(table.entries, streams, at)

    def add(
        self,
        streams: str,
        instrument: str,
        *,
        start: Any = None,
        end: Any = None,
        flags: Iterable[str] = (),
        gain: float | None = None,
    ) -> list[str]:
        """Add a window for some streams. It is refused if it overlaps one that they have."""
        window, pattern, changes = as_window(start, end), StreamPattern.parse(streams), list[str]()
        with self._editing(pattern, changes) as (edits, doubts):
            for name in _written_out(pattern, edits, components_if_known=False):
                new = _new_entries(name, window, instrument, flags, gain, edits["lookup"].table)
                for kind, entry in new.items():
                    neighbours = _own_lines(edits[kind].table, name)
                    clashing = [other for other in neighbours if other.window.overlaps(window)]
                    free = window.without(other.window for other in clashing)
                    if any(other.value != entry.value for other in clashing) or (
                        clashing and free and kind == "lookup"
                    ):
                        raise DataError(f"'{entry.text}' would overlap {clashing[0]}; use change, or remove that line")
                    for part in free if clashing else [window]:
                        edits[kind].add(replace(entry, window=part), neighbours)
                    doubts += line_doubts(entry, edits["lookup"].table, self._filters)
        return changes

    def change(
        self, streams: str, instrument: str, *, at: Any, gain: float | None = None, flags: Iterable[str] = ()
    ) -> list[str]:
        """Close the window that runs at a time, and open one with a new instrument and gain for the rest of it."""
        time_ns, pattern, changes = as_time(at), StreamPattern.parse(streams), list[str]()
        with self._editing(pattern, changes) as (edits, doubts):
            names, lookup = _written_out(pattern, edits, components_if_known=True), edits["lookup"].table
            for name in names:
                new = _new_entries(name, Window(time_ns), instrument, flags, gain, lookup)
                added = [_switch(edits[kind], entry, [pattern, *names]) for kind, entry in new.items()]
                for entry in filter(None, added):
                    doubts += line_doubts(entry, lookup, self._filters)
                doubts += change_doubts(name, added, lookup)
        if gain is None and changes:
            warn(f"{streams}: the gain stays as it was; if the new instrument has another, repeat this with --gain")
        return changes

    def remove(self, streams: str, *, at: Any = None, instrument: str | None = None, gains: bool = False) -> list[str]:
        """Remove the instrument lines of some streams, or those that hold at a time; with `gains`, their gains too."""
        pattern, changes = StreamPattern.parse(streams), list[str]()
        with self._editing(None, changes) as (edits, _):
            lookup = edits["lookup"].table
            doomed = [e for e in matching(lookup.entries, streams, at) if _covers(pattern, e.pattern, lookup)]
            doomed = [entry for entry in doomed if instrument is None or entry.instrument == instrument.upper()]
            if not doomed:
                raise ResolveError(f"{lookup.file.name} has no such line for {streams}")
            for entry in doomed:
                edits["lookup"].remove(entry)
            for line in edits["sensitivities"].table.entries if gains else ():
                freed = [entry.window for entry in doomed if entry.pattern.meets(line.pattern)]
                if _covers(pattern, line.pattern, lookup) and not line.window.without(freed):
                    edits["sensitivities"].remove(line)
        return changes

    @contextmanager
    def _editing(self, pattern: StreamPattern | None, changes: list[str]) -> Iterator[tuple[_Edits, list[str]]]:
        """Give the tables to edit, and a list for doubts, which are warned of once the edit has succeeded."""
        doubts: list[str] = []
        with locked(self.paths):
            edits = {kind: TableEdit(table) for kind, table in read_tables(self.paths).items()}
            for bad in (bad for edit in edits.values() for bad in edit.table.bad_lines):
                if pattern and pattern.meets(bad.pattern) and bad.pattern.codes.station:
                    raise FormatError(f"a bad line may concern {pattern}; mend it first. {bad}")
            yield edits, doubts
            files = {kind: edit.result() for kind, edit in edits.items()}
            write_tables(self.paths, files)
        changes += [line for kind, file in files.items() for line in difference(edits[kind].table.file, file)]
        for doubt in dict.fromkeys(doubts):
            warn(doubt)


def matching(entries: Iterable[Entry], streams: str | None, at: Any) -> list[Entry]:
    pattern = StreamPattern.selection(streams or "*")
    chosen = [entry for entry in entries if pattern.meets(entry.pattern)]
    if at is None:
        return chosen
    by_pattern: dict[StreamPattern, list[Entry]] = {}
    for entry in chosen:
        by_pattern.setdefault(entry.pattern, []).append(entry)
    return [entry for group in by_pattern.values() for entry in in_force(group, as_time(at))]


def difference(old: TextFile, new: TextFile) -> list[str]:
    """Return the file's name and its changed lines, or nothing."""
    before, after = ([line.rstrip("\r\n") for line in file.raw_lines] for file in (old, new))
    changed = [line for line in list(unified_diff(before, after, n=0))[2:] if line[0] in "+-"]
    return [f"{new.name}:", *(f"{line[0]} {one_line(line[1:])}" for line in changed)] if changed else []


def _new_entries(
    name: StreamPattern, window: Window, instrument: str, flags: Iterable[str], gain: float | None, lookup: Table
) -> dict[Kind, Entry]:
    instrument = legal_name(instrument, "an instrument name")
    chosen = parse_flags([flags] if isinstance(flags, str) else flags)
    used = [entry.flags - {"ALERT"} for entry in lookup.entries if entry.instrument == instrument]
    if used and chosen <= {"ALERT"}:  # an instrument that needs its table on all other lines needs it here too
        chosen |= frozenset.intersection(*used)
    entries: dict[Kind, Entry] = {"lookup": Entry(name, window, instrument, chosen)}
    if gain is not None:
        entries["sensitivities"] = Entry(name, window, gain=checked_gain(float(gain)))
    return entries


def _written_out(
    pattern: StreamPattern, edits: dict[Kind, TableEdit], components_if_known: bool
) -> list[StreamPattern]:
    """Return the single streams that a pattern stands for, under their SH names wherever those serve."""
    lookup = edits["lookup"].table
    named = [entry.pattern for entry in lookup.entries if not entry.pattern.has_wildcards]
    known = [name for name in dict.fromkeys(named) if _covers(pattern, name, lookup)]
    only_component = not is_wild("".join(pattern.codes)[:-1]) and pattern.codes.channel[-1] != "*"
    if known and only_component and components_if_known and not pattern.dotted and not lookup.no_builtin:
        # Seismic Handler's own table has R and T of some stations, and leaves Z, N and E to the internal one.
        usual = (StreamPattern.parse(pattern.codes.sh_name[:-1] + component) for component in "ZNE")
        internal = [name for name in usual if pattern.matches(name.codes) and builtin_index().entries(name.codes)]
        return list(dict.fromkeys([*internal, *known]))
    if known and (components_if_known or not only_component):
        return known
    if not only_component:
        raise ResolveError(f"no stream in {lookup.file.name} matches {pattern}")
    channel = pattern.codes.channel
    names = []
    for code in [channel[:-1] + component for component in "ZNE"] if channel[-1] == "?" else [channel]:
        stream = pattern.codes._replace(channel=code)
        sh_name = StreamPattern.parse(stream.sh_name)
        owner = lookup.holders(stream.sh_name).at(0)
        by_sh_name = owner == stream or (owner is None and components_if_known and sh_name in named)
        names.append(sh_name if by_sh_name else StreamPattern(stream, pattern.dotted))
    return names


def _covers(pattern: StreamPattern, name: StreamPattern, lookup: Table) -> bool:
    """Whether an edit of `pattern` is about all that a line's first field stands for."""
    if pattern.dotted and not name.dotted:
        return name.codes.sh_name in lookup.owners and pattern.matches(lookup.owners[name.codes.sh_name][-1].stream)
    return pattern.dotted == name.dotted and pattern.matches(name.codes)


def _own_lines(table: Table, name: StreamPattern) -> list[Entry]:
    """Return the lines that decide for a stream. Those of its SH name do not, where it has SEED lines of its own."""
    entries = TableIndex([table]).entries(name.codes)
    return [entry for entry in entries if entry.pattern.dotted] or entries if name.dotted else entries


def _switch(edit: TableEdit, new: Entry, edited: list[StreamPattern]) -> Entry | None:
    """Let `new` take over from its start, up to where the next line of its stream would have. Return what is added."""
    time_ns = new.window.start
    neighbours = _own_lines(edit.table, new.pattern)
    running = [entry for entry in neighbours if entry.window.start <= time_ns < entry.window.end]
    if running and running[0].value == new.value:
        return None
    if running and running[0].window.start == time_ns:
        raise DataError(
            f"a change at {format_time(time_ns)} is already recorded in {running[0]}; remove that line first"
        )
    later = [entry for entry in neighbours if entry.window.start > time_ns]
    end = min([entry.window.start for entry in later] + [entry.window.end for entry in running[:1]], default=ALWAYS)
    for entry in running:
        # A line that also serves other streams stays open for them; the new line above it wins for this one.
        ours = any(
            pattern.dotted == entry.pattern.dotted and pattern.matches(entry.pattern.codes) for pattern in edited
        )
        if ours and entry.window.end <= end and entry.window.start < time_ns and not _serves_more(entry, edited):
            edit.close(entry, time_ns)
    edit.add(new := replace(new, window=Window(time_ns, end)), neighbours)
    return new


def _serves_more(entry: Entry, edited: list[StreamPattern]) -> bool:
    """Whether a line with wildcards reaches beyond the components of the streams that are edited."""
    if not entry.pattern.has_wildcards:
        return False
    codes = entry.pattern.codes
    return is_wild("".join(codes)[:-1]) or codes.channel[-1] != "?" or edited[0].codes.channel[-1] not in "?*"
