"""Convolving with a sensor, and deconvolving it, by recursion: with no look-ahead, nothing appears before an onset."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from shm_sim.applier.apply import checked_samples, gathered
from shm_sim.applier.blocks import filtered
from shm_sim.applier.plan import plan_for
from shm_sim.composer.catalogue import VOLTS_PER_M_PER_S, as_instrument
from shm_sim.composer.designs import band_limit
from shm_sim.composer.discretise import RecursiveDesign, design_recursive
from shm_sim.composer.quotient import for_quantity
from shm_sim.corrections.correction import Correction, Piece, Recipe, as_traces, pieces_of
from shm_sim.model.errors import DataError, FilterError, checked_rate, positive
from shm_sim.model.filters import Filter, Floats, poles_zeros
from shm_sim.waveforms.segments import Segment
from shm_sim.waveforms.traces import like_input, listed, stream_of

Instrument = Filter | str
Instruments = Instrument | Sequence[Instrument] | Mapping[str, Instrument]


def convolve(
    samples: ArrayLike,
    sampling_rate: float,
    instrument: Instrument,
    *,
    sensitivity: float | None = None,
    volts_per_count: float | None = None,
    lookahead: int = 0,
) -> Floats:
    """Return the volts that a sensor gives for a ground velocity in m/s, or counts if `volts_per_count` is given.

    `sensitivity` is in V/(m/s). It defaults to the nominal one of a catalogue sensor, and to 1 for a filter of yours.
    """
    return _Sensor(instrument, False, sensitivity, volts_per_count, lookahead).array(samples, sampling_rate)


def deconvolve(
    samples: ArrayLike,
    sampling_rate: float,
    instrument: Instrument,
    *,
    highpass_hz: float | None = None,
    lowpass_hz: float | None = None,
    order: int = 2,
    sensitivity: float | None = None,
    volts_per_count: float | None = None,
    lookahead: int = 0,
) -> Floats:
    """Undo `convolve`: return ground velocity in m/s, through the causal Butterworth corners that are given."""
    sensor = _Sensor(instrument, True, sensitivity, volts_per_count, lookahead, highpass_hz, lowpass_hz, order)
    return sensor.array(samples, sampling_rate)


def convolve_stream(
    stream: Any,
    instruments: Instruments,
    *,
    sensitivity: float | None = None,
    volts_per_count: float | None = None,
    lookahead: int = 0,
) -> Any:
    """`convolve` for traces, with one instrument for all, a list with one for each, or a dict by trace id."""
    return _each(stream, instruments, _Sensor("", False, sensitivity, volts_per_count, lookahead))


def deconvolve_stream(
    stream: Any,
    instruments: Instruments,
    *,
    highpass_hz: float | None = None,
    lowpass_hz: float | None = None,
    order: int = 2,
    sensitivity: float | None = None,
    volts_per_count: float | None = None,
    lookahead: int = 0,
) -> Any:
    """`deconvolve` for traces, with instruments as in `convolve_stream`."""
    return _each(
        stream, instruments, _Sensor("", True, sensitivity, volts_per_count, lookahead, highpass_hz, lowpass_hz, order)
    )


def _each(stream: Any, instruments: Instruments, sensor: "_Sensor") -> Any:
    traces = listed(stream)
    if isinstance(instruments, Mapping):
        ids = [".".join(stream_of(trace)) for trace in traces]
        if missing := [name for name in ids if name not in instruments]:
            raise DataError(f"no instrument is given for {missing[0]}")
        instruments = [instruments[name] for name in ids]
    elif isinstance(instruments, Filter | str):
        instruments = [instruments] * len(traces)
    if len(instruments) != len(traces):
        raise DataError(f"there are {len(traces)} traces, but {len(instruments)} instruments")
    jobs = (replace(sensor, instrument=instrument) for instrument in instruments)
    results = (as_traces(trace, pieces_of(trace, job), job) for trace, job in zip(traces, jobs, strict=True))
    return like_input(traces, [trace for result in results for trace in result])


@dataclass
class _Sensor(Correction):
    instrument: Instrument
    inverted: bool
    sensitivity: float | None
    volts_per_count: float | None
    lookahead: int
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    order: int = 2
    keep_filled: bool = True

    def _design(self, rate: float) -> tuple[RecursiveDesign, float]:
        sensor = poles_zeros(as_instrument(self.instrument), "the time domain")
        sensitivity = self.sensitivity
        if sensitivity is None and sensor.unit == "nm/s":  # normalised to 1
            if sensor.name not in VOLTS_PER_M_PER_S:
                raise FilterError(f"{sensor.name or 'the sensor'} has no nominal sensitivity; give one, in V/(m/s)")
            sensitivity = VOLTS_PER_M_PER_S[sensor.name]
        scale = 1.0 if sensitivity is None else positive(sensitivity, "the sensitivity")
        scale /= 1.0 if self.volts_per_count is None else positive(self.volts_per_count, "the volts per count")
        f = for_quantity(sensor, "velocity") if sensor.quantity else sensor
        if max(self.highpass_hz or 0, self.lowpass_hz or 0) >= rate / 2:
            raise FilterError(f"the corners must lie below the Nyquist frequency, {rate / 2:g} Hz")
        if self.inverted:
            f, scale = band_limit(self.highpass_hz, self.lowpass_hz, self.order) / f, 1 / scale
        return _designed(f, rate, self.lookahead), scale

    def array(self, samples: ArrayLike, sampling_rate: float) -> Floats:
        values, rate = checked_samples(samples), checked_rate(sampling_rate)
        f, gain = self._design(rate)
        return gathered(
            filtered(plan_for(f, rate), lambda i, j: values[i:j], values.size, gain=gain, from_first=True), values.size
        )

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        f, gain = self._design(segment.sampling_rate)
        unit = "m/s" if self.inverted else "V" if self.volts_per_count is None else "counts"
        details = {"output": "VEL"} if self.inverted else {}
        return Recipe((f,), gain, unit, as_instrument(self.instrument).name, details=details, notes=f.comments[-1:])

    def _filtered(self, piece: Piece) -> Iterable[Floats]:
        return filtered(
            self.plan(piece), piece.segment.read, piece.segment.count, gain=piece.recipe.gain, from_first=True
        )


_designed = lru_cache(maxsize=64)(design_recursive)
