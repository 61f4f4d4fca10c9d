"""shm-sim amplitude"""

import csv
import sys
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from shm_sim.cli import options as o
from shm_sim.cli.console import Messages, say_json, table
from shm_sim.cli.search_options import Search
from shm_sim.formats.records import record
from shm_sim.formats.text import one_line
from shm_sim.model.errors import ShmSimError

if TYPE_CHECKING:
    from shm_sim.measure.amplitudes import Amplitude, Pick


def amplitude(
    files: o.Files,
    sim: o.Sim,
    start: o.Start = None,
    end: o.End = None,
    period: Annotated[
        tuple[float, float] | None, Option(metavar="MIN MAX", help="Only swings of these periods, in seconds.")
    ] = None,
    distance_km: Annotated[
        float | None, Option(metavar="KM", help="The hypocentral distance, for ML from WOODAND_IASPEI.")
    ] = None,
    distance_deg: Annotated[float | None, Option(metavar="DEG", help="The distance, for Ms_20 from WWSSN_LP.")] = None,
    simulated: Annotated[
        bool, Option("--simulated", help="The files are simulated already, and have no record that says so.")
    ] = False,
    gain: o.Gain = None,
    as_json: o.Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    plot: o.Plot = None,
    force: o.Force = False,
    *,
    search: Search,
) -> None:
    """Simulate, and measure each channel's peak, largest swing, period and ground displacement.

    With a distance it adds the magnitude. The exit code is 1 if a station gets none.
    """
    from shm_sim.batch.inputs import distinct_inputs
    from shm_sim.batch.outputs import Outcome, read_pieces
    from shm_sim.measure.amplitudes import Measuring
    from shm_sim.measure.magnitudes import magnitude_type

    o.require(not (as_json and as_csv), "give either --json or --csv")
    o.check_times(start, end)
    o.check_picture(plot, force)
    with o.checking_the_call():
        magnitude_type(sim, distance_km, distance_deg)
    resolver = search.resolver()
    job = Measuring(resolver, sim, start, end, period, distance_km, distance_deg, gain, simulated)
    messages, picks, rows = Messages(), list["Pick"](), list[tuple[str, "Amplitude"]]()
    for path in distinct_inputs(files):
        outcome = Outcome(str(path))
        try:
            pieces = read_pieces(path, job, outcome)
            for piece in pieces:
                outcome.add(piece)
            for pick in job.picks(pieces):
                rows.append((str(path), pick.amplitude))
                picks += [pick] if plot else []
                outcome.warnings += [f"{pick.amplitude.stream}: {warning}" for warning in pick.amplitude.warnings]
        except ShmSimError as error:
            outcome.fail(error)
        messages.report(outcome)
    served = {found.stream[:-1] for _, found in rows if not found.refusal}
    for found in (found for _, found in rows if found.refusal):
        needed = found.amplitude is None or (found.magnitude_type and found.stream[:-1] not in served)
        messages.tell("error" if needed else "note", [f"{found.stream}: {found.refusal}"])
    if as_json:
        say_json(record("amplitudes", amplitudes=[{"file": name, **found.as_dict()} for name, found in rows]))
    elif as_csv:
        _print_csv(rows)
    elif rows:
        print_amplitudes([found for _, found in rows])
    if plot:
        from shm_sim.measure.pick_picture import draw_picks

        draw_picks(picks, job.window, plot)
    messages.finish()


def print_amplitudes(amplitudes: Sequence["Amplitude"]) -> None:
    def number(value: float | None, form: str = ".4g") -> str:
        return "" if value is None else format(value, form)

    columns = {
        "stream": [found.stream + " ALERT" * found.alert for found in amplitudes],
        "simulation": [found.simulation for found in amplitudes],
        "peak": [number(found.peak) for found in amplitudes],
        "amplitude": [number(found.amplitude) for found in amplitudes],
        "unit": [found.unit for found in amplitudes],
        "period (s)": [number(found.period_s, ".3g") for found in amplitudes],
        "time": [(found.time or "")[:23] for found in amplitudes],
        "ground (nm)": [number(found.displacement_nm) for found in amplitudes],
        "log(A/T)": [number(found.log_a_over_t, ".2f") for found in amplitudes],
        amplitudes[0].magnitude_type or "": [number(found.magnitude, ".2f") for found in amplitudes],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    table(list(filled), zip(*filled.values(), strict=True))


def _print_csv(rows: Sequence[tuple[str, "Amplitude"]]) -> None:
    from shm_sim.measure.amplitudes import Amplitude

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["file", *(field.name for field in fields(Amplitude))])
    writer.writerows(map(_cell, [name, *found.as_dict().values()]) for name, found in rows)


def _cell(value: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    if not isinstance(value, str | list):
        return value
    text = one_line("; ".join(value) if isinstance(value, list) else value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text
