"""Running a correction over waveform files: one output, and one record, for each input."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from shm_sim.batch.outputs import Outcome, append_mseed, read_pieces, record_path, waveform_record
from shm_sim.corrections.correction import Correction, Piece
from shm_sim.formats.disk import refuse_existing, refuse_input, replacing
from shm_sim.formats.records import write_record
from shm_sim.model.errors import ShmSimError, one_of
from shm_sim.waveforms.files import write_q, write_sac
from shm_sim.waveforms.traces import to_obspy
from shm_sim.workers import core_count, results

SUFFIXES = {"mseed": ".mseed", "sac": ".sac", "q": ".QHD"}

_WORTH_A_POOL = 2**21  # bytes of input; below that, starting processes costs more than it gains
_KNOWN_SUFFIX = re.compile(r"\.(mseed[23]?|miniseed|msd|ms|sac|gse[12]?|qhd|qbn|asc)$", re.IGNORECASE)


class _NothingWritten(Exception):
    """Leaves a `replacing` block without a file."""


def correct_files(
    paths: Sequence[Path],
    correction: Correction,
    folder: Path,
    *,
    file_format: str = "mseed",
    force: bool = False,
    jobs: int | None = None,
) -> Iterator[Outcome]:
    """Write `<input>.<label>.mseed` for each file. One that fails, or one stream in it, does not stop the others."""
    paths = distinct_inputs(paths)
    job = _FileJob(
        correction, one_of(file_format, SUFFIXES, "the format"), force, frozenset(p.resolve() for p in paths)
    )
    tasks = [(path, folder / f"{stem}.{correction.label}") for path, stem in zip(paths, _stems(paths), strict=True)]
    size = sum(path.stat().st_size for path in paths if path.is_file())
    cores = min(core_count(jobs), len(paths)) if jobs or size > _WORTH_A_POOL or len(paths) > 100 else 1
    return results(job, tasks, cores)


def distinct_inputs(paths: Sequence[Path]) -> list[Path]:
    """Leave out what a pattern brings along: a file named twice, our records, and the samples beside a Q header."""
    names = {str(path).upper() for path in paths}
    extras = {f"{name}.JSON" for name in names} | {name[:-4] + ".QBN" for name in names if name.endswith(".QHD")}
    return list({path.resolve(): path for path in paths if str(path).upper() not in extras}.values())


def _stems(paths: Sequence[Path]) -> list[str]:
    """Return a name for each input's output. Inputs of one name are told apart by their folder, else by a number."""
    stems = [_KNOWN_SUFFIX.sub("", path.name) for path in paths]
    counts = Counter(map(str.upper, stems))
    taken: set[str] = set()
    for i, path in enumerate(paths):
        base = stems[i] if counts[stems[i].upper()] == 1 else f"{path.absolute().parent.name}_{path.name}"
        stems[i] = next(
            s for n in range(1, len(paths) + 2) if (s := f"{base}_{n}" if n > 1 else base).upper() not in taken
        )
        taken.add(stems[i].upper())
    return stems


@dataclass(frozen=True)
class _FileJob:
    correction: Correction
    file_format: str
    force: bool
    inputs: frozenset[Path]

    def __call__(self, task: tuple[Path, Path]) -> Outcome:
        path, stem = task
        outcome = Outcome(str(path))
        try:
            for target, group in self._targets(stem, read_pieces(path, self.correction, outcome)):
                self._write(target, group, outcome)
        except ShmSimError as error:
            outcome.fail(error)
        return outcome

    def _targets(self, stem: Path, pieces: list[Piece]) -> list[tuple[Path, list[Piece]]]:
        suffix = SUFFIXES[self.file_format]
        if self.file_format == "sac" and len(pieces) > 1:  # a SAC file holds one trace
            names = (re.sub(r"[^\w.-]", "_", ".".join(piece.segment.stream), flags=re.ASCII) for piece in pieces)
            return [(Path(f"{stem}.{name}.{i + 1}{suffix}"), [pieces[i]]) for i, name in enumerate(names)]
        return [(Path(f"{stem}{suffix}"), pieces)] if pieces else []

    def _write(self, target: Path, pieces: list[Piece], outcome: Outcome) -> None:
        for path in (target, target.with_suffix(".QBN")) if self.file_format == "q" else (target,):
            refuse_input(path, [path] if path.resolve() in self.inputs else [Path(outcome.name)])
            refuse_existing(path, self.force)
        write = self._write_mseed if self.file_format == "mseed" else self._write_whole
        done = write(target, pieces, outcome)
        if done:
            for piece in done:
                outcome.add(piece)
            write_record(record_path(target), waveform_record(outcome.name, done, errors=outcome.errors))
            outcome.written.append(target)

    def _write_mseed(self, target: Path, pieces: list[Piece], outcome: Outcome) -> list[Piece]:
        done = []
        try:
            with replacing(target) as scratch, open(scratch, "wb") as file:
                for piece in pieces:
                    try:
                        append_mseed(file, piece, self.correction.blocks(piece))
                        done.append(piece)
                    except ShmSimError as error:
                        outcome.fail(error)
                if not done:
                    raise _NothingWritten
        except _NothingWritten:
            pass
        return done

    def _write_whole(self, target: Path, pieces: list[Piece], outcome: Outcome) -> list[Piece]:
        done, traces = [], []
        for piece in pieces:
            try:
                traces.append(to_obspy(piece.segment, self.correction.samples(piece), piece.step, piece.details))
                done.append(piece)
            except ShmSimError as error:
                outcome.fail(error)
        if traces and self.file_format == "sac":
            write_sac(traces[0], target)
        elif traces:
            write_q(traces, target)
        return done
