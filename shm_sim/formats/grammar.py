"""The numbers that all text formats share."""

import math
from typing import Any

import pyparsing as pp


def _to_float(tokens: pp.ParseResults) -> float:
    return float(tokens[0].lower().replace("d", "e"))


# Fortran writes D for E. The look-ahead keeps "1.5.2" and "1-2" from being read as two numbers.
NUMBER = pp.Regex(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?(?![\w.+-])").set_parse_action(_to_float)
NUMBER.add_condition(lambda tokens: math.isfinite(tokens[0]))
COUNT = pp.Regex(r"\+?[0-9]{1,30}").set_parse_action(lambda tokens: int(tokens[0]))
ROW = NUMBER * 3


def parse(grammar: pp.ParserElement, text: str) -> list[Any] | None:
    """Return the values of a text that fits the grammar as a whole, else None."""
    try:
        return list(grammar.parse_string(text, parse_all=True))
    except pp.ParseBaseException:
        return None
