"""The pictures of the jobs' results."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from shm_sim.applier.apply import apply_filter
from shm_sim.batch.outputs import Outcome
from shm_sim.corrections.correction import Piece
from shm_sim.corrections.removal import Removal, RemovalRecipe
from shm_sim.formats.disk import PathLike
from shm_sim.measure.amplitudes import Pick
from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Floats
from shm_sim.plots.figure import save
from shm_sim.plots.traces import Panel, steps_figure, trace_figure
from shm_sim.waveforms.files import read_waveforms
from shm_sim.waveforms.segments import Segment


def with_samples(segment: Segment, samples: Floats) -> Segment:
    return Segment.of(segment.stream, segment.start_ns, segment.sampling_rate, samples)


def draw_files(outcomes: Iterable[Outcome], label: str, path: PathLike) -> None:
    """Draw each stream that was written, beside its input."""
    rows = []
    for outcome in (outcome for outcome in outcomes if outcome.written):
        raw = read_waveforms(Path(outcome.name)).segments
        written = [segment for target in outcome.written for segment in read_waveforms(target).segments]
        for stream in dict.fromkeys(segment.stream for segment in raw):
            traces = [trace for trace in outcome.traces if trace["stream"] == ".".join(stream)]
            namesakes = [s for s in written if s.stream.sh_name == stream.sh_name]  # Q keeps no network code
            if traces and (results := [s for s in namesakes if s.stream == stream] or namesakes):
                names = ", ".join(dict.fromkeys(trace["instrument"] for trace in traces))
                title = f"{label} from {names}" if names else label
                before = Panel(str(stream), "counts", [s for s in raw if s.stream == stream], raw=True)
                rows.append([before, Panel(title, traces[0]["unit"], results, alert=any(t["alert"] for t in traces))])
    if not rows:
        raise DataError(f"nothing was written, so {path} is not drawn")
    save(trace_figure(rows), path)


def draw_picks(picks: Sequence[Pick], window: Window, path: PathLike) -> None:
    """Draw each measured trace, and its swing from close by."""
    rows = []
    for found, piece, samples, turns in picks:
        if piece is None or samples is None:
            continue
        trace = with_samples(piece.segment, samples)
        marks = [(trace.start_ns + round(turn.position / trace.sampling_rate * SECOND), turn.value) for turn in turns]
        inside = trace.between(window.start, window.end + 1) or trace
        rows.append([Panel(f"{found.stream} {found.simulation}", found.unit, [inside], alert=found.alert, marks=marks)])
        if found.period_s:
            reach = round(5 * found.period_s * SECOND)
            near = trace.between(marks[0][0] - reach, marks[1][0] + reach) or trace
            title = f"A = {found.amplitude:.4g} {found.unit}, T = {found.period_s:.3g} s"
            title += "" if found.magnitude is None else f", {found.magnitude_type} = {found.magnitude:.2f}"
            rows[-1].append(Panel(title, found.unit, [near], alert=found.alert, marks=marks))
    if not rows:
        raise DataError(f"nothing was measured, so {path} is not drawn")
    save(trace_figure(rows), path)


def draw_removal(job: Removal, piece: Piece, path: PathLike) -> None:
    """Draw one piece at each step of a response removal."""
    recipe, source = piece.recipe, piece.source
    assert isinstance(recipe, RemovalRecipe)
    prepared = job.prepared(source)
    steps = [Panel("raw", "counts", [source], raw=True)]
    steps.append(Panel("after any mean removal and taper", "counts", [with_samples(source, prepared)], raw=True))
    if recipe.limit:
        limited = apply_filter(prepared, source.sampling_rate, recipe.limit)
        steps.append(Panel("band-limited", "counts", [with_samples(source, limited)], raw=True))
    steps.append(
        Panel("response removed", recipe.unit, [with_samples(piece.segment, job.samples(piece))], alert=recipe.alert)
    )
    save(steps_figure(steps, f"{source.stream} to {job.label}: {recipe.notes[-1]}"), path)
