"""How the commands on the two tables grow with their lines, as whole processes: many streams, or windows of one."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks.common import SHM_SIM, Result, run, timed

_SMALL = 2000
_TIMES = 10
_MOST_GROWTH = 12
_INSTRUMENTS = ("GRSN", "GRF")


def _day(number: int) -> str:
    return f"{date(1980, 1, 1) + timedelta(days=number):%d-%b-%Y}"


def _write_root(root: Path, lines: int, one_stream: bool) -> None:
    """Write tables with the newest window first."""
    lookup, gains = [], []
    for number in reversed(range(lines)):
        name = "S0-BH-Z" if one_stream else f"S{number}-BH-Z"
        start, end = _day(number), _day(number + 1)
        instrument = _INSTRUMENTS[number % 2]
        lookup.append(f"{name} {instrument} {start} {end}")
        gains.append(f"{name.lower()} {start} {end} {1 + number % 7}")
    for folder in ("lookup", "filters"):
        (root / folder).mkdir(parents=True)
    (root / "lookup/filter_lookup.txt").write_text("\n".join(lookup) + "\n")
    (root / "lookup/sensitivities.txt").write_text("\n".join(gains) + "\n")


def _command(root: Path, *words: str) -> str:
    return run(*SHM_SIM, *words, "--root", root)


def _check(root: Path) -> None:
    _command(root, "check")


def _list(root: Path) -> None:
    if _command(root, "lookup", "list").count("-BH-Z") < _SMALL:
        raise RuntimeError("the list lacks lines")


def _edit(root: Path) -> None:
    _command(root, "lookup", "change", "S0-BH-Z", "GRF", "--at", f"{_day(0)}_12:00", "--gain", "9")
    _command(root, "lookup", "undo")


def long_tables(folder: Path) -> Iterator[Result]:
    works = {"check": _check, "lookup list": _list, "change and undo": _edit}
    for one_stream in (False, True):
        small, large = folder / f"small{one_stream}", folder / f"large{one_stream}"
        _write_root(small, _SMALL, one_stream)
        _write_root(large, _TIMES * _SMALL, one_stream)
        for root in (small, large):  # the filter files are written once, and are no part of the growth
            _command(root, "lookup", "add", "FIRST-BH-Z", _INSTRUMENTS[0], "--gain", "1")
            _command(root, "lookup", "add", "SECOND-BH-Z", _INSTRUMENTS[1], "--gain", "1")
        for name, work in works.items():
            small_s, large_s = (timed(partial(work, root), 2)[0] for root in (small, large))
            what = f"{name}, ten times the {'windows' if one_stream else 'streams'}: times the time"
            yield Result(what, large_s / small_s, "<=", _MOST_GROWTH, f"{small_s:.3g} s, then {large_s:.3g} s")
