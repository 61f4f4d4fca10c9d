"""Changes to a table's text that leave every other byte as it is."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from shm_sim.formats.tables import Entry, Table
from shm_sim.formats.text import TextFile, line_end
from shm_sim.formats.times import format_time

_HEADINGS = {
    "lookup": "! <stream> <instrument> [<start> <end> [<flags>]]",
    "sensitivities": "! <stream> <start> <end> <gain in (nm/s)/count>",
}


class TableEdit:
    """Collects changes by the line numbers of the table as it was read."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._replaced: dict[int, str] = {}
        self._before: dict[int, list[str]] = defaultdict(list)
        self._end = len(table.file.raw_lines) + 1

    def remove(self, entry: Entry) -> None:
        self._replaced[entry.line] = ""

    def close(self, entry: Entry, end_ns: int) -> None:
        """Change the end of a line's window, and nothing else of its spelling."""
        raw = self.table.file.raw_lines[entry.line - 1]
        fields = list(re.finditer(r"[^\s\ufeff\u200b\x1a]+", re.split("[!#]", raw)[0]))
        position = 3 if self.table.kind == "lookup" else 2
        if len(fields) > position:
            start, end, text = *fields[position].span(), format_time(end_ns)
        else:
            start, end, text = fields[-1].end(), fields[-1].end(), f" ... {format_time(end_ns)}"
        self._replaced[entry.line] = raw[:start] + text + raw[end:]

    def insert(self, text: str, before_line: int | None = None) -> None:
        """Add a line before another, or at the end."""
        self._before[before_line or self._end].append(text)

    def add(self, entry: Entry, neighbours: Iterable[Entry]) -> None:
        """Add a line among those of its stream: above every older window, so that SH picks the newer too."""
        neighbours = list(neighbours)
        older = [other.line for other in neighbours if other.window.start <= entry.window.start]
        self.insert(entry.text, min(older, default=max((other.line + 1 for other in neighbours), default=None)))

    def result(self) -> TextFile:
        file = self.table.file
        lines = [_HEADINGS[self.table.kind] + file.newline] if self._before and not file.raw_lines else []
        for number, raw in enumerate((*file.raw_lines, ""), 1):
            if self._before.get(number) and lines and not line_end(lines[-1]):
                lines[-1] += file.newline
            lines += [text + file.newline for text in self._before.get(number, ())]
            lines += filter(None, [self._replaced.get(number, raw)])
        return replace(file, raw_lines=tuple(lines))
