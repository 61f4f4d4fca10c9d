"""Which instrument, filter and gain serve a stream at a time."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shm_sim.composer import catalogue, shape
from shm_sim.composer.verdict import out_of_reach
from shm_sim.formats.records import record
from shm_sim.formats.tables import NO_BUILTIN, Entry
from shm_sim.formats.times import format_time
from shm_sim.model.epochs import iso
from shm_sim.model.errors import FilterError, ResolveError, ShmSimError, warn
from shm_sim.model.filters import Filter, PolesZeros
from shm_sim.model.streams import StreamId
from shm_sim.resolver.library import Found, Library, designed, simulation_name
from shm_sim.resolver.sources import Sources
from shm_sim.tables.index import TableIndex, builtin_index
from shm_sim.tables.store import read_table

if TYPE_CHECKING:
    from shm_sim.metadata.spans import Metadata

_LARGEST_GAIN = 1e6  # a millimetre a second for each count


@dataclass(frozen=True)
class Resolution:
    """The answer for one stream at one time.

    Attributes:
        gain: In (nm/s)/count.
        path: The filter's file, or None if it was made in memory.
        instrument_source: The table line or the epoch behind the instrument. `gain_source` is the same for the gain.
    """

    stream: StreamId
    time_ns: int
    simulation: str
    instrument: str
    gain: float
    flags: frozenset[str]
    filter: Filter
    path: Path | None
    instrument_source: str
    gain_source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return self.filter.unit or "nm/s x filter"

    def as_dict(self) -> dict[str, Any]:
        return record(
            "resolution",
            stream=str(self.stream),
            time=iso(self.time_ns),
            simulation=self.simulation,
            instrument=self.instrument,
            gain=self.gain,
            flags=sorted(self.flags),
            path=self.path and str(self.path),
            unit=self.unit,
            instrument_source=self.instrument_source,
            gain_source=self.gain_source,
            notes=list(self.notes),
            warnings=list(self.warnings),
        )


@dataclass(frozen=True)
class Query:
    """What is asked of the resolver, apart from stream and time.

    Attributes:
        gain: A gain that stands for all others. `header_gain` is used only where nothing else gives one.
        as_sh: Whether an instant belongs to both windows that meet there.
    """

    simulation: str
    method: str = "fft"
    sampling_rate: float | None = None
    gain: float | None = None
    header_gain: float | None = None
    as_sh: bool = False


class Resolver:
    """Answers from an inventory if it has the channel, else from the tables."""

    def __init__(self, sources: Sources, metadata: "Metadata | None" = None) -> None:
        self.library = Library(sources.search_path)
        self.lookups = TableIndex(read_table(path, "lookup", (path,)) for path in sources.lookups)
        self.gains = TableIndex(read_table(path, "sensitivities", sources.lookups) for path in sources.sensitivities)
        use_builtin = sources.builtin and not any(table.no_builtin for table in self.lookups.tables)
        self.builtin = builtin_index() if use_builtin else TableIndex([])
        self.metadata = metadata
        if metadata is not None:
            from shm_sim.metadata.recorders import Recorders

            self._recorders = Recorders(metadata.channels)

    @property
    def bad_lines(self) -> list[str]:
        return [str(line) for table in self.lookups.tables + self.gains.tables for line in table.bad_lines]

    def _inventory_for(self, stream: StreamId) -> "Metadata | None":
        if self.metadata is not None and (self.metadata.candidates(stream) or not self.lookups.tables):
            return self.metadata
        return None

    def changes(self, stream: StreamId) -> set[int]:
        """Return the times from which on the answer may be another."""
        if metadata := self._inventory_for(stream):
            return metadata.changes(stream)
        return self.builtin.changes(stream) | self.lookups.changes(stream) | self.gains.changes(stream)

    def resolve(self, stream: StreamId, time_ns: int, query: Query) -> Resolution:
        if metadata := self._inventory_for(stream):
            return self._from_inventory(metadata, stream, time_ns, query)
        entry, warnings = self.instrument_entry(stream, time_ns, as_sh=query.as_sh)
        # A stream with no line is its own instrument.
        instrument, flags = (entry.instrument, entry.flags) if entry else (_own_name(stream), frozenset[str]())
        problems, found, gain, notes = [], None, query.gain, []
        try:
            found = self.library.filter_between(instrument, query.simulation, flags, query.method, query.sampling_rate)
        except ResolveError as error:
            if entry:
                problems.append(f"{error}. The instrument is from {entry}")
            else:
                advice = self._advice(stream, time_ns, "lookup")
                problems.append(f"no table line names its instrument. {advice}\nUnder its own name there is {error}")
        except ShmSimError as error:
            raise type(error)(f"{stream} at {iso(time_ns)}: {error}") from None
        gain_source = "given by the user"
        if gain is None:
            gains = self.gains.holding(stream, time_ns, as_sh=query.as_sh)
            warnings += _rivals(stream, gains)
            gain, gain_source = (gains[0].gain, str(gains[0])) if gains else (query.header_gain, "the GSE header")
            if gain is None:
                problems.append(f"no gain. {self._advice(stream, time_ns, 'sensitivities')}")
            elif not gains:
                notes.append(f"no table gives a gain, so the GSE header's is used: {gain:.7g} (nm/s)/count")
        if found is None or gain is None:
            raise ResolveError(f"{stream} at {iso(time_ns)}: " + "\nAlso ".join(problems))
        source = str(entry) if entry else "no table line, so the stream is its own instrument"
        answer = instrument, gain, flags, found.filter, found.path, source, gain_source
        warnings += [f"{gain_source}: {doubt}" for doubt in gain_doubts(gain) if query.gain is None]
        remarks = (*found.notes, *notes), (*warnings, *found.warnings)
        return Resolution(stream, time_ns, simulation_name(query.simulation), *answer, *remarks)

    def instrument_entry(
        self, stream: StreamId, time_ns: int, *, as_sh: bool = False
    ) -> tuple[Entry | None, list[str]]:
        """Return the line that names a stream's instrument, and the warnings that go with it."""
        if internal := self.builtin.holding(stream, time_ns, as_sh=as_sh):
            try:
                own = self.lookups.holding(stream, time_ns, as_sh=as_sh)
            except ResolveError:
                own = []  # the bad line has had its warning, and could not have won
            if own and not same_instrument(own[0], internal[0]):
                return internal[0], [
                    f"{stream}: the internal table says {internal[0].instrument}, and overrides {own[0]}; turn it off "
                    f"with --no-builtin, or with the line '{NO_BUILTIN}'"
                ]
            return internal[0], []
        own = self.lookups.holding(stream, time_ns, as_sh=as_sh)
        warnings = _rivals(stream, own)
        if own and not stream.network and len(namesakes := self.lookups.namesakes(stream)) > 1:
            warnings.append(f"{stream} has no network code, and may be {' or '.join(namesakes)}; {own[0]} is used")
        return (own[0] if own else None), warnings

    def _advice(self, stream: StreamId, time_ns: int, kind: str) -> str:
        index = self.lookups if kind == "lookup" else self.gains
        namesakes, entries = index.namesakes(stream), index.entries(stream)
        name = ".".join(stream) if stream.network and namesakes else stream.sh_name
        start = format_time(time_ns - time_ns % 10**9) if entries else "..."
        line = f"{name} <INSTRUMENT> {start} ..." if kind == "lookup" else f"{name.lower()} {start} ... <(nm/s)/count>"
        if not index.tables:
            return f"No {kind} table was given (--root, --{kind} or $SH_INPUTS); it needs the line: {line}"
        others = f" ({entries[0]} is for another time)" if entries else ""
        others = others or (f" (that name is taken by {', '.join(namesakes)})" if namesakes else "")
        return f"Add to {index.tables[0].file.name}{others} the line: {line}"

    def _from_inventory(self, metadata: "Metadata", stream: StreamId, time_ns: int, query: Query) -> Resolution:
        span = metadata.at(stream, time_ns)
        rate = query.sampling_rate or span.channel.sampling_rate
        try:
            recorder, gain = self._recorders.of(span.channel)
            simulated = self.library.instrument(query.simulation, simulated=True)
            made = recorder.filter_to(simulated)
            if rate and (reason := out_of_reach(made.verdict.passband_hz, 0, shape.USABLE_NYQUIST * rate / 2)):
                raise FilterError(f"cannot simulate {simulated.name}: {reason}")
            doubts = (*span.doubts, *made.verdict.cautions, *span.channel.rate_doubts(query.sampling_rate))
            found = Found(made.filter, None, made.filter.comments[1:], tuple(f"{span}: {doubt}" for doubt in doubts))
            if query.method == "recursive" and recorder.tabulated:
                found = replace(found, notes=(*found.notes, "the response needs a table, so the FFT method is used"))
            elif query.method == "recursive":
                found = designed(found, rate)
        except ShmSimError as error:
            raise type(error)(f"{stream} at {iso(time_ns)}: {error}") from None
        flags = frozenset(["FORCETAB"] * recorder.tabulated + ["ALERT"] * bool(span.doubts))
        source = f"the inventory: {span}"
        gain, gain_source = (gain, source) if query.gain is None else (query.gain, "given by the user")
        answer = recorder.name, gain, flags, found.filter, None, source, gain_source
        return Resolution(stream, time_ns, simulation_name(query.simulation), *answer, found.notes, found.warnings)

    def analogue_twin(self, resolution: Resolution) -> PolesZeros | None:
        """Return the poles and zeros that a tabulated simulation refines, where they are known."""
        try:
            if metadata := self._inventory_for(resolution.stream):
                recorder = self._recorders.of(metadata.at(resolution.stream, resolution.time_ns).channel)[0]
                return recorder.analogue_filter_to(self.library.instrument(resolution.simulation, simulated=True))
            flags = frozenset(["FORCEFFT"])
            twin = self.library.filter_between(resolution.instrument, resolution.simulation, flags, "fft", None).filter
        except ShmSimError:
            return None
        return twin if isinstance(twin, PolesZeros) else None


def open_resolver(sources: Sources, inventory: Any = None) -> Resolver:
    """Read the tables and any metadata, and warn of bad lines."""
    metadata = None
    if inventory is not None:
        from shm_sim.metadata.spans import as_metadata

        metadata = as_metadata(inventory)
    resolver = Resolver(sources, metadata)
    for bad_line in resolver.bad_lines:
        warn(bad_line)
    return resolver


def gain_doubts(gain: float | None) -> list[str]:
    if abs(gain or 0) < _LARGEST_GAIN:
        return []
    return [f"the gain {gain:g} (nm/s)/count is very large; if it is in counts per m/s, write {1e9 / (gain or 1):.7g}"]


def same_instrument(first: Entry, second: Entry) -> bool:
    """Whether two lines ask for the same response, as STS2 and GRSN do, and neither for a table or an alert."""
    names = [catalogue.catalogue_name(entry.instrument) for entry in (first, second)]
    alike = None not in names and len({catalogue.instrument(str(name)) for name in names}) == 1
    flags = [entry.flags - {"FORCEFFT"} for entry in (first, second)]
    return (alike or first.instrument == second.instrument) and flags[0] == flags[1]


def _rivals(stream: StreamId, holding: list[Entry]) -> list[str]:
    """Warn where two lines of one table, spelled alike, disagree: the first wins, but hardly by intent."""
    first = holding[0] if holding else None
    return [
        f"{stream}: two lines disagree, and the first is used: {first}; line {other.line}: {other.text}"
        for other in holding[1:]
        if first
        and (other.file, other.pattern) == (first.file, first.pattern)
        and other.value != first.value
        and other.window.overlaps(first.window)
    ][:1]


def _own_name(stream: StreamId) -> str:
    return f"{stream.station}:{stream.channel[:-1]}:{stream.channel[-1:]}"
