"""Reading a table of log A0: CSV with a header, or bare pairs of numbers."""

import re
from typing import NamedTuple

from shm_sim.formats.disk import PathLike
from shm_sim.formats.sheets import read_sheet
from shm_sim.formats.text import TextFile
from shm_sim.measure.stations.rows import SPREADSHEET_ERROR, naming, rows_of
from shm_sim.model.errors import FormatError

_DISTANCES = {
    "distance": ["distance km", "dist", "dist km", "km", "R", "R km", "delta", "delta km"],
    "hypocentral": ["hypocentral km", "hypocentral distance", "hypocentral distance km", "Rhyp", "Rhyp km"],
    "epicentral": ["epicentral km", "epicentral distance", "epicentral distance km", "Repi", "Repi km"],
}
_VALUE = "log_a0"
_COLUMNS = _DISTANCES | {_VALUE: ["log", "log10", "log10 A0", "minus log A0", "neg log A0", "log Ao"]}

_WITH_POINT = r"[-+]?[0-9]*\.?[0-9]+"
_WITH_COMMA = r"[-+]?[0-9]*[.,]?[0-9]+"
_COMMA_ROW = re.compile(rf"({_WITH_POINT})\s*,\s*({_WITH_POINT})")
_BLANK_ROW = re.compile(rf"({_WITH_COMMA})[\s;:]+({_WITH_COMMA})")
_HEADING = re.compile(r"\D.*(\D|A0|[12][0-9]{3})")  # words, which may end in a year
_ONE_LINE = re.compile(rf"({_WITH_POINT})[: ]({_WITH_POINT})")  # SeisComP's 0:-1.3,60:-2.8 and 0 -1.3;60 -2.8


class LawTable(NamedTuple):
    """Rows of distance in km and value. The distance is epicentral unless the file says otherwise."""

    rows: list[tuple[float, float]]
    hypocentral: bool = False


def read_law_table(path: PathLike) -> LawTable:
    try:
        return _under_a_header(path)
    except FormatError:
        if rows := _bare_rows(path):
            return rows
        raise


def _under_a_header(path: PathLike) -> LawTable:
    try:
        sheet = read_sheet(path, _COLUMNS, [_VALUE])
    except FormatError as error:
        raise FormatError(f"{error}; a table of log A0 is CSV under the header distance_km,log_a0") from None
    distances = [column for column in _DISTANCES if column in sheet.units]
    if len(distances) != 1:
        raise FormatError(f"{path} needs one column of distances: distance_km, hypocentral_km or epicentral_km")
    (column,) = distances
    heading = f"{column} {sheet.units[column].lower()}"
    if sheet.units[column] and not re.search("km|kilomet|central", sheet.units[column].lower()):
        raise FormatError(f"{path}: the distances must be in km, not in {sheet.units[column]!r}")
    rows = []
    for row in rows_of(sheet):
        with naming(sheet, row):
            rows.append((sheet.number(row, column), sheet.number(row, _VALUE)))
    return LawTable(rows, _is_hypocentral(heading))


def _bare_rows(path: PathLike) -> LawTable | None:
    """Return the pairs of a file that holds nothing else, but comments and headings."""
    try:
        every_line = list(TextFile.read(path).lines())
    except FormatError:
        return None
    if any(SPREADSHEET_ERROR.search(f"#{line.comment}") for line in every_line):
        return None
    lines = [line.text.replace('"', "").strip(" ,;") for line in every_line if line.text]
    words = [line.comment or "" for line in every_line]
    while lines and _HEADING.fullmatch(lines[0]):
        words.append(lines.pop(0))
    if len(lines) == 1:
        pairs = [_ONE_LINE.fullmatch(pair.strip()) for pair in re.split("[,;]", lines[0])]
    else:
        pairs = [_COMMA_ROW.fullmatch(line) or _BLANK_ROW.fullmatch(line) for line in lines]
    said = " ".join(words).lower()
    if not pairs or not all(pairs) or re.search(r"\bdeg", said):
        return None
    rows = [(float(pair[1].replace(",", ".")), float(pair[2].replace(",", "."))) for pair in pairs if pair]
    return LawTable(rows, _is_hypocentral(said))


def _is_hypocentral(words: str) -> bool:
    return "hypocentral" in words and "epicentral" not in words
