"""Times in the spellings of Seismic Handler and in ISO 8601."""

import re
from datetime import date, datetime
from functools import cache

import pyparsing as pp

from shm_sim.formats.text import plain
from shm_sim.model.epochs import ALWAYS, SECOND, Window, from_datetime, to_datetime
from shm_sim.model.errors import FormatError

OPEN_END = "..."

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:length].upper(): i for i, name in enumerate(MONTHS, 1) for length in (3, None)}
_YEARS = range(1000, 9999)
_FIRST_SHORT_YEAR = 1970  # two-digit years run from here, as in SH
_MILLISECOND = SECOND // 1000

# Nearly every time is spelled in one of these two ways. The grammar takes the others, and gives the errors.
_USUAL_CLOCK = r"([_T ](?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)(\.(?P<fraction>\d{1,9}))?)?Z?)?"
_USUAL_SH = re.compile(r"(?P<day>\d\d?)-(?P<month>[A-Z]{3})-(?P<year>\d{4})" + _USUAL_CLOCK, re.ASCII)
_USUAL_ISO = re.compile(r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)" + _USUAL_CLOCK, re.ASCII)


@cache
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


def parse_time(text: str) -> int:
    """Return nanoseconds since 1970 for a time in UTC. Two-digit years run from 1970 to 2069."""
    fields = _fields(text)
    month = int(fields["month"]) if fields["month"].isdigit() else _MONTH_NUMBERS.get(fields["month"])
    if month is None:
        raise FormatError(f"expected a month from Jan to Dec in {text!r}")
    year = int(fields["year"])
    if len(fields["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    if year not in _YEARS:
        raise FormatError(f"the time {text!r} is impossible: the year is out of range")
    hour, minute, second = int(fields.get("hour", 0)), int(fields.get("minute", 0)), int(fields.get("second", 0))
    try:
        whole_ns = from_datetime(datetime(year, month, int(fields["day"]), hour, minute, second))
    except ValueError as error:
        raise FormatError(f"the time {text!r} is impossible: {error}") from None
    fraction_ns = int(fields.get("fraction", "").ljust(9, "0")) + int(fields.get("ms", 0)) * _MILLISECOND
    return whole_ns + fraction_ns - _zone_offset_s(fields.get("zone", "")) * SECOND


def _fields(text: str) -> dict[str, str]:
    tidy = plain(text).strip().upper()
    if usual := _USUAL_SH.fullmatch(tidy) or _USUAL_ISO.fullmatch(tidy):
        return {name: value for name, value in usual.groupdict().items() if value}
    try:
        return _grammar().parse_string(tidy, parse_all=True).as_dict()
    except pp.ParseBaseException:
        if text.count("/") == 2 and len(text.split("/")[0]) < 4:
            raise FormatError(
                f"the date {text!r} is ambiguous: write the month's name (23-Jul-2002) or the whole year first"
            ) from None
        raise FormatError(f"expected a time such as 23-Jul-2002_12:30 or 2002-07-23T12:30, found {text!r}") from None


def _zone_offset_s(zone: str) -> int:
    """Return by how much a zone such as +02:00 is ahead of UTC."""
    if not zone:
        return 0
    digits = zone[1:].replace(":", "")
    seconds = int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60
    return -seconds if zone.startswith("-") else seconds


def as_time(value: object) -> int:
    """Return nanoseconds since 1970 for a text, a date, a datetime, NumPy's datetime64 or ObsPy's UTCDateTime."""
    if isinstance(value, str):
        return parse_time(value)
    if isinstance(value, datetime):
        return from_datetime(value)
    if isinstance(value, date):
        return from_datetime(datetime(value.year, value.month, value.day))
    if hasattr(value, "ns"):
        return int(value.ns)
    if type(value).__name__ == "datetime64":  # by its name, so that NumPy need not be loaded
        return _from_datetime64(str(value))
    raise FormatError(f"expected a time as a text, a datetime, a datetime64 or a UTCDateTime, found {value!r}")


def _from_datetime64(text: str) -> int:
    """Read the ISO text of a datetime64, whose unit may be anything from a year to far below a nanosecond."""
    first_day = "0000-01-01"
    if text[0].isdigit():
        text += first_day[len(text) :]
    return parse_time(text[: len("2002-07-23T12:30:05.123456789")])


def as_window(start: object, end: object) -> Window:
    """Return the window between two times, of which either may be None or `...` for an open end."""
    first = -ALWAYS if _is_open(start) else as_time(start)
    last = ALWAYS if _is_open(end) else as_time(end)
    if last < first:
        raise FormatError(f"the window ends ({format_time(last)}) before it starts ({format_time(first)})")
    return Window(first, last)


def _is_open(time: object) -> bool:
    return time is None or (isinstance(time, str) and plain(time) == OPEN_END)


def format_time(time_ns: int) -> str:
    """Spell a time as SH does, without the clock fields that are zero."""
    if abs(time_ns) == ALWAYS:
        return OPEN_END
    moment = to_datetime(time_ns)
    day = f"{moment.day}-{MONTHS[moment.month - 1][:3]}-{moment.year}"
    clock = f"_{moment.hour:02d}:{moment.minute:02d}:{moment.second:02d}"
    if fraction_ns := time_ns % SECOND:
        decimals = f"{fraction_ns:09d}".rstrip("0").ljust(3, "0")
        return f"{day}{clock}.{decimals}"
    return day + clock.removesuffix(":00").removesuffix("_00:00")


def format_window(window: Window) -> str:
    """Return start and end as a table's line has them."""
    return f"{format_time(window.start)} {format_time(window.end)}"


def window_in_words(window: Window) -> str:
    """Say when a window holds, for a message."""
    if window == Window():
        return "at all times"
    if window.start == -ALWAYS:
        return f"up to {format_time(window.end)}"
    if window.end == ALWAYS:
        return f"from {format_time(window.start)} on"
    return f"from {format_time(window.start)} to {format_time(window.end)}"
