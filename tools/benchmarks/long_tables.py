"""How the work on the two tables grows with their lines: of many streams, and all windows of one stream."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks.common import Result, side_by_side
from shm_sim.cli.main import run

_SMALL = 1000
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
    """Run a command in this process, so that the time to start one does not flatter the ratio."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output), warnings.catch_warnings():
        if run([*words, "--root", str(root)]):
            raise RuntimeError(output.getvalue())
    return output.getvalue()


def _check(root: Path) -> None:
    _command(root, "check")


def _list(root: Path) -> None:
    if _command(root, "lookup", "list").count("-BH-Z") < _SMALL:
        raise RuntimeError("the list lacks lines")


def _edit(root: Path) -> None:
    _command(root, "lookup", "change", "S0-BH-Z", "GRF", "--at", f"{_day(0)}_12:00", "--gain", "9")
    _command(root, "lookup", "undo")


def _repeated(work: Callable[[Path], None], root: Path) -> None:
    for _ in range(_TIMES):
        work(root)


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
            small_s, _, large_s, _ = side_by_side(partial(_repeated, work, small), partial(work, large), 1)
            what = f"{name}, ten times the {'windows' if one_stream else 'streams'}: times the time"
            detail = f"{small_s / _TIMES:.3g} s, then {large_s:.3g} s"
            yield Result(what, _TIMES * large_s / small_s, "<=", _MOST_GROWTH, detail)
