"""From channels to recording instruments: one normalised response, one name, and the simulations it supports."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from shm_sim.composer import shape
from shm_sim.composer.accuracy import CheckedFilter, checked, percent, with_exact_band
from shm_sim.composer.exact import EXACT_WITHIN, exact_simulation
from shm_sim.composer.fitting import FITTED, fitted
from shm_sim.composer.quotient import for_quantity
from shm_sim.composer.sections import digital_highpass
from shm_sim.composer.tabulate import tabulate_together
from shm_sim.composer.verdict import Pair, simulation
from shm_sim.metadata.channels import Channel
from shm_sim.metadata.instrument_names import fingerprint_of, instrument_name
from shm_sim.metadata.responses import Response
from shm_sim.model.bands import band_text, log_grid
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import (
    Chain,
    Filter,
    PolesZeros,
    Quantity,
    Refined,
    Tabulated,
    commented,
    poles_zeros,
    product,
    relabelled,
    split_analogue,
    taking,
)
from shm_sim.model.limits import MAX_SIZE
from shm_sim.model.numbers import significant

DEFAULT_TOLERANCE = 0.01

_TABLE_SHARE = 20  # a table's rows use up one part in so many of the tolerance
_CHECKED_NYQUIST = 0.7  # poles and zeros have to do up to here
_CHECKED_FROM_HZ = 0.005  # and from a quarter of the sensor's corner, but not from below this
_FITTED_FROM_HZ = 0.001  # no period is read beyond this
_ANTI_ALIAS_NYQUIST = 0.85  # poles and zeros that stop below here hold an anti-alias filter
_REFERENCE_TOP = 0.6  # of the usable band: a stated frequency above this is too near the anti-alias filter
_ON_THE_PLATEAU = 0.1
_USUAL_REFERENCE_HZ = 1.0
_GAIN_DIGITS = 7
_NM_PER_M = 1e9
_FILE_PREFIXES: dict[Quantity, str] = {"velocity": "TF_VEL", "displacement": "TF_DSP"}


@dataclass
class Recorder:
    """A recording instrument: a response to velocity, which has the amplitude 1 at `reference_hz`.

    Attributes:
        raw: The response as the metadata give it, without a factor.
        nyquist_hz: That of its fastest channel.
        tolerance: The relative error up to which poles and zeros may stand for the full response.
    """

    name: str
    raw: Filter
    reference_hz: float
    nyquist_hz: float | None
    sensor: str
    tolerance: float
    _simulations: dict[tuple[str, Filter], CheckedFilter] = field(default_factory=dict, init=False, repr=False)
    _exact: dict[tuple[str, Filter], CheckedFilter] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def norm(self) -> float:
        """What `raw` is divided by. Its sign leaves the instrument upright in its passband."""
        flat = shape.plateau(self.raw, self.nyquist_hz)
        sensor = self._analogue_raw or self.raw
        upright = for_quantity(sensor, flat.quantity).response(flat.centre_hz).real
        size = float(abs(self.raw.response(self.reference_hz)))
        if not 0 < size < math.inf:
            raise FilterError(f"the response passes nothing at {self.reference_hz:g} Hz")
        return math.copysign(size, upright)

    @cached_property
    def full(self) -> Filter:
        return self._labelled(self.raw / self.norm)

    @cached_property
    def _analogue_raw(self) -> Filter | None:
        if shape.has_table(self.raw):
            return None
        return taking(split_analogue(self.raw)[0], "velocity")

    @cached_property
    def analogue(self) -> Filter | None:
        """The poles and zeros alone, equal to the full response at the reference frequency. None for a table."""
        return self._analogue_raw and self._normalised(self._analogue_raw)

    @cached_property
    def closest(self) -> Filter | None:
        """What stands beside a table: the poles and zeros, with those of any high-pass in the data logger."""
        return self._analogue_raw and self._normalised(self._analogue_raw * digital_highpass(self.raw))

    def _normalised(self, f: Filter) -> Filter:
        ratio = complex(self.full.response(self.reference_hz) / f.response(self.reference_hz))
        return self._labelled(f * math.copysign(abs(ratio), self.norm))

    def _labelled(self, f: Filter) -> Filter:
        comment = f"{self.sensor or 'recording instrument'}, amplitude 1 at {self.reference_hz:g} Hz"
        return replace(f, name=self.name, quantity="velocity", unit="nm/s", comments=(comment,))

    @cached_property
    def top_hz(self) -> float:
        return shape.usable_top(self.full, self.nyquist_hz)

    @property
    def _end_hz(self) -> float:
        return self.nyquist_hz or shape.defined_range(self.full)[1]

    @cached_property
    def analogue_error(self) -> float | None:
        """By how much the poles and zeros miss the full response, from the sensor's corner to 0.7 of Nyquist."""
        if self.analogue is None:
            return None
        corner_hz = shape.plateau(self.full).band_hz[0]
        high = min(self.top_hz, _CHECKED_NYQUIST * self._end_hz)
        low = min(max(corner_hz / 4, _CHECKED_FROM_HZ), high / 30)
        grid = log_grid(low, high, 200)
        return float(np.abs(self.full.response(grid) / self.analogue.response(grid) - 1).max())

    @cached_property
    def tabulated(self) -> bool:
        """Whether its filter files have to be tables."""
        if self.analogue is None or (self.analogue_error or 0) > self.tolerance:
            return True
        if not self.nyquist_hz:
            return False
        # A table fades out short of an analogue anti-alias filter's stop band, where a guard would shift the phase.
        return shape.usable_top(self.analogue, self.nyquist_hz) < _ANTI_ALIAS_NYQUIST * self.nyquist_hz

    @cached_property
    def fitted(self) -> Filter | None:
        """Poles and zeros in place of a response that is a table, if any follow it. SHM can divide by nothing else."""
        lowest = shape.defined_range(self.full)[0]
        high = min(self.top_hz, _CHECKED_NYQUIST * self._end_hz)
        band = max(lowest, min(_FITTED_FROM_HZ, high / 30)), high
        fit = fitted(self.full, band, self.tolerance) if lowest < high else None
        if fit is None:
            return None
        labelled = self._labelled(fit.roots)
        closeness = f"within {percent(self.tolerance)} of it from {band_text(band)}"
        if not fit.has_phase:
            closeness += ", in amplitude alone"
        return commented(labelled, (*labelled.comments, FITTED, closeness))

    def response_files(self) -> dict[str, Filter]:
        """Return the TF_VEL_ and TF_DSP_ files by name."""
        roots = (self.closest or self.fitted) if self.tabulated else self.analogue
        files: dict[str, Filter] = {}
        tables: Sequence[Filter] = []
        if self.tabulated:
            tables = self._tables([for_quantity(self.full, quantity) for quantity in _FILE_PREFIXES])
        for index, (quantity, prefix) in enumerate(_FILE_PREFIXES.items()):
            if roots:
                files[f"{prefix}_{self.name}.FLF"] = for_quantity(roots, quantity)
            if tables:
                files[f"{prefix}_{self.name}.FLT"] = tables[index]
        return files

    def _tables(self, filters: Sequence[Filter]) -> list[Tabulated]:
        lowest_hz = shape.defined_range(self.full, self.nyquist_hz)[0]
        return tabulate_together(filters, self._end_hz, self.tolerance / _TABLE_SHARE, lowest_hz, self.top_hz)

    def prepare(self, simulations: Iterable[Filter]) -> None:
        """Make the tables of several simulations together, which is quicker. `filter_to` then has them ready."""
        if not self.tabulated:
            return
        supported = []
        with suppress(FilterError):  # `filter_to` meets it again, and names the simulation
            for simulated in simulations:
                pair = Pair(self.full, simulated)
                verdict = pair.verdict(self.nyquist_hz, as_table=True)
                if isinstance(simulated, PolesZeros) and not verdict.refusal:
                    supported.append((simulated, verdict, pair.guarded_quotient(verdict)))
            tables = self._tables([quotient for _, _, quotient in supported]) if supported else []
            for (simulated, verdict, _), table in zip(supported, tables, strict=True):
                made = checked(table, verdict, self.full, simulated, self.tolerance)
                self._simulations[simulated.name, simulated] = made

    def filter_to(self, simulated: Filter) -> CheckedFilter:
        """Return a simulation as a file holds it, or raise FilterError with the reason why there is none."""
        key = simulated.name, simulated
        if key not in self._simulations:
            recording = self.full if self.tabulated else self.analogue
            assert recording is not None
            made, verdict = simulation(
                recording,
                simulated,
                nyquist_hz=self.nyquist_hz,
                as_table=self.tabulated,
                tolerance=self.tolerance / _TABLE_SHARE,
            )
            self._simulations[key] = checked(made, verdict, self.full, simulated, self.tolerance)
        return self._simulations[key]

    def exact_filter_to(self, simulated: Filter) -> CheckedFilter:
        """Return a simulation that divides by the full response, which no file could hold so closely."""
        key = simulated.name, simulated
        if key not in self._exact:
            made, verdict = exact_simulation(self.full, self.closest, simulated, self.nyquist_hz)
            found = checked(made, verdict, self.full, simulated, self.tolerance)
            self._exact[key] = with_exact_band(found, self.full, simulated, EXACT_WITHIN)
        return self._exact[key]

    def is_analogue_of(self, other: "Recorder") -> bool:
        """Whether this instrument's poles and zeros are all that there is to the response of another."""
        if self.analogue is None or self.tabulated:
            return False
        grid = log_grid(*shape.defined_range(other.full, other.nyquist_hz), 20)
        ratio = other.full.response(grid) / self.analogue.response(grid)
        return bool(np.abs(ratio - 1).max() < EXACT_WITHIN / 4)

    def analogue_filter_to(self, simulated: Filter) -> PolesZeros | None:
        """Return the twin of a table: the simulation from the poles and zeros alone, if they allow one."""
        if self.closest is None:
            return None
        pair = Pair(self.closest, simulated)
        verdict = pair.verdict(self.nyquist_hz)
        if verdict.refusal:
            return None
        made = pair.guarded_quotient(verdict)
        has_highpass = not all(guard.response(0) for guard in verdict.guards)
        if verdict.grows_low and not has_highpass:
            # With the table's guard the two agree at long periods, so the twin can run the table's slow part.
            guards = self.filter_to(simulated).verdict.guards
            words = replace(verdict, guards=(*guards, *verdict.guards)).in_words()
            labels = commented(made, (made.comments[0], *words))
            made = relabelled(product([made, *guards]), labels)
        return poles_zeros(made, "a twin")


class _Shape(NamedTuple):
    """A response to velocity without its factor."""

    fingerprint: str
    raw: Filter


class Recorders:
    """The recording instruments of a set of channels. Only the responses that are asked for are evaluated.

    `known` gives the name, reference frequency and Nyquist frequency that an earlier build chose for each fingerprint.
    """

    def __init__(
        self,
        channels: list[Channel],
        tolerance: float = DEFAULT_TOLERANCE,
        known: dict[str, tuple[str, float, float | None]] | None = None,
    ) -> None:
        self._channels = channels
        self._tolerance = tolerance
        self._known = known or {}
        self._shapes: dict[tuple[Filter, Quantity | None], _Shape] = {}
        self._members: dict[str, list[Channel]] = defaultdict(list)
        self._own: dict[tuple[str, Filter, float | None], Recorder] = {}
        self.by_fingerprint: dict[str, Recorder] = {}

    def of(self, channel: Channel) -> tuple[Recorder, float]:
        """Return a channel's instrument, and its gain in (nm/s)/count."""
        response = _ground_response(channel)
        fingerprint, raw = self._shape(response)
        if fingerprint not in self.by_fingerprint:
            self._sort_into_members(channel.outline)
            self.by_fingerprint[fingerprint] = self._recorder(fingerprint, self._members[fingerprint] or [channel])
        recorder = self.by_fingerprint[fingerprint]
        norm = recorder.norm
        if raw is not recorder.raw:  # equal but for rounding
            norm = math.copysign(abs(raw.response(recorder.reference_hz)), norm)
        sensitivity = response.scale * norm
        if not 1 / MAX_SIZE < abs(sensitivity) < MAX_SIZE:
            raise FilterError(f"its sensitivity of {sensitivity:g} is out of all range")
        return recorder, significant(_NM_PER_M / sensitivity, _GAIN_DIGITS)

    def exact_filter(self, channel: Channel, simulated: Filter, sampling_rate: float | None = None) -> CheckedFilter:
        """Return the simulation that divides by a channel's own full response. It goes with the gain of `of`.

        `sampling_rate` counts where the metadata give none.
        """
        recorder = self.of(channel)[0]
        own = self._own_recorder(recorder, channel, channel.sampling_rate or sampling_rate)
        if recorder.is_analogue_of(own):
            made = recorder.filter_to(simulated)
            if not made.verdict.grows_high:  # a low-pass guard would shift the phase
                return made
        made = own.exact_filter_to(simulated)
        if not isinstance(made.filter, Chain):
            return made
        refined = Refined(made.filter.stages, make_plain=partial(_as_built, recorder, simulated))
        return replace(made, filter=relabelled(refined, made.filter))

    def _own_recorder(self, recorder: Recorder, channel: Channel, sampling_rate: float | None) -> Recorder:
        """Return an instrument as one channel has it: the channels of a name differ by rounding, and in their rates."""
        raw = self._shape(_ground_response(channel)).raw
        nyquist_hz = sampling_rate / 2 if sampling_rate else None
        key = recorder.name, raw, nyquist_hz
        if key not in self._own:
            self._own[key] = replace(recorder, raw=raw, nyquist_hz=nyquist_hz)
        return self._own[key]

    def _shape(self, response: Response) -> _Shape:
        key = response.shape, response.quantity
        if key not in self._shapes:
            raw = for_quantity(taking(response.shape, response.quantity), "velocity")
            self._shapes[key] = _Shape(fingerprint_of(raw), raw)
        return self._shapes[key]

    @cached_property
    def _unsorted(self) -> dict[object, list[Channel]]:
        """The channels that have no fingerprint yet, by their outline."""
        by_outline = defaultdict(list)
        for channel in sorted(self._channels, key=lambda channel: (channel.stream, channel.window)):
            by_outline[channel.outline].append(channel)
        return by_outline

    def _sort_into_members(self, outline: object) -> None:
        for channel in self._unsorted.pop(outline, []):
            if channel.response and channel.response.quantity:
                self._members[self._shape(channel.response).fingerprint].append(channel)

    def _recorder(self, fingerprint: str, members: list[Channel]) -> Recorder:
        first = _ground_response(members[0])
        raw = self._shape(first).raw
        sensor = next((member.hardware for member in members if member.hardware), "")
        nyquist_hz = max(member.sampling_rate or 0 for member in members) / 2 or None
        if fingerprint in self._known:
            name, reference_hz, earlier_hz = self._known[fingerprint]
            nyquist_hz = max(nyquist_hz or 0, earlier_hz or 0) or None
        else:
            name = instrument_name(sensor, fingerprint)
            reference_hz = _reference(raw, first.reference_hz, nyquist_hz)
        return Recorder(name, raw, reference_hz, nyquist_hz, sensor, self._tolerance)


def _as_built(recorder: Recorder, simulated: Filter) -> Filter:
    return recorder.filter_to(simulated).filter


def _ground_response(channel: Channel) -> Response:
    response = channel.response
    if response is None:
        raise FilterError(channel.problem)
    if response.quantity is None:
        raise FilterError(f"it records {response.input_unit or 'an unknown unit'}, which is no ground motion")
    return response


def _reference(raw: Filter, stated_hz: float | None, nyquist_hz: float | None) -> float:
    """Return the frequency of the stated sensitivity if it lies in the passband, else one that does."""
    flat = shape.plateau(raw, nyquist_hz)
    top = _REFERENCE_TOP * shape.usable_top(raw, nyquist_hz)
    if stated_hz and stated_hz <= top:
        level = shape.amplitude(raw, np.array([stated_hz]), flat.quantity)[0] / flat.level
        if abs(level - 1) < _ON_THE_PLATEAU:
            return stated_hz
    low, high = flat.band_hz
    clear_of_low_corner = max(_USUAL_REFERENCE_HZ, 3 * low)
    clear_of_high_corner = max(high / 3, flat.centre_hz)
    return significant(min(clear_of_low_corner, clear_of_high_corner, top / 2), 2)
