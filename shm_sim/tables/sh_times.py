"""The times that SH can read: whole milliseconds, from 1970 on."""

from shm_sim.model.epochs import ALWAYS, DAY, SECOND, Window

FIRST_TIME = 0  # SH reads a year before 1970 as a hundred years later
_STEP = SECOND // 1000  # a fourth decimal makes SH stop at the stream
_FAR_FUTURE = 193_000 * DAY  # the year 2498: 2500 and 2599 are ways to write "no end"


def readable_time(time_ns: int) -> int:
    """Return the time of a change, rounded down."""
    return time_ns - time_ns % _STEP


def readable_window(window: Window) -> Window:
    """Return a window with both ends rounded down, so that neighbours still touch."""
    end = ALWAYS if window.end >= _FAR_FUTURE else readable_time(window.end)
    return Window(readable_time(window.start), end)


def opened_if_early(first: Window) -> Window:
    """Return a stream's first window with an open start, if it began too early for SH and ends late enough."""
    if first.start < FIRST_TIME < first.end:
        return Window(-ALWAYS, first.end)
    return first


def is_too_early(window: Window) -> bool:
    return any(-ALWAYS < time < FIRST_TIME for time in (window.start, window.end))
