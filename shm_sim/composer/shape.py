"""What an amplitude curve looks like: its plateau, its passband and its corners."""

from dataclasses import dataclass, replace

import numpy as np

from shm_sim.composer.quotient import for_quantity
from shm_sim.model.bands import Band, log_grid, widest_run
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import QUANTITIES, Filter, Floats, Quantity, Recursive, Tabulated, split_analogue, stages_of

LOWEST_HZ = 1e-5
HIGHEST_HZ = 1e3
USABLE_NYQUIST = 0.9

_HALF_POWER = 0.5**0.5


@dataclass(frozen=True)
class Plateau:
    """The quantity to which an instrument's response is flat, the band in which it is, and its level there."""

    quantity: Quantity
    band_hz: Band
    level: float

    @property
    def centre_hz(self) -> float:
        return float(np.sqrt(self.band_hz[0] * self.band_hz[1]))


def defined_range(f: Filter, nyquist_hz: float | None = None) -> Band:
    """Return the frequencies at which a filter is worth looking at: within its tables, and below Nyquist."""
    low, high = LOWEST_HZ, nyquist_hz or HIGHEST_HZ
    for stage in stages_of(f):
        if isinstance(stage, Tabulated):
            low = max(low, stage.frequencies_hz[0] or stage.frequencies_hz[1])
            high = min(high, stage.frequencies_hz[-1])
        elif isinstance(stage, Recursive) and stage.interval_s > 0:
            high = min(high, 0.5 / stage.interval_s)
    if low >= high:
        raise FilterError(f"{f.name or 'the response'} is not defined anywhere below {high:g} Hz")
    return low, high


def amplitude(f: Filter, frequencies: Floats, quantity: Quantity | None = None) -> Floats:
    """Return the amplitude response, to a given quantity if one is named. It is never quite zero."""
    response = (for_quantity(f, quantity) if quantity else f).response(frequencies)
    return np.asarray(np.nan_to_num(np.abs(response), posinf=1e150).clip(1e-150, 1e150))


def slope(frequencies: Floats, amplitudes: Floats) -> Floats:
    """Return the power of the frequency with which a curve goes."""
    return np.asarray(np.gradient(np.log(amplitudes), np.log(frequencies)))


def plateau(f: Filter, nyquist_hz: float | None = None) -> Plateau:
    """Find the widest flat stretch of an instrument's response, to any quantity."""
    analogue, others = split_analogue(f)
    if not any(isinstance(stage, Tabulated) for stage in others):
        # The sensor shows its shape also above the Nyquist frequency of a slow channel.
        f, nyquist_hz = replace(analogue, quantity=f.quantity), None
    grid = log_grid(*defined_range(f, nyquist_hz), per_decade=30)
    found = []
    for quantity in QUANTITIES:
        curve = amplitude(f, grid, quantity)
        if band := widest_run(grid, (np.abs(slope(grid, curve)) < 0.35) & (curve > 1e-140)):
            level = float(np.median(curve[(grid >= band[0]) & (grid <= band[1])]))
            found.append(Plateau(quantity, band, level))
    if not found:
        raise FilterError(f"{f.name or 'the response'} is flat nowhere, to displacement, velocity or acceleration")
    return max(found, key=lambda p: np.log(p.band_hz[1] / p.band_hz[0]) * (1.5 if p.quantity == "velocity" else 1))


def usable_top(f: Filter, nyquist_hz: float | None = None) -> float:
    """Return the frequency up to which a recording instrument may be inverted: short of any anti-alias stop band."""
    flat = plateau(f, nyquist_hz)
    low, high = defined_range(f, nyquist_hz and USABLE_NYQUIST * nyquist_hz)
    grid = log_grid(max(low, min(flat.centre_hz, high / 10)), high, per_decade=400)
    curve = amplitude(f, grid, flat.quantity)
    level = curve / np.maximum.accumulate(curve)
    stopped = np.flatnonzero(((level < 0.3) & (slope(grid, curve) < -5)) | (level < 0.01))
    return float(grid[max(stopped[0] - 1, 0)]) if stopped.size else high


def passband(simulated: Filter) -> Band:
    """Return the half-power band of a simulated instrument: to displacement, unless it is a broadband sensor."""
    grid = log_grid(*defined_range(simulated))
    curve = amplitude(simulated, grid, "displacement")
    flat = plateau(simulated)
    if (flat.quantity == "velocity" and flat.band_hz[1] > 15 * flat.band_hz[0]) or slope(grid, curve)[-1] > 0.5:
        curve = np.minimum(amplitude(simulated, grid, flat.quantity), flat.level)
    return widest_run(grid, curve >= _HALF_POWER * curve.max()) or (grid[0], grid[-1])


def corners(f: Filter) -> list[float]:
    """Return the frequencies at which the amplitude passes 3 dB below its peak."""
    if any(isinstance(stage, Recursive) and stage.interval_s < 0 for stage in stages_of(f)):
        return []
    grid = log_grid(*defined_range(f), per_decade=400)
    curve = amplitude(f, grid)
    steepness = slope(grid, curve)
    ends = [curve[end] for end, outward in ((0, -1), (-1, 1)) if outward * steepness[end] > 0.5]
    if ends and max(ends) == curve.max():  # it grows without bound there: measure from the highest true peak
        peaks = curve[1:-1][(curve[1:-1] >= curve[:-2]) & (curve[1:-1] >= curve[2:])]
        if not peaks.size:
            return []
        excess = np.log(curve / (_HALF_POWER * peaks.max()))
    else:
        excess = np.log(curve / (_HALF_POWER * curve.max()))
    before = np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))
    share = excess[before] / (excess[before] - excess[before + 1])
    return [float(corner) for corner in grid[before] * (grid[before + 1] / grid[before]) ** share]
