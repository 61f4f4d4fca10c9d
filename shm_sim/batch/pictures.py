"""The picture of a run over files."""

from collections.abc import Iterable
from pathlib import Path

from shm_sim.batch.outputs import Outcome
from shm_sim.formats.disk import PathLike
from shm_sim.model.errors import DataError
from shm_sim.plots.figure import save
from shm_sim.plots.traces import Panel, trace_figure
from shm_sim.waveforms.files import read_waveforms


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
