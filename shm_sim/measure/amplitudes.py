"""Measuring amplitudes on simulated traces."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from shm_sim.applier.swings import Turn, largest_swing, largest_value
from shm_sim.composer import shape
from shm_sim.composer.quotient import for_quantity
from shm_sim.corrections.correction import Piece, Recipe
from shm_sim.corrections.counts import clipped_samples, earlier_correction
from shm_sim.corrections.filtering import Settings, SimulationByName
from shm_sim.formats.times import as_window
from shm_sim.measure import magnitudes
from shm_sim.model.epochs import SECOND, iso
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Floats, PolesZeros
from shm_sim.model.streams import StreamId
from shm_sim.resolver.resolution import Resolver
from shm_sim.waveforms.segments import Segment


@dataclass(frozen=True)
class Amplitude:
    """One channel's largest swing. Times are ISO 8601. Values count from the trace's median.

    Attributes:
        peak: The largest size of the trace, in `unit`.
        amplitude: Half the swing from a peak to the adjacent trough, in `unit`.
        period_s: Twice the time between the two. `time` lies midway between them.
        displacement_nm: The amplitude divided by the simulated instrument at that period.
        log_a_over_t: log10(displacement_nm / period_s), on a WWSSN short-period trace.
        refusal: Why there is no amplitude, or no magnitude although one was asked for.
    """

    stream: str
    simulation: str
    unit: str
    peak: float | None = None
    peak_time: str | None = None
    amplitude: float | None = None
    period_s: float | None = None
    time: str | None = None
    displacement_nm: float | None = None
    log_a_over_t: float | None = None
    magnitude_type: str | None = None
    magnitude: float | None = None
    alert: bool = False
    refusal: str = ""
    warnings: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"warnings": list(self.warnings)}


class Pick(NamedTuple):
    """A measurement, with the trace that it was made on."""

    amplitude: Amplitude
    piece: Piece | None = None
    samples: Floats | None = None
    turns: tuple[Turn, ...] = ()


class Measuring(SimulationByName):
    """The arguments are those of `Simulator.amplitudes`."""

    def __init__(
        self,
        resolver: Resolver,
        simulation: str,
        start: Any = None,
        end: Any = None,
        period_range_s: tuple[float, float] | None = None,
        distance_km: float | None = None,
        distance_deg: float | None = None,
        gain: float | None = None,
        simulated: bool = False,
    ) -> None:
        super().__init__(resolver, simulation, Settings(gain=gain))
        self.window, self._periods, self._simulated = as_window(start, end), period_range_s, simulated
        if period_range_s and not 0 <= period_range_s[0] < period_range_s[1]:
            raise DataError(f"the range of periods must rise from 0 s or more, not {period_range_s}")
        self._type = magnitudes.magnitude_type(self.label, distance_km, distance_deg)
        self._distance = distance_km or distance_deg or 0.0
        self._instrument = for_quantity(resolver.library.instrument(simulation, simulated=True), "displacement")

    def _is_simulated(self, segment: Segment) -> bool:
        earlier = earlier_correction(segment)
        return earlier == f"simulation={self.label}" or (
            self._simulated and not earlier.startswith(("simulation=", "output="))
        )

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        if self._is_simulated(segment):
            alert = any("alert=True" in step for step in segment.history)
            return Recipe((PolesZeros(),), 1.0, self._instrument.unit, alert=alert)
        return super().recipe(segment, time_ns)

    def picks(self, pieces: list[Piece]) -> list[Pick]:
        """Return one pick for each stream: the largest of its pieces."""
        by_stream: dict[StreamId, list[Piece]] = {}
        for piece in pieces:
            by_stream.setdefault(piece.segment.stream, []).append(piece)
        return [self._best(stream, members) for stream, members in by_stream.items()]

    def _best(self, stream: StreamId, pieces: list[Piece]) -> Pick:
        blank = Amplitude(str(stream), self.label, pieces[0].recipe.unit, magnitude_type=self._type)
        inside = [piece for piece in pieces if piece.segment.between(self.window.start, self.window.end + 1)]
        if not inside:
            return Pick(replace(blank, refusal=f"there are no samples from {self.window}"))
        picks = [self._pick(piece, blank) for piece in inside]
        best = max(picks, key=lambda pick: pick.amplitude.amplitude or 0)
        highest = max((pick.amplitude for pick in picks), key=lambda amplitude: amplitude.peak or 0)
        warnings = [*best.amplitude.warnings, *filter(None, map(self._clipping, inside))]
        if len(inside) > 1:
            warnings.append(f"gaps or changes cut it into {len(inside)} pieces; a larger swing may be missing")
        found = replace(best.amplitude, peak=highest.peak, peak_time=highest.peak_time, warnings=tuple(warnings))
        return best._replace(amplitude=self._with_magnitude(stream, found))

    def _clipping(self, piece: Piece) -> str:
        part = piece.segment.between(self.window.start, self.window.end + 1)
        count = clipped_samples(part.read(0, part.count)) if part and not self._is_simulated(part) else 0
        return f"the counts are clipped at {count} samples, so the amplitude is too small" if count else ""

    def _pick(self, piece: Piece, blank: Amplitude) -> Pick:
        segment, samples = piece.segment, self.samples(piece)
        rate, start, end = (
            segment.sampling_rate,
            segment.index_at(self.window.start),
            segment.index_at(self.window.end + 1),
        )
        samples -= np.median(samples)

        def time(position: float) -> str:
            return iso(segment.time_of(int(position)) + round(position % 1 / rate * SECOND))

        peak = largest_value(samples, start, end)
        found = replace(blank, peak=abs(peak.value), peak_time=time(peak.position), alert=piece.recipe.alert)
        half_periods = (self._periods[0] * rate / 2, self._periods[1] * rate / 2) if self._periods else None
        swing = largest_swing(samples, start, end, half_periods)
        if swing is None:
            refusal = "there is no swing from a peak to a trough" + " at those periods" * bool(half_periods)
            return Pick(replace(found, refusal=refusal), piece, samples)
        first, second = swing
        amplitude, period_s = abs(first.value - second.value) / 2, 2 * (second.position - first.position) / rate
        warnings = []
        settling = max(2 * period_s, 2 / shape.passband(self._instrument)[0]) * rate
        if min(first.position, segment.count - 1 - second.position) < settling:
            warnings.append("the pick is near an edge of the trace, or a gap")
        elif min(first.position - start, end - 1 - second.position) < period_s * rate / 2:
            warnings.append("the pick is near an edge of the time window")
        if period_s * rate < 2 / 0.8:
            warnings.append("the period is near the Nyquist frequency, so the pick is unsure")
        found = replace(
            found,
            amplitude=amplitude,
            period_s=period_s,
            time=time((first.position + second.position) / 2),
            displacement_nm=amplitude / float(shape.amplitude(self._instrument, np.array([1 / period_s]))[0]),
            warnings=tuple(warnings),
        )
        return Pick(found, piece, samples, swing)

    def _with_magnitude(self, stream: StreamId, found: Amplitude) -> Amplitude:
        if not (found.amplitude and found.displacement_nm and found.period_s):
            return found
        wave = found.displacement_nm, found.period_s
        try:
            if self._type == "ML":
                return replace(found, magnitude=magnitudes.local_magnitude(stream, found.amplitude, self._distance))
            if self._type == "Ms_20":
                return replace(found, magnitude=magnitudes.surface_wave_magnitude(stream, *wave, self._distance))
            if self.label in magnitudes.SHORT_PERIOD:
                return replace(found, log_a_over_t=magnitudes.body_wave_term(*wave))
        except DataError as error:
            return replace(found, refusal=str(error))
        return found
