"""Filters as immutable values. Every kind has `response`, and all multiply, divide and invert."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm_sim.model.errors import FilterError
from shm_sim.model.limits import MAX_SIZE
from shm_sim.model.roots import Roots, cancel

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Quantity: TypeAlias = Literal["displacement", "velocity", "acceleration"]

QUANTITIES: tuple[Quantity, ...] = ("displacement", "velocity", "acceleration")
ANY_INTERVAL = -1.0

_Number = TypeVar("_Number", float, complex)


@dataclass(frozen=True, kw_only=True)
class Filter:
    """A linear, time-invariant filter. Its labels take no part in comparisons.

    Attributes:
        name: The instrument's name, or the stem of the file that the filter came from.
        quantity: The ground motion that it takes, where that is known.
        unit: The unit of its output, where that is known.
        source: Where its constants come from.
        comments: The comment lines of its file, without the leading `!`.
    """

    name: str = field(default="", compare=False)
    quantity: Quantity | None = field(default=None, compare=False)
    unit: str = field(default="", compare=False)
    source: str = field(default="", compare=False, repr=False)
    comments: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def response(self, frequencies_hz: ArrayLike) -> Complexes:
        """Return the complex response. It is not finite at a pole, such as 0 Hz for an integrator."""
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(np.asarray(frequencies_hz, dtype=float)), dtype=complex)

    def _evaluate(self, frequencies: Floats) -> Any:
        raise NotImplementedError

    def inverse(self) -> Filter:
        """Return the filter with the reciprocal response."""
        return Reciprocal(self)

    def __mul__(self, other: Filter | float) -> Filter:
        return product([self, other if isinstance(other, Filter) else PolesZeros(factor=other)])

    __rmul__ = __mul__

    def __truediv__(self, other: Filter | float) -> Filter:
        return self * (other if isinstance(other, Filter) else PolesZeros(factor=other)).inverse()

    def _store(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class PolesZeros(Filter):
    """An analogue filter, `factor * prod(s - zeros) / prod(s - poles)`, with `s = 2 pi i f` and roots in rad/s."""

    zeros: Roots = ()
    poles: Roots = ()
    factor: float = 1.0

    def __post_init__(self) -> None:
        self._store(
            zeros=_finite(self.zeros, complex, "zeros"),
            poles=_finite(self.poles, complex, "poles"),
            factor=_finite([self.factor], float, "factor")[0],
        )

    def _evaluate(self, frequencies: Floats) -> Any:
        s = 2j * np.pi * frequencies
        zeros, poles = cancel(self.zeros, self.poles, 0.0)
        result = np.full(s.shape, self.factor, dtype=complex)
        for i in range(max(len(zeros), len(poles))):  # in turns, which keeps long products from overflowing
            if i < len(zeros):
                result *= s - zeros[i]
            if i < len(poles):
                result /= s - poles[i]
        return result

    def inverse(self) -> PolesZeros:
        return PolesZeros(self.poles, self.zeros, _reciprocal(self.factor))

    def cancelled(self, tolerance: float = 0.0) -> PolesZeros:
        """Return the filter without the zeros and poles that are equal within a relative tolerance."""
        zeros, poles = cancel(self.zeros, self.poles, tolerance)
        return replace(self, zeros=zeros, poles=poles)

    @property
    def integrations(self) -> int:
        """Poles at the origin, less zeros there."""
        return self.poles.count(0) - self.zeros.count(0)


@dataclass(frozen=True)
class Tabulated(Filter):
    """A sampled response: linear in amplitude and in phase between its rows, and zero outside them."""

    frequencies_hz: tuple[float, ...]
    amplitudes: tuple[float, ...]
    phases_deg: tuple[float, ...]

    def __post_init__(self) -> None:
        names = ("frequencies_hz", "amplitudes", "phases_deg")
        self._store(**{name: _finite(getattr(self, name), float, name) for name in names})
        if not len(self.frequencies_hz) == len(self.amplitudes) == len(self.phases_deg) >= 2:
            raise FilterError("a table needs two rows or more, each with frequency, amplitude and phase")
        if not (self.frequencies_hz[0] or 1) > 1 / MAX_SIZE or np.any(np.diff(self.frequencies_hz) <= 1 / MAX_SIZE):
            raise FilterError("the frequencies of a table must not be negative, and must rise from row to row")

    @classmethod
    def from_response(cls, frequencies_hz: ArrayLike, response: ArrayLike) -> Tabulated:
        """Make a table from complex values."""
        values = np.asarray(response, dtype=complex)
        phases = np.angle(values, deg=True)
        defined = np.flatnonzero(values)
        if defined.size:  # a zero has no phase: give it its neighbour's
            phases = phases[defined[np.searchsorted(defined, np.arange(values.size)).clip(max=defined.size - 1)]]
        return cls(*(tuple(np.asarray(column).tolist()) for column in (frequencies_hz, np.abs(values), phases)))

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:
        return np.array(self.frequencies_hz), np.array(self.amplitudes), np.unwrap(np.radians(self.phases_deg))

    def _evaluate(self, frequencies: Floats) -> Any:
        rows, amplitudes, phases = self._columns
        at = np.abs(frequencies)
        phase = np.where(frequencies < 0, -1, 1) * np.interp(at, rows, phases)
        return np.interp(at, rows, amplitudes, left=0.0, right=0.0) * np.exp(1j * phase)


@dataclass(frozen=True)
class Recursive(Filter):
    """A digital filter, `factor * lfilter(numerator, denominator, x)`, moved earlier by `advance_s`.

    An `interval_s` of -1 means any sample interval.
    """

    interval_s: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)
    factor: float = 1.0
    advance_s: float = 0.0

    def __post_init__(self) -> None:
        self._store(
            **{name: _finite(getattr(self, name), float, name) for name in ("numerator", "denominator")},
            **{name: _finite([getattr(self, name)], float, name)[0] for name in ("interval_s", "factor", "advance_s")},
        )
        if self.interval_s <= 1 / MAX_SIZE and self.interval_s != ANY_INTERVAL:
            raise FilterError(f"the sample interval must be above zero, or -1 for any, not {self.interval_s:g}")
        if not self.numerator or not self.denominator or abs(self.denominator[0]) < 1 / MAX_SIZE:
            raise FilterError("a recursive filter needs a numerator, and a denominator that does not start with 0")

    def _evaluate(self, frequencies: Floats) -> Any:
        if self.interval_s == ANY_INTERVAL:
            raise FilterError("a recursive filter for any sample interval (-1) has no response in Hz")
        delay = np.exp(-2j * np.pi * frequencies * self.interval_s)
        ratio = _polynomial(self.numerator, delay) / _polynomial(self.denominator, delay)
        return self.factor * ratio * (np.exp(2j * np.pi * frequencies * self.advance_s) if self.advance_s else 1)

    def inverse(self) -> Filter:
        if self.numerator[0] == 0 or self.advance_s:
            return Reciprocal(self)
        return Recursive(self.interval_s, self.denominator, self.numerator, _reciprocal(self.factor))


@dataclass(frozen=True)
class LoggerStage(Recursive):
    """A digital stage inside a data logger. It has a rate of its own, so it is applied by its response."""

    def inverse(self) -> Filter:
        return Reciprocal(self)


@dataclass(frozen=True)
class Chain(Filter):
    """Filters that are applied in turn."""

    stages: tuple[Filter, ...]

    def __post_init__(self) -> None:
        self._store(stages=tuple(stage for member in self.stages for stage in stages_of(member)))
        if not self.stages:
            raise FilterError("a chain needs at least one stage")

    def _evaluate(self, frequencies: Floats) -> Any:
        analogue, others = split_analogue(self)
        return math.prod((stage._evaluate(frequencies) for stage in others), start=analogue._evaluate(frequencies))

    def inverse(self) -> Filter:
        return Chain(tuple(stage.inverse() for stage in self.stages))


@dataclass(frozen=True)
class Reciprocal(Filter):
    """One over a response, whose amplitude is first raised to at least `floor`. Zero where the response is zero."""

    original: Filter
    floor: float = 0.0

    def _evaluate(self, frequencies: Floats) -> Any:
        return invert_values(self.original._evaluate(frequencies), self.floor)

    def inverse(self) -> Filter:
        return Reciprocal(self) if self.floor else self.original


def invert_values(values: Complexes, floor: float) -> Complexes:
    """Invert a spectrum under a water level. Zeros, and values that are not finite, give zero."""
    size = np.abs(values)
    usable = np.isfinite(size) & (size > 0)
    result = np.zeros(np.shape(values), dtype=complex)
    result[usable] = np.conj(values[usable]) / size[usable] / np.maximum(size[usable], floor)
    return result


def stages_of(f: Filter) -> tuple[Filter, ...]:
    if not isinstance(f, Filter):
        raise FilterError(f"expected a filter, as read_filter or instrument gives, but found {type(f).__name__}")
    return f.stages if isinstance(f, Chain) else (f,)


def chained(stages: Iterable[Filter]) -> Filter:
    """Return the stages as a chain, or the stage itself if there is just one."""
    members = tuple(stages)
    return members[0] if len(members) == 1 else Chain(members)


def split_analogue(*filters: Filter) -> tuple[PolesZeros, tuple[Filter, ...]]:
    """Return all poles-and-zeros stages as one, and the other stages."""
    stages = [stage for f in filters for stage in stages_of(f)]
    analogue = [stage for stage in stages if isinstance(stage, PolesZeros)]
    merged = PolesZeros(
        tuple(zero for stage in analogue for zero in stage.zeros),
        tuple(pole for stage in analogue for pole in stage.poles),
        math.prod(stage.factor for stage in analogue),
    )
    return merged, tuple(stage for stage in stages if not isinstance(stage, PolesZeros))


def product(filters: Iterable[Filter], tolerance: float = 0.0) -> Filter:
    """Multiply filters, and cancel the roots that are equal within a relative tolerance."""
    analogue, others = split_analogue(*filters)
    analogue = analogue.cancelled(tolerance)
    return chained(others if others and analogue == PolesZeros() else (analogue, *others))


def poles_zeros(f: Filter, purpose: str) -> PolesZeros:
    """Return `f` as one set of poles and zeros, or say that `purpose` needs such."""
    analogue, others = split_analogue(f)
    if others:
        raise FilterError(f"{purpose} needs poles and zeros (.FLF), which {f.name or 'this filter'} is not")
    return relabelled(analogue, f)


_F = TypeVar("_F", bound=Filter)


def relabelled(f: _F, like: Filter) -> _F:
    """Return `f` with the labels of another filter."""
    return replace(
        f, name=like.name, quantity=like.quantity, unit=like.unit, source=like.source, comments=like.comments
    )


def _polynomial(coefficients: tuple[float, ...], x: Complexes) -> Complexes:
    if np.size(x) < 8 < len(coefficients):
        return np.asarray((np.asarray(x)[..., None] ** np.arange(len(coefficients)) * coefficients).sum(axis=-1))
    result = np.full(np.shape(x), coefficients[-1], dtype=complex)
    for coefficient in coefficients[-2::-1]:
        result *= x
        result += coefficient
    return result


def _reciprocal(factor: float) -> float:
    if factor == 0:
        raise FilterError("a filter with the factor 0 cannot be inverted")
    return 1 / factor


def _finite(values: Iterable[Any], kind: type[_Number], name: str) -> tuple[_Number, ...]:
    try:
        numbers = tuple(map(kind, values))
    except (TypeError, ValueError) as error:
        raise FilterError(f"{name} must be numbers: {error}") from None
    if not all(abs(number.real) < MAX_SIZE > abs(number.imag) for number in numbers):
        raise FilterError(f"{name} must be finite, and below {MAX_SIZE:g}")
    return numbers
