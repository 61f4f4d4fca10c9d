"""The picture of a run over files."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from shm_sim.batch.outputs import Outcome, Written
from shm_sim.formats.disk import PathLike
from shm_sim.model.errors import DataError
from shm_sim.model.streams import StreamId
from shm_sim.plots.traces import Panel, draw_rows
from shm_sim.waveforms.files import read_waveforms
from shm_sim.waveforms.flaws import Flaws
from shm_sim.waveforms.reading import PLAIN_READING, Reading
from shm_sim.waveforms.segments import Segment


def draw_files(
    outcomes: Iterable[Outcome],
    label: str,
    path: PathLike,
    reading: Reading = PLAIN_READING,
    data_unit: str | None = None,
) -> list[Path]:
    """Draw each stream that was written, beside its input. Return the files of the pages."""
    rows = [row for outcome in outcomes if outcome.written for row in _rows(outcome, label, reading, data_unit)]
    if not rows:
        raise DataError(f"nothing was written, so {path} is not drawn")
    return draw_rows(rows, path)


def _rows(outcome: Outcome, label: str, reading: Reading, data_unit: str | None) -> Iterator[list[Panel]]:
    inputs = read_waveforms(Path(outcome.name), reading).segments
    outputs = [segment for target in outcome.written for segment in read_waveforms(target).segments]
    for stream in dict.fromkeys(piece.stream for piece in outcome.pieces):
        pieces = [piece for piece in outcome.pieces if piece.stream == stream]
        flaws = Flaws.of_all([piece.flaws for piece in pieces])
        raw = _of_stream(stream, inputs)
        results = _of_stream(stream, outputs)
        if not (raw and results):
            continue
        before = Panel(
            f"{stream}, dead" if flaws.dead else str(stream),
            data_unit or _unit_of(raw[0]),
            raw,
            raw=True,
            changes=instrument_changes(pieces),
            clipped=flaws.clipped,
            filled=flaws.filled,
        )
        alert = any(piece.alert for piece in pieces)
        after = Panel(_title(label, pieces), pieces[0].unit, results, alert=alert, clipped=flaws.clipped)
        yield [before, after]


def _of_stream(stream: StreamId, segments: Sequence[Segment]) -> list[Segment]:
    own = [segment for segment in segments if segment.stream == stream]
    return own or [segment for segment in segments if segment.stream.sh_name == stream.sh_name]  # Q has no network


def _unit_of(segment: Segment) -> str:
    return (segment.content and segment.content.unit) or "counts"


def _title(label: str, pieces: Sequence[Written]) -> str:
    names = ", ".join(dict.fromkeys(piece.instrument for piece in pieces if piece.instrument))
    return f"{label} from {names}" if names else label


def instrument_changes(pieces: Sequence[Written]) -> list[tuple[int, str]]:
    """Return where each instrument takes over, with its name, and with its gain where only that changes.

    A stream that keeps its instrument and gain has no changes.
    """
    changes = [(pieces[0].start_ns, pieces[0].instrument)]
    for earlier, later in pairwise(pieces):
        if later.instrument != earlier.instrument:
            changes.append((later.start_ns, later.instrument))
        elif later.gain != earlier.gain:
            changes.append((later.start_ns, f"{later.instrument}, gain {later.gain:.4g}"))
    return changes if len(changes) > 1 else []
