"""shm-sim plot"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import say
from shm_sim.cli.filter_io import load
from shm_sim.cli.search_options import FilterSearch
from shm_sim.model.errors import ShmSimError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from shm_sim.model.bands import Band
    from shm_sim.model.filters import Filter
    from shm_sim.resolver.library import Library


def plot(
    names: Annotated[
        list[str], Argument(metavar="FILTER...", help="Files, names on the search path, or catalogue names.")
    ],
    out: Annotated[Path, Option("-o", "--out", metavar="FILE", help="The picture: .png, .pdf or .svg.")],
    sim: Annotated[
        str | None, Option(metavar="NAME", help="Draw this simulation, from the one instrument that is named.")
    ] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="Lay the recursive designs for this rate over the filter.")
    ] = None,
    low: Annotated[float, Option("--from", metavar="HZ", help="The lowest frequency.")] = 1e-3,
    high: Annotated[
        float | None, Option("--to", metavar="HZ", help="The highest. Default: 100 Hz, or Nyquist.")
    ] = None,
    force: o.Force = False,
    *,
    search: FilterSearch,
) -> None:
    """Draw amplitude and phase.

    One simulation filter (REC_S+SIM) is drawn with its two instruments, and a .FLR over its .FLF with the error.
    """
    from shm_sim.composer.shape import defined_range
    from shm_sim.plots.figure import save
    from shm_sim.plots.responses import response_figure

    o.require(len(names) == 1 or not (sim or rate), "--sim and --rate take one FILTER")
    o.check_picture(out, force)
    beside_the_files = {Path(name).parent for name in names if Path(name).is_file()}
    library = FilterSearch(search.root, [*beside_the_files, *(search.filters or ())]).library()
    if sim:
        found = [library.filter_between(library.instrument(names[0]).name, sim, frozenset(), "fft", None).filter]
    else:
        found = [load(name, library) for name in names]
    original, compared = _comparison(found, library, rate)
    span = low, high or max(defined_range(f, 100.0)[1] for _, f in compared)
    figure = _simulation_figure(found[0], library, span) if len(found) == 1 and original is None else None
    save(figure or response_figure(compared, span, original=original), out)
    say(out)


def _comparison(
    found: "list[Filter]", library: "Library", rate: float | None
) -> "tuple[Filter | None, list[tuple[str, Filter]]]":
    """Return the analogue original of recursive filters, where there is one, and the other curves."""
    from shm_sim.applier.plan import is_recursive
    from shm_sim.composer.discretise import METHODS, design_recursive

    recursive, others = [f for f in found if is_recursive(f)], [f for f in found if not is_recursive(f)]
    if rate:
        designs = [(f"matched, {rate:g} Hz", design_recursive(found[0], rate))]
        for method in METHODS[1:]:
            try:
                designs.append((f"{method}, {rate:g} Hz", design_recursive(found[0], rate, method=method)))
            except ShmSimError:
                continue  # these two are there to compare with, where they exist
        return found[0], list(designs)
    if recursive and not others and len(stems := {re.sub(r"^[\dP]+HZ_", "", f.name.upper()) for f in recursive}) == 1:
        try:
            others = [library.named(f"{stems.pop()}.FLF")[0].filter]
        except ShmSimError:
            others = []
    if recursive and len(others) == 1:
        return others[0], [(f.name, f) for f in recursive]
    return None, [(f"{f.name} ({f.quantity})" if f.quantity else f.name, f) for f in found]


def _simulation_figure(f: "Filter", library: "Library", span: "Band") -> "Figure | None":
    from shm_sim.composer.quotient import for_quantity
    from shm_sim.composer.verdict import judge
    from shm_sim.plots.responses import response_figure

    first, _, second = f.name.partition("_S+")
    if not second or first.upper().startswith("TF_"):
        return None
    try:
        recording = for_quantity(library.instrument(first), "velocity")
        simulated = for_quantity(library.instrument(second, simulated=True), "velocity")
        band_hz = judge(recording, simulated).band_hz
    except ShmSimError:
        return None
    curves = [
        (f"recording: {recording.name}", recording),
        (f"simulated: {simulated.name}", simulated),
        (f"quotient: {f.name}", f),
    ]
    return response_figure(curves, span, title="Responses to ground velocity, and their quotient", band_hz=band_hz)
