"""Times in the spellings of Seismic Handler and in ISO 8601."""

from datetime import date, datetime
from functools import lru_cache
from typing import Any

import pyparsing as pp

from shm_sim.formats.text import plain
from shm_sim.model.epochs import ALWAYS, SECOND, Window, from_datetime, to_datetime
from shm_sim.model.errors import FormatError

OPEN_END = "..."

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length].upper(): i for i, name in enumerate(_MONTHS, 1) for length in (3, None)}


def _grammar() -> pp.ParserElement:
    two, three, four = (pp.Regex(f"[0-9]{{{count}}}") for count in ("1,2", "1,3", "4"))
    day, month, year = two("day"), two("month"), (four | two)("year")
    seconds = two("second") + pp.Opt("." + pp.Regex("[0-9]{1,9}")("fraction") | pp.one_of(", :") + three("ms"))
    between = pp.one_of(": ,")
    clock = two("hour") + pp.Opt(between + two("minute") + pp.Opt(between + seconds))
    dotted_clock = two("hour") + pp.Opt("." + two("minute") + pp.Opt("." + seconds))
    zone = "Z" | pp.Regex("[+-]([01][0-9]|2[0-3])(:?[0-5][0-9])?")("zone")
    joiner = pp.Char("_T ,")
    dates = (
        day + "-" + pp.Regex("[A-Z]+")("month") + "-" + year
        | four("year") + "-" + month + "-" + day
        | four("year") + "/" + month + "/" + day
        | day + "," + month + "," + year
    )
    pair = pp.Regex("[0-9]{2}")
    compact = four("year") + pair("month") + pair("day")
    compact_clock = "T" + pair("hour") + pair("minute") + pp.Opt(seconds)
    spellings = (
        dates + pp.Opt(joiner + clock + pp.Opt(zone))
        | day + "." + month + "." + year + pp.Opt(joiner + clock | "." + dotted_clock)
        | compact + pp.Opt(compact_clock + pp.Opt(zone))
    )
    return spellings.leave_whitespace()


_TIME = _grammar()


@lru_cache(maxsize=4096)
def parse_time(text: str) -> int:
    """Return nanoseconds since 1970 for a time in UTC. Two-digit years run from 1970 to 2069."""
    try:
        fields = _TIME.parse_string(plain(text).strip().upper(), parse_all=True)
    except pp.ParseBaseException:
        if text.count("/") == 2 and len(text.split("/")[0]) < 4:
            raise FormatError(
                f"the date {text!r} is ambiguous: write the month's name (23-Jul-2002) or the whole year first"
            ) from None
        raise FormatError(f"expected a time such as 23-Jul-2002_12:30 or 2002-07-23T12:30, found {text!r}") from None
    found: dict[str, Any] = fields.as_dict()
    month = int(fields.month) if fields.month.isdigit() else _MONTH_NUMBERS.get(fields.month)
    if month is None:
        raise FormatError(f"expected a month from Jan to Dec in {text!r}")
    year = int(fields.year) if len(fields.year) == 4 else 1970 + (int(fields.year) - 70) % 100
    hour, minute, second = (int(found.get(name, 0)) for name in ("hour", "minute", "second"))
    try:
        if not 1000 <= year <= 9998:
            raise ValueError("the year is out of range")
        whole = from_datetime(datetime(year, month, int(fields.day), hour, minute, second))
    except ValueError as error:
        raise FormatError(f"the time {text!r} is impossible: {error}") from None
    zone = found.get("zone", "+00").replace(":", "").ljust(5, "0")
    ahead_s = int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:]) * 60)
    return whole + int(found.get("fraction", "").ljust(9, "0")) + int(found.get("ms", 0)) * 10**6 - ahead_s * SECOND


def as_time(value: Any) -> int:
    """Return nanoseconds since 1970 for a text, a date, a datetime or ObsPy's UTCDateTime."""
    if isinstance(value, str):
        return parse_time(value)
    if isinstance(value, date):
        return from_datetime(value if isinstance(value, datetime) else datetime(value.year, value.month, value.day))
    if hasattr(value, "ns"):
        return int(value.ns)
    raise FormatError(f"expected a time as a text, a datetime or a UTCDateTime, found {value!r}")


def as_window(start: Any, end: Any) -> Window:
    """Return the window between two times, of which either may be None or `...` for an open end."""
    first, last = (
        side * ALWAYS if time is None or (isinstance(time, str) and plain(time) == OPEN_END) else as_time(time)
        for time, side in ((start, -1), (end, 1))
    )
    if last < first:
        raise FormatError(f"the window ends ({format_time(last)}) before it starts ({format_time(first)})")
    return Window(first, last)


def format_time(time_ns: int) -> str:
    """Spell a time as SH does, without the clock fields that are zero."""
    if abs(time_ns) == ALWAYS:
        return OPEN_END
    moment, fraction = to_datetime(time_ns), time_ns % SECOND
    text = f"{moment.day}-{_MONTHS[moment.month - 1][:3]}-{moment.year}"
    if fraction:
        return f"{text}_{moment:%H:%M:%S}.{f'{fraction:09d}'.rstrip('0').ljust(3, '0')}"
    return text + f"_{moment:%H:%M:%S}".removesuffix(":00").removesuffix("_00:00")
