"""The two tables of a network: filter_lookup.txt (instruments) and sensitivities.txt (gains)."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import pyparsing as pp

from shm_sim.formats.grammar import NUMBER, parse
from shm_sim.formats.text import TextFile, mismatch
from shm_sim.formats.times import as_window, format_time
from shm_sim.model.epochs import Window
from shm_sim.model.errors import FormatError, suggestion
from shm_sim.model.streams import StreamId, StreamPattern

Kind = Literal["lookup", "sensitivities"]

FILE_NAMES: dict[Kind, str] = {"lookup": "filter_lookup.txt", "sensitivities": "sensitivities.txt"}
FLAGS = ("FORCEFFT", "FORCETAB", "ALERT")
NO_BUILTIN = "! shm-sim: no-builtin"

_NAME = re.compile(r"[A-Z0-9_][A-Z0-9_.:+-]{0,79}")
_DIRECTIVE = re.compile(r"[!#\s]*shm-sim:\s*(.*?)\s*", re.IGNORECASE)
_FIELD = pp.Regex(r"\S+")
_LOOKUP = _FIELD + pp.Opt(_FIELD + _FIELD + pp.Opt(_FIELD))
_SENSITIVITY = _FIELD + _FIELD + _FIELD


@dataclass(frozen=True, slots=True)
class Entry:
    """A line of either table. It has an instrument and flags, or a gain in (nm/s)/count."""

    pattern: StreamPattern
    window: Window = field(default_factory=Window)
    instrument: str = ""
    flags: frozenset[str] = frozenset()
    gain: float | None = None
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)

    @property
    def value(self) -> tuple[str, frozenset[str], float | None]:
        return self.instrument, self.flags, self.gain

    @property
    def text(self) -> str:
        """The line as SH reads it."""
        times = f"{format_time(self.window.start)} {format_time(self.window.end)}"
        if self.gain is not None:
            return f"{str(self.pattern).lower()} {times} {self.gain!r}"
        flags = "".join(f"-{flag}" for flag in FLAGS if flag in self.flags)
        return f"{self.pattern} {self.instrument} {times}" + (f" {flags}-" if flags else "")

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.text}"


@dataclass(frozen=True)
class BadLine:
    """A line that could not be read. `pattern` takes all the streams that it may concern."""

    pattern: StreamPattern
    reason: str
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.reason}"


@dataclass(frozen=True)
class Table:
    """A table as read.

    Attributes:
        owners: For an SH name, the one SEED stream that its lines describe.
    """

    kind: Kind
    file: TextFile
    entries: tuple[Entry, ...]
    bad_lines: tuple[BadLine, ...]
    no_builtin: bool
    owners: dict[str, StreamId]


def parse_table(file: TextFile, kind: Kind) -> Table:
    """Read a table. A bad line is kept as such, and does not stop the others."""
    read_fields: Callable[[str], tuple[Window, str, frozenset[str], float | None]]
    read_fields = _lookup_fields if kind == "lookup" else _sensitivity_fields
    entries, bad_lines, owners, no_builtin = [], [], {}, False
    for number, text, comment in file.lines():
        first, _, rest = " ".join(text.split()).partition(" ")
        try:
            if text:
                pattern, (window, instrument, flags, gain) = StreamPattern.parse(first), read_fields(rest)
                entries.append(Entry(pattern, window, instrument, flags, gain, file.name, number))
            elif directive := _DIRECTIVE.fullmatch(comment or ""):
                match directive[1].upper().split():
                    case ["NO-BUILTIN"]:
                        no_builtin = True
                    case [name, "IS", stream]:
                        owners[name] = StreamId.parse(stream)
                    case _:
                        raise FormatError(mismatch("no-builtin, or a name as in BFO-BH-Z is GR.BFO..BHZ", directive[1]))
        except FormatError as error:
            bad_lines.append(BadLine(_concerned(first), str(error), file.name, number))
    return Table(kind, file, tuple(entries), tuple(bad_lines), no_builtin, owners)


def owner_line(stream: StreamId) -> str:
    return f"! shm-sim: {stream.sh_name} is {'.'.join(stream)}"


def legal_name(text: str, what: str) -> str:
    """Return the name of an instrument or a simulation in upper case, if it is safe in a table and a file name."""
    name = str(text).strip().upper()
    if not _NAME.fullmatch(name) or ".." in name:
        raise FormatError(mismatch(f"{what} of letters, digits and underscores", str(text)))
    return name


def parse_flags(words: Iterable[str]) -> frozenset[str]:
    flags = frozenset(flag for word in words for flag in word.upper().split("-") if flag)
    for flag in sorted(flags.difference(FLAGS)):
        raise FormatError(f"unknown flag {flag!r}{suggestion(flag, FLAGS)}; the flags are {', '.join(FLAGS)}")
    return flags


@lru_cache(maxsize=4096)  # most lines of a table differ in their first field alone
def _lookup_fields(text: str) -> tuple[Window, str, frozenset[str], None]:
    fields = parse(_LOOKUP, text)
    if fields is None:
        raise FormatError(mismatch("<instrument> [<start> <end> [<flags>]] after the stream", text))
    window = as_window(*fields[1:3] or (None, None))
    return window, legal_name(fields[0], "an instrument name"), parse_flags(fields[3:]), None


@lru_cache(maxsize=4096)
def _sensitivity_fields(text: str) -> tuple[Window, str, frozenset[str], float]:
    fields = parse(_SENSITIVITY, text)
    if fields is None:
        raise FormatError(mismatch("<start> <end> <gain> after the stream", text))
    window, gain = as_window(*fields[:2]), parse(NUMBER, fields[2])
    if gain is None:
        raise FormatError(mismatch("a gain in (nm/s)/count", fields[2]))
    if gain[0] == 0:
        raise FormatError("the gain is zero")
    return window, "", frozenset(), gain[0]


def _concerned(first_field: str) -> StreamPattern:
    """Return the streams that a line with this first field may be about: its own, else all of its station."""
    try:
        return StreamPattern.parse(first_field)
    except FormatError:
        words = re.findall(r"[A-Z0-9_?*]+", first_field.upper())
        dotted = len(words) > 1 and "." in first_field and len(words[0]) <= 2
        return StreamPattern(StreamId("", words[dotted] if words else "", "", "*"), dotted=False)
