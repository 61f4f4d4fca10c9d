"""The one path that all samples take: cut where the answer changes, find the recipe, apply gain and filter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shm_sim.applier.apply import gathered
from shm_sim.applier.blocks import filtered
from shm_sim.applier.plan import Plan, plan_for
from shm_sim.applier.sh_style import filter_as_sh
from shm_sim.corrections.digests import fingerprint, spelled
from shm_sim.model.epochs import iso
from shm_sim.model.errors import AlertWarning, ShmSimError, ShmSimWarning, warn
from shm_sim.model.filters import Filter, Floats, chained
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.segments import Segment, duration_ns
from shm_sim.waveforms.traces import from_traces, like_input, to_trace


@dataclass(frozen=True)
class Recipe:
    """What is done to a piece. Two recipes are equal if they give the same numbers with the same labels.

    Attributes:
        details: Where filter and gain come from, for the record.
    """

    filters: tuple[Filter, ...]
    gain: float
    unit: str
    instrument: str = ""
    alert: bool = False
    details: dict[str, Any] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the values, the same in every process."""
        filters = [spelled(f) for f in self.filters]
        return fingerprint((filters, self.gain, self.unit, self.instrument, self.alert))


@dataclass(frozen=True)
class Piece:
    """A segment that takes one recipe. `within` is a longer one that is filtered in its place, and then cut to it."""

    segment: Segment
    recipe: Recipe
    within: Segment | None = None

    @property
    def source(self) -> Segment:
        return self.within or self.segment

    def kept(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Cut the result for `source` to the segment."""
        start = self.source.index_at(self.segment.start_ns - duration_ns(1, self.segment.sampling_rate) // 2)
        end = start + self.segment.count
        for block in blocks:
            if (part := block[max(start, 0) : max(end, 0)]).size:
                yield part
            start, end = start - block.size, end - block.size

    @property
    def warnings(self) -> list[ShmSimWarning]:
        found = [ShmSimWarning(text) for text in self.recipe.warnings]
        return [*found, AlertWarning.of(self.segment.stream)] if self.recipe.alert else found

    @property
    def details(self) -> dict[str, Any]:
        recipe = self.recipe
        stated = {"unit": recipe.unit, "instrument": recipe.instrument, "gain": recipe.gain, "alert": recipe.alert}
        return stated | recipe.details | {"notes": list(recipe.notes), "warnings": list(map(str, self.warnings))}

    @property
    def step(self) -> str:
        """The line for the trace's history."""
        return "shm-sim: " + "; ".join(f"{key}={value}" for key, value in self.details.items() if value)

    def as_dict(self) -> dict[str, Any]:
        segment = self.segment
        times = {"start": iso(segment.start_ns), "end": iso(segment.end_ns)}
        size = {"samples": segment.count, "sampling_rate": segment.sampling_rate}
        return {"stream": ".".join(segment.stream), **times, **size, **self.details}


@dataclass(frozen=True)
class Failure:
    """A segment that has no recipe."""

    segment: Segment
    error: ShmSimError


class Correction:
    """A job for segments: a simulation, a response removal or a fixed filter.

    Attributes:
        label: Its name in file names.
    """

    label: str
    as_sh = False
    sh_taper: float | None = None
    demean = False

    def changes(self, stream: StreamId) -> set[int]:
        """Return the times from which on the recipe may be another."""
        return set()

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        """Return the recipe for one instant of a segment."""
        raise NotImplementedError

    def plan(self, piece: Piece) -> Plan:
        return plan_for(chained(piece.recipe.filters), piece.segment.sampling_rate)

    def blocks(self, piece: Piece) -> Iterator[Floats]:
        """Give the result, a block at a time."""
        return piece.kept(self._filtered(piece))

    def _filtered(self, piece: Piece) -> Iterable[Floats]:
        """Give the result for all of the piece's source."""
        segment, recipe = piece.source, piece.recipe
        if not self.as_sh:
            return filtered(self.plan(piece), segment.read, segment.count, gain=recipe.gain, demean=self.demean)
        samples = np.multiply(segment.read(0, segment.count), recipe.gain, dtype=float)
        if self.demean:
            samples -= samples.mean()
        for f in recipe.filters:
            samples = filter_as_sh(samples, segment.sampling_rate, f, self.sh_taper)
        return [samples]

    def samples(self, piece: Piece) -> Floats:
        return gathered(self.blocks(piece), piece.segment.count)

    def cut(self, segment: Segment) -> list[Piece | Failure]:
        """Cut a segment wherever its recipe changes. No sample is lost or doubled."""
        times = (time for time in self.changes(segment.stream) if segment.start_ns < time <= segment.end_ns)
        starts = sorted({0, *map(segment.index_at, times)})
        found: list[tuple[int, int, Recipe | ShmSimError]] = []
        for start, end in zip(starts, [*starts[1:], segment.count], strict=True):
            answer: Recipe | ShmSimError
            try:
                answer = self.recipe(segment, segment.time_of(start))
            except ShmSimError as error:
                answer = error
            if found and (found[-1][2] == answer or not any(isinstance(a, Recipe) for a in (found[-1][2], answer))):
                start, _, answer = found.pop()
            found.append((start, end, answer))
        parts = ((segment.part(start, end), answer) for start, end, answer in found)
        return [Piece(part, answer) if isinstance(answer, Recipe) else Failure(part, answer) for part, answer in parts]


def pieces_of(data: Any, correction: Correction) -> list[Piece]:
    """Cut ObsPy's or Pyrocko's traces into pieces. Raises the first failure, and issues the warnings."""
    found, pieces = from_traces(data), []
    for part in (part for segment in found.segments for part in correction.cut(segment)):
        if isinstance(part, Failure):
            raise part.error
        pieces.append(part)
    warnings = [*map(ShmSimWarning, found.warnings), *(warning for piece in pieces for warning in piece.warnings)]
    for warning in {str(warning): warning for warning in warnings}.values():
        warn(warning)
    return pieces


def as_traces(data: Any, pieces: list[Piece], correction: Correction) -> Any:
    """Return the results of some pieces as new traces, of the kind of `data`."""
    return like_input(data, [to_trace(p.segment, correction.samples(p), p.step, p.details) for p in pieces])
