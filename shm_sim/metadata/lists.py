"""Responses that are given as rows of frequency, amplitude and phase."""

from functools import lru_cache

import numpy as np

from shm_sim.model.filters import Floats, Tabulated

_FEWEST_ROWS = 4  # for a cubic spline
_ROWS_PER_DECADE = 200
_COARSE_STEP = 0.02  # rows further apart than this share of their frequency get others between them


@lru_cache(maxsize=32)
def smoothed(table: Tabulated) -> Tabulated:
    """Add rows from a spline where a table is coarse: straight lines follow a response's flanks badly.

    Evenly spaced rows get ObsPy's spline, on linear axes. Rows that span decades get one on logarithmic axes.
    """
    from scipy.interpolate import CubicSpline

    rows = np.array(table.frequencies_hz)
    amplitudes = np.array(table.amplitudes)
    phases = np.unwrap(np.radians(table.phases_deg))
    usable = (rows > 0) & (amplitudes > 0)
    if np.count_nonzero(usable) < _FEWEST_ROWS:
        return table
    added = _missing_rows(rows, usable.astype(float))
    steps = np.diff(rows)
    evenly_spaced = np.ptp(steps) < 0.5 * np.median(steps)
    if evenly_spaced:
        sizes, angles = CubicSpline(rows, [amplitudes, phases], axis=1)(added)
    else:
        columns = [np.log(amplitudes[usable]), phases[usable]]
        logarithms, angles = CubicSpline(np.log(rows[usable]), columns, axis=1)(np.log(added))
        sizes = np.exp(logarithms)
    merged = np.union1d(rows, added)
    values = table.response(merged)
    values[np.isin(merged, added)] = sizes * np.exp(1j * angles)
    return Tabulated.from_response(merged, values)


def _missing_rows(rows: Floats, usable: Floats) -> Floats:
    """Return the frequencies to add: those between two usable rows that lie far apart."""
    first, last = rows[usable > 0][[0, -1]]
    dense = np.geomspace(first, last, round(_ROWS_PER_DECADE * np.log10(last / first)) + 2)
    coarse = np.interp(dense, rows[1:], np.diff(rows) / rows[1:]) > _COARSE_STEP
    between_usable = np.interp(dense, rows, usable) == 1
    return np.asarray(dense[coarse & between_usable])
