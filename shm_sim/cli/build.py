"""shm-sim build"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import Messages, progress_bar, say, say_json, table

if TYPE_CHECKING:
    from shm_sim.network.build import BuildReport

_LISTED = 3


def build(
    metadata: Annotated[
        list[Path],
        Argument(
            metavar="METADATA...",
            help="StationXML, RESP, dataless SEED, SAC poles and zeros or three-column tables; files or folders.",
        ),
    ],
    out: Annotated[Path, Option("-o", "--out", metavar="DIR", help="The root to write or update.")],
    sims: Annotated[
        list[str] | None,
        Option("--sim", metavar="NAME", help="Repeatable. Default: SH's seven and the three IASPEI ones."),
    ] = None,
    streams: o.Streams = None,
    start: o.Start = None,
    end: o.End = None,
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="Write a table where poles and zeros miss by more.")
    ] = 0.01,
    recursive: Annotated[bool, Option("--recursive", help="Also write a .FLR for each sampling rate.")] = False,
    stream_id: Annotated[
        str | None, Option("--id", metavar="STREAM", help="The channel of a file that names none.")
    ] = None,
    input_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The input of a file that states none, such as m/s.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would change, and write nothing.")] = False,
    force: Annotated[bool, Option("--force", help="Also replace filter files that people wrote or changed.")] = False,
    as_json: o.Json = False,
) -> None:
    """Write a network's filter files and both tables from its metadata, or bring them up to date."""
    from shm_sim.composer.catalogue import DEFAULT_SIMULATIONS
    from shm_sim.network.build import REPORT, build_network

    o.check_times(start, end)
    o.check_streams(streams)
    with progress_bar("instruments") as advance:
        report = build_network(
            metadata,
            out,
            simulations=sims or DEFAULT_SIMULATIONS,
            streams=streams or (),
            start=start,
            end=end,
            tolerance=tolerance,
            recursive=recursive,
            stream_id=stream_id,
            input_unit=input_unit,
            dry_run=dry_run,
            force=force,
            progress=advance,
        )
    messages = Messages()
    messages.tell(
        "warning", [f"ALERT on {r['channel']} ({r['epoch']}): {r['reason']}" for r in report.alerts] + report.kept
    )
    for entry in report.instruments:
        for name, made in entry["simulations"].items():
            messages.tell("warning", (f"{name} from {entry['instrument']}: {text}" for text in made["cautions"]))
    messages.tell("error", report.unreadable + ["no channel could be used"] * (not report.instruments))
    if as_json:
        say_json(report.as_dict())
    else:
        _print(report, dry_run)
        changed = (
            "Nothing has changed" if not report.changes else "Nothing was written" if dry_run else f"Updated {out}"
        )
        say(f"\n{changed}." + ("" if dry_run else f" The full report is {out / REPORT}."))
    messages.finish()


def _print(report: "BuildReport", dry_run: bool) -> None:
    from shm_sim.model.bands import band_text

    for change in report.changes if dry_run else ():
        say(change)
    rows = []
    for entry in report.instruments:
        channels, error = entry["channels"], entry["worst_error"]
        listed = " ".join(channels[:_LISTED]) + (
            f" and {len(channels) - _LISTED} more" if len(channels) > _LISTED else ""
        )
        kind = "table" if entry["tabulated"] else "poles, zeros"
        rows.append(
            [
                entry["instrument"],
                listed,
                kind,
                len(entry["simulations"]),
                band_text(entry["band_hz"]),
                error and f"{error:.2%}",
            ]
        )
    if rows:
        table(["instrument", "channels", "kind", "simulations", "valid for all", "worst error"], rows)
    for entry in report.instruments:
        too_slow: dict[str, list[str]] = {}
        for name, reason in entry["left_out"].items():
            simulation, _, rate = name.partition(" at ")
            if rate and "usable only up to" in reason:
                too_slow.setdefault(rate, []).append(simulation)
            else:
                say(f"left out for {entry['instrument']}: {name}: {reason}")
        for rate, names in too_slow.items():
            say(f"left out for {entry['instrument']}: channels at {rate} are too slow for {', '.join(names)}")
    for remark in report.skipped:
        say(f"skipped {remark['channel']} ({remark['epoch']}): {remark['reason']}")
