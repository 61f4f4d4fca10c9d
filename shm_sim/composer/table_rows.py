"""Choosing the rows of tables, so that straight lines between them follow a response.

An interval in which they miss is halved, again and again. The simulations of one instrument are refined together:
they share most of their intervals, and there the instrument's response is evaluated only once.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import NDArray

from shm_sim.composer.quick_values import quick_to_evaluate
from shm_sim.model.filters import Chain, Complexes, Filter, Floats, PolesZeros
from shm_sim.model.numbers import all_significant
from shm_sim.model.roots import Roots

FREQUENCY_DIGITS = 6

_REFINEMENTS = 13
_MOST_ROWS = 20_000
_PROBES = np.array([0.2, 0.5, 0.8])[:, None]  # where in an interval the straight line is held against the response
_NEGLIGIBLE = 1e-14  # of the largest gain: far down a flank, or in a notch, a relative error means nothing


class Family:
    """Filters that differ only in their poles and zeros."""

    def __init__(self, analogues: Sequence[PolesZeros], others: tuple[Filter, ...]) -> None:
        zeros = reduce(and_, (Counter(f.zeros) for f in analogues))
        poles = reduce(and_, (Counter(f.poles) for f in analogues))
        # With a factor in it, since the other stages alone may be far from 1.
        factor = analogues[0].factor or 1.0
        shared = PolesZeros(tuple(zeros.elements()), tuple(poles.elements()), factor)
        self._shared = quick_to_evaluate(Chain((shared, *others)))
        own = [PolesZeros(_without(f.zeros, zeros), _without(f.poles, poles), f.factor / factor) for f in analogues]
        self._own = [quick_to_evaluate(f) for f in own]

    def responses(self, members: Sequence[int], frequencies_hz: Floats) -> Complexes:
        """Return a row of values for each of some members, by their numbers."""
        values = np.array([self._own[member].response(frequencies_hz) for member in members])
        with np.errstate(all="ignore"):
            values *= self._shared.response(frequencies_hz)
        return values

    def __len__(self) -> int:
        return len(self._own)


def _without(roots: Roots, shared: Counter[complex]) -> Roots:
    return tuple((Counter(roots) - shared).elements())


def refined_rows(family: Family, first_rows: Floats, tolerance: float) -> list[Floats]:
    """Return the rows of each member's table.

    In the arrays here, the last axis runs over intervals, and the first over the members that are not done yet.
    """
    found = [[first_rows] for _ in range(len(family))]
    members = np.arange(len(family))
    left, right = first_rows[:-1], first_rows[1:]
    at_rows, wanted = _evaluated(family, members, first_rows, left, right)
    at_left, at_right = at_rows[:, :-1], at_rows[:, 1:]
    largest = np.abs(at_rows).max(axis=1)
    is_own = np.ones(at_left.shape, dtype=bool)  # whether a member's table has an interval
    for _ in range(_REFINEMENTS):
        misses = is_own & _misses(at_left, at_right, wanted, tolerance, largest)
        misses[[sum(map(len, found[member])) > _MOST_ROWS for member in members]] = False
        halved = np.flatnonzero(misses.any(axis=0))
        middles = all_significant(left[halved] + (right[halved] - left[halved]) / 2, FREQUENCY_DIGITS)
        has_room = (left[halved] < middles) & (middles < right[halved])
        halved, middles = halved[has_room], middles[has_room]
        going_on = misses[:, halved].any(axis=1)
        if not going_on.any():
            break
        kept = np.flatnonzero(going_on)[:, None], halved
        members, largest, misses = members[going_on], largest[going_on], misses[kept]
        for member, own in zip(members, misses, strict=True):
            found[member].append(middles[own])

        left, right = np.append(left[halved], middles), np.append(middles, right[halved])
        at_middles, wanted = _evaluated(family, members, middles, left, right)
        at_left, at_right = np.hstack([at_left[kept], at_middles]), np.hstack([at_middles, at_right[kept]])
        is_own = np.hstack([misses, misses])
        largest = np.maximum(largest, np.abs(at_middles).max(axis=1, where=misses, initial=0))
    return [np.sort(np.concatenate(rows)) for rows in found]


def _evaluated(
    family: Family, members: NDArray[np.intp], rows: Floats, left: Floats, right: Floats
) -> tuple[Complexes, Complexes]:
    """Return the members' responses at some rows, and at the probes of some intervals. One call costs less than two."""
    probes = left + (right - left) * _PROBES
    values = family.responses(members.tolist(), np.append(rows, probes))
    return values[:, : rows.size], values[:, rows.size :].reshape(members.size, *probes.shape)


def _misses(
    at_left: Complexes, at_right: Complexes, wanted: Complexes, tolerance: float, largest: Floats
) -> NDArray[np.bool_]:
    """Return for each interval whether a table, which is linear in amplitude and in phase, misses a probe."""
    left, right = at_left[:, None], at_right[:, None]
    with np.errstate(all="ignore"):
        size = np.abs(left) + (np.abs(right) - np.abs(left)) * _PROBES
        wanted_size = np.abs(wanted)
        back = np.conj(np.where(left == 0, right, left))  # a zero has its neighbour's phase
        phase_miss = np.angle(right * back) * _PROBES - np.angle(wanted * back)
        squared_miss = (size - wanted_size) ** 2 + 4 * size * wanted_size * np.sin(phase_miss / 2) ** 2
        allowed = tolerance * np.maximum(wanted_size, _NEGLIGIBLE * largest[:, None, None])
    ends_in_zero = (at_right == 0) & (at_left != 0)  # its phase will be that of a row that is not known here
    return np.asarray((squared_miss > allowed**2).any(axis=1) | ends_in_zero)
