"""How a filter is run at one sampling rate: its slow roots as recursive sections, and all the rest as an FIR kernel."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from shm_sim.applier.kernel import kernel_for
from shm_sim.applier.one_pass import Fusion, fusion_of
from shm_sim.applier.recursion import Recursion
from shm_sim.applier.two_rates import Split, split_kernel
from shm_sim.composer.guards import drift_guard
from shm_sim.composer.sections import (
    Matched,
    Polynomial,
    exact_pairs,
    require_stable,
    sections,
    unpaired_roots,
    without_ones,
)
from shm_sim.composer.stage_layout import unfolded
from shm_sim.formats.filter_files import radians_doubt
from shm_sim.model.bands import CosineBand
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import (
    ANY_INTERVAL,
    Complexes,
    Filter,
    Floats,
    PolesZeros,
    Recursive,
    Tabulated,
    chained,
    poles_zeros,
    product,
    split_analogue,
    stages_of,
)
from shm_sim.model.limits import SH_INTERVAL_TOLERANCE
from shm_sim.model.roots import Roots, paired

_SLOW = 0.25  # decay per sample; faster roots die away within a short kernel
_FORGOTTEN = 21.0  # time constants, for one part in 1e9


@dataclass(frozen=True, eq=False)
class Plan:
    """A discrete, time-invariant filter.

    Attributes:
        sos: Second-order sections, as scipy takes them. There may be none.
        kernel: FIR taps, of which the first `lead` apply to later samples.
        memory: After how many samples the filter has forgotten its start.
        guard: The drift guard in words, or "" if none was needed.
    """

    sampling_rate: float
    sos: Floats
    kernel: Floats
    lead: int
    dc_gain: float
    memory: int
    guard: str

    @cached_property
    def recursion(self) -> Recursion:
        return Recursion(self.sos)

    @cached_property
    def fusion(self) -> Fusion | None:
        return fusion_of(self.sos, self.kernel) if self.sos.size else None

    @cached_property
    def split(self) -> Split | None:
        return split_kernel(self.kernel, self.lead)

    def response(self, frequencies_hz: Floats) -> Complexes:
        interval_s = 1 / self.sampling_rate
        stages = [Recursive(interval_s, tuple(row[:3]), tuple(row[3:])) for row in self.sos]
        fir = Recursive(interval_s, tuple(self.kernel), advance_s=self.lead * interval_s)
        return chained([*stages, fir]).response(frequencies_hz)


def check_filter(f: Filter, sampling_rate: float) -> None:
    """Refuse a filter that is unstable, or made for another rate."""
    require_stable(f)
    for stage in stages_of(f):
        if type(stage) is Recursive and stage.interval_s != ANY_INTERVAL:
            if abs(stage.interval_s * sampling_rate - 1) <= SH_INTERVAL_TOLERANCE:
                continue
            raise FilterError(
                f"{f.source or 'the recursive filter'} is made for {1 / stage.interval_s:g} Hz, but the data have "
                f"{sampling_rate:g} Hz; design one for that rate, or use the .FLF"
            )


def uncovered(f: Filter, sampling_rate: float) -> str:
    """Say so if a table does not reach from 0 Hz to Nyquist."""
    for stage in stages_of(f):
        if isinstance(stage, Tabulated):
            first, last = stage.frequencies_hz[0], stage.frequencies_hz[-1]
            if first > 0 or last < sampling_rate / 2 * (1 - 1e-7):
                return f"the table covers {first:g} to {last:g} Hz, not 0 Hz to Nyquist ({sampling_rate / 2:g} Hz)"
    return ""


def doubts(f: Filter, sampling_rate: float) -> list[str]:
    """Return what a user must be warned of when this filter is applied."""
    found = [doubt for stage in stages_of(f) if (doubt := radians_doubt(stage))]
    if gap := uncovered(f, sampling_rate):
        found.append(f"{gap}; the response is zero outside it")
    if unpaired := unpaired_roots(f):
        found.append(f"the root {unpaired[0]:g} has no conjugate")
    if any(isinstance(stage, PolesZeros | Recursive) and stage.factor == 0 for stage in stages_of(f)):
        found.append("the factor is 0, so the output is zero")
    return [f"{f.source or f.name or 'filter'}: {doubt}" for doubt in found]


def is_recursive(f: Filter) -> bool:
    return all(type(stage) is Recursive for stage in stages_of(f))


@lru_cache(maxsize=32)
def plan_for(f: Filter, sampling_rate: float, most_taps: int | None = None, like: PolesZeros | None = None) -> Plan:
    """Plan a filter. With `most_taps`, the kernel is cut to that length, and `like` lends its slow roots to a table."""
    check_filter(f, sampling_rate)
    analogue, others = split_analogue(f)
    recursive = [stage for stage in others if type(stage) is Recursive]
    sampled = [stage for stage in others if type(stage) is not Recursive]
    parts, taps, lead, ones = _recursive_parts(recursive, sampling_rate)

    analogue = PolesZeros(paired(analogue.zeros), paired(analogue.poles), analogue.factor).cancelled()
    # A band that is shut at 0 Hz needs no guard, and rings too long for sections to shorten its kernel.
    shut = any(isinstance(stage, CosineBand) and stage.corners_hz[0] > 0 for stage in sampled)
    guard = PolesZeros() if shut else drift_guard(analogue, sampling_rate)
    analogue = poles_zeros(analogue * guard, "a plan")
    model = PolesZeros() if shut else analogue
    if like is not None and analogue == PolesZeros():
        model = poles_zeros(like * drift_guard(like, sampling_rate), "a plan")
    slow = Matched(
        _slow(model.zeros, sampling_rate),
        _slow(tuple(pole for pole in model.poles if pole.real < 0), sampling_rate),
        1 / sampling_rate,
    )
    parts += slow.sections()
    if sampled or analogue != PolesZeros():
        whole = product([analogue, *sampled])

        def remainder(frequencies_hz: Floats) -> Complexes:
            return whole.response(frequencies_hz) / slow.response(frequencies_hz)

        kernel, kernel_lead = kernel_for(remainder, sampling_rate, most_taps)
        taps, lead = np.convolve(taps, kernel), lead + kernel_lead
    if ones > 0:
        guard = drift_guard(PolesZeros(poles=(0j,) * ones), sampling_rate)
        parts = _guard_sections(guard, ones, sampling_rate) + parts
    parts += [((1.0, -1.0), (1.0,))] * -ones
    return _assembled(parts, taps, lead, sampling_rate, "".join(guard.comments))


def _slow(roots: Roots, rate: float) -> Roots:
    return tuple(root for root in exact_pairs(roots) if abs(root.real) < _SLOW * rate and abs(root.imag) < 3 * rate)


def _recursive_parts(
    stages: list[Recursive], rate: float
) -> tuple[list[tuple[Polynomial, Polynomial]], Floats, int, int]:
    """Return sections, FIR taps, their lead, and by how many the poles at z = 1 outnumber the zeros there."""
    stages = [plain for stage in stages for plain in unfolded(stage)]
    parts, taps, lead, ones = [], np.ones(1), 0, 0
    integrates = any(without_ones(stage.denominator)[1] for stage in stages)
    for stage in stages:
        b, a = stage.numerator, stage.denominator
        if integrates:
            (b, zeros_at_one), (a, poles_at_one) = without_ones(b), without_ones(a)
            ones += poles_at_one - zeros_at_one
        taps, lead = taps * stage.factor / a[0], lead + round(stage.advance_s * rate)
        if len(b) > 3:
            taps, b = np.convolve(taps, b), (1.0,)
        if len(a) > 3:
            parts += sections([], np.roots(a))
            a = (1.0,)
        if len(a) > 1 or b != (1.0,):
            parts.append((b, tuple(coefficient / a[0] for coefficient in a)))
    return parts, taps, lead, ones


def _guard_sections(guard: PolesZeros, ones: int, rate: float) -> list[tuple[Polynomial, Polynomial]]:
    """Return the guard, together with the poles at z = 1 that its zeros cancel."""
    guarded = replace(guard, poles=guard.poles + (0j,) * ones).cancelled()
    return Matched(guarded.zeros, guarded.poles, 1 / rate).sections()


def _assembled(parts: list[tuple[Polynomial, Polynomial]], taps: Floats, lead: int, rate: float, guard: str) -> Plan:
    sos = np.array([[*(*b, 0, 0)[:3], *(*a, 0, 0)[:3]] for b, a in parts], dtype=float).reshape(-1, 6)
    blocks_dc = any(without_ones(b)[1] for b, _ in parts)
    dc_gain = 0.0 if blocks_dc else float(taps.sum()) * math.prod(math.fsum(b) / math.fsum(a) for b, a in parts)
    radius = max((float(np.abs(np.roots(a)).max(initial=0)) for _, a in parts), default=0.0)
    if radius >= 1 or not np.isfinite(taps.sum() + dc_gain):
        raise FilterError(f"the filter cannot be run at {rate:g} Hz: a pole is too slow, or its gain is not finite")
    memory = taps.size + 2 * len(parts) + (math.ceil(_FORGOTTEN / -math.log(radius)) if radius else 0)
    return Plan(rate, sos, taps, lead, dc_gain, memory, guard)
