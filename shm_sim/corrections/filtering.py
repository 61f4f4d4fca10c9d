"""The corrections that run filter files: a simulation found by channel name, and a filter that is given."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from shm_sim.applier.apply import is_sh
from shm_sim.applier.plan import check_filter, doubts, plan_for
from shm_sim.composer.discretise import design_recursive
from shm_sim.composer.sections import require_stable
from shm_sim.corrections.correction import Correction, Recipe
from shm_sim.corrections.counts import raw_doubts
from shm_sim.model.epochs import iso
from shm_sim.model.errors import ShmSimError, checked_gain, one_of
from shm_sim.model.filters import Filter, PolesZeros, chained, split_analogue
from shm_sim.model.streams import StreamId
from shm_sim.resolver.library import simulation_name
from shm_sim.resolver.resolution import Query, Resolution, Resolver
from shm_sim.waveforms.segments import Segment

METHODS = ("fft", "recursive")


@dataclass(frozen=True)
class Settings:
    """How a filter is run. The fields are the options of `Simulator.simulate`."""

    method: str = "fft"
    compat: str | None = None
    taper: float | None = None
    gain: float | None = None
    demean: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", one_of(self.method, METHODS, "the method"))
        checked_gain(self.gain)
        is_sh(self.compat, self.taper)


class _Filtering(Correction):
    def __init__(self, settings: Settings) -> None:
        self.method, self.gain, self.demean = settings.method, settings.gain, settings.demean
        self.as_sh, self.sh_taper = settings.compat is not None, settings.taper

    def _review(self, segment: Segment, filters: Sequence[Filter]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Make sure that the filters can run on a segment. Return notes and warnings."""
        rate = segment.sampling_rate
        try:
            for f in filters:
                check_filter(f, rate)
            guard = "" if self.as_sh else plan_for(chained(filters), rate).guard
        except ShmSimError as error:
            raise type(error)(f"{segment.stream} at {iso(segment.start_ns)}: {error}") from None
        return (guard,) if guard else (), tuple(doubt for f in filters for doubt in doubts(f, rate))

    def _options(self) -> dict[str, object]:
        return {"method": self.method, "compat": "sh" if self.as_sh else None, "demean": self.demean}


class SimulationByName(_Filtering):
    def __init__(self, resolver: Resolver, simulation: str, settings: Settings) -> None:
        super().__init__(settings)
        self.resolver, self.label, self._spelling = resolver, simulation_name(simulation), simulation

    def changes(self, stream: StreamId) -> set[int]:
        return set() if self.as_sh else self.resolver.changes(stream)  # SH looks up the start alone

    def resolution(self, segment: Segment, time_ns: int) -> Resolution:
        query = Query(self._spelling, self.method, segment.sampling_rate, self.gain, segment.header_gain, self.as_sh)
        return self.resolver.resolve(segment.stream, time_ns, query)

    def analogue_twin(self, segment: Segment) -> PolesZeros | None:
        return self.resolver.analogue_twin(self.resolution(segment, segment.start_ns))

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        raw = raw_doubts(segment, vouched=self.gain is not None)
        found = self.resolution(segment, time_ns)
        notes, warnings = self._review(segment, [found.filter])
        details = {
            "simulation": found.simulation,
            "filter": str(found.path or found.filter.name),
            "flags": sorted(found.flags),
            "instrument_source": found.instrument_source,
            "gain_source": found.gain_source,
            **self._options(),
        }
        remarks = (*found.notes, *notes), (*raw, *found.warnings, *warnings)
        return Recipe(
            (found.filter,), found.gain, found.unit, found.instrument, "ALERT" in found.flags, details, *remarks
        )


class FixedFilter(_Filtering):
    def __init__(self, filters: Sequence[Filter], settings: Settings) -> None:
        super().__init__(settings)
        self.filters = tuple(filters)
        for f in filters:
            require_stable(f)
        self.label = re.sub(r"[^\w+-]", "_", "+".join(f.name or "FILTER" for f in filters), flags=re.ASCII)[:80]
        self._designs: dict[float, tuple[Filter, ...]] = {}

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        filters, rate = self.filters, segment.sampling_rate
        if self.method == "recursive":
            if rate not in self._designs:
                self._designs[rate] = tuple(f if split_analogue(f)[1] else design_recursive(f, rate) for f in filters)
            filters = self._designs[rate]
        notes, warnings = self._review(segment, filters)
        notes += tuple(f.comments[-1] for f in filters if f not in self.filters)
        names = ";".join(f.source if Path(f.source).suffix else f.name for f in self.filters)
        unit = (
            "counts x filter" if self.gain is None else next((f.unit for f in filters[::-1] if f.unit), "nm/s x filter")
        )
        if self.gain is None and segment.history:
            unit = "input x filter"
        return Recipe(filters, self.gain or 1.0, unit, "", False, {"filter": names, **self._options()}, notes, warnings)
