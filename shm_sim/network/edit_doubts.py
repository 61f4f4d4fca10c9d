"""What is allowed in an edit of the tables, but is probably not what was meant."""

from collections.abc import Iterator
from pathlib import Path

from shm_sim.composer import catalogue
from shm_sim.formats.tables import NO_BUILTIN, Entry, Table
from shm_sim.formats.times import format_time
from shm_sim.model.errors import suggestion
from shm_sim.model.streams import StreamPattern
from shm_sim.resolver.resolution import gain_doubts, same_instrument
from shm_sim.resolver.sources import Sources
from shm_sim.tables.index import TableIndex, builtin_index


def line_doubts(entry: Entry, lookup: Table, filters: Path) -> Iterator[str]:
    name = entry.instrument
    if not name:
        yield from gain_doubts(entry.gain)
        return
    if not (catalogue.catalogue_name(name) or _has_files(name, filters)):
        yield f"{name} is not in the catalogue{suggestion(name, catalogue.SENSORS)}, and has no filter files yet"
    for internal in () if lookup.no_builtin else builtin_index().entries(entry.pattern.codes):
        if internal.window.overlaps(entry.window) and not same_instrument(internal, entry):
            yield (
                f"{entry.pattern.codes.sh_name}: the internal table says {internal.instrument}, and overrides this "
                f"line; turn it off with the line '{NO_BUILTIN}' in {lookup.file.name}"
            )


def _has_files(name: str, filters: Path) -> bool:
    stems = (path.stem.upper() for folder in (filters, *Sources.find().search_path) for path in folder.glob("*.[Ff]??"))
    return any(f"_{name}_S+" in f"_{stem}" or stem.endswith((f"_{name}", f"+{name}")) for stem in stems)


def change_doubts(name: StreamPattern, added: list[Entry | None], lookup: Table) -> Iterator[str]:
    if not (TableIndex([lookup]).entries(name.codes) or builtin_index().entries(name.codes)):
        yield f"{name} had no line to change, so it is a new stream; check its name"
    ends = [entry.window.end for entry in added if entry]
    if len(set(ends)) > 1:
        yield (
            f"{name}: the new instrument holds up to {format_time(ends[0])}, but the new gain up to "
            f"{format_time(ends[1])}, as the lines that they replace did"
        )
