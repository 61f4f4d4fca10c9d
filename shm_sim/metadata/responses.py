"""Full responses: ObsPy's description of a channel's stages, as filters.

The conventions are those of SEED and of evalresp. docs/methods.md lists them, and the deliberate differences.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from shm_sim.composer.quotient import for_quantity
from shm_sim.formats.units import ground_motion, is_counts
from shm_sim.model import limits
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Filter, LoggerStage, PolesZeros, Quantity, Tabulated, product
from shm_sim.model.roots import paired, split_conjugates

_DOUBT = 0.05  # evalresp's own threshold for a sensitivity that disagrees
_FIR_SUM_TOLERANCE = 0.02


@dataclass(frozen=True)
class Response:
    """Output per SI unit of input: `scale` times `shape`. Channels with the same hardware have equal shapes.

    Attributes:
        quantity: The ground motion that it takes, or None for pressure, tilt and the like.
        reference_hz: The frequency of the stated sensitivity.
        doubts: What in the metadata does not add up.
    """

    shape: Filter
    scale: float
    quantity: Quantity | None
    input_unit: str = field(default="", compare=False)
    reference_hz: float | None = field(default=None, compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)

    def as_filter(self, quantity: Quantity | None = None) -> Filter:
        """Return the whole response, to its own input or to another ground motion."""
        whole = replace(self.shape * self.scale, quantity=self.quantity, unit="counts")
        if quantity is not None and self.quantity is None:
            raise FilterError(f"the channel records {self.input_unit or 'an unknown unit'}, which is no ground motion")
        return for_quantity(whole, quantity) if quantity else whole


def simple_response(f: Filter, input_unit: str, output_unit: str = "counts") -> Response:
    """Return the response of a SAC pole-zero block or of a table."""
    if isinstance(f, PolesZeros):
        shape, scale = _analogue(f.zeros, f.poles), f.factor
    else:
        assert isinstance(f, Tabulated)
        scale = max(map(abs, f.amplitudes))
        shape = _smooth_table(replace(f, amplitudes=tuple(value / (scale or 1) for value in f.amplitudes)))
    return _in_si(shape, scale, input_unit, None, _output_doubts(output_unit))


def from_obspy(response: Any, *, start_stage: int | None = None, end_stage: int | None = None) -> Response:
    """Convert an ObsPy Response, or a range of its stages. The stages decide the gain, not the stated sensitivity."""
    every = sorted(getattr(response, "response_stages", None) or [], key=lambda stage: stage.stage_sequence_number)
    stages = [stage for stage in every if (start_stage or 0) <= stage.stage_sequence_number <= (end_stage or math.inf)]
    if not stages:
        raise FilterError(
            f"no response stage lies in the range {start_stage} to {end_stage}" if every else "no response"
        )
    if len({stage.stage_sequence_number for stage in every}) < len(every) or len(every) > limits.MAX_STAGES:
        raise FilterError(f"a stage number stands twice, or there are over {limits.MAX_STAGES} stages")
    stated = response.instrument_sensitivity
    stated_hz = float(stated.frequency) if stated and stated.frequency is not None else None
    shapes, scale, doubts = [], 1.0, []
    for stage in stages:
        try:
            shape, factor, doubt = _stage(stage, every, stated_hz)
        except (ValueError, TypeError, ArithmeticError) as error:
            cause = error if isinstance(error, FilterError) else "a value is missing, or out of all range"
            raise FilterError(f"stage {stage.stage_sequence_number}: {cause}") from None
        shapes.append(shape)
        scale *= factor
        doubts += [f"stage {stage.stage_sequence_number}: {doubt}"] if doubt else []
    whole = product(shapes)
    unit = stages[0].input_units or (stated.input_units if stated and stages[0] is every[0] else "") or ""
    if len(stages) == len(every):
        doubts += _output_doubts(next((stage.output_units for stage in every[::-1] if stage.output_units), "counts"))
        if stated and stated.value and stated_hz is not None:
            doubts += _sensitivity_doubts(stated, scale * _gain(whole, stated_hz), scale, unit)
    return _in_si(whole, scale, unit, stated_hz, doubts)


def _in_si(shape: Filter, scale: float, unit: str, reference_hz: float | None, doubts: list[str]) -> Response:
    if not scale or not math.isfinite(scale):
        raise FilterError(f"the gain is {scale:g}")
    quantity, size = ground_motion(unit) or (None, 1.0)
    return Response(shape, scale / size, quantity, unit, reference_hz, tuple(doubts))


def _output_doubts(unit: str) -> list[str]:
    return [] if is_counts(unit) else [f"the response ends in {unit}, not in counts: the digitiser may be missing"]


def _sensitivity_doubts(stated: Any, computed: float, scale: float, unit: str) -> list[str]:
    own, other = ground_motion(unit), ground_motion(stated.input_units)
    if own and other:  # bring it into the unit of the stated value
        per_velocity = {"displacement": -1, "velocity": 0, "acceleration": 1}
        turns = per_velocity[own[0]] - per_velocity[other[0]]
        computed *= other[1] / own[1] * (math.tau * stated.frequency or 1) ** turns
    if abs(abs(computed / stated.value) - 1) <= _DOUBT and (stated.value > 0 or scale < 0):
        return []
    return [
        f"the stated sensitivity is {stated.value:.6g} at {stated.frequency:g} Hz, but the stages give "
        f"{computed:.6g} there; the stages are used"
    ]


def _stage(stage: Any, every: list[Any], stated_hz: float | None) -> tuple[Filter, float, str]:
    """Return a stage's shape, its factor, and any doubt."""
    if type(stage).__name__ == "PolynomialResponseStage":
        raise FilterError("a polynomial response has no spectrum")
    if not stage.stage_gain:
        raise FilterError("its gain is missing or zero")
    gain, gain_hz = float(stage.stage_gain), float(stage.stage_gain_frequency or 0)
    if hasattr(stage, "response_list_elements"):
        rows = sorted((float(e.frequency), float(e.amplitude), float(e.phase)) for e in stage.response_list_elements)
        return _smooth_table(Tabulated(*(tuple(row[i] for row in rows) for i in range(3)))), gain, ""
    shape, a0 = _shape(stage, every)
    has_roots = hasattr(stage, "poles")
    if shape == PolesZeros() and not has_roots:
        return shape, gain * a0, ""
    a0_hz = float(stage.normalization_frequency or 0) if has_roots else gain_hz
    trusted = gain_hz == a0_hz == stated_hz  # only then does evalresp use A0 as it stands
    if a0 == 0 and (trusted or not has_roots):
        raise FilterError("A0, or the numerator, is zero")
    size = _gain(shape, gain_hz)
    fit = abs(a0) * _gain(shape, a0_hz) if has_roots else 1.0
    doubt = "" if a0 else "A0 is 0; "
    if fit and abs(fit - 1) > _DOUBT:
        cause = "it has no roots" if shape == PolesZeros() else f"its roots ask for {abs(a0) / fit:.6g} at {a0_hz:g} Hz"
        doubt = f"A0 is {a0:.6g}, but {cause}; "
    if trusted:
        return shape, gain * a0, doubt and doubt + "it is used as it stands"
    if not 0 < size < math.inf:
        raise FilterError(f"its gain is given at {gain_hz:g} Hz, where it passes nothing")
    return shape, gain * math.copysign(1 / size, a0), doubt and doubt + "the stage is scaled to its gain"


def _shape(stage: Any, every: list[Any]) -> tuple[Filter, float]:
    """Return a stage's filter without a factor, and the factor that the metadata give it."""
    if hasattr(stage, "poles"):
        kind, a0 = stage.pz_transfer_function_type, float(stage.normalization_factor)
        zeros, poles = (tuple(map(complex, roots)) for roots in (stage.zeros, stage.poles))
        if max(len(zeros), len(poles)) > limits.MAX_ROOTS:
            raise FilterError(f"it has more roots than the limit of {limits.MAX_ROOTS}")
        if kind.startswith("DIGITAL") and (zeros or poles):
            interval = _interval(stage, every)
            b, a = (tuple(np.atleast_1d(np.poly(roots)).real) for roots in (zeros, poles))
            return LoggerStage(interval, b, a, 1.0, (len(zeros) - len(poles)) * interval), a0
        scale = math.tau if "HERTZ" in kind else 1.0
        shape = _analogue(tuple(scale * zero for zero in zeros), tuple(scale * pole for pole in poles))
        return shape, a0 * scale ** (len(poles) - len(zeros))
    b = tuple(map(float, getattr(stage, "coefficients", None) or getattr(stage, "numerator", ())))
    a = tuple(map(float, getattr(stage, "denominator", ())))
    if max(len(b), len(a)) > limits.MAX_COEFFICIENTS:
        raise FilterError(f"it has more coefficients than the limit of {limits.MAX_COEFFICIENTS:,}")
    if not b and not a:
        return PolesZeros(), 1.0
    kind = getattr(stage, "cf_transfer_function_type", "DIGITAL")
    if kind.startswith("ANALOG"):  # rising powers of s
        scale = math.tau if "HERTZ" in kind else 1.0
        top, bottom = (np.trim_zeros(np.array(side or (1.0,))[::-1], "f") for side in (b, a))
        shape = _analogue(tuple(scale * np.roots(top)), tuple(scale * np.roots(bottom)))
        return shape, top[:1].sum() / (bottom[:1].sum() or math.inf) * scale ** (bottom.size - top.size)
    interval = _interval(stage, every)
    if a:
        return LoggerStage(interval, b or (1.0,), a), 1.0
    symmetry = getattr(stage, "symmetry", "NONE")
    b += {"ODD": b[-2::-1], "EVEN": b[::-1]}.get(symmetry, ())
    total = math.fsum(b)
    rescale = 1 / total if symmetry == "NONE" and total and abs(total - 1) > _FIR_SUM_TOLERANCE else 1.0
    # The logger's clock is taken to make up for a symmetric filter's delay in full, and else by the stated correction.
    advance_s = (len(b) - 1) / 2 * interval if b == b[::-1] else float(stage.decimation_correction or 0)
    return LoggerStage(interval, b, (1.0,), 1.0, advance_s), rescale


def _analogue(zeros: tuple[complex, ...], poles: tuple[complex, ...]) -> Filter:
    for root in (*split_conjugates(zeros)[2], *split_conjugates(poles)[2]):
        raise FilterError(f"the root {root:g} rad/s has no conjugate")
    return PolesZeros(paired(zeros), paired(poles))


def _interval(stage: Any, every: list[Any]) -> float:
    """Return a digital stage's input interval. One that states none has it from its neighbours."""
    index = next(i for i, other in enumerate(every) if other is stage)
    rates = [stage.decimation_input_sample_rate]
    rates += [(s.decimation_input_sample_rate or 0) / (s.decimation_factor or 1) for s in every[:index][::-1]]
    rates += [s.decimation_input_sample_rate for s in every[index + 1 :]]
    for rate in filter(None, rates):
        return 1 / float(rate)
    raise FilterError("it is digital, but has no sample rate")


@lru_cache(maxsize=1024)
def _gain(shape: Filter, frequency_hz: float) -> float:
    return float(abs(shape.response(frequency_hz)))


@lru_cache(maxsize=32)
def _smooth_table(table: Tabulated) -> Filter:
    """Add rows from a spline where a table is coarse: straight lines follow a response's flanks badly.

    Evenly spaced rows get ObsPy's spline, on linear axes. Rows that span decades get one on logarithmic axes.
    """
    from scipy.interpolate import CubicSpline

    rows, amplitudes = np.array(table.frequencies_hz), np.array(table.amplitudes)
    usable = (rows > 0) & (amplitudes > 0)
    if np.count_nonzero(usable) < 4:
        return table
    first, last = rows[usable][[0, -1]]
    dense = np.geomspace(first, last, round(200 * np.log10(last / first)) + 2)
    coarse = np.interp(dense, rows[1:], np.diff(rows) / rows[1:]) > 0.02
    added = dense[coarse & (np.interp(dense, rows, usable) == 1)]
    phases = np.unwrap(np.radians(table.phases_deg))
    if np.ptp(np.diff(rows)) < 0.5 * np.median(np.diff(rows)):
        sizes, angles = CubicSpline(rows, [amplitudes, phases], axis=1)(added)
    else:
        columns = [np.log(amplitudes[usable]), phases[usable]]
        logarithms, angles = CubicSpline(np.log(rows[usable]), columns, axis=1)(np.log(added))
        sizes = np.exp(logarithms)
    merged = np.union1d(rows, added)
    values = table.response(merged)
    values[np.isin(merged, added)] = sizes * np.exp(1j * angles)
    return Tabulated.from_response(merged, values)
