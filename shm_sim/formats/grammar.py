"""The numbers that all text formats share."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyparsing as pp

from shm_sim.model.filters import Floats

_PLAIN_NUMBER_CHARACTERS = b"0123456789eE+-. \t\r\n"


def _to_float(tokens: pp.ParseResults) -> float:
    return float(tokens[0].lower().replace("d", "e"))


# Fortran writes D for E. The look-ahead keeps "1.5.2" and "1-2" from being read as two numbers.
NUMBER = pp.Regex(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?(?![\w.+-])").set_parse_action(_to_float)
NUMBER.add_condition(lambda tokens: math.isfinite(tokens[0]))
COUNT = pp.Regex(r"\+?[0-9]{1,30}").set_parse_action(lambda tokens: int(tokens[0]))
ROW = NUMBER * 3


def parse(grammar: pp.ParserElement, text: str) -> list[Any] | None:
    """Return the values of a text that fits the grammar as a whole, else None. Their types are the grammar's."""
    try:
        return list(_to_the_end(grammar).parse_string(text))
    except pp.ParseBaseException:
        return None


@cache
def _to_the_end(grammar: pp.ParserElement) -> pp.ParserElement:
    """Return a grammar that must take the whole text. With `parse_all`, pyparsing would build that for each text."""
    return grammar + pp.StringEnd()


def plain_rows(lines: Sequence[str], column_count: int) -> Floats | None:
    """Read lines that are all rows of plain, finite numbers at numpy's speed. For any others, return None.

    The caller then reads them by the grammar, which takes more spellings and can say what is wrong.
    """
    text = "".join(lines)
    if text.encode(errors="replace").translate(None, _PLAIN_NUMBER_CHARACTERS) or not text.strip():
        return None
    try:
        rows = np.loadtxt(lines, ndmin=2, comments=None)
    except ValueError:
        return None
    return rows if rows.shape[1] == column_count and np.isfinite(rows).all() else None
