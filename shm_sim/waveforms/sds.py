"""The SeisComP Data Structure: YEAR/NET/STA/CHA.TYPE/NET.STA.LOC.CHA.TYPE.YEAR.DAY."""

import os
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from shm_sim.formats.disk import file_errors
from shm_sim.model.epochs import DAY, Window, from_datetime, to_datetime
from shm_sim.model.streams import StreamId, StreamPattern, is_selected

_NAME = re.compile(r"([\w-]*)\.([\w-]+)\.([\w-]*)\.(\w+)\.(D)\.([12]\d{3})\.(\d{3})", re.ASCII)
_NO_DATA = re.compile(r"^\.|\.json$|\.[A-CE-Z]\.\d{4}\.\d{3}$")


class DayFile(NamedTuple):
    """One day of one channel. The codes are spelled as in the file's name."""

    codes: tuple[str, str, str, str]
    start_ns: int

    @property
    def stream(self) -> StreamId:
        return StreamId.of(*self.codes)

    @property
    def path(self) -> Path:
        """Its place below the root."""
        day, (network, station, _, channel) = to_datetime(self.start_ns), self.codes
        return Path(f"{day:%Y}", network, station, f"{channel}.D", f"{'.'.join(self.codes)}.D.{day:%Y.%j}")

    def shifted(self, days: int) -> "DayFile":
        return DayFile(self.codes, self.start_ns + days * DAY)


def day_files(
    root: Path, patterns: tuple[StreamPattern, ...], window: Window, strangers: list[Path] | None = None
) -> Iterator[DayFile | Path]:
    """Give the selected days, channel by channel, and the path of each file that is named like a day but misplaced.

    Files with other names go into `strangers`, unless they are hidden, records of ours, or SDS types other than data.
    """
    for year in filter(re.compile(r"[12]\d{3}").fullmatch, _listing(root)):
        if not Window(*(from_datetime(datetime(int(year) + i, 1, 1)) for i in (0, 1))).overlaps(
            Window(window.start, window.end + 1)
        ):
            continue
        for path in _below(root / year, 3):
            if match := _NAME.fullmatch(path.name):
                start_ns = from_datetime(datetime(int(match[6]), 1, 1)) + (int(match[7]) - 1) * DAY
                day = DayFile((match[1], match[2], match[3], match[4]), start_ns)
                if is_selected(day.stream, patterns) and window.start < start_ns + DAY and start_ns <= window.end:
                    yield day if root / day.path == path else path
            elif strangers is not None and not _NO_DATA.search(path.name):
                strangers.append(path)


def _below(folder: Path, depth: int) -> Iterator[Path]:
    for path in (folder / name for name in _listing(folder)):
        if depth and path.is_dir():
            yield from _below(path, depth - 1)
        else:
            yield path


def _listing(folder: Path) -> list[str]:
    with file_errors(folder, "list"):
        return sorted(os.listdir(folder))
