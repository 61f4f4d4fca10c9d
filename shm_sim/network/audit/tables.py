"""Faults in the two tables."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from shm_sim.formats.disk import name_key
from shm_sim.formats.tables import Entry
from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.errors import ShmSimError
from shm_sim.network.audit.dialect import table_dialect
from shm_sim.network.audit.filters import filter_files
from shm_sim.network.audit.findings import Finding
from shm_sim.resolver.resolution import Resolver, gain_doubts, same_instrument
from shm_sim.resolver.sources import Sources
from shm_sim.tables.index import TableIndex


def table_findings(resolver: Resolver, sources: Sources) -> Iterator[Finding]:
    for index in (resolver.lookups, resolver.gains):
        for table in index.tables:
            for bad in table.bad_lines:
                kind = "reversed window" if "before it starts" in bad.reason else "bad line"
                yield Finding("error", kind, bad.file, bad.line, bad.reason)
            yield from table_dialect(table)
            for entry in table.entries:
                yield from _window_findings(entry, index)
                yield from (_at(entry, "warning", "doubtful gain", doubt) for doubt in gain_doubts(entry.gain))
    entries = [entry for table in resolver.lookups.tables for entry in table.entries]
    yield from _instrument_findings(entries, resolver, sources)
    for entry in entries:
        for internal in resolver.builtin.entries(entry.pattern.codes):
            if internal.window.overlaps(entry.window):
                severity: Literal["error", "warning"] = "warning" if same_instrument(internal, entry) else "error"
                message = f"{entry.pattern} {entry.instrument}: the internal table wins, with {internal.instrument}"
                yield _at(entry, severity, "overridden by the internal table", message)
        gains = resolver.gains.entries(entry.pattern.codes)
        free = entry.window.without(gain.window for gain in gains)
        if len(free) == 1 and free[0] == entry.window and not entry.pattern.has_wildcards:
            yield _at(entry, "error", "no gain", f"{entry.pattern} has no gain; SH would go on with 1")
        elif free:
            yield _at(entry, "warning", "no gain at times", f"{entry.pattern} has no gain from {free[0]}")


def _at(entry: Entry, severity: Literal["error", "warning"], kind: str, message: str) -> Finding:
    return Finding(severity, kind, entry.file, entry.line, message)


def _window_findings(entry: Entry, index: TableIndex) -> Iterator[Finding]:
    """Hold a line against the others of its stream. A wildcard in its name counts as a letter, which others cover."""
    lines = index.entries(entry.pattern.codes)
    position = next((i for i, line in enumerate(lines) if line is entry), 0)
    earlier = [other for other in lines[:position] if other.window.overlaps(entry.window)]
    differing = [other for other in earlier if other.value != entry.value]
    if differing:
        hidden = "can never match" if not entry.window.without(o.window for o in earlier) else "overlaps"
        other = differing[0]
        place = f"line {other.line}" if other.file == entry.file else f"{other.file}, line {other.line}"
        severity: Literal["error", "warning"] = "error" if other.file == entry.file else "warning"
        kind = "overlapping windows" if hidden == "overlaps" else "line never matches"
        yield _at(entry, severity, kind, f"'{entry.text}' {hidden}: {place} wins with '{other.text}'")
    elif earlier:
        yield _at(entry, "warning", "repeated line", f"{entry.pattern}: line {earlier[0].line} says the same")
    if entry.window.start == entry.window.end:
        yield _at(entry, "warning", "line never matches", f"'{entry.text}' holds for one instant only")
    for before, after in pairwise(sorted(lines, key=lambda line: line.window)):
        if after is entry and after.window.start > before.window.end + SECOND // 1000:
            for hole in Window(before.window.end, after.window.start).without(line.window for line in lines)[-1:]:
                yield _at(entry, "warning", "hole between windows", f"{entry.pattern} has no line from {hole}")


def _instrument_findings(entries: list[Entry], resolver: Resolver, sources: Sources) -> Iterator[Finding]:
    on_disk: dict[str, set[str]] = {}
    for path in filter_files(sources.search_path):
        if match := re.fullmatch(r"(?:[\dP]+HZ_)?(.+?)_S\+.+(\.FL.)", name_key(path.name)):
            on_disk.setdefault(match[1], set()).add(match[2])
    first_lines = {(entry.instrument, entry.flags - {"ALERT"}): entry for entry in reversed(entries)}
    for (name, flags), entry in first_lines.items():
        if "-" in name:
            yield _at(entry, "error", "illegal name", f"{name}: SH allows no hyphen in an instrument's name")
        needed = {".FLF"} if "FORCEFFT" in flags else {".FLT"} if "FORCETAB" in flags else {".FLF", ".FLT", ".FLR"}
        if needed & on_disk.get(name, set()):
            continue
        missing = f"there is no {name}_S+<SIM>{'/'.join(sorted(needed))}"
        try:
            resolver.library.instrument(name, tabulated=needed == {".FLT"})
        except ShmSimError:
            yield _at(
                entry, "error", "instrument without filter files", f"{missing}, and no response to compose it from"
            )
        else:
            yield _at(entry, "warning", "instrument without filter files", f"{missing}; shm-sim composes it, SH cannot")
