"""The options of the commands that go through an SDS archive."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from shm_sim.cli import options as o
from shm_sim.cli.groups import OptionGroup

_Start = Annotated[str | None, Option("--start", metavar="DAY", help="From this day, as 2020-01-31.")]
_End = Annotated[str | None, Option("--end", metavar="DAY", help="Up to and with this day.")]
_Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which must see the same paths."),
]


@dataclass(frozen=True)
class ArchiveDays(OptionGroup):
    """Which days are done, and by whom."""

    streams: o.Streams = None
    start: _Start = None
    end: _End = None
    jobs: o.Jobs = None
    scheduler: _Scheduler = None

    def check(self) -> None:
        o.require(not (self.jobs and self.scheduler), "give either --jobs or --scheduler")
        o.check_times(self.start, self.end)
        o.check_streams(self.streams)
