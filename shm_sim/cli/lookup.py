"""shm-sim lookup"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import say, say_json, table, tell
from shm_sim.cli.groups import OptionGroup, with_groups
from shm_sim.cli.search_options import Lookups, Root, Search, Sensitivities
from shm_sim.formats.records import record

if TYPE_CHECKING:
    from shm_sim.formats.tables import Entry
    from shm_sim.network.edit import LookupTables

app = typer.Typer(no_args_is_help=True, help="List and edit the instrument and gain tables.")

Stream = Annotated[str, Argument(help="As XYZ-BH-Z, 'XYZ-BH-?' or 'GR.XYZ..BH?'.")]
Instrument = Annotated[str, Argument(help="The name of its filter files, or one from `shm-sim instruments`.")]
InstrumentTable = Annotated[
    Path | None, Option("--lookup", metavar="FILE", help="The filter_lookup.txt, in place of the root's.")
]
GainTable = Annotated[Path | None, Option("--sensitivities", metavar="FILE", help="The sensitivities.txt, likewise.")]
At = Annotated[str | None, Option(metavar="TIME", help="Only the lines that hold at this time.")]
Gain = Annotated[float | None, Option(metavar="G", help="In (nm/s)/count.")]
Flags = Annotated[list[str] | None, Option("--flag", metavar="FLAG", help="FORCEFFT, FORCETAB or ALERT. Repeatable.")]


@dataclass(frozen=True)
class EditedTables(OptionGroup):
    """The two tables that an edit changes."""

    root: Root = None
    lookup: InstrumentTable = None
    sensitivities: GainTable = None

    def open(self) -> "LookupTables":
        from shm_sim.network.edit import LookupTables

        return LookupTables(self.root, lookup=self.lookup, sensitivities=self.sensitivities)


@app.command("list")
def list_lines(
    streams: Annotated[str | None, Argument(help="A station, or a pattern of streams.")] = None,
    at: At = None,
    as_json: o.Json = False,
    plot: o.Plot = None,
    force: o.Force = False,
    root: Root = None,
    lookups: Lookups = None,
    sensitivities: Sensitivities = None,
) -> None:
    """List instruments with their windows and gains."""
    from shm_sim.formats.times import format_time
    from shm_sim.model.errors import ResolveError
    from shm_sim.network.edit import matching

    o.check_times(at)
    o.check_picture(plot, force)
    resolver = Search(root, None, lookups, sensitivities, no_builtin=True).resolver()
    if not resolver.lookups.tables:
        raise ResolveError("there is no lookup table: give --root or --lookup, or set $SH_INPUTS")
    entries = matching((entry for found in resolver.lookups.tables for entry in found.entries), streams, at)

    def row(entry: "Entry") -> dict[str, Any]:
        lines = [line for line in resolver.gains.entries(entry.pattern.codes) if line.window.overlaps(entry.window)]
        return {
            "stream": str(entry.pattern),
            "instrument": entry.instrument,
            "start": format_time(entry.window.start),
            "end": format_time(entry.window.end),
            "flags": sorted(entry.flags),
            "gains": list(
                dict.fromkeys(line.gain for line in sorted(matching(lines, None, at), key=lambda line: line.window))
            ),
            "line": entry.line,
            "file": entry.file,
        }

    rows = list(map(row, entries))
    if as_json:
        say_json(record("lookup lines", lines=rows))
    elif rows:
        cells = ([" ".join(map(str, v)) if isinstance(v, list) else v for v in list(r.values())[:-1]] for r in rows)
        table(["stream", "instrument", "start", "end", "flags", "(nm/s)/count", "line"], cells)
    else:
        tell("note", "no line matches")
    if plot and entries:
        from shm_sim.plots.figure import save
        from shm_sim.plots.timeline import timeline_figure

        save(timeline_figure(entries), plot)


@app.command()
@with_groups
def add(
    streams: Stream,
    instrument: Instrument,
    start: o.Start = None,
    end: o.End = None,
    gain: Gain = None,
    flags: Flags = None,
    *,
    tables: EditedTables,
) -> None:
    """Add a window. It is refused if it overlaps one that the stream has."""
    o.check_times(start, end)
    _print(tables.open().add(streams, instrument, start=start, end=end, flags=flags or (), gain=gain))


@app.command()
@with_groups
def change(
    streams: Stream,
    instrument: Instrument,
    at: Annotated[str, Option(metavar="TIME", help="When the new instrument starts.")],
    gain: Gain = None,
    flags: Flags = None,
    *,
    tables: EditedTables,
) -> None:
    """Record a change of instrument or gain: close the running window, and open a new one, in both tables."""
    o.check_times(at)
    _print(tables.open().change(streams, instrument, at=at, gain=gain, flags=flags or ()))


@app.command()
@with_groups
def remove(
    streams: Stream,
    instrument: Annotated[str | None, Argument(help="Only the lines with this instrument.")] = None,
    at: At = None,
    gains: Annotated[bool, Option("--gains", help="Also remove the gains that lie within those windows.")] = False,
    *,
    tables: EditedTables,
) -> None:
    """Remove a stream's lines."""
    o.check_times(at)
    _print(tables.open().remove(streams, at=at, instrument=instrument, gains=gains))


def _print(changes: list[str]) -> None:
    say("\n".join(changes) or "The tables say so already.")
