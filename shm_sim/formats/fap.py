"""Three-column tables of frequency (Hz), amplitude and phase (degrees)."""

import pyparsing as pp

from shm_sim.formats.grammar import NUMBER, ROW, parse
from shm_sim.formats.headers import header_entry
from shm_sim.formats.text import TextFile
from shm_sim.model.filters import Tabulated
from shm_sim.model.limits import MAX_ROWS

# Commas count as separators only between exactly three numbers, so a decimal comma cannot pass for one.
_ROW = ROW | pp.MatchFirst(pp.DelimitedList(NUMBER, delimiter, min=3, max=3) for delimiter in ",;")


def parse_fap(file: TextFile) -> tuple[Tabulated, dict[str, str]]:
    """Return the table, and its `KEY : value` comments."""
    rows: list[list[float]] = []
    header: dict[str, str] = {}
    for number, text, comment in file.lines("*!#"):
        if not text:
            header.update(header_entry(comment))
            continue
        row = parse(_ROW, text)
        if row is None and not rows and text.upper().startswith("FREQ") and "RAD" not in text.upper():
            continue  # column titles
        if row is None:
            raise file.error(number, "frequency in Hz, amplitude, and phase in degrees", text)
        if row[0] < 0 or (rows and row[0] <= rows[-1][0]):
            raise file.error(number, "frequencies in rising order", text)
        if len(rows) == MAX_ROWS:
            raise file.error(number, f"at most {MAX_ROWS:,} rows", text)
        rows.append(row)
    if len(rows) < 2:
        raise file.error(len(file.raw_lines), "two rows or more", None)
    return Tabulated(*(tuple(row[column] for row in rows) for column in range(3))), header
