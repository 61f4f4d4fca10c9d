"""Each stream's instruments along time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from shm_sim.formats.tables import Entry
from shm_sim.model.epochs import ALWAYS, DAY
from shm_sim.plots.figure import ALERT, grid, plain

_MOST_STREAMS = 300


def timeline_figure(entries: Sequence[Entry]) -> Figure:
    every = sorted({str(entry.pattern) for entry in entries})
    rows = {stream: row for row, stream in enumerate(every[:_MOST_STREAMS])}
    shown = [entry for entry in entries if str(entry.pattern) in rows]
    days = [time / DAY for entry in shown for time in (entry.window.start, entry.window.end) if abs(time) != ALWAYS]
    first, last = min(days, default=0.0), max(days, default=20_000.0)
    margin = max(0.15 * (last - first), 365.0)
    first, last = first - margin, last + margin
    names = sorted({entry.instrument for entry in shown})
    colours = {name: colormaps["tab20"]((2 * i + i // 10) % 20) for i, name in enumerate(names)}
    figure, axes = grid(1, 1, 1 + 0.22 * max(len(rows), len(names)))
    axis, zero = axes[0, 0], float(dates.date2num(np.datetime64(0, "D")))  # type: ignore[no-untyped-call]
    for entry in reversed(shown):  # the first line wins, so it is drawn last
        start, end = max(entry.window.start / DAY, first), min(entry.window.end / DAY, last)
        row, alert = rows[str(entry.pattern)], "ALERT" in entry.flags
        edge = {"edgecolor": ALERT if alert else "white", "hatch": "//" if alert else None}
        axis.barh(row, end - start, 0.8, zero + start, color=colours[entry.instrument], **edge)
        if end - start > (last - first) * len(entry.instrument) / 90:
            axis.text(zero + (start + end) / 2, row, plain(entry.instrument), ha="center", va="center", fontsize=7)
    axis.xaxis_date()
    axis.set(xlim=(zero + first, zero + last), ylim=(len(rows) - 0.4, -0.6))
    axis.set_yticks(range(len(rows)), list(map(plain, rows)))
    axis.grid(visible=False, axis="y")
    axis.set_title(f"the first {len(rows)} of {len(every)} streams" if len(every) > len(rows) else "Instruments")
    handles = [Patch(color=colour, label=plain(name)) for name, colour in colours.items()]
    if any("ALERT" in entry.flags for entry in shown):
        handles.append(Patch(facecolor="white", edgecolor=ALERT, hatch="//", label="ALERT"))
    figure.legend(handles=handles, loc="outside right upper", fontsize=8)
    return figure
