"""Roots in the z-plane, and the second-order sections that hold them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Complexes, Filter, Floats, PolesZeros, Recursive, stages_of
from shm_sim.model.roots import Roots, split_conjugates, with_conjugates

Polynomial = tuple[float, ...]

_AT_ONE = 1e-9


@dataclass(frozen=True)
class Matched:
    """Analogue roots, to be mapped by `z = exp(s dt)`. Complex ones come in exact pairs."""

    zeros: Roots
    poles: Roots
    interval_s: float

    def response(self, frequencies_hz: Floats) -> Complexes:
        """Return the response of the sections, from the roots: polynomials lose it near 0 Hz."""
        s = 2j * np.pi * frequencies_hz
        result = np.ones(s.shape, dtype=complex)
        for zero, pole in zip_longest(self.zeros, self.poles):
            if zero is not None:
                result *= -np.expm1((zero - s) * self.interval_s)
            if pole is not None:
                result /= -np.expm1((pole - s) * self.interval_s)
        return result

    def sections(self, *, first_order: bool = False) -> list[tuple[Polynomial, Polynomial]]:
        zeros, poles = (np.exp(np.array(roots, dtype=complex) * self.interval_s) for roots in (self.zeros, self.poles))
        return sections(zeros, poles, first_order=first_order)


def exact_pairs(roots: Roots) -> Roots:
    """Return the real roots and the pairs, made exact, without the roots that lack a conjugate."""
    real, pairs, _ = split_conjugates(roots)
    return (*map(complex, real), *with_conjugates(pairs))


def sections(
    zeros: Iterable[complex], poles: Iterable[complex], *, first_order: bool = False
) -> list[tuple[Polynomial, Polynomial]]:
    """Group roots of the z-plane into numerators and denominators, the slowest first.

    With `first_order`, real roots stay single, which suffers far less from single precision.
    """
    return list(zip_longest(_factors(zeros, first_order), _factors(poles, first_order), fillvalue=(1.0,)))


def _factors(roots: Iterable[complex], first_order: bool) -> list[Polynomial]:
    roots = sorted(map(complex, roots), key=lambda root: abs(root - 1))
    real, size = [root for root in roots if root.imag == 0], 1 if first_order else 2
    groups = [real[i : i + size] for i in range(0, len(real), size)]
    groups += [[root, root.conjugate()] for root in roots if root.imag > 0]
    return [tuple(np.poly(group).real.tolist()) for group in sorted(groups, key=lambda group: abs(group[0] - 1))]


def without_ones(polynomial: Polynomial) -> tuple[Polynomial, int]:
    """Divide out the roots at z = 1. Return the rest, and how many there were."""
    count = 0
    while len(polynomial) > 1 and abs(sum(polynomial)) <= 1e-15 * sum(map(abs, polynomial)):
        polynomial, count = tuple(np.cumsum(polynomial)[:-1].tolist()), count + 1
    return polynomial, count


def digital_highpass(f: Filter) -> PolesZeros:
    """Return the analogue equal of the digital stages that block 0 Hz: their roots near z = 1, by s = ln(z) / dt."""
    zeros, poles = list[complex](), list[complex]()
    for stage in stages_of(f):
        if isinstance(stage, Recursive) and len(stage.denominator) > 1:
            sides = (np.roots(side).astype(complex) for side in (stage.numerator, stage.denominator))
            above, below = ([z for z in roots if abs(z - 1) < 0.1] for roots in sides)
            if len(above) == len(below) and all(abs(z - 1) < 1e-5 for z in above) and all(abs(z) < 1 for z in below):
                zeros += [0j] * len(above)
                poles += [complex(np.log(z)) / stage.interval_s for z in below]
    return PolesZeros(tuple(zeros), tuple(poles))


def instability(f: Filter, *, single_precision: bool = False) -> str:
    """Say why a filter would never come to rest, or return "". A pole at 0 Hz does not count."""
    for stage in stages_of(f):
        if isinstance(stage, PolesZeros):
            for pole in stage.cancelled().poles:
                if pole and abs(pole.real) <= 1e-12 * abs(pole):
                    return f"it has an undamped pole at {abs(pole) / (2 * np.pi):.4g} Hz"
        elif isinstance(stage, Recursive):
            rounded = np.array(stage.denominator, dtype=np.float32 if single_precision else float)
            rest, ones = without_ones(tuple(rounded.tolist()))
            radius = float(np.abs(np.roots(rest)).max(initial=0))
            if radius >= 1 - _AT_ONE or (single_precision and ones > without_ones(stage.denominator)[1]):
                return f"it has a pole at |z| = {max(radius, 1):.6g}, which is not inside the unit circle"
    return ""


def require_stable(f: Filter) -> None:
    if reason := instability(f):
        raise FilterError(f"{f.source or f.name or 'the filter'} is unstable: {reason}")


def unpaired_roots(f: Filter) -> Roots:
    analogue = [stage for stage in stages_of(f) if isinstance(stage, PolesZeros)]
    zeros, poles = ([root for stage in analogue for root in getattr(stage, side)] for side in ("zeros", "poles"))
    return split_conjugates(zeros)[2] + split_conjugates(poles)[2]
