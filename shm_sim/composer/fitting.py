"""Poles and zeros for a response that is only a table.

The method is vector fitting (Gustavsen and Semlyen, 1999): a linear fit with given poles tells where better ones lie.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shm_sim.composer import shape
from shm_sim.model.bands import Band, log_grid
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Complexes, Filter, Floats, PolesZeros
from shm_sim.model.numbers import significant
from shm_sim.model.roots import Roots, paired

FITTED = "fitted to the .FLT of this name, for Seismic Handler to divide amplitudes by"

_POLE_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 20)  # Seismic Handler takes 25 in one stage
_ROUNDS = 10
_POINTS_PER_DECADE = 60
_CHECKED_PER_DECADE = 400
_DIGITS = 7
_BODE_REACH = 10.0  # in natural logarithms of frequency; slopes further away turn the phase by under 0.0001


class Fit(NamedTuple):
    """Stable poles and zeros that follow a response: in amplitude, and perhaps in phase too."""

    roots: PolesZeros
    has_phase: bool


def fitted(f: Filter, band: Band, tolerance: float) -> Fit | None:
    """Return the fewest poles and zeros that are within a relative tolerance of a response across a band.

    No stable poles have the phase of a filter that looks ahead, as a symmetric FIR filter does. Then the amplitude
    alone is followed.
    """
    grid = log_grid(*band, _POINTS_PER_DECADE)
    lowest_slope = shape.slope(grid, shape.amplitude(f, grid))[0]
    at_origin = PolesZeros(zeros=(0j,) * max(round(lowest_slope), 0))
    values = f.response(grid) / at_origin.response(grid)
    if not (np.isfinite(values) & (values != 0)).all():
        return None

    checked = log_grid(*band, _CHECKED_PER_DECADE)
    wanted = f.response(checked)
    for has_phase, target in ((True, values), (False, _with_least_phase(grid, values))):
        for rest in _fits(grid, target):
            roots = PolesZeros(at_origin.zeros + rest.zeros, rest.poles, rest.factor)
            ratio = roots.response(checked) / wanted
            misses = np.abs(ratio - 1) if has_phase else np.abs(np.abs(ratio) - 1)
            if misses.max() <= tolerance:
                return Fit(roots, has_phase)
    return None


def _with_least_phase(grid: Floats, values: Complexes) -> Complexes:
    """Give amplitudes the phase of the stable filter with the least delay: Bode's weighted mean of their slope."""
    step = np.log(grid[1] / grid[0])
    distances = step * np.arange(1, round(_BODE_REACH / step))
    side = -np.log(np.tanh(distances / 2)) * step / np.pi
    weights = np.concatenate([side[::-1], [np.pi / 2 - 2 * side.sum()], side])  # a slope of 1 gives a right angle
    slopes = np.pad(shape.slope(grid, np.abs(values)), side.size, mode="edge")
    return np.asarray(np.abs(values) * np.exp(1j * np.convolve(slopes, weights, "valid")))


def _fits(grid: Floats, values: Complexes) -> Iterator[PolesZeros]:
    """Give fits with more and more poles."""
    s = 2j * np.pi * np.concatenate([-grid, grid])  # with the negative frequencies, the best has real coefficients
    mirrored = np.concatenate([values.conj(), values])
    for count in _POLE_COUNTS:
        try:
            with np.errstate(all="ignore"):
                fit = _fit(s, mirrored, count)
        except (np.linalg.LinAlgError, FilterError):
            continue
        yield fit


def _fit(s: Complexes, values: Complexes, count: int) -> PolesZeros:
    poles: Complexes = -np.geomspace(np.abs(s).min(), np.abs(s).max(), count).astype(complex)
    for _ in range(_ROUNDS):
        moved = _better_poles(s, values, poles)
        poles = -np.abs(moved.real) + 1j * moved.imag
    weights = _solved(_fractions(s, poles), values)
    return PolesZeros(_rounded(_zeros(poles, weights)), _rounded(poles), significant(weights[-1].real, _DIGITS))


def _better_poles(s: Complexes, values: Complexes, poles: Complexes) -> Complexes:
    """Fit the values as a ratio of two sums of fractions. The zeros of the lower one are the new poles."""
    fractions = _fractions(s, poles)
    weights = _solved(np.hstack([fractions, -values[:, None] * fractions[:, :-1]]), values)
    return _zeros(poles, np.append(weights[poles.size + 1 :], 1.0))


def _fractions(s: Complexes, poles: Complexes) -> Complexes:
    """Return a column 1 / (s - pole) for each pole, and one of ones."""
    return np.column_stack([1 / (s[:, None] - poles), np.ones(s.size)])


def _solved(columns: Complexes, values: Complexes) -> Complexes:
    """Return the weights of the columns that give the values with the least relative error."""
    relative = columns / np.abs(values)[:, None]
    lengths = np.linalg.norm(relative, axis=0)
    return np.asarray(np.linalg.lstsq(relative / lengths, values / np.abs(values), rcond=None)[0] / lengths)


def _zeros(poles: Complexes, weights: Complexes) -> Complexes:
    """Return the zeros of a weighted sum of `_fractions`, in exact conjugate pairs."""
    zeros = np.linalg.eigvals(np.diag(poles) - weights[:-1] / weights[-1])
    return np.roots(np.poly(zeros).real).astype(complex)


def _rounded(roots: Complexes) -> Roots:
    return paired(complex(significant(root.real, _DIGITS), significant(root.imag, _DIGITS)) for root in roots)
