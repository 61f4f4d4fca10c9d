"""Running corrections over an SDS archive."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shm_sim.batch.archive_day import DayJob, Product
from shm_sim.corrections.correction import Correction
from shm_sim.formats.records import read_record, record
from shm_sim.formats.times import as_window
from shm_sim.model.errors import DataError, FileError, ShmSimError
from shm_sim.model.streams import StreamPattern
from shm_sim.waveforms.sds import DayFile, day_files
from shm_sim.workers import core_count, results

REPORT = "shm-sim-report.json"

_MOST_REMARKS = 1000


@dataclass
class ArchiveReport:
    """What a run did. `days` counts input files; `written` and `up_to_date` count outputs."""

    products: list[str]
    days: int = 0
    written: int = 0
    up_to_date: int = 0
    failed: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return record("archive report", **vars(self))


def _refuse_another_product(target: Path, labels: list[str]) -> None:
    """Days of two products have the same names, so one tree must not mix them."""
    try:
        earlier = read_record(target / REPORT, "archive report", "products")["products"]
    except ShmSimError:
        return
    if len(earlier) == len(labels) == 1 and earlier != labels:
        raise FileError(f"{target} holds {earlier[0]}; choose another output, or replace its days with --force")


def correct_archive(
    source: Path,
    target: Path,
    corrections: Sequence[Correction],
    *,
    streams: Iterable[str] = (),
    start: Any = None,
    end: Any = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> ArchiveReport:
    """Write the days from `start` to `end`, both included. Several corrections get a tree each, below `target`."""
    source, target = source.absolute(), target.absolute()
    if not source.is_dir():
        raise FileError(f"the archive {source} is no folder")
    if target.resolve() == source.resolve():
        raise FileError(f"{target} is the input, and is never overwritten; choose another output")
    selection = tuple(map(StreamPattern.selection, streams)), as_window(start, end)
    labels, strangers = [job.label for job in corrections], list[Path]()
    if not force:
        _refuse_another_product(target, labels)
    report = ArchiveReport(labels, sum(1 for _ in day_files(source, *selection, strangers)))
    if not report.days:
        raise DataError(
            f"{source} has no day files for that selection, named as YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY"
        )

    def tasks() -> Iterator[DayFile]:
        for day in day_files(source, *selection):
            if isinstance(day, Path):
                report.failed.append({"file": str(day), "errors": [f"{day} is not in the folder that its name says"]})
            else:
                yield day

    products = tuple(Product(job, target / job.label if len(corrections) > 1 else target) for job in corrections)
    outcomes = results(DayJob(source, products, force), tasks(), min(core_count(jobs), report.days), scheduler)
    warnings, notes = dict[str, None](), dict[str, None]()
    if strangers:
        warnings[f"{len(strangers)} files are not named as days, and were left out, such as {strangers[0]}"] = None
    for done, outcome in enumerate(outcomes, 1):
        report.written += len(outcome.written)
        report.up_to_date += outcome.current
        if outcome.errors:
            report.failed.append({"file": outcome.name, "errors": outcome.errors})
        for kept, remarks in ((warnings, outcome.warnings), (notes, outcome.notes)):
            kept.update(dict.fromkeys(remarks if len(kept) < _MOST_REMARKS else ()))
        if progress:
            progress(done, report.days)
    report.failed.sort(key=lambda failure: failure["file"])
    report.warnings, report.notes = sorted(warnings), sorted(notes)
    return report
