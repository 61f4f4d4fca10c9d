"""The numbers of a filter: checking them, rounding them, and evaluating polynomials."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm_sim.model.errors import FilterError
from shm_sim.model.limits import MAX_SIZE

_Number = TypeVar("_Number", float, complex)

_FEW_POINTS = 8  # below this, one power for each coefficient is quicker than Horner's loop
_EXACT_POWERS = 10.0 ** np.arange(23)  # the powers of ten that a double holds exactly


def finite_numbers(values: Iterable[complex], kind: type[_Number], name: str) -> tuple[_Number, ...]:
    """Return the values as a tuple of floats or of complex numbers, or refuse them by name."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    try:
        numbers = tuple(map(kind, values))
    except (TypeError, ValueError) as error:
        raise FilterError(f"{name} must be numbers: {error}") from None
    if not _are_in_range(numbers):
        raise FilterError(f"{name} must be finite, and below {MAX_SIZE:g}")
    return numbers


def _are_in_range(numbers: tuple[complex, ...]) -> bool:
    try:
        if sum(map(abs, numbers)) < MAX_SIZE:
            return True
    except OverflowError:
        return False
    return all(abs(number.real) < MAX_SIZE and abs(number.imag) < MAX_SIZE for number in numbers)


def finite_number(value: float, name: str) -> float:
    if type(value) is float and abs(value) < MAX_SIZE:
        return value
    return finite_numbers([value], float, name)[0]


def significant(value: float, digits: int) -> float:
    """Round to a number of significant digits, as printing does."""
    return float(f"{value:.{digits}g}")


def all_significant(values: ArrayLike, digits: int) -> NDArray[np.float64]:
    """Return `significant` of each value of an array, to the last bit."""
    exact = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(exact)))
        in_reach = (decimals >= 0) & (decimals < _EXACT_POWERS.size)
        powers = _EXACT_POWERS[np.where(in_reach, decimals, 0).astype(int)]
        scaled = exact * powers
        whole = np.rint(scaled)
        sure = in_reach & (np.abs(scaled - whole) < 0.5)  # a tie may be the work of the product's rounding
        rounded = np.asarray(whole / powers, dtype=np.float64)
    doubtful = ~sure
    rounded[doubtful] = [significant(value, digits) for value in exact[doubtful].tolist()]
    return rounded


def polynomial(coefficients: tuple[float, ...], x: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Evaluate a polynomial that is given from its lowest power up."""
    if np.size(x) < _FEW_POINTS < len(coefficients):
        powers = np.asarray(x)[..., None] ** np.arange(len(coefficients))
        return np.asarray((powers * coefficients).sum(axis=-1))
    result = np.full(np.shape(x), coefficients[-1], dtype=complex)
    for coefficient in coefficients[-2::-1]:
        result *= x
        result += coefficient
    return result
