"""Seismic Handler's filter files: .FLF (poles and zeros), .FLT (a table) and .FLR (recursive)."""

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyparsing as pp

from shm_sim.formats.disk import PathLike, file_errors, refuse_existing, write_bytes
from shm_sim.formats.grammar import COUNT, NUMBER, ROW, parse, plain_rows
from shm_sim.formats.text import TextFile, mismatch, one_line
from shm_sim.model import limits
from shm_sim.model.arguments import naming_wrong_types
from shm_sim.model.errors import FilterError, FormatError
from shm_sim.model.filters import (
    QUANTITIES,
    Filter,
    Floats,
    PolesZeros,
    Quantity,
    Recursive,
    Tabulated,
    chained,
    relabelled,
    stages_of,
)

MAGIC = 1357913578
EXTENSIONS: dict[type[Filter], str] = {PolesZeros: ".FLF", Tabulated: ".FLT", Recursive: ".FLR"}

_ROOT = pp.Suppress("(") + NUMBER + pp.Suppress(",") + NUMBER + pp.Suppress(")")
_COUNT = COUNT + pp.Opt(pp.Suppress(","))
_LABEL = re.compile(r"(input|output unit): (.+)")
_QUANTITY_BY_PREFIX: dict[str, Quantity] = {"TF_VEL_": "velocity", "TF_DSP_": "displacement"}
_RADIANS_COMMENT = "tabulation of filter FLF filter file"
_COMMENT_WIDTH = 150
_WIDE_COMMENT_WIDTH = 48  # SH counts bytes, of which a character beyond ASCII takes up to four
_SNIFFED_BYTES = 2**16


class FilterFileError(FormatError):
    """A filter file is not what its format demands, at one line."""

    def __init__(self, file_name: str, line: int | None = None, reason: str = "") -> None:
        super().__init__(f"{file_name}, line {line}: {reason}" if line else file_name)
        self.line = line
        self.reason = reason


@naming_wrong_types
def read_filter(path: PathLike) -> Filter:
    """Read a filter file of any of the three kinds. The ID inside decides, not the extension.

    Args:
        path: The file. A name that starts with `TF_VEL_` or `TF_DSP_` sets the filter's `quantity`.

    Returns:
        `PolesZeros`, `Tabulated` or `Recursive`, or a `Chain` for a file with several stages.

    Raises:
        FormatError: With the line, what was expected there and what was found.
        FileError: The file cannot be read.

    Example:
        >>> shm_sim.write_filter(shm_sim.PolesZeros([0], [-2], 3), "HP.FLF")
        >>> shm_sim.read_filter("HP.FLF").poles
        ((-2+0j),)
    """
    return parse_filter(TextFile.read(path))


@naming_wrong_types
def write_filter(f: Filter, path: PathLike, *, overwrite: bool = True) -> None:
    """Write a filter file that Seismic Handler can read, and that reads back to the same values.

    Args:
        f: Poles and zeros (.FLF), one table (.FLT), or recursive stages (.FLR).
        path: The file, which is written whole or not at all.
        overwrite: Whether a file that exists is replaced.

    Raises:
        FilterError: The filter is past SH's limits, or does not belong under this extension.
        FileError: The file cannot be written, or exists and is to be kept.

    Example:
        >>> shm_sim.write_filter(shm_sim.butterworth("bandpass", (1, 5)), "BP.FLF")
    """
    text, target = format_filter(f), Path(path)
    extension = extension_of(f)
    if target.suffix.upper() in set(EXTENSIONS.values()) - {extension}:
        raise FilterError(f"{target}: this kind of filter belongs in a {extension} file")
    refuse_existing(target, overwrite)
    write_bytes(target, text.encode())


def parse_filter(file: TextFile) -> Filter:
    items = _Items(file)
    if items.take(COUNT, f"the magic number {MAGIC}") != (MAGIC,):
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
    labelled = Filter(
        name=stem,
        quantity=stated or quantity_by_name(stem),
        unit=labels.get("output unit", ""),
        source=file.name,
        comments=tuple(items.comments),
    )
    return relabelled(chained(stages), labelled)


def quantity_by_name(name: str) -> Quantity | None:
    return _QUANTITY_BY_PREFIX.get(name.upper()[: len("TF_VEL_")])


def is_filter_file(path: Path) -> bool:
    """Whether a file is meant as a filter file, by its extension or by the magic number."""
    if path.suffix.upper() in EXTENSIONS.values():
        return True
    with file_errors(path, "read"), open(path, "rb") as file:
        return str(MAGIC).encode() in file.read(_SNIFFED_BYTES).replace(b"\0", b"")


@lru_cache(maxsize=4096)  # the files of a folder share most of their lines
def _numbers(grammar: pp.ParserElement, text: str) -> tuple[float, ...] | None:
    values = parse(grammar, text)
    return None if values is None else tuple(values)


class _Items:
    """The items of a file, one a line, in order. `comments` has those of the lines that were passed so far."""

    def __init__(self, file: TextFile) -> None:
        self.comments: list[str] = []
        self._file = file
        self._lines = file.lines()
        self._number = 0
        self._text: str | None = None
        self._counted = ""  # the last count read: where an item does not fit, that is the likely cause
        self._roots = {"zeros": 0, "poles": 0}

    def _advance(self) -> str | None:
        for line in self._lines:
            if line.text:
                self._number, self._text = line.number, line.text
                return line.text
            self.comments.append((line.comment or "").strip())
        self._number, self._text = max(len(self._file.raw_lines), 1), None
        return None

    def error(self, expected: str) -> FormatError:
        return FilterFileError(self._file.name, self._number, mismatch(expected, self._text))

    def take(self, grammar: pp.ParserElement, expected: str) -> tuple[float, ...]:
        text = self._advance()
        values = None if text is None else _numbers(grammar, text)
        if values is None:
            raise self.error(expected + self._counted)
        return values

    def take_number(self, what: str) -> float:
        return self.take(NUMBER, what)[0]

    def take_count(self, what: str, limit: int) -> int:
        count = int(self.take(_COUNT, f"the count of {what}")[0])
        if count > limit:
            raise self.error(f"a count of {what} within the limit of {limit:,}")
        self._counted = f" (the count on line {self._number} says {count} {what})"
        return count

    def take_roots(self, what: str) -> tuple[complex, ...]:
        count = self.take_count(what, limits.MAX_ROOTS - self._roots[what])
        self._roots[what] += count
        pairs = [self.take(_ROOT, f"{what.removesuffix('s')} {i + 1} as (re,im)") for i in range(count)]
        return tuple(complex(real, imaginary) for real, imaginary in pairs)

    def take_coefficients(self, what: str) -> tuple[float, ...]:
        count = self.take_count(f"{what} coefficients", limits.MAX_COEFFICIENTS)
        return tuple(self.take_number(f"coefficient {i + 1}, a finite number") for i in range(count))

    def take_rows(self) -> Floats:
        count = self.take_count("rows", limits.MAX_ROWS)
        rows = plain_rows(self._file.raw_lines[self._number :], 3)
        if rows is not None and len(rows) == count and np.all(np.diff(rows[:, 0]) > 0):
            self._lines = iter(())  # the rows were all the rest of the file
            return rows
        return np.array(list(self._rows_by_grammar(count))).reshape(count, 3)

    def _rows_by_grammar(self, count: int) -> Iterator[tuple[float, ...]]:
        last_hz = -np.inf
        for i in range(count):
            row = self.take(ROW, f"row {i + 1} as frequency, amplitude and phase")
            if row[0] <= last_hz:
                raise self.error(f"frequencies in rising order, so one above {last_hz:g} Hz")
            last_hz = row[0]
            yield row

    def take_separator(self) -> bool:
        text = self._advance()
        if text is not None and not text.startswith("@"):
            raise self.error("@ or the end of the file" + self._counted)
        self._counted = ""
        return text is not None

    def built(self, make: Callable[[], Filter]) -> Filter:
        try:
            return make()
        except FilterError as error:
            raise FormatError(f"{self._file.name}, stage ending on line {self._number}: {error}") from None


def _read_stage(items: _Items) -> Filter:
    expected = "the ID 1 (poles and zeros), 2 (table) or 3 (recursive)"
    (stage_id,) = items.take(COUNT, expected)
    if stage_id == 1:
        factor = items.take_number("the factor, a finite number")
        zeros = items.take_roots("zeros")
        poles = items.take_roots("poles")
        return items.built(lambda: PolesZeros(zeros, poles, factor))
    if stage_id == 2:
        frequencies, amplitudes, phases = items.take_rows().T.tolist()
        return items.built(lambda: Tabulated(frequencies, amplitudes, phases))
    if stage_id == 3:
        interval_s = items.take_number("the sample interval in seconds")
        factor = items.take_number("the factor, a finite number")
        numerator = items.take_coefficients("numerator")
        denominator = items.take_coefficients("denominator")
        return items.built(lambda: Recursive(interval_s, numerator, denominator, factor))
    raise items.error(expected)


def extension_of(f: Filter) -> str:
    stages = stages_of(f)
    extension = EXTENSIONS.get(type(stages[0]))
    is_mixed = any(type(stage) is not type(stages[0]) for stage in stages)
    if extension is None or is_mixed or (extension == ".FLT" and len(stages) > 1):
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
    if f.quantity:
        comments.append(f"input: {f.quantity}")
    if f.unit:
        comments.append(f"output unit: {f.unit}")
    header = [f"! {part}".rstrip() for comment in comments for part in _comment_lines(comment)]
    body = "\n@\n".join("\n".join(_stage_lines(stage)) for stage in stages)
    return "\n".join([*header, str(MAGIC), body]) + "\n"


def _comment_lines(comment: str) -> list[str]:
    text = comment if comment.isprintable() else one_line(comment)
    width = _COMMENT_WIDTH if text.isascii() else _WIDE_COMMENT_WIDTH
    if len(text) <= width:
        return [text]
    return textwrap.wrap(text, width) or [""]


def _within_sh_roots(stage: Filter) -> list[Filter]:
    """Spread the roots of a stage over as many stages as SH needs for them."""
    if not isinstance(stage, PolesZeros):
        return [stage]
    most = max(len(stage.zeros), len(stage.poles))
    if most <= limits.SH_ROOTS:
        return [stage]
    size = limits.SH_ROOTS - 1  # even, so that pairs listed together stay together
    parts = [PolesZeros(stage.zeros[i : i + size], stage.poles[i : i + size]) for i in range(0, most, size)]
    return [replace(parts[0], factor=stage.factor), *parts[1:]]


def _stage_lines(stage: Filter) -> list[str]:
    if isinstance(stage, PolesZeros):
        return ["1", repr(stage.factor), *_root_lines(stage.zeros), *_root_lines(stage.poles)]
    if isinstance(stage, Tabulated):
        rows = zip(stage.frequencies_hz, stage.amplitudes, stage.phases_deg, strict=True)
        lines = [f"{frequency!r} {amplitude!r} {phase!r}" for frequency, amplitude, phase in rows]
        return ["2", str(len(lines)), *lines]
    assert isinstance(stage, Recursive)
    polynomials = [*_coefficient_lines(stage.numerator), *_coefficient_lines(stage.denominator)]
    return ["3", repr(stage.interval_s), repr(stage.factor), *polynomials]


def _root_lines(roots: tuple[complex, ...]) -> list[str]:
    # Adding 0.0 turns -0.0 into 0.0.
    return [str(len(roots)), *(f"({root.real + 0.0!r},{root.imag + 0.0!r})" for root in roots)]


def _coefficient_lines(coefficients: tuple[float, ...]) -> list[str]:
    return [str(len(coefficients)), *map(repr, coefficients)]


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
