"""Each stream's instruments along time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from shm_sim.formats.tables import Entry
from shm_sim.model.epochs import ALWAYS, DAY, Window
from shm_sim.model.timelines import Stretch, Timeline, first_wins
from shm_sim.plots.figure import ALERT, grid, plain

_STREAMS_ON_A_PAGE = 40
_ROW_INCHES = 0.22
_BAR_HEIGHT = 0.8  # of a row
_MARGIN_SHARE = 0.15  # of the dated time, on each side, so that open ends show
_LEAST_MARGIN = 365 * DAY
_UNDATED = Window(0, 20_000 * DAY)  # what is shown where no line has a time
_LETTERS_ACROSS = 90  # of the labels' size, in the width of the axes
_COLOURS = 20

_Colour = tuple[float, float, float, float]


def timeline_pages(entries: Sequence[Entry]) -> Iterator[Figure]:
    """Draw a row for each first field, with the lines that win. All pages have one time axis and the same colours."""
    lines = defaultdict(list)
    for entry in entries:
        lines[str(entry.pattern)].append(Stretch(entry.window, entry))
    streams = sorted(lines)
    span = _shown_time(entries)
    names = sorted({entry.instrument for entry in entries})
    colours = {name: _colour(number) for number, name in enumerate(names)}
    for first in range(0, len(streams), _STREAMS_ON_A_PAGE):
        on_page = streams[first : first + _STREAMS_ON_A_PAGE]
        rows = {stream: first_wins(lines[stream]).within([span]) for stream in on_page}
        title = "Instruments"
        if len(streams) > _STREAMS_ON_A_PAGE:
            title += f" of the streams {first + 1} to {first + len(rows)}, of {len(streams)}"
        yield _page(rows, span, colours, title)


def _shown_time(entries: Sequence[Entry]) -> Window:
    times = [time for entry in entries for time in (entry.window.start, entry.window.end) if abs(time) != ALWAYS]
    dated = Window(min(times), max(times)) if times else _UNDATED
    margin = max(round(_MARGIN_SHARE * (dated.end - dated.start)), _LEAST_MARGIN)
    return Window(dated.start - margin, dated.end + margin)


def _colour(number: int) -> _Colour:
    """Take the palette's light colours first, as labels stand on them, and then its dark ones."""
    position = 2 * number + 1
    if number % _COLOURS >= _COLOURS // 2:
        position -= 1
    return colormaps["tab20"](position % _COLOURS)


def _page(rows: dict[str, Timeline[Entry]], span: Window, colours: dict[str, _Colour], title: str) -> Figure:
    shown = [stretch for row in rows.values() for stretch in row]
    unlabelled = sorted({stretch.value.instrument for stretch in shown if not _label_fits(stretch, span)})
    handles = [Patch(color=colours[name], label=plain(name)) for name in unlabelled[:_STREAMS_ON_A_PAGE]]
    if any("ALERT" in stretch.value.flags for stretch in shown):
        handles.append(Patch(facecolor="white", edgecolor=ALERT, hatch="//", label="ALERT"))
    figure, axes = grid(1, 1, 1 + _ROW_INCHES * max(len(rows), len(handles)))
    axis = axes[0, 0]
    for position, row in enumerate(rows.values()):
        _draw_row(axis, position, row, span, colours)
    axis.xaxis_date()
    axis.set_xlim(_day(span.start), _day(span.end))
    axis.set_ylim(len(rows) - 0.4, -0.6)
    axis.set_yticks(range(len(rows)), list(map(plain, rows)))
    axis.grid(visible=False, axis="y")
    axis.set_title(title)
    if handles:
        figure.legend(handles=handles, loc="outside right upper", fontsize=8)
    return figure


def _draw_row(axis: Axes, position: int, row: Timeline[Entry], span: Window, colours: dict[str, _Colour]) -> None:
    height = position - _BAR_HEIGHT / 2, _BAR_HEIGHT
    faces = [colours[stretch.value.instrument] for stretch in row]
    bars = [_bar(stretch.window) for stretch in row]
    axis.broken_barh(bars, height, facecolors=faces, edgecolor="0.4", linewidth=0.5)  # the edge shows a short one too
    if alerts := [_bar(stretch.window) for stretch in row if "ALERT" in stretch.value.flags]:
        axis.broken_barh(alerts, height, facecolor="none", edgecolor=ALERT, hatch="//")
    for stretch in row:
        if _label_fits(stretch, span):
            middle = _day((stretch.window.start + stretch.window.end) // 2)
            axis.text(middle, position, plain(stretch.value.instrument), ha="center", va="center", fontsize=7)


def _label_fits(stretch: Stretch[Entry], span: Window) -> bool:
    share = (stretch.window.end - stretch.window.start) / (span.end - span.start)
    return share > len(stretch.value.instrument) / _LETTERS_ACROSS


def _bar(window: Window) -> tuple[float, float]:
    return _day(window.start), (window.end - window.start) / DAY


def _day(time_ns: int) -> float:
    """Return a time on matplotlib's axis of dates."""
    zero = float(dates.date2num(np.datetime64(0, "D")))  # type: ignore[no-untyped-call]
    return zero + time_ns / DAY
