"""From channels to recording instruments: one normalised response, one name, and the simulations it supports."""

import hashlib
import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from shm_sim.composer import shape
from shm_sim.composer.quotient import for_quantity
from shm_sim.composer.sections import digital_highpass
from shm_sim.composer.tabulate import tabulate
from shm_sim.composer.verdict import Verdict, simulation
from shm_sim.metadata.channels import Channel
from shm_sim.metadata.responses import Response
from shm_sim.model.bands import Band, band_text, log_grid, widest_run
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import (
    Filter,
    PolesZeros,
    Recursive,
    Tabulated,
    product,
    relabelled,
    split_analogue,
    stages_of,
)
from shm_sim.model.limits import MAX_SIZE

DEFAULT_TOLERANCE = 0.01

_CHECKED_NYQUIST = 0.7  # poles and zeros have to do up to here
_NAME_LENGTH = 13
_FILLER = re.compile(
    r"\b(STRECKEISEN|GURALP|NANOMETRICS|GEOTECH|LENNARTZ|KINEMETRICS|SERCEL|REFTEK|SEISMOMETER|ACCELEROMETER|SENSOR"
    r"|BOREHOLE|BROADBAND|RESPONSE)\b"
)


@dataclass(frozen=True)
class CheckedFilter:
    """A simulation filter, and how well it undoes the full response."""

    filter: Filter
    verdict: Verdict
    band_hz: Band
    worst_error: float


@dataclass
class Recorder:
    """A recording instrument: a response to velocity, which has the amplitude 1 at `reference_hz`."""

    name: str
    raw: Filter  # as the metadata give it, without a factor
    reference_hz: float
    nyquist_hz: float | None
    sensor: str
    tolerance: float
    _simulations: dict[tuple[str, Filter], CheckedFilter] = field(default_factory=dict)

    @cached_property
    def norm(self) -> float:
        """What `raw` is divided by. Its sign leaves the instrument upright in its passband."""
        flat = shape.plateau(self.raw, self.nyquist_hz)
        analogue = self._analogue_raw or self.raw
        upright = for_quantity(analogue, flat.quantity).response(flat.centre_hz).real
        size = float(abs(self.raw.response(self.reference_hz)))
        if not 0 < size < math.inf:
            raise FilterError(f"the response passes nothing at {self.reference_hz:g} Hz")
        return math.copysign(size, upright)

    @cached_property
    def full(self) -> Filter:
        return self._labelled(self.raw / self.norm)

    @cached_property
    def _analogue_raw(self) -> Filter | None:
        analogue, others = split_analogue(self.raw)
        return None if any(isinstance(stage, Tabulated) for stage in others) else replace(analogue, quantity="velocity")

    @cached_property
    def analogue(self) -> Filter | None:
        """The poles and zeros alone, equal to the full response at the reference frequency. None for a table."""
        return self._analogue_raw and self._normalised(self._analogue_raw)

    @cached_property
    def _closest(self) -> Filter | None:
        """What stands beside a table: the poles and zeros, with those of any high-pass in the data logger."""
        return self._analogue_raw and self._normalised(self._analogue_raw * digital_highpass(self.raw))

    def _normalised(self, f: Filter) -> Filter:
        ratio = complex(self.full.response(self.reference_hz) / f.response(self.reference_hz))
        return self._labelled(f * math.copysign(abs(ratio), self.norm))

    @cached_property
    def top_hz(self) -> float:
        return shape.usable_top(self.full, self.nyquist_hz)

    @cached_property
    def analogue_error(self) -> float | None:
        """By how much the poles and zeros miss the full response, from the sensor's corner to 0.7 of Nyquist."""
        if self.analogue is None:
            return None
        high = min(self.top_hz, _CHECKED_NYQUIST * (self.nyquist_hz or shape.defined_range(self.full)[1]))
        grid = log_grid(min(max(shape.plateau(self.full).band_hz[0] / 4, 0.005), high / 30), high, 200)
        return float(np.abs(self.full.response(grid) / self.analogue.response(grid) - 1).max())

    @cached_property
    def tabulated(self) -> bool:
        if self.analogue is None or (self.analogue_error or 0) > self.tolerance:
            return True
        # An analogue anti-alias filter: a table fades out short of its stop band, where a guard would shift the phase.
        return bool(self.nyquist_hz and shape.usable_top(self.analogue, self.nyquist_hz) < 0.85 * self.nyquist_hz)

    def response_files(self) -> dict[str, Filter]:
        """Return the TF_VEL_ and TF_DSP_ files by name."""
        files = {}
        for prefix, quantity in (("TF_VEL", "velocity"), ("TF_DSP", "displacement")):
            if roots := self._closest if self.tabulated else self.analogue:
                files[f"{prefix}_{self.name}.FLF"] = for_quantity(roots, quantity)  # type: ignore[arg-type]
            if self.tabulated:
                nyquist_hz = self.nyquist_hz or shape.defined_range(self.full)[1]
                whole = for_quantity(self.full, quantity)  # type: ignore[arg-type]
                table = tabulate(whole, nyquist_hz, tolerance=self.tolerance / 20, top_hz=self.top_hz)
                files[f"{prefix}_{self.name}.FLT"] = table
        return files

    def filter_to(self, simulated: Filter) -> CheckedFilter:
        """Return a simulation, or raise FilterError with the reason why this instrument cannot support it."""
        key = simulated.name, simulated
        if key not in self._simulations:
            recording = self.full if self.tabulated else self.analogue
            assert recording is not None
            made = simulation(
                recording, simulated, nyquist_hz=self.nyquist_hz, as_table=self.tabulated, tolerance=self.tolerance / 20
            )
            self._simulations[key] = self._measured(*made, simulated)
        return self._simulations[key]

    def analogue_filter_to(self, simulated: Filter) -> PolesZeros | None:
        """Return the simulation from the poles and zeros alone, if they allow one."""
        if self._closest is None:
            return None
        made, verdict = simulation(self._closest, simulated, nyquist_hz=self.nyquist_hz, force=True)
        if verdict.refusal:
            return None
        if verdict.grows_low and all(guard.response(0) for guard in verdict.guards):
            # With the table's guard the two agree at long periods, so a live stream can run the table's slow part.
            guards = self.filter_to(simulated).verdict.guards
            comments = (made.comments[0], *replace(verdict, guards=(*guards, *verdict.guards)).in_words())
            made = relabelled(product([made, *guards]), replace(made, comments=comments))
        assert isinstance(made, PolesZeros)
        return made

    def _measured(self, f: Filter, verdict: Verdict, simulated: Filter) -> CheckedFilter:
        low, high = verdict.band_hz or verdict.passband_hz
        grid = np.union1d(log_grid(low, high, 200), np.linspace(low, high, 500))
        with np.errstate(all="ignore"):
            wanted = for_quantity(simulated, "velocity").response(grid)
            error = np.abs(self.full.response(grid) * f.response(grid) / wanted - 1)
        for notch in (zero.imag for zero in split_analogue(simulated)[0].zeros if zero.imag > 0 == zero.real):
            error[np.abs(grid * math.tau / notch - 1) < 1e-3] = 0  # as in SRO_LP; there is no relative error in it
        good = error <= 0.98 * self.tolerance  # with room for what lies between the grid's points
        band = widest_run(grid, good, around_hz=1.25 * verdict.passband_hz[0]) or widest_run(grid, good)
        if band is None:
            raise FilterError(f"no filter is within {self.tolerance:.1%} of the full response in any band")
        worst = float(error[(grid >= band[0]) & (grid <= band[1])].max())
        comment = f"within {self.tolerance:.1%} of the full response from {band_text(band)}"
        cautions = () if band[0] <= 1.25 * verdict.passband_hz[0] <= band[1] else (f"it is only {comment}",)
        comments = (*f.comments, comment, *(f"caution: {caution}" for caution in cautions))
        return CheckedFilter(
            replace(f, comments=comments), replace(verdict, cautions=verdict.cautions + cautions), band, worst
        )

    def _labelled(self, f: Filter) -> Filter:
        comments = (f"{self.sensor or 'recording instrument'}, amplitude 1 at {self.reference_hz:g} Hz",)
        return replace(f, name=self.name, quantity="velocity", unit="nm/s", comments=comments)


class Recorders:
    """The recording instruments of a set of channels.

    `known` gives the name, reference frequency and Nyquist frequency that an earlier build chose for each fingerprint.
    """

    def __init__(
        self,
        channels: list[Channel],
        tolerance: float = DEFAULT_TOLERANCE,
        known: dict[str, tuple[str, float, float | None]] | None = None,
    ) -> None:
        self._tolerance, self._known = tolerance, known or {}
        self._shapes: dict[object, tuple[str, Filter]] = {}
        self._members: dict[str, list[Channel]] = {}
        self.by_fingerprint: dict[str, Recorder] = {}
        for channel in sorted(channels, key=lambda channel: (channel.stream, channel.window)):
            if channel.response and channel.response.quantity:
                self._members.setdefault(self._shape(channel.response)[0], []).append(channel)

    def _shape(self, response: Response) -> tuple[str, Filter]:
        key = response.shape, response.quantity
        if key not in self._shapes:
            raw = for_quantity(replace(response.shape, quantity=response.quantity), "velocity")
            self._shapes[key] = _fingerprint(raw), raw
        return self._shapes[key]

    def of(self, channel: Channel) -> tuple[Recorder, float]:
        """Return a channel's instrument, and its gain in (nm/s)/count."""
        response = channel.response
        if response is None or response.quantity is None:
            unit = response and (response.input_unit or "an unknown unit")
            raise FilterError(channel.problem or f"it records {unit}, which is no ground motion")
        fingerprint, raw = self._shape(response)
        if fingerprint not in self.by_fingerprint:
            self.by_fingerprint[fingerprint] = self._recorder(fingerprint)
        recorder = self.by_fingerprint[fingerprint]
        norm = recorder.norm
        if raw is not recorder.raw:  # equal but for rounding
            norm = math.copysign(abs(raw.response(recorder.reference_hz)), norm)
        if not 1 / MAX_SIZE < abs(response.scale * norm) < MAX_SIZE:
            raise FilterError(f"its sensitivity of {response.scale * norm:g} is out of all range")
        return recorder, float(f"{1e9 / (response.scale * norm):.7g}")

    def _recorder(self, fingerprint: str) -> Recorder:
        members = self._members[fingerprint]
        first = members[0].response
        assert first is not None
        raw, sensor = self._shape(first)[1], next((member.sensor for member in members if member.sensor), "")
        nyquist_hz = max(member.sampling_rate or 0 for member in members) / 2 or None
        if fingerprint in self._known:
            name, reference_hz, earlier_hz = self._known[fingerprint]
            nyquist_hz = max(nyquist_hz or 0, earlier_hz or 0) or None
        else:
            name, reference_hz = f"{_label(sensor)}_{fingerprint[:6]}", _reference(raw, first.reference_hz, nyquist_hz)
        return Recorder(name, raw, reference_hz, nyquist_hz, sensor, self._tolerance)


def _reference(raw: Filter, stated_hz: float | None, nyquist_hz: float | None) -> float:
    """Return the frequency of the stated sensitivity if it lies in the passband, else one that does."""
    flat = shape.plateau(raw, nyquist_hz)
    top = 0.6 * shape.usable_top(raw, nyquist_hz)
    if stated_hz and stated_hz <= top:
        level = shape.amplitude(raw, np.array([stated_hz]), flat.quantity)[0] / flat.level
        if 0.9 < level < 1.1:
            return stated_hz
    low, high = flat.band_hz
    return float(f"{min(min(max(1.0, 3 * low), max(high / 3, flat.centre_hz)), top / 2):.2g}")


def _label(sensor: str) -> str:
    """Shorten a sensor's description to what names its model: Streckeisen STS-2/N seismometer gives STS2_N."""
    label = ""
    for word in re.findall(r"[A-Z0-9]+", _FILLER.sub(" ", sensor.upper()).replace("-", "")):
        longer = f"{label}_{word}" if label else word[:_NAME_LENGTH]
        if len(longer) > _NAME_LENGTH:
            break
        label = longer
    return label or "SENSOR"


def _fingerprint(raw: Filter) -> str:
    """Return a digest of a response's numbers, rounded so that file formats agree."""
    parts: list[object] = []
    for stage in stages_of(raw):
        if isinstance(stage, PolesZeros):
            parts += [
                sorted(f"{r.real + 0.0:.4g},{r.imag + 0.0:.4g}" for r in roots) for roots in (stage.zeros, stage.poles)
            ]
        elif isinstance(stage, Recursive):
            numerator = [round(1e5 * value) for value in stage.numerator]
            parts += [
                f"{stage.interval_s:.5g},{stage.advance_s:.4g}",
                numerator,
                [f"{v:.6g}" for v in stage.denominator],
            ]
        elif isinstance(stage, Tabulated):
            parts += [
                [f"{v:.5g}" for v in column] for column in (stage.frequencies_hz, stage.amplitudes, stage.phases_deg)
            ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20].upper()
