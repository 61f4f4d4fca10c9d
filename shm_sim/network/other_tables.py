"""The lookup tables that SH's configuration has searched beside the one that an edit writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from shm_sim.formats.disk import PathLike
from shm_sim.model.epochs import ALWAYS, Window
from shm_sim.model.errors import FileError
from shm_sim.model.remarks import Remark
from shm_sim.model.streams import StreamPattern
from shm_sim.resolver.sources import Sources
from shm_sim.tables.index import TableIndex
from shm_sim.tables.store import read_table

_REMEDY = "edit that table too, with --lookup and --sensitivities"


class OtherTables:
    """Those before the edited table, which hide its lines, and those after it, which show where it has none."""

    def __init__(self, root: PathLike | None, edited: Path) -> None:
        try:
            paths = list(Sources.find(root).lookups)
        except FileError:  # a root that is yet to be made
            paths = []
        places = [path.resolve() for path in paths]
        before: list[Path] = []
        after: list[Path] = []
        if edited.resolve() in places:
            position = places.index(edited.resolve())
            before, after = paths[:position], paths[position + 1 :]
        self._before = TableIndex(read_table(path, "lookup", (path,)) for path in before)
        self._after = TableIndex(read_table(path, "lookup", (path,)) for path in after)

    def names(self, stream: str) -> bool:
        """Whether any of them has a line for a stream."""
        codes = StreamPattern.parse(stream).codes
        return bool(self._before.entries(codes) or self._after.entries(codes))

    def doubts(self, stream: str, windows: Sequence[Window]) -> Iterator[Remark]:
        """Say where they undo an edit. `windows` are those in which the edited table now has lines for the stream."""
        codes = StreamPattern.parse(stream).codes
        hiding = [line for window in windows for line in self._before.overlapping(codes, window)]
        if hiding:
            yield Remark(stream, f"another table is searched first, and wins with {hiding[0]}; {_REMEDY}")
        end = max((window.end for window in windows), default=-ALWAYS)
        if showing := self._after.overlapping(codes, Window(end, ALWAYS)):
            yield Remark(stream, f"where its lines here end, it goes on by {showing[0]}; {_REMEDY}")
