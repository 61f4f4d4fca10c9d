"""Long blocks of numbers as text, with the digits that `repr` gives them."""

import numpy as np
import orjson

from shm_sim.model.filters import Floats

_WITHOUT_EXPONENT = (1e-4, 1e16)  # the sizes that Python spells as plain decimals


def spelled_rows(rows: Floats) -> str:
    """Return a line for each row, with a blank between its numbers.

    orjson finds the same shortest digits as `repr`, ten times as fast. It spells exponents otherwise, so numbers that
    need one go to it as NaN, which it writes as `null`, and are filled in afterwards.
    """
    smallest, largest = _WITHOUT_EXPONENT
    sizes = np.abs(rows)
    is_plain = (sizes >= smallest) & (sizes < largest)
    plain = np.ascontiguousarray(np.where(is_plain, rows, np.nan))
    nested = orjson.dumps(plain, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    lines = nested.removeprefix("[[").removesuffix("]]").replace("],[", "\n").replace(",", " ")
    return lines.replace("null", "%r") % tuple(rows[~is_plain].tolist())
