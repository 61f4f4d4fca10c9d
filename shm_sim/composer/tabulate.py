"""Any response as a table (.FLT) that is right between its rows."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from shm_sim.composer.shape import defined_range
from shm_sim.composer.table_rows import FREQUENCY_DIGITS, Family, refined_rows
from shm_sim.model.arguments import naming_wrong_types
from shm_sim.model.bands import log_grid, rise
from shm_sim.model.errors import FilterError, positive
from shm_sim.model.filters import Complexes, Filter, Floats, Tabulated, phases_in_degrees, relabelled, split_analogue
from shm_sim.model.numbers import all_significant, significant

_VALUE_DIGITS = 7  # numbers are rounded, so that files are short and the same on every machine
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
    (table,) = tabulate_together([f], nyquist_hz, positive(tolerance, "the tolerance"), low_hz, top_hz)
    return table


def tabulate_together(
    filters: Sequence[Filter], nyquist_hz: float, tolerance: float, low_hz: float | None, top_hz: float | None
) -> list[Tabulated]:
    """Do as `tabulate` for filters that differ only in their poles and zeros. What they share is evaluated once."""
    low, high = defined_range(filters[0], positive(nyquist_hz, "the highest frequency"))
    low = max(low, low_hz or 0)
    high = min(high, top_hz or high)
    if not low < high:
        raise FilterError(f"no band is left for the table: it would run from {low:g} to {high:g} Hz")
    analogues = [split_analogue(f)[0] for f in filters]
    _, others = split_analogue(filters[0])
    rows_of_each = refined_rows(Family(analogues, others), _first_rows(low, high), tolerance)

    all_rows = np.unique(np.concatenate(rows_of_each))
    shared = [stage.response(all_rows) for stage in others]
    tables = []
    for f, analogue, rows in zip(filters, analogues, rows_of_each, strict=True):
        places = np.searchsorted(all_rows, rows)
        values = analogue.response(rows)
        with np.errstate(all="ignore"):
            for stage_values in shared:
                values = values * stage_values[places]
        tables.append(relabelled(_table(rows, values, high, nyquist_hz), f))
    return tables


def _table(rows: Floats, values: Complexes, high_hz: float, nyquist_hz: float) -> Tabulated:
    """Complete the rows of a response down to 0 Hz and up to Nyquist, and round them."""
    rows, values = np.append(0.0, rows), np.append(_value_at_zero(rows, values), values)
    if high_hz < nyquist_hz:
        rows, values = _faded(rows, values, high_hz, min(_FADE_RATIO * high_hz, nyquist_hz))
    rows = np.append(rows, significant(_BEYOND_NYQUIST * nyquist_hz, FREQUENCY_DIGITS))
    values = np.append(values, values[-1])
    amplitudes, phases = all_significant([np.abs(values), phases_in_degrees(values)], _VALUE_DIGITS).tolist()
    return Tabulated(tuple(rows.tolist()), amplitudes, phases)


@lru_cache(maxsize=8)
def _first_rows(low: float, high: float) -> Floats:
    """Return rows in equal ratios for the low end, and in equal steps for the high end."""
    both = np.concatenate([log_grid(low, high, 15), np.linspace(low, high, 60)])
    return np.unique(all_significant(both, FREQUENCY_DIGITS).clip(low, high))


def _value_at_zero(rows: Floats, values: Complexes) -> float:
    with np.errstate(all="ignore"):
        slope = np.log(np.abs(values[1] / values[0])) / np.log(rows[1] / rows[0])
    return float(values[0].real) if abs(slope) < _LEVEL_SLOPE else 0.0


def _faded(rows: Floats, values: Complexes, start_hz: float, end_hz: float) -> tuple[Floats, Complexes]:
    """Add rows in which the amplitude falls to zero along a half cosine, and the phase keeps its course."""
    added = all_significant(np.linspace(start_hz, end_hz, _FADE_ROWS + 1), FREQUENCY_DIGITS)[1:]
    added = added[added > start_hz]
    fade = 1 - rise(added, start_hz, added.max(initial=start_hz))
    turn_per_hz = np.angle(values[-1] * np.conj(values[-2])) / (rows[-1] - rows[-2])
    fading = values[-1] * fade * np.exp(1j * turn_per_hz * (added - start_hz))
    return np.append(rows, added), np.append(values, fading)
