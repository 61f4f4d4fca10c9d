"""The filter that undoes a full response, and the band in which that is safe."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from shm_sim.composer import shape
from shm_sim.model.bands import Band, CosineBand, log_grid, widest_run
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Filter, LoggerStage, Quantity, Reciprocal, Tabulated, product, relabelled, stages_of

_FIR_ROWS = 2**13 + 1
_DEEPEST_DB = 30.0  # below the plateau
_LONG_PERIOD_HZ = 0.01
_INTEGRATION_HZ = 0.05  # for a sensor without a corner, whose tilts and offsets integration would blow up
_CYCLES = 2  # of the lowest frequency that must fit into the trace


@lru_cache(maxsize=32)
def quick(f: Filter, nyquist_hz: float) -> Filter:
    """Return a response whose FIR stages are evaluated once, into a dense table. They are slow, and smooth."""
    firs = [stage for stage in stages_of(f) if isinstance(stage, LoggerStage) and len(stage.denominator) == 1]
    if not firs:
        return f
    rows = np.linspace(0, nyquist_hz, _FIR_ROWS)
    table = Tabulated.from_response(rows, product(firs).response(rows))
    return product([table, *(stage for stage in stages_of(f) if stage not in firs)])


@lru_cache(maxsize=256)
def _safe_edges(f: Filter, quantity: Quantity, output: Quantity, nyquist_hz: float) -> Band:
    f = replace(f, quantity=quantity)
    flat = shape.plateau(f, nyquist_hz)
    top = shape.usable_top(f, nyquist_hz)
    lowest = shape.defined_range(f, nyquist_hz)[0]
    grid = log_grid(lowest, max(flat.centre_hz, 2 * lowest))
    loss_db = 20 * np.log10(flat.level / shape.amplitude(f, grid, flat.quantity))
    corner, deep = (float(grid[loss_db > limit].max(initial=0)) for limit in (3.0, _DEEPEST_DB))
    low = max(deep, min(0.6 * corner, _LONG_PERIOD_HZ))
    if flat.quantity == "acceleration" != output:
        low = max(low, min(_INTEGRATION_HZ, top / 20))
    elif not low and (flat.quantity != output or lowest > shape.LOWEST_HZ):
        low = min(_LONG_PERIOD_HZ, top / 20)
    return (max(low, 2 * lowest) if low else 0.0), top


def safe_band(f: Filter, output: Quantity | None, nyquist_hz: float, duration_s: float) -> CosineBand:
    """Return a band that stays out of the anti-alias stop band, and where the sensor is under 30 dB down.

    It also leaves out the periods that are too long for the trace. A response that is flat down to 0 Hz keeps them.
    """
    quantity = f.quantity or "velocity"
    low, top = _safe_edges(f, quantity, output or quantity, nyquist_hz)
    if low > top / 2:
        raise FilterError(f"the sensor is weak up to {low:.3g} Hz, and the channel ends at {top:.3g} Hz; give a band")
    if low:  # in steps, so that traces of like length share a filter
        low = max(low, min(2.0 ** math.ceil(math.log2(_CYCLES / duration_s)), top / 4))
    return CosineBand(tuple(float(f"{corner:.3g}") for corner in (low / 2, low, top * 8 / 9, top)))


def restitution(f: Filter, nyquist_hz: float, limit: Filter | None, water_level_db: float | None) -> Filter:
    """Return a band limit divided by a response, under a water level if one is given."""
    response = relabelled(quick(f, nyquist_hz), f)
    if water_level_db is None:
        inverse = response.inverse()
    else:
        grid = np.union1d(log_grid(nyquist_hz * 1e-5, nyquist_hz), np.linspace(0, nyquist_hz, 2001)[1:])
        inverse = Reciprocal(response, float(shape.amplitude(response, grid).max()) * 10 ** (-water_level_db / 20))
    return product([inverse, *([limit] if limit else [])])


def true_band(f: Filter, inverse: Filter, nyquist_hz: float) -> Band | None:
    """Return where a response and its restitution give the ground motion back, within 1% in amplitude."""
    grid = log_grid(nyquist_hz * 1e-6, nyquist_hz)
    return widest_run(grid, np.abs(np.abs(quick(f, nyquist_hz).response(grid) * inverse.response(grid)) - 1) < 0.01)


def stop_band_gain(f: Filter, inverse: Filter, nyquist_hz: float) -> float:
    """Return by how much more a restitution amplifies in the anti-alias stop band than just below it."""
    top = shape.usable_top(replace(f, quantity=f.quantity or "velocity"), nyquist_hz)
    inside, outside = np.linspace(top / 2, top, 50), np.linspace(top, nyquist_hz, 2000)
    return float(shape.amplitude(inverse, outside).max() / shape.amplitude(f.inverse(), inside).max())
