"""Quicker ways to evaluate filters, for choices and checks in which the last digit does not matter."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from shm_sim.model.filters import Complexes, Filter, Floats, LoggerStage, PolesZeros, Reciprocal, chained, stages_of
from shm_sim.model.roots import Roots, cancel

# The product over so many roots, of up to this size in rad/s, is far from overflowing.
_MOST_ROOTS = 24
_LARGEST_ROOT = 1e7


@dataclass(frozen=True)
class _OneDivision(Filter):
    """Poles and zeros as the quotient of two products. A complex division costs as much as ten multiplications."""

    zeros: Roots
    poles: Roots
    factor: float

    def _evaluate(self, frequencies: Floats) -> Complexes:
        s = 2j * np.pi * frequencies
        result = _product(s, self.zeros)
        result /= _product(s, self.poles)
        result *= self.factor
        return result


def _product(s: Complexes, roots: Roots) -> Complexes:
    result = np.ones(s.shape, dtype=complex)
    for root in roots:
        result *= s - root
    return result


@dataclass(frozen=True)
class _InRows(Filter):
    """An FIR stage whose coefficients are laid out in a square, so that one matrix product does most of the work."""

    stage: LoggerStage

    @cached_property
    def _rows(self) -> Floats:
        coefficients = np.array(self.stage.numerator) * self.stage.factor / self.stage.denominator[0]
        width = math.isqrt(coefficients.size) + 1
        return np.append(coefficients, np.zeros(-coefficients.size % width)).reshape(-1, width)

    def _evaluate(self, frequencies: Floats) -> Complexes:
        turn = 2j * np.pi * frequencies.reshape(-1)
        delay = np.exp(-turn * self.stage.interval_s)
        powers = np.ones((self._rows.shape[1], delay.size), dtype=complex)
        for lower, higher in itertools.pairwise(powers):
            np.multiply(lower, delay, out=higher)
        row_sums = (self._rows @ powers.view(float)).view(complex)

        row_delay = powers[-1] * delay
        result = row_sums[-1]
        for row_sum in row_sums[-2::-1]:
            result *= row_delay
            result += row_sum
        result *= np.exp(turn * self.stage.advance_s)
        return np.asarray(result).reshape(frequencies.shape)


def quick_to_evaluate(f: Filter) -> Filter:
    """Return a filter with the same response but for rounding, and without its labels."""
    return chained(map(_quick_stage, stages_of(f)))


def _quick_stage(stage: Filter) -> Filter:
    if isinstance(stage, Reciprocal):
        return Reciprocal(quick_to_evaluate(stage.original), stage.floor)
    if isinstance(stage, LoggerStage) and len(stage.denominator) == 1:
        return _in_rows(stage)
    if isinstance(stage, PolesZeros) and _has_small_product(stage.zeros) and _has_small_product(stage.poles):
        return _OneDivision(*cancel(stage.zeros, stage.poles, 0.0), stage.factor)
    return stage


def _has_small_product(roots: Roots) -> bool:
    return len(roots) <= _MOST_ROOTS and max(map(abs, roots), default=0) <= _LARGEST_ROOT


@lru_cache(maxsize=32)
def _in_rows(stage: LoggerStage) -> _InRows:
    return _InRows(stage)
