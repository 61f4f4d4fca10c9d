"""One day of an archive: run in from its neighbours, written whole, and left alone while nothing behind it changes.

The record beside a day is written twice. The first, which says that it is not complete, marks the file as ours.
"""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shm_sim.batch.outputs import RECORD_KIND, Outcome, append_mseed, read_input, record_path, waveform_record
from shm_sim.corrections.correction import Correction, Failure, Piece
from shm_sim.formats.disk import file_errors, refuse_existing, refuse_input, remove_scratch, replacing
from shm_sim.formats.records import read_record, write_record
from shm_sim.model.epochs import DAY, Window
from shm_sim.model.errors import DataError, FileError, FormatError, ShmSimError
from shm_sim.waveforms.sds import DayFile
from shm_sim.waveforms.segments import Fragment, Segment, Waveforms, duration_ns, joined

_MOST_DAYS = 30  # of run-in


class Product(NamedTuple):
    """A correction, and the root of the tree that it writes."""

    correction: Correction
    root: Path


@dataclass
class DayOutcome(Outcome):
    current: int = 0  # outputs that were up to date


@dataclass(frozen=True)
class DayJob:
    root: Path
    products: tuple[Product, ...]
    force: bool = False

    def __call__(self, day: DayFile) -> DayOutcome:
        outcome = DayOutcome(str(self.root / day.path))
        inputs = _Inputs(self.root, day, keep=len(self.products) > 1)
        for product in self.products:
            try:
                if not self.force and self._is_current(day, product):
                    outcome.current += 1
                else:
                    self._write(inputs, product, outcome)
            except ShmSimError as error:
                outcome.fail(error)
        outcome.warnings += inputs.warnings
        outcome.errors, outcome.traces = list(dict.fromkeys(outcome.errors)), []
        return outcome

    def _is_current(self, day: DayFile, product: Product) -> bool:
        target = product.root / day.path
        try:
            state = read_record(record_path(target), RECORD_KIND, "archive")["archive"]
            return bool(
                state["size"] == target.stat().st_size
                and all(stamp == _stamp(self.root / day.shifted(int(i)).path) for i, stamp in state["inputs"].items())
                and state["recipes"] == _signature(day, product.correction, state["segments"], Window(*state["window"]))
            )
        except (ShmSimError, OSError, LookupError, TypeError, ValueError, AttributeError):
            return False

    def _write(self, inputs: "_Inputs", product: Product, outcome: DayOutcome) -> None:
        target = product.root / inputs.day.path
        refuse_input(target, [self.root / inputs.day.path])
        label = _label_of(target)
        refuse_existing(target, self.force or label is not None)
        if label not in (None, product.correction.label) and target.exists() and not self.force:
            raise FileError(f"{target} holds {label}; choose another output, or replace it with --force")
        while True:
            try:
                return self._attempt(inputs, product.correction, target, outcome)
            except FormatError as error:  # damaged samples show only when they are decoded
                if not inputs.drop_neighbour(error):
                    raise

    def _attempt(self, inputs: "_Inputs", correction: Correction, target: Path, outcome: DayOutcome) -> None:
        day, window, reach = inputs.day, inputs.window(), 1
        while True:
            segments = inputs.segments(reach, window)
            pieces = _pieces(correction, segments, window)
            plans = [correction.plan(piece) for piece in pieces]
            needed = max((math.ceil(duration_ns(p.memory, p.sampling_rate) / DAY) for p in plans), default=1)
            if min(needed, _MOST_DAYS) <= reach:
                break
            reach = min(needed, _MOST_DAYS)
        if not pieces:
            outcome.notes.append(f"{outcome.name} holds only samples of a neighbouring day, and they are written there")
            outcome.current += 1
            return
        geometry = [[s.sampling_rate, s.start_ns, s.end_ns, s.count] for s in segments]
        state = {
            "label": correction.label,
            "inputs": {str(shift): stamp for shift, stamp in sorted(inputs.stamps.items()) if abs(shift) <= reach},
            "window": [window.start, window.end],
            "segments": geometry,
            "recipes": _signature(day, correction, geometry, window),
        }
        content = waveform_record(day.path.as_posix(), pieces)
        for path in (target, record_path(target)):
            with file_errors(path, "write"):
                remove_scratch(path)
        with replacing(target) as scratch:
            with open(scratch, "wb") as file:
                for piece in pieces:
                    append_mseed(file, piece, correction.blocks(piece))
                size = file.tell()
            write_record(record_path(target), content | {"archive": state | {"size": None}})
        write_record(record_path(target), content | {"archive": state | {"size": size}})
        for piece in pieces:
            outcome.add(piece)
        outcome.written.append(target)


def _pieces(correction: Correction, segments: list[Segment], window: Window) -> list[Piece]:
    """Return the pieces within a window, each with the samples before and after it that its filter needs."""
    pieces = []
    for part in (part for segment in segments for part in correction.cut(segment)):
        whole = part.segment
        start, end = whole.index_at(window.start), whole.index_at(window.end)
        if start == end:
            continue
        if isinstance(part, Failure):
            raise part.error
        plan = correction.plan(part)
        source = whole.part(max(start - plan.memory, 0), min(end + plan.lead, whole.count))
        pieces.append(Piece(whole.part(start, end), part.recipe, source))
    return pieces


def _signature(day: DayFile, correction: Correction, geometry: list[list[Any]], window: Window) -> str:
    """Return a digest of what is done to which samples. It needs their times alone, so no file is read."""
    segments = [
        Segment(day.stream, rate, (Fragment(first, last, count, lambda count=count: np.broadcast_to(0, count)),))  # type: ignore[misc]
        for rate, first, last, count in geometry
    ]
    pieces = _pieces(correction, segments, window)
    parts = [(piece.recipe.digest, piece.source.start_ns, piece.source.count) for piece in pieces]
    return hashlib.sha256(repr((correction.label, parts)).encode()).hexdigest()[:32]


def _label_of(target: Path) -> str | None:
    """Return the product that an earlier run wrote to a file, or None if the file is not ours."""
    try:
        return str(read_record(record_path(target), RECORD_KIND, "archive")["archive"]["label"])
    except (ShmSimError, LookupError, TypeError):
        return None


def _stamp(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


@dataclass
class _Inputs:
    """A day's file and its neighbours, each indexed once. With `keep`, decoded samples stay for the next product."""

    root: Path
    day: DayFile
    keep: bool
    warnings: list[str] = field(default_factory=list)
    stamps: dict[int, list[int] | None] = field(default_factory=dict)
    _files: dict[int, list[Segment]] = field(default_factory=dict)

    def _path(self, shift: int) -> Path:
        return self.root / self.day.shifted(shift).path

    def _file(self, shift: int) -> list[Segment]:
        if shift not in self._files:
            self.stamps[shift] = _stamp(self._path(shift))  # before reading, so that a later change is seen
            try:
                self._files[shift] = self._read(shift) if self.stamps[shift] or not shift else []
            except ShmSimError:
                if not shift:
                    raise
                self._give_up(shift)
        return self._files[shift]

    def _read(self, shift: int) -> list[Segment]:
        path, start_ns = self._path(shift), self.day.shifted(shift).start_ns
        found = read_input(path)
        segments = [segment for segment in found.segments if segment.stream == self.day.stream]
        if len(segments) < len(found.segments):
            stranger = next(segment.stream for segment in found.segments if segment.stream != self.day.stream)
            raise DataError(f"{path} holds {stranger}, which its name does not say")
        if any(segment.start_ns < start_ns - DAY or segment.end_ns >= start_ns + 2 * DAY for segment in segments):
            raise DataError(f"{path} holds samples that are over a day away from the day of its name")
        self.warnings += [] if shift else found.warnings
        if self.keep:
            return [replace(s, fragments=tuple(replace(f, load=cache(f.load)) for f in s.fragments)) for s in segments]
        return segments

    def _give_up(self, shift: int) -> None:
        self._files[shift] = []
        self.warnings.append(
            f"{self._path(0)} is filtered as if at a gap, since {self._path(shift).name} cannot be read"
        )

    def drop_neighbour(self, error: FormatError) -> bool:
        """Go on without the neighbour that an error names, if it names one."""
        named = [
            shift
            for shift, segments in self._files.items()
            if shift and segments and str(self._path(shift)) in str(error)
        ]
        for shift in named:
            self._give_up(shift)
        return bool(named)

    def window(self) -> Window:
        """Return the times to write: the day, and what its file holds of a neighbouring day that has no file."""
        own, start, end = self._file(0), self.day.start_ns, self.day.start_ns + DAY
        for shift in (-1, 1):
            self._file(shift)
        first, last = min(segment.start_ns for segment in own), max(segment.end_ns for segment in own) + 1
        return Window(start if self.stamps[-1] else min(start, first), end if self.stamps[1] else max(end, last))

    def segments(self, reach: int, window: Window) -> list[Segment]:
        """Return the unbroken runs, over `reach` days on each side, that have samples in the window."""
        found = joined(Waveforms([segment for shift in range(-reach, reach + 1) for segment in self._file(shift)]))
        return [segment for segment in found.segments if segment.between(window.start, window.end)]
