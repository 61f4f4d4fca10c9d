"""Laying out a table so that it fits the terminal. Lines break between words, never inside a name or a time."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

Row = Sequence[str]

_GAP = "  "
_INDENT = "    "
_NARROWEST_TEXT = 16  # a column of sentences is not squeezed below this


def laid_out(headings: Row, rows: Sequence[Row], width: int) -> Iterator[str]:
    """Give the lines of a table. If its columns cannot stand side by side, each row goes on in indented lines."""
    widths = _widths(headings, rows, width)
    if _total(widths) <= width:
        for row in (headings, *rows):
            yield from _side_by_side(row, widths)
        return
    natural = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    tiers = _tiers(natural, width)
    for row in (headings, *rows):
        yield from _in_tiers(row, natural, tiers, width)


def _widths(headings: Row, rows: Sequence[Row], width: int) -> list[int]:
    """Return the width of each column, after narrowing the widest of those that can be wrapped."""
    columns = list(zip(headings, *rows, strict=True))
    widths = [max(map(len, column)) for column in columns]
    if _total(widths) <= width:
        return widths
    least = [_least_width(column) for column in columns]
    while _total(widths) > width:
        spare = [now - lowest for now, lowest in zip(widths, least, strict=True)]
        if max(spare) <= 0:
            break
        widths[spare.index(max(spare))] -= 1
    return widths


def _least_width(column: Row) -> int:
    longest_word = max((len(word) for cell in column for word in cell.split()), default=1)
    longest_cell = max(map(len, column[1:]), default=0)
    return max(longest_word, min(longest_cell, _NARROWEST_TEXT))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _side_by_side(row: Row, widths: Sequence[int]) -> Iterator[str]:
    cells = [wrapped(cell, width) for cell, width in zip(row, widths, strict=True)]
    for parts in zip_longest(*cells, fillvalue=""):
        yield _GAP.join(part.ljust(width) for part, width in zip(parts, widths, strict=True)).rstrip()


def wrapped(text: str, width: int) -> list[str]:
    if len(text) <= width:
        return [text]
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _tiers(widths: Sequence[int], width: int) -> list[slice]:
    """Return which columns share a line."""
    tiers: list[slice] = []
    first = 0
    for column in range(1, len(widths)):
        room = width - len(_INDENT) if tiers else width
        if _total(widths[first : column + 1]) > room:
            tiers.append(slice(first, column))
            first = column
    return [*tiers, slice(first, len(widths))]


def _in_tiers(row: Row, widths: Sequence[int], tiers: Sequence[slice], width: int) -> Iterator[str]:
    for tier in tiers:
        indent = _INDENT if tier.start else ""
        narrowed = [min(natural, width - len(indent)) for natural in widths[tier]]
        for line in filter(None, _side_by_side(row[tier], narrowed)):
            yield indent + line
