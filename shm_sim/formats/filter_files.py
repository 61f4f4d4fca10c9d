"""Seismic Handler's filter files: .FLF (poles and zeros), .FLT (a table) and .FLR (recursive)."""

import re
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyparsing as pp

from shm_sim.formats.disk import PathLike, file_errors, refuse_existing, write_bytes
from shm_sim.formats.grammar import COUNT, NUMBER, ROW, parse
from shm_sim.formats.text import TextFile, one_line
from shm_sim.model import limits
from shm_sim.model.errors import FilterError, FormatError
from shm_sim.model.filters import QUANTITIES, Filter, PolesZeros, Quantity, Recursive, Tabulated, chained, stages_of

MAGIC = 1357913578
EXTENSIONS: dict[type[Filter], str] = {PolesZeros: ".FLF", Tabulated: ".FLT", Recursive: ".FLR"}

_ROOT = pp.Suppress("(") + NUMBER + pp.Suppress(",") + NUMBER + pp.Suppress(")")
_COUNT = COUNT + pp.Opt(pp.Suppress(","))
_LABEL = re.compile(r"(input|output unit): (.+)")
_RADIANS_COMMENT = "tabulation of filter FLF filter file"


def read_filter(path: PathLike) -> Filter:
    """Read a filter file of any of the three kinds. The ID inside decides, not the extension.

    A file with several stages gives a `Chain`. A name that starts with `TF_VEL_` or `TF_DSP_` sets `quantity`.
    """
    return parse_filter(TextFile.read(path))


def write_filter(f: Filter, path: PathLike, *, overwrite: bool = True) -> None:
    """Write a filter file that Seismic Handler can read, and that reads back to the same values."""
    text, target = format_filter(f), Path(path)
    extension = extension_of(f)
    if target.suffix.upper() in set(EXTENSIONS.values()) - {extension}:
        raise FilterError(f"{target}: this kind of filter belongs in a {extension} file")
    refuse_existing(target, overwrite)
    write_bytes(target, text.encode())


def parse_filter(file: TextFile) -> Filter:
    items = _Items(file)
    if items.take(COUNT, f"the magic number {MAGIC}") != [MAGIC]:
        raise items.error(f"the magic number {MAGIC}")
    stages = [_read_stage(items)]
    while items.take_separator():
        if len(stages) == limits.MAX_STAGES:
            raise items.error(f"at most {limits.MAX_STAGES} stages")
        stages.append(_read_stage(items))
        if isinstance(stages[-1], Tabulated) or type(stages[-1]) is not type(stages[0]):
            raise FormatError(f"{file.name}: stages must all have the ID 1 or all the ID 3; a table has one stage")
    stem = Path(file.name).stem
    labels = {match[1]: match[2] for line in items.comments if (match := _LABEL.fullmatch(line))}
    stated = next((quantity for quantity in QUANTITIES if quantity == labels.get("input")), None)
    return replace(
        chained(stages),
        name=stem,
        quantity=stated or quantity_by_name(stem),
        unit=labels.get("output unit", ""),
        source=file.name,
        comments=tuple(items.comments),
    )


def quantity_by_name(name: str) -> Quantity | None:
    prefixes: dict[str, Quantity] = {"TF_VEL_": "velocity", "TF_DSP_": "displacement"}
    return prefixes.get(name.upper()[:7])


def is_filter_file(path: Path) -> bool:
    """Whether a file is meant as a filter file, by its extension or by the magic number."""
    if path.suffix.upper() in EXTENSIONS.values():
        return True
    with file_errors(path, "read"), open(path, "rb") as file:
        return str(MAGIC).encode() in file.read(2**16).replace(b"\0", b"")


class _Items:
    """The items of a file, one a line, in order."""

    def __init__(self, file: TextFile) -> None:
        lines = list(file.lines())
        self.comments = [line.comment.strip() for line in lines if line.comment is not None and not line.text]
        self._file = file
        self._lines = (line for line in lines if line.text)
        self._line: tuple[int, str | None] = (0, None)
        self._counted = ""  # the last count read: where an item does not fit, that is the likely cause
        self._roots = {"zeros": 0, "poles": 0}

    def _advance(self) -> str | None:
        line = next(self._lines, None)
        self._line = (line.number, line.text) if line else (max(len(self._file.raw_lines), 1), None)
        return self._line[1]

    def error(self, expected: str) -> FormatError:
        return self._file.error(self._line[0], expected, self._line[1])

    def take(self, grammar: pp.ParserElement, expected: str) -> list[Any]:
        text = self._advance()
        values = None if text is None else parse(grammar, text)
        if values is None:
            raise self.error(expected + self._counted)
        return values

    def take_count(self, what: str, limit: int) -> int:
        count: int = self.take(_COUNT, f"the count of {what}")[0]
        if count > limit:
            raise self.error(f"a count of {what} within the limit of {limit:,}")
        self._counted = f" (the count on line {self._line[0]} says {count} {what})"
        return count

    def take_roots(self, what: str) -> tuple[complex, ...]:
        count = self.take_count(what, limits.MAX_ROOTS - self._roots[what])
        self._roots[what] += count
        return tuple(complex(*self.take(_ROOT, f"{what[:-1]} {i + 1} as (re,im)")) for i in range(count))

    def take_coefficients(self, what: str) -> tuple[float, ...]:
        count = self.take_count(f"{what} coefficients", limits.MAX_COEFFICIENTS)
        return tuple(self.take(NUMBER, f"coefficient {i + 1}, a finite number")[0] for i in range(count))

    def take_separator(self) -> bool:
        text = self._advance()
        if text is not None and not text.startswith("@"):
            raise self.error("@ or the end of the file" + self._counted)
        self._counted = ""
        return text is not None

    def build(self, kind: type[Filter], *values: Any) -> Filter:
        try:
            return kind(*values)
        except FilterError as error:
            raise FormatError(f"{self._file.name}, stage ending on line {self._line[0]}: {error}") from None


def _read_stage(items: _Items) -> Filter:
    expected = "the ID 1 (poles and zeros), 2 (table) or 3 (recursive)"
    match items.take(COUNT, expected):
        case [1]:
            (factor,) = items.take(NUMBER, "the factor, a finite number")
            return items.build(PolesZeros, items.take_roots("zeros"), items.take_roots("poles"), factor)
        case [2]:
            rows: list[list[float]] = []
            for i in range(items.take_count("rows", limits.MAX_ROWS)):
                rows.append(items.take(ROW, f"row {i + 1} as frequency, amplitude and phase"))
                if i and rows[-1][0] <= rows[-2][0]:
                    raise items.error(f"frequencies in rising order, so one above {rows[-2][0]:g} Hz")
            return items.build(Tabulated, *([row[column] for row in rows] for column in range(3)))
        case [3]:
            (interval,) = items.take(NUMBER, "the sample interval in seconds")
            (factor,) = items.take(NUMBER, "the factor, a finite number")
            polynomials = items.take_coefficients("numerator"), items.take_coefficients("denominator")
            return items.build(Recursive, interval, *polynomials, factor)
    raise items.error(expected)


def extension_of(f: Filter) -> str:
    kinds = {EXTENSIONS.get(type(stage)) for stage in stages_of(f)}
    extension = kinds.pop()
    if kinds or extension is None or (extension == ".FLT" and len(stages_of(f)) > 1):
        raise FilterError("a file holds poles and zeros, or one table, or recursive stages; tabulate this filter first")
    return extension


def format_filter(f: Filter) -> str:
    extension_of(f)
    if any(isinstance(stage, Recursive) and stage.advance_s for stage in stages_of(f)):
        raise FilterError("a .FLR file cannot hold a look-ahead; design the filter with lookahead=0")
    stages = [part for stage in stages_of(f) for part in _within_sh_roots(stage)]
    if excess := beyond_sh_limits(chained(stages)):
        raise FilterError(f"Seismic Handler could not read this filter: {'; '.join(excess)}")
    comments = [comment for comment in f.comments if not _LABEL.fullmatch(comment)]
    comments += [f"{key}: {value}" for key, value in (("input", f.quantity), ("output unit", f.unit)) if value]
    # SH counts bytes, of which a character takes up to four.
    header = [
        f"! {part}".rstrip()
        for comment in map(one_line, comments)
        for part in textwrap.wrap(comment, 150 if comment.isascii() else 48) or [""]
    ]
    return "\n".join([*header, str(MAGIC), "\n@\n".join("\n".join(_stage_lines(stage)) for stage in stages)]) + "\n"


def _within_sh_roots(stage: Filter) -> list[Filter]:
    """Spread the roots of a stage over as many stages as SH needs for them."""
    if not isinstance(stage, PolesZeros) or max(len(stage.zeros), len(stage.poles)) <= limits.SH_ROOTS:
        return [stage]
    size = limits.SH_ROOTS - 1  # even, so that pairs listed together stay together
    return [
        PolesZeros(stage.zeros[i : i + size], stage.poles[i : i + size], 1.0 if i else stage.factor)
        for i in range(0, max(len(stage.zeros), len(stage.poles)), size)
    ]


def _stage_lines(stage: Filter) -> list[str]:
    if isinstance(stage, PolesZeros):
        zeros, poles = ([f"({r.real + 0.0!r},{r.imag + 0.0!r})" for r in roots] for roots in (stage.zeros, stage.poles))
        return ["1", repr(stage.factor), str(len(zeros)), *zeros, str(len(poles)), *poles]
    if isinstance(stage, Tabulated):
        rows = zip(stage.frequencies_hz, stage.amplitudes, stage.phases_deg, strict=True)
        return ["2", str(len(stage.frequencies_hz)), *(" ".join(map(repr, row)) for row in rows)]
    assert isinstance(stage, Recursive)
    b, a = stage.numerator, stage.denominator
    return ["3", *map(repr, (stage.interval_s, stage.factor, len(b), *b, len(a), *a))]


def beyond_sh_limits(f: Filter) -> list[str]:
    """Say in which ways a filter is too large for Seismic Handler."""
    stages = stages_of(f)
    most = limits.SH_FLR_STAGES if isinstance(stages[0], Recursive) else limits.SH_FLF_STAGES
    sizes = [("stages", len(stages), most)]
    single = np.finfo(np.float32)
    problems = []
    for stage in stages:
        if isinstance(stage, PolesZeros):
            sizes += [("zeros", len(stage.zeros), limits.SH_ROOTS), ("poles", len(stage.poles), limits.SH_ROOTS)]
            if stage.factor and not float(single.tiny) < abs(stage.factor) < float(single.max):
                problems.append(f"the factor {stage.factor:g} does not fit single precision")
        elif isinstance(stage, Recursive):
            sizes += [("coefficients", max(len(stage.numerator), len(stage.denominator)), limits.SH_COEFFICIENTS)]
    return problems + [f"{count} {what}, where its limit is {limit}" for what, count, limit in sizes if count > limit]


def radians_doubt(f: Filter) -> str | None:
    """Say so if a table was written by SH's `flf2flt`, which writes radians where degrees are read."""
    if isinstance(f, Tabulated) and any(_RADIANS_COMMENT in comment for comment in f.comments):
        return "the table comes from SH's flf2flt, so its phase is in radians but is read as degrees"
    return None
