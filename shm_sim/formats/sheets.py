"""Tables as spreadsheets save them: the header, the rows, and the numbers in their cells."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from shm_sim.formats.disk import PathLike, read_bytes
from shm_sim.formats.text import decode, one_line, plain
from shm_sim.model.errors import FormatError
from shm_sim.model.limits import MAX_TEXT_BYTES

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 100
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?")
_GROUPING_BLANK = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,667 may be about two, or over a thousand


@dataclass(frozen=True)
class Row:
    """A row below the header.

    Attributes:
        number: Its number as a spreadsheet shows it, from 1.
        cells: The text under each known column that the header has.
        following: For each of those columns, the text of the next cell, which a stray delimiter would have cut off.
        problem: Why its cells cannot be matched with the columns, if so.
    """

    number: int
    cells: dict[str, str]
    problem: str = ""
    following: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """The rows of a file, by the columns that its reader knows.

    Attributes:
        units: For each known column that the header has, what stands in brackets in its heading, or "".
        ignored: The headings of the other columns.
        encoding_is_guessed: Whether the text is not Unicode, and was taken for Western European.
    """

    name: str
    delimiter: str
    units: dict[str, str]
    ignored: tuple[str, ...]
    rows: tuple[Row, ...]
    encoding_is_guessed: bool = False

    def number(self, row: Row, column: str) -> float:
        """Return the number in a cell. It may have a decimal comma, and groups of thousands if they are plain."""
        text = row.cells[column]
        compact = _GROUPING_BLANK.sub("", text)
        if _EITHER_WAY.fullmatch(compact) and not self._is_decimal("," if "," in compact else ".", column):
            as_decimal, as_whole = compact.replace(",", "."), re.sub("[.,]", "", compact)
            raise FormatError(
                f"the {column} {text!r} is ambiguous: it may be {as_decimal} or {as_whole}; "
                "use a decimal point in all rows, and no groups of thousands"
            )
        with_point = _with_decimal_point(compact)
        if not _NUMBER.fullmatch(with_point) or not math.isfinite(float(with_point)):
            raise FormatError(f"expected a number as the {column}, found {text!r}")
        return float(with_point)

    def _is_decimal(self, mark: str, column: str) -> bool:
        """Whether a mark before three digits is a decimal one, by the other cells of its column, else by custom."""
        if settled := self._decimal_marks[column] - {""}:
            return settled == {mark}
        return mark != self.delimiter  # where commas part the cells, they mostly part thousands too

    @cached_property
    def _decimal_marks(self) -> dict[str, set[str]]:
        """For each column, the marks that are decimal beyond doubt in some of its cells."""
        marks: dict[str, set[str]] = {column: set() for column in self.units}
        for row in self.rows:
            for column, text in row.cells.items():
                if not _EITHER_WAY.fullmatch(text):
                    marks[column].add(_decimal_mark(text))
        return marks


def read_sheet(path: PathLike, columns: Mapping[str, Iterable[str]], required: Iterable[str]) -> Sheet:
    """Read a CSV file whose header may stand under a title. Empty rows, and comments after "# ", are left out.

    Args:
        path: The file, with commas, semicolons or tabs between its cells.
        columns: The names of the known columns, each with its other spellings. Case, blanks and underscores do
            not matter in a heading, and a unit in brackets may follow it.
        required: The columns that the header must have.
    """
    data = read_bytes(path, MAX_TEXT_BYTES)
    if data.startswith(_WORKBOOK_MARKS):
        raise FormatError(f"{path} is a workbook; save its sheet as CSV")
    text, encoding, _ = decode(data, str(path))
    known = {_key(spelling): name for name, others in columns.items() for spelling in (name, *others)}
    delimiter, header_number = _header(text, known, list(required), str(path))
    header, *body = list(_split(text, delimiter, str(path)))[header_number - 1 :]
    names = [known.get(_key(heading), "") for heading in header]
    for name in columns:
        if names.count(name) > 1:
            raise FormatError(f"{path}, row {header_number}: the column {name} stands twice; keep one")
    rows = tuple(
        _row(number, cells, header, names, delimiter)
        for number, cells in enumerate(body, header_number + 1)
        if any(cells) and cells != header and not cells[0].startswith("# ")
    )
    headed = list(zip(names, header, strict=True))
    units = {name: _unit(heading) for name, heading in headed if name}
    ignored = tuple(heading for name, heading in headed if heading and not name)
    return Sheet(str(path), delimiter, units, ignored, rows, not encoding.startswith("utf"))


def format_sheet(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Return CSV in which a spreadsheet takes no text for a formula or a number."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])
    return output.getvalue()


def _as_text(cell: str) -> str:
    if cell.startswith((*_FORMULA_STARTS, "'")) or _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _split(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield [_tidied(cell) for cell in cells]
    except csv.Error as error:
        raise FormatError(f"{name}, line {reader.line_num}: {error}") from None


def _tidied(cell: str) -> str:
    """Return a cell's text without the marks by which a spreadsheet is made to take it as text."""
    text = plain(cell).strip()
    if text and cell.startswith(("\n", "\r")):  # as after a ditto mark; the break shows that rows were swallowed
        return f"\n{text}"
    if quoted := re.fullmatch(r'="(.*)"', text):
        return quoted[1]
    return text.removeprefix("'")


def _header(text: str, known: dict[str, str], required: list[str], name: str) -> tuple[str, int]:
    """Return the delimiter, and the number of the first row that has all the required columns."""
    nearest: set[str] = set()
    for delimiter in _DELIMITERS:
        for number, cells in enumerate(_split(text, delimiter, name), 1):
            found = {known[key] for key in map(_key, cells) if key in known}
            if found and found.issuperset(required):
                return delimiter, number
            nearest = max(nearest, found, key=len)
            if number > _MOST_TITLE_ROWS:
                break
    problem = f"{name} needs a header row with the columns {', '.join(required) or ', '.join(known.values())}"
    if nearest:
        problem += f"; it lacks {', '.join(column for column in required if column not in nearest)}"
    raise FormatError(problem)


def _row(number: int, cells: list[str], header: list[str], names: list[str], delimiter: str) -> Row:
    padded = cells + [""] * (len(header) - len(cells))
    by_name = {name: one_line(cell).strip() for name, cell in zip(names, padded, strict=False) if name}
    headless = [cell for position, cell in enumerate(cells) if position >= len(header) or not header[position]]
    has_index_column = not header[0] and bool(cells[0])  # as pandas and R write it
    problem = ""
    if any(headless[1:] if has_index_column else headless):
        problem = f"it has more cells than the header; put a cell that holds a {delimiter!r} in double quotes"
    elif any(_swallows_rows(cell, delimiter, len(header)) for cell in cells):
        problem = "a double quote in it is not closed, so that a cell runs on into the next rows"
    following = {name: cell for name, cell in zip(names, [*padded[1:], ""], strict=False) if name}
    return Row(number, by_name, problem, following)


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    later_lines = cell.splitlines()[1:]
    return any(line.count(delimiter) >= max(width // 2, 1) for line in later_lines)


def _key(heading: str) -> str:
    name = re.split(r"[(\[]", heading, maxsplit=1)[0]
    return re.sub(r"[\W_]", "", name).upper()


def _unit(heading: str) -> str:
    bracket = re.search(r"[(\[].*", heading, re.DOTALL)
    if bracket is None:
        return ""
    if enclosed := re.fullmatch(r"\((.*)\)|\[(.*)\]", bracket[0], re.DOTALL):
        return (enclosed[1] or enclosed[2] or "").strip()
    return bracket[0]


def _decimal_mark(text: str) -> str:
    """Return the mark before the decimals of a number, or "" if it has none, or is no number."""
    if not _NUMBER.fullmatch(_with_decimal_point(text)):
        return ""
    marks = re.findall("[.,]", text)
    if not marks or marks.count(marks[-1]) > 1:
        return ""
    return str(marks[-1])


def _with_decimal_point(text: str) -> str:
    has_several_marks = len(re.findall("[.,]", text)) > 1
    if has_several_marks and _GROUPED_BY_COMMAS.fullmatch(text):
        return text.replace(",", "")
    if has_several_marks and _GROUPED_BY_POINTS.fullmatch(text):
        return text.replace(".", "").replace(",", ".")
    return text.replace(",", ".")
