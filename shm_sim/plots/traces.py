"""Traces: raw beside simulated, with picks, and at each step of a response removal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from shm_sim.model.epochs import SECOND, iso
from shm_sim.plots.figure import ALERT, MARK, RAW, RESULT, grid, plain
from shm_sim.waveforms.segments import Segment

MOST_ROWS = 48

_POINTS = 3000


class Panel(NamedTuple):
    """Segments on one time axis. `marks` are (time in ns, value)."""

    title: str
    unit: str
    segments: Sequence[Segment]
    raw: bool = False
    alert: bool = False
    marks: Sequence[tuple[int, float]] = ()


def trace_figure(rows: Sequence[Sequence[Panel]], title: str = "") -> Figure:
    """Draw rows of panels. Past `MOST_ROWS`, the title says how many are left out."""
    shown = rows[:MOST_ROWS]
    figure, axes = grid(len(shown), max(map(len, shown)), 1.7)
    for row, panels in zip(shown, axes, strict=True):
        for panel, axis in zip(row, panels, strict=False):
            _draw(axis, panel)
    more = f" (the first {MOST_ROWS} of {len(rows)} streams)" if len(rows) > MOST_ROWS else ""
    figure.suptitle(plain(title + more))
    return figure


def steps_figure(steps: Sequence[Panel], title: str) -> Figure:
    """Draw each step's amplitude spectrum beside its samples."""
    figure, axes = grid(len(steps), 2, 2.2)
    for step, (spectrum, trace) in zip(steps, axes, strict=True):
        segment = step.segments[0]
        samples = np.asarray(segment.read(0, segment.count), dtype=float)
        sizes = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(samples.size)))[1:] / segment.sampling_rate
        bins = np.unique(np.geomspace(1, max(sizes.size, 1), _POINTS).astype(int)) - 1
        if sizes.any():
            frequencies = (bins + 1) * segment.sampling_rate / samples.size
            spectrum.loglog(frequencies, np.maximum.reduceat(sizes, bins), color=_colour(step), linewidth=0.6)
        spectrum.set_title(plain(f"{step.title}: spectrum"), fontsize=9, loc="left")
        spectrum.set_xlabel("frequency (Hz)", fontsize=8)
        spectrum.set_ylabel(plain(f"({step.unit})/Hz"), fontsize=8)
        _draw(trace, step)
    figure.suptitle(plain(title))
    return figure


def _colour(panel: Panel) -> str:
    return ALERT if panel.alert else RAW if panel.raw else RESULT


def _draw(axis: Any, panel: Panel) -> None:
    origin_ns = min(segment.start_ns for segment in panel.segments)
    for segment in panel.segments:
        indices, values = _outline(segment)
        seconds = (segment.start_ns - origin_ns) / SECOND + indices / segment.sampling_rate
        axis.plot(seconds, values, color=_colour(panel), linewidth=0.6)
    for time_ns, value in panel.marks:
        axis.plot((time_ns - origin_ns) / SECOND, value, "o", color=MARK, markersize=5)
    axis.set_title(
        plain(panel.title + " (ALERT)" * panel.alert), fontsize=9, loc="left", color=ALERT if panel.alert else "k"
    )
    axis.set_xlabel(f"seconds after {iso(origin_ns)}", fontsize=7)
    axis.set_ylabel(plain(panel.unit), fontsize=8)
    axis.margins(x=0)


def _outline(segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples, or for a long segment the least and the largest of each short stretch."""
    if segment.count <= 10 * _POINTS:
        return np.arange(segment.count), segment.read(0, segment.count)
    edges = np.linspace(0, segment.count, _POINTS + 1).astype(int)
    stretches = (segment.read(int(edges[i]), int(edges[i + 1])) for i in range(_POINTS))
    return np.repeat(edges[:-1], 2), np.array([(part.min(), part.max()) for part in stretches]).ravel()
