"""Each channel's level against the others along time, with the tables' changes and the findings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm_sim.model.filters import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 12
_MOST_COLUMNS = 3
_ROW_INCHES = 0.85
_LEAST_RANGE_DB = 12.0  # on each side of zero, so that a healthy channel looks calm
_CHANGE_COLOUR = "tab:green"


class Mark(NamedTuple):
    time_ns: int
    label: str


@dataclass(frozen=True)
class LevelCurve:
    """One channel's level less that of the others, in dB, for each interval from `start_ns` on."""

    stream: str
    start_ns: int
    interval_ns: int
    levels_db: Floats
    changes_ns: list[int]
    findings: list[Mark]


def levels_figure(curves: Sequence[LevelCurve]) -> "Figure":
    """Draw a panel for each channel. If they do not fit a page, those with findings go first."""
    from matplotlib import dates
    from matplotlib.lines import Line2D

    from shm_sim.plots.figure import ALERT, RESULT, grid

    by_urgency = sorted(curves, key=lambda curve: not curve.findings)
    shown = sorted(by_urgency[: _MOST_ROWS * _MOST_COLUMNS], key=lambda curve: curve.stream)
    columns = max(math.ceil(len(shown) / _MOST_ROWS), 1)
    rows = max(math.ceil(len(shown) / columns), 1)
    figure, axes = grid(rows, columns, max(_ROW_INCHES, 3 / rows), sharex=True)
    for curve, panel in zip(shown, axes.T.ravel().tolist(), strict=False):
        _draw(curve, panel)
    locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
    for panel in axes[-1]:
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        panel.set_xlabel("UTC", fontsize=9)
    figure.supylabel("microseism against the others, in dB", fontsize=9)
    handles = [
        Line2D([], [], color=RESULT, label="level, corrected by the tables"),
        Line2D([], [], color=_CHANGE_COLOUR, linestyle="--", label="change in the tables"),
        Line2D([], [], color=ALERT, label="finding"),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=3, fontsize=8, title=_title(shown, curves))
    return figure


def _title(shown: Sequence[LevelCurve], curves: Sequence[LevelCurve]) -> str:
    if not curves:
        return "No channel could be judged"
    if len(shown) < len(curves):
        return f"{len(shown)} of {len(curves)} channels, those with findings first"
    return ""


def _draw(curve: LevelCurve, panel: "Axes") -> None:
    from shm_sim.plots.figure import ALERT, RESULT, plain

    edges_ns = curve.start_ns + curve.interval_ns * np.arange(curve.levels_db.size + 1)
    panel.plot(_dates(edges_ns[:-1] + curve.interval_ns // 2), curve.levels_db, color=RESULT, linewidth=0.9)
    panel.set_xlim(*_dates(edges_ns[[0, -1]]))
    known = curve.levels_db[np.isfinite(curve.levels_db)]
    low, high = np.percentile(known, [1, 99]) if known.size else (0.0, 0.0)
    margin = 0.5 * max(high - low, _LEAST_RANGE_DB)
    panel.set_ylim(min(low - margin, -_LEAST_RANGE_DB), max(high + margin, _LEAST_RANGE_DB))
    name = plain(curve.stream) if known.size else f"{plain(curve.stream)}: there is no other channel"
    panel.text(0.005, 0.95, name, transform=panel.transAxes, va="top", fontsize=8, fontweight="bold")
    for change in _dates(curve.changes_ns):
        panel.axvline(change, color=_CHANGE_COLOUR, linestyle="--", linewidth=1.2, zorder=3)
    for mark in curve.findings:
        (time,) = _dates([mark.time_ns])
        panel.axvline(time, color=ALERT, linewidth=1.2)
        is_late = mark.time_ns > edges_ns[0] + 0.85 * (edges_ns[-1] - edges_ns[0])
        panel.annotate(
            f"  {mark.label}  ",
            (time, 0.05),
            xycoords=panel.get_xaxis_transform(),
            ha="right" if is_late else "left",
            color=ALERT,
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0},
        )


def _dates(times_ns: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(times_ns, dtype=np.int64).astype("datetime64[ns]")
