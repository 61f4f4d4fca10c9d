"""The picture of measured amplitudes."""

from collections.abc import Sequence

from shm_sim.formats.disk import PathLike
from shm_sim.measure.amplitudes import Pick
from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.errors import DataError
from shm_sim.plots.figure import save
from shm_sim.plots.traces import Panel, trace_figure


def draw_picks(picks: Sequence[Pick], window: Window, path: PathLike) -> None:
    """Draw each measured trace, and its swing from close by."""
    rows = []
    for found, piece, samples, turns in picks:
        if piece is None or samples is None:
            continue
        trace = piece.segment.with_samples(samples)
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
