"""An axis of UTC times."""

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from shm_sim.model.epochs import DAY, SECOND, Window, to_datetime

_FEWEST_TICKS, _MOST_TICKS = 3, 8

# Up to which length of the axis a spelling serves.
_SPELLINGS = ((5 * SECOND, "%H:%M:%S.%f"), (600 * SECOND, "%H:%M:%S"), (DAY, "%H:%M"), (5 * DAY, "%d %b %H:%M"))
_DAYS = "%Y-%m-%d"


def on_axis(time_ns: int) -> float:
    """Return a time as matplotlib counts it."""
    return float(dates.date2num(to_datetime(time_ns)))  # type: ignore[no-untyped-call]


def use_utc(axis: Axes, window: Window) -> None:
    """Let the horizontal axis span a window, with clock times or dates as its length asks."""
    end_ns = max(window.end, window.start + SECOND // 100)
    spelling = next((form for longest, form in _SPELLINGS if end_ns - window.start <= longest), _DAYS)

    def label(position: float, _: int) -> str:
        text: str = dates.num2date(position, tz="UTC").strftime(spelling)  # type: ignore[no-untyped-call]
        return text[:-3] if spelling.endswith("%f") else text  # to the millisecond

    locator = dates.AutoDateLocator(tz="UTC", minticks=_FEWEST_TICKS, maxticks=_MOST_TICKS)  # type: ignore[no-untyped-call]
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(FuncFormatter(label))
    axis.set_xlim(on_axis(window.start), on_axis(end_ns))
