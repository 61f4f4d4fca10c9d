"""shm-sim show"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from shm_sim.cli import options as o
from shm_sim.cli.console import say, say_json
from shm_sim.cli.filter_io import load
from shm_sim.cli.search_options import FilterSearch
from shm_sim.formats.records import record

if TYPE_CHECKING:
    from shm_sim.model.filters import Filter


def show(
    name: Annotated[str, Argument(metavar="FILTER", help="A file, a name on the search path, or a catalogue name.")],
    as_json: o.Json = False,
    *,
    search: FilterSearch,
) -> None:
    """Describe a filter: what it takes and gives, its roots, and its -3 dB corners."""
    from shm_sim.composer.sections import instability
    from shm_sim.composer.shape import corners
    from shm_sim.model.filters import stages_of

    f = load(name, search.library())
    stages, corners_hz, unstable = list(map(_stage, stages_of(f))), corners(f), instability(f)
    labels = {"name": f.name, "source": f.source, "input": f.quantity, "output unit": f.unit}
    if as_json:
        keyed = {key.replace(" ", "_"): value for key, value in labels.items()}
        return say_json(
            record(
                "filter", **keyed, comments=list(f.comments), corners_hz=corners_hz, stable=not unstable, stages=stages
            )
        )
    labels["-3 dB at"] = ", ".join(f"{corner:.4g} Hz ({1 / corner:.4g} s)" for corner in corners_hz) or "no frequency"
    labels["UNSTABLE"] = unstable
    comments = [comment for comment in f.comments if not comment.startswith(("input: ", "output unit: "))]
    for key, value in [*labels.items(), *(("comment", comment) for comment in comments)]:
        if value:
            say(f"{key:<12} {value}")
    for number, stage in enumerate(stages, 1):
        say(f"\nstage {number}: {stage.pop('kind')}")
        for key, values in stage.items():
            say(f"  {key.replace('_', ' '):<15} {_in_words(values)}")


def _stage(stage: "Filter") -> dict[str, Any]:
    from shm_sim.model.filters import PolesZeros, Recursive, Tabulated

    if isinstance(stage, PolesZeros):
        zeros, poles = ([[root.real, root.imag] for root in roots] for roots in (stage.zeros, stage.poles))
        return {"kind": "poles and zeros, in rad/s", "factor": stage.factor, "zeros": zeros, "poles": poles}
    if isinstance(stage, Recursive):
        kind, names = "recursive", ("interval_s", "factor", "numerator", "denominator")
    else:
        assert isinstance(stage, Tabulated)
        kind, names = "table", ("frequencies_hz", "amplitudes", "phases_deg")  # type: ignore[assignment]
    return {"kind": kind} | {name: getattr(stage, name) for name in names}


def _in_words(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, list):
        return ", ".join(f"{re:.7g}{im:+.7g}i" if im else f"{re:.7g}" for re, im in value) or "none"
    if len(value) > 15:
        return f"{len(value)} values, from {min(value):.6g} to {max(value):.6g}"
    return ", ".join(map(_in_words, value))
