"""The stages of a response, held against its stated sensitivity."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from shm_sim.composer import shape as shapes
from shm_sim.formats.units import ground_motion
from shm_sim.metadata.facts import CONFLICT_FACTOR, Conflict
from shm_sim.metadata.stage_filters import TOLERANCE, amplitude_at
from shm_sim.metadata.stages import Sensitivity
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import QUANTITIES, Filter, LoggerStage, PolesZeros, chained, stages_of

# Where a data logger's filters are looked at, as shares of Nyquist: below any anti-alias flank, above any DC filter.
_LOGGER_PASSBAND = np.array([0.05, 0.1, 0.2, 0.3, 0.4])
_USUAL_REFERENCES_HZ = np.geomspace(0.01, 30, 60)
_STOPPED = 0.1  # of the passband's amplitude
_FLAT = 0.9  # a sensor's amplitude within this share of its plateau is not on a flank


@dataclass(frozen=True)
class Comparison:
    """What the stages give in place of a stated sensitivity, in its unit.

    Attributes:
        frequency_hz: Where the two were compared, or None for the passband.
        reversed: Whether the stated value is negative, while the stages are not.
    """

    stated: Sensitivity
    stated_value: float
    stages: float
    frequency_hz: float | None
    reversed: bool = False

    @property
    def misfit(self) -> float:
        return abs(math.log(self.stages / abs(self.stated_value)))

    @property
    def agrees(self) -> bool:
        return abs(self.stages / abs(self.stated_value) - 1) <= TOLERANCE and not self.reversed

    @property
    def correction(self) -> float:
        """The factor that brings the stages to the stated sensitivity."""
        size = abs(self.stated_value) / self.stages
        return -size if self.reversed else size

    @property
    def conflict(self) -> Conflict | None:
        conflict = Conflict(self.stated_value, self.stages, self.stated.input_unit.lower() or "unit")
        return conflict if conflict.factor > CONFLICT_FACTOR else None

    def __str__(self) -> str:
        where = "in the passband" if self.frequency_hz is None else "there"
        at = "" if self.stated.frequency_hz is None else f" at {self.stated.frequency_hz:g} Hz"
        values = f"the stated sensitivity is {self.stated_value:.6g}{at}, but the stages give {self.stages:.6g} {where}"
        if self.conflict:
            return f"{values}; the stages are used, and no magnitude is given until --trust stages|sensitivity chooses"
        return f"{values}; the stages are used"


def compare(shape: Filter, scale: float, unit: str, stated: Sensitivity, rate: float | None) -> Comparison | None:
    """Return how `scale` times `shape`, which takes `unit`, compares with a stated sensitivity, if it can be.

    A sensitivity that is stated in the passband is compared there. One that is stated above Nyquist or on a flank
    may mean the amplitude at that frequency or the one in the passband, so the nearer of them counts.
    """
    if not stated.value or not math.isfinite(stated.value):
        return None
    size = abs(scale) * _unit_factor(unit, stated)
    is_reversed = stated.value < 0 < scale

    def comparisons(amplitudes: list[tuple[float, float | None]]) -> list[Comparison]:
        assert stated.value
        return [
            Comparison(stated, stated.value, size * amplitude, frequency_hz, is_reversed)
            for amplitude, frequency_hz in amplitudes
            if 0 < size * amplitude < math.inf
        ]

    frequency_hz = stated.frequency_hz or 0.0
    found = comparisons(_as_stated(shape, frequency_hz, rate))
    if not any(comparison.agrees for comparison in found):
        found += comparisons(_on_plateau(shape, frequency_hz, rate, unit))
    return min(found, key=lambda comparison: comparison.misfit, default=None)


def correction_to(stated: Sensitivity, shape: Filter, scale: float, unit: str, rate: float | None) -> float:
    """Return the factor that brings `scale` times `shape` to a stated sensitivity, and to its sign."""
    assert stated.value
    frequency_hz = stated.frequency_hz or 0.0
    amplitude = amplitude_at(shape, frequency_hz)
    if _is_stopped(shape, frequency_hz, rate):
        amplitude = amplitude_at(sensor_part(shape), frequency_hz) * passband_level(shape, rate)
    if not 0 < amplitude < math.inf:
        raise FilterError(
            f"a stage has no gain, and the sensitivity is stated at {frequency_hz:g} Hz, where nothing passes"
        )
    size = abs(stated.value / (scale * amplitude * _unit_factor(unit, stated)))
    return -size if stated.value < 0 < scale else size


def compare_anywhere(whole: Filter, stated: Sensitivity) -> Comparison | None:
    """Compare a whole response with a sensitivity whose frequency is not known, as in a SAC file.

    Returns None unless the two are in conflict at every frequency at which it may have been stated.
    """
    motion = ground_motion(stated.input_unit)
    if not stated.value or not math.isfinite(stated.value) or motion is None:
        return None
    amplitudes = shapes.amplitude(whole, _USUAL_REFERENCES_HZ, motion[0]) * motion[1]
    nearest = float(np.clip(abs(stated.value), amplitudes.min(), amplitudes.max()))
    if Comparison(stated, stated.value, nearest, None).conflict is None:
        return None
    return Comparison(
        stated, stated.value, float(np.median(amplitudes[amplitudes > _FLAT * amplitudes.max() / 2])), None
    )


def _is_stopped(shape: Filter, frequency_hz: float, rate: float | None) -> bool:
    """Whether a frequency lies above Nyquist, or where the logger's filters pass next to nothing."""
    logger = _parts(shape)[1]
    is_aliased = rate is not None and frequency_hz >= rate / 2
    return is_aliased or amplitude_at(logger, frequency_hz) < _STOPPED * _logger_level(logger, rate)


def sensor_part(shape: Filter) -> Filter:
    """Return what lies before the digitiser."""
    return _parts(shape)[0]


def passband_level(shape: Filter, rate: float | None) -> float:
    """Return the amplitude of a response's digital filters in their passband."""
    return _logger_level(_parts(shape)[1], rate)


def _unit_factor(unit: str, stated: Sensitivity) -> float:
    """Return the factor that brings a gain per the stages' unit into the unit of the stated value."""
    own, other = ground_motion(unit), ground_motion(stated.input_unit)
    if not own or not other:
        return 1.0
    derivatives = QUANTITIES.index(own[0]) - QUANTITIES.index(other[0])
    return float(other[1] / own[1] * (math.tau * (stated.frequency_hz or 0) or 1) ** derivatives)


@lru_cache(maxsize=1024)
def _as_stated(shape: Filter, frequency_hz: float, rate: float | None) -> list[tuple[float, float | None]]:
    """Return the amplitude at the stated frequency. Where the logger weakens it, also that without the loss."""
    sensor, logger = _parts(shape)
    amplitudes: list[tuple[float, float | None]] = [(amplitude_at(shape, frequency_hz), frequency_hz)]
    level = _logger_level(logger, rate)
    if abs(amplitude_at(logger, frequency_hz) - level) > TOLERANCE * level:
        amplitudes.append((amplitude_at(sensor, frequency_hz) * level, None))
    return amplitudes


@lru_cache(maxsize=1024)
def _on_plateau(shape: Filter, frequency_hz: float, rate: float | None, unit: str) -> list[tuple[float, float | None]]:
    """Return the amplitude on the sensor's plateau, if the stated frequency lies on its flank."""
    sensor, logger = _parts(shape)
    motion = ground_motion(unit)
    if motion is None:
        return []
    try:
        flat = shapes.plateau(replace(sensor, quantity=motion[0]))
    except FilterError:
        return []
    on_plateau = _FLAT < amplitude_at(sensor, frequency_hz) / flat.level < 1 / _FLAT
    if on_plateau or flat.quantity != motion[0]:
        return []
    return [(flat.level * _logger_level(logger, rate), None)]


def _parts(shape: Filter) -> tuple[Filter, Filter]:
    """Return what lies before the digitiser, and the digital filters."""
    sensor = [stage for stage in stages_of(shape) if not isinstance(stage, LoggerStage)]
    logger = [stage for stage in stages_of(shape) if isinstance(stage, LoggerStage)]
    return chained(sensor or [PolesZeros()]), chained(logger or [PolesZeros()])


@lru_cache(maxsize=256)
def _logger_level(logger: Filter, rate: float | None) -> float:
    """Return the amplitude of digital filters in their passband."""
    if logger == PolesZeros():
        return 1.0
    nyquist_hz = shapes.defined_range(logger, rate and rate / 2)[1]
    return float(np.median(np.abs(logger.response(nyquist_hz * _LOGGER_PASSBAND))))
