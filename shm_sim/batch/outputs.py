"""Writing results, with the JSON record that says what they are."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

from shm_sim.corrections.correction import Correction, Failure, Piece
from shm_sim.formats.records import read_record, record
from shm_sim.model.errors import ShmSimError
from shm_sim.model.filters import Floats
from shm_sim.waveforms.files import read_waveforms
from shm_sim.waveforms.mseed import RecordWriter
from shm_sim.waveforms.segments import Waveforms

RECORD_KIND = "waveforms"


@dataclass
class Outcome:
    """What became of one input. Messages are kept as text, so that it can travel between processes."""

    name: str
    written: list[Path] = field(default_factory=list)
    traces: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def add(self, piece: Piece) -> None:
        self.traces.append(piece.as_dict())
        self.notes += piece.recipe.notes
        self.warnings += map(str, piece.warnings)

    def fail(self, error: ShmSimError) -> None:
        self.errors.append(str(error) if self.name in str(error) else f"{self.name}: {error}")


def record_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def read_input(path: Path) -> Waveforms:
    """Read a waveform file. If it is a result of ours, the record beside it gives its history."""
    found = read_waveforms(path)
    with suppress(ShmSimError):
        steps = read_record(record_path(path), RECORD_KIND, "history")["history"]
        found.segments = [replace(segment, history=tuple(map(str, steps))) for segment in found.segments]
    return found


def read_pieces(path: Path, correction: Correction, outcome: Outcome) -> list[Piece]:
    """Return the pieces of a file that have a recipe. The others go into the outcome as errors."""
    found, pieces = read_input(path), []
    outcome.warnings += found.warnings
    for part in (part for segment in found.segments for part in correction.pieces(segment)):
        if isinstance(part, Failure):
            outcome.fail(part.error)
        else:
            pieces.append(part)
    return pieces


def waveform_record(source: str, pieces: Sequence[Piece], **more: Any) -> dict[str, Any]:
    """Return what is written beside a result."""
    return record(RECORD_KIND, input=source, history=_history(pieces), traces=[p.as_dict() for p in pieces], **more)


def _history(pieces: Iterable[Piece]) -> list[str]:
    """Return the steps that a file's samples have been through, without what differs between its traces."""
    steps = []
    for piece in pieces:
        kept = {
            key: value
            for key, value in piece.details.items()
            if key in ("unit", "alert", "simulation", "output") and value
        }
        steps += [*piece.segment.history, "shm-sim: " + "; ".join(f"{key}={value}" for key, value in kept.items())]
    return list(dict.fromkeys(steps))


def append_mseed(file: BinaryIO, piece: Piece, blocks: Iterable[Floats]) -> None:
    """Append a piece's result to a file. If that fails, the file is as it was."""
    segment, position, done = piece.segment, file.tell(), 0
    try:
        writer = RecordWriter(segment.stream, segment.sampling_rate)
        for block in blocks:
            file.write(b"".join(writer.records(segment.time_of(done), block)))
            done += block.size
    except ShmSimError:
        file.seek(position)
        file.truncate()
        raise
