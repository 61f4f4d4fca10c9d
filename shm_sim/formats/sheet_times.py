"""Dates as people type them into a spreadsheet, and as it writes them back. All are taken as UTC."""

import re
from datetime import date, timedelta

from shm_sim.formats.text import plain
from shm_sim.formats.times import MONTHS, parse_time
from shm_sim.model.errors import FormatError

_MONTHS_IN_A_YEAR = 12
# What spreadsheets write in German, French, Spanish and Italian, where it differs from the English.
_OTHER_MONTHS = {
    1: "JÄN JANUAR JANV ENE GEN",
    2: "FEBRUAR FÉVR FEVR",
    3: "MÄR MÄRZ MRZ MARS",
    4: "AVR ABR",
    5: "MAI MAG",
    6: "JUNI JUIN GIU",
    7: "JULI JUIL LUG",
    8: "AOÛT AOUT AGO",
    9: "SEPT SET",
    10: "OKT OKTOBER OTT",
    12: "DEZ DEZEMBER DÉC DIC",
}
_MONTH_NUMBERS = {name: number for number, names in _OTHER_MONTHS.items() for name in names.split()}
_MONTH_NUMBERS |= {name[:length].upper(): number for number, name in enumerate(MONTHS, 1) for length in (3, None)}

_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? )?"
_DAY = r"(?P<day>[0-9]{1,2})(?:ST|ND|RD|TH)?"
_MONTH = r"(?P<month>[^\W\d_]{3,})"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_GAP = r"[-./, ]*"
_CLOCK = r"(?:(?:[T_ ]|, ?)(?P<clock>[0-9].*))?"

_NAMED_MONTH = (
    re.compile(_WEEKDAY + _DAY + _GAP + _MONTH + _GAP + _YEAR + _CLOCK),
    re.compile(_WEEKDAY + _MONTH + _GAP + _DAY + r"[-./, ]+" + _YEAR + _CLOCK),
    re.compile(r"(?P<year>[0-9]{4})" + _GAP + _MONTH + _GAP + _DAY + _CLOCK),
)
_DAY_OF_YEAR = re.compile(r"(?P<year>[0-9]{4})(?:[-./ ]|, ?)(?P<day>[0-9]{3})" + _CLOCK)
_YEAR_FIRST = re.compile(r"(?P<year>[0-9]{4})[-./](?P<month>[0-9]{1,2})[-./](?P<day>[0-9]{1,2})" + _CLOCK)
_DOTTED = re.compile(r"(?P<day>[0-9]{1,2})\. ?(?P<month>[0-9]{1,2})\. ?" + _YEAR + _CLOCK)
_EITHER_ORDER = re.compile(r"(?P<first>[0-9]{1,2})[-/](?P<second>[0-9]{1,2})[-/]" + _YEAR + _CLOCK)
_TWELVE_HOURS = re.compile(r"(?P<hour>1[0-2]|0?[1-9])(?P<rest>(:[0-9:.]+)?) ?(?P<half>[AP])\.?M\.?")
_ADVICE = "write it as 10 Aug 2024 or 2024-08-10"


def parse_sheet_time(text: str) -> int:
    """Return nanoseconds since 1970 for the text of a cell. One that can be read in two ways is refused."""
    tidy = re.sub(r" ?(UTC|GMT)$", "", " ".join(plain(text).upper().split()))
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", tidy):
        raise FormatError(f"the date {text!r} looks like a spreadsheet's count of days; format the column as dates")
    if re.fullmatch(r"[0-9]{4}[.,][0-9]{1,2}", tidy):
        raise FormatError(f"the date {text!r} is ambiguous, as a day of the year needs three digits; {_ADVICE}")
    standard = _standard_spelling(tidy, text)
    try:
        return parse_time(standard or tidy)
    except FormatError:
        if standard:
            raise FormatError(f"the date {text!r} is impossible") from None
        raise FormatError(
            f"expected a date such as 10 Aug 2024, 2024-08-10 12:30 or 2024,223, found {text!r}"
        ) from None


def _standard_spelling(tidy: str, text: str) -> str | None:
    """Return a date as `parse_time` reads it, or None if it has none of the forms that are known here."""
    for form in _NAMED_MONTH:
        if (found := form.fullmatch(tidy)) and found["month"] in _MONTH_NUMBERS:
            return _spelled(found, int(found["day"]), _MONTH_NUMBERS[found["month"]])
    if found := _YEAR_FIRST.fullmatch(tidy) or _DOTTED.fullmatch(tidy):
        return _spelled(found, int(found["day"]), int(found["month"]))
    if found := _DAY_OF_YEAR.fullmatch(tidy):
        day = _day_of_year(int(found["year"]), int(found["day"]), text)
        return _spelled(found, day.day, day.month)
    if found := _EITHER_ORDER.fullmatch(tidy):
        month, day_of_month = sorted((int(found["first"]), int(found["second"])))
        order_is_plain = day_of_month > _MONTHS_IN_A_YEAR or day_of_month == month
        if not order_is_plain or len(found["year"]) < 4:
            raise FormatError(f"the date {text!r} is ambiguous; {_ADVICE}")
        return _spelled(found, day_of_month, month)
    return None


def _day_of_year(year: int, number: int, text: str) -> date:
    if not date.min.year < year < date.max.year:
        raise FormatError(f"the date {text!r} is impossible")
    day = date(year, 1, 1) + timedelta(days=number - 1)
    if day.year != year:
        raise FormatError(f"the date {text!r} is impossible: {year} has no day {number}")
    return day


def _spelled(found: re.Match[str], day: int, month: int) -> str:
    spelled = f"{day}.{month}.{found['year']}" if len(found["year"]) < 4 else f"{found['year']}-{month}-{day}"
    if not found["clock"]:
        return spelled
    clock = re.sub(r"(:[0-9]{2}:[0-9]{2}),", r"\1.", found["clock"])  # a decimal comma in the seconds
    if twelve := _TWELVE_HOURS.fullmatch(clock):
        hour = int(twelve["hour"]) % 12
        if twelve["half"] == "P":
            hour += 12
        clock = f"{hour}{twelve['rest']}"
    return f"{spelled}_{re.sub(' (?=[-+Z])', '', clock)}"
