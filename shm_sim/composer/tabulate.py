"""Any response as a table (.FLT) that is right between its rows."""

from functools import lru_cache
from typing import TypeVar, cast

import numpy as np

from shm_sim.composer.fir_stages import quick_to_evaluate
from shm_sim.composer.shape import defined_range
from shm_sim.model.arguments import naming_wrong_types
from shm_sim.model.bands import log_grid, rise
from shm_sim.model.errors import positive
from shm_sim.model.filters import Complexes, Filter, Floats, Tabulated, phases_in_degrees, relabelled
from shm_sim.model.numbers import all_significant, significant

_Array = TypeVar("_Array", Floats, Complexes)

# Numbers are rounded, so that files are short and the same on every machine.
_FREQUENCY_DIGITS = 6
_VALUE_DIGITS = 7

_REFINEMENTS = 13
_MOST_ROWS = 20_000
_PROBES = np.array([0.2, 0.5, 0.8])  # where in an interval the straight line is held against the response
_NEGLIGIBLE = 1e-14  # of the largest gain: far down a flank, or in a notch, a relative error means nothing
_LEVEL_SLOPE = 0.1  # a response with less slope than this at its lowest rows keeps its value down to 0 Hz
_FADE_RATIO = 1.1  # of the frequencies at the end and at the start of the fade
_FADE_ROWS = 12
_BEYOND_NYQUIST = 1.001  # SH works in single precision, and refuses a table that ends a hair short of Nyquist


@naming_wrong_types
def tabulate(
    f: Filter, nyquist_hz: float, *, tolerance: float = 5e-4, low_hz: float | None = None, top_hz: float | None = None
) -> Tabulated:
    """Return a filter as a table from 0 Hz to Nyquist, as a .FLT file holds it.

    Args:
        f: Any filter.
        nyquist_hz: Half the highest sampling rate that the table is to serve.
        tolerance: The relative error allowed between the rows. It decides how many there are.
        low_hz: The response is used from here up. The default is 0.00001 Hz.
        top_hz: Above this frequency the response is not used, and the table fades to zero.

    Returns:
        The table, with the labels of `f`.

    Raises:
        FilterError: If the response is not finite, or is not defined anywhere below Nyquist.

    Example:
        >>> table = shm_sim.tabulate(shm_sim.compose("GRSN", "WWSSN_LP"), 10)
        >>> table.frequencies_hz[0], table.frequencies_hz[-1]
        (0.0, 10.01)
    """
    low, high = defined_range(f, positive(nyquist_hz, "the highest frequency"))
    low = max(low, low_hz or 0)
    high = min(high, top_hz or high)
    rows = _refined(quick_to_evaluate(f), _first_rows(low, high), tolerance)
    values = f.response(rows)

    rows, values = np.append(0.0, rows), np.append(_value_at_zero(rows, values), values)
    if high < nyquist_hz:
        rows, values = _faded(rows, values, high, min(_FADE_RATIO * high, nyquist_hz))
    rows = np.append(rows, significant(_BEYOND_NYQUIST * nyquist_hz, _FREQUENCY_DIGITS))
    values = np.append(values, values[-1])

    amplitudes = all_significant(np.abs(values), _VALUE_DIGITS)
    phases = all_significant(phases_in_degrees(values), _VALUE_DIGITS)
    table = Tabulated(tuple(rows.tolist()), tuple(amplitudes.tolist()), tuple(phases.tolist()))
    return relabelled(table, f)


@lru_cache(maxsize=8)
def _first_rows(low: float, high: float) -> Floats:
    """Return rows in equal ratios for the low end, and in equal steps for the high end."""
    both = np.concatenate([log_grid(low, high, 15), np.linspace(low, high, 60)])
    return np.unique(all_significant(both, _FREQUENCY_DIGITS).clip(low, high))


def _refined(f: Filter, rows: Floats, tolerance: float) -> Floats:
    """Halve each interval in which interpolation misses, and look again at the halves."""
    found = [rows]
    ends = _pairs(rows)
    values, wanted = _evaluated(f, rows, ends)
    at_ends = _pairs(values)
    largest = np.abs(values).max()
    for _ in range(_REFINEMENTS):
        allowed = tolerance * np.maximum(np.abs(wanted), _NEGLIGIBLE * largest)
        misses = np.flatnonzero((np.abs(_interpolated(at_ends) - wanted) > allowed).any(axis=1))
        if not misses.size or sum(map(len, found)) > _MOST_ROWS:
            break
        left, right = ends[misses].T
        middles = all_significant(left + (right - left) / 2, _FREQUENCY_DIGITS)
        has_room = (left < middles) & (middles < right)
        halved, middles = misses[has_room], middles[has_room]
        found.append(middles)

        ends = _halves(ends[halved], middles)
        at_middles, wanted = _evaluated(f, middles, ends)
        at_ends = _halves(at_ends[halved], at_middles)
        largest = np.abs(at_middles).max(initial=largest)
    return np.sort(np.concatenate(found))


def _evaluated(f: Filter, rows: Floats, ends: Floats) -> tuple[Complexes, Complexes]:
    """Return the response at some rows, and at the probes of some intervals. One call costs less than two."""
    left, right = ends[:, :1], ends[:, 1:]
    probes = left + (right - left) * _PROBES
    values = f.response(np.append(rows, probes))
    return values[: rows.size], values[rows.size :].reshape(probes.shape)


def _interpolated(at_ends: Complexes) -> Complexes:
    """Return what a table gives at the probes of each interval: it is linear in amplitude and in phase."""
    left, right = at_ends[:, :1], at_ends[:, 1:]
    with np.errstate(all="ignore"):
        size = np.abs(left) + (np.abs(right) - np.abs(left)) * _PROBES
        start = np.angle(np.where(left == 0, right, left))
        turn = np.angle(right * np.conj(left))
        return np.asarray(size * np.exp(1j * (start + turn * _PROBES)))


def _pairs(row: _Array) -> _Array:
    """Return each value with the next."""
    return cast(_Array, np.column_stack([row[:-1], row[1:]]))


def _halves(ends: _Array, middles: _Array) -> _Array:
    """Make two pairs of ends out of each."""
    return cast(_Array, np.column_stack([ends[:, 0], middles, middles, ends[:, 1]]).reshape(-1, 2))


def _value_at_zero(rows: Floats, values: Complexes) -> float:
    with np.errstate(all="ignore"):
        slope = np.log(np.abs(values[1] / values[0])) / np.log(rows[1] / rows[0])
    return float(values[0].real) if abs(slope) < _LEVEL_SLOPE else 0.0


def _faded(rows: Floats, values: Complexes, start_hz: float, end_hz: float) -> tuple[Floats, Complexes]:
    """Add rows in which the amplitude falls to zero along a half cosine, and the phase keeps its course."""
    added = all_significant(np.linspace(start_hz, end_hz, _FADE_ROWS + 1), _FREQUENCY_DIGITS)[1:]
    added = added[added > start_hz]
    fade = 1 - rise(added, start_hz, added.max(initial=start_hz))
    turn_per_hz = np.angle(values[-1] * np.conj(values[-2])) / (rows[-1] - rows[-2])
    fading = values[-1] * fade * np.exp(1j * turn_per_hz * (added - start_hz))
    return np.append(rows, added), np.append(values, fading)
