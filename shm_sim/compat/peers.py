"""ObsPy's `simulate_seismometer` and Pyrocko's `transfer`, with their arguments and their numbers."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shm_sim.applier import whole
from shm_sim.applier.apply import checked_samples
from shm_sim.compat.conversions import from_paz, read_response
from shm_sim.corrections.correction import Correction, Failure, Piece, Recipe, as_traces, pieces_of
from shm_sim.model.bands import CosineBand
from shm_sim.model.errors import DataError, checked_rate
from shm_sim.model.filters import Chain, Complexes, Filter, Floats, PolesZeros
from shm_sim.waveforms.segments import Segment

Paz = Mapping[str, Any]


def simulate_seismometer(
    data: ArrayLike,
    samp_rate: float,
    paz_remove: Paz | None = None,
    paz_simulate: Paz | None = None,
    remove_sensitivity: bool = True,
    simulate_sensitivity: bool = True,
    water_level: float | None = 600.0,
    zero_mean: bool = True,
    taper: bool = True,
    taper_fraction: float = 0.05,
    pre_filt: Sequence[float] | None = None,
    seedresp: Mapping[str, Any] | None = None,
    nfft_pow2: bool = False,
    pitsasim: bool = True,
    sacsim: bool = False,
    shsim: bool = False,
) -> Floats:
    """Remove one instrument from an array and simulate another, as ObsPy's function of this name does.

    It keeps that function's tapers and detrending. `Simulator` and `apply_filter` give the true result, and faster.

    Args:
        paz_remove: A dict of `poles`, `zeros`, `gain` and `sensitivity`. So is `paz_simulate`.
        seedresp: A dict of `filename` and `units` (DIS, VEL or ACC), and as needed `date`, `network`, `station`,
            `location` and `channel`. That response is removed.
        pitsasim: Subtract the line through the first and the last sample of the result.
        sacsim: Use SAC's tapers.
        shsim: Subtract the best-fitting line from the result.
    """
    samples, rate = np.array(checked_samples(data), dtype=float), checked_rate(samp_rate)
    if not (paz_remove or paz_simulate or seedresp):
        raise DataError("give paz_remove, paz_simulate or seedresp")
    if samples.size < 2:
        raise DataError(f"expected two samples or more, found {samples.size}")
    band = None if pre_filt is None else CosineBand(tuple(pre_filt)).below(rate / 2)
    removed = _seed_response(seedresp) if seedresp else from_paz(paz_remove, sensitivity=False) if paz_remove else None
    simulated: Filter = from_paz(paz_simulate, sensitivity=False) if paz_simulate else PolesZeros()
    if paz_simulate and simulate_sensitivity:
        simulated *= _sensitivity(paz_simulate, "simulate")
    if paz_remove and remove_sensitivity and not seedresp:
        simulated /= _sensitivity(paz_remove, "remove")

    def response(frequencies: Floats) -> Complexes:
        values = np.nan_to_num(simulated.response(frequencies), posinf=0, neginf=0)
        if removed is not None:
            values *= whole.under_water(removed.response(frequencies), water_level)
            if band:
                values *= band.response(frequencies) if sacsim else whole.band_on_bins(band, frequencies)
        return values

    if zero_mean:
        samples -= samples.mean()
    if taper:
        samples *= whole.fraction_taper(samples.size, taper_fraction, as_sac=sacsim)
    size = whole.next_power_of_two(2 * samples.size) if nfft_pow2 else whole.obspy_size(samples.size)
    result = whole.through_spectrum(samples, rate, size, response, as_obspy=True)
    ramp = np.linspace(-1, 1, result.size)
    if pitsasim:
        result -= (result[0] + result[-1]) / 2 + ramp * (result[-1] - result[0]) / 2
    if shsim:
        result -= result.mean() + ramp * (ramp @ result) / (ramp @ ramp)
    return result


def _sensitivity(paz: Paz, role: str) -> float:
    if not paz.get("sensitivity"):
        raise DataError(f"paz_{role} has no 'sensitivity'; add it, or set {role}_sensitivity=False")
    return float(paz["sensitivity"])


def _seed_response(seedresp: Mapping[str, Any]) -> Filter:
    if missing := [key for key in ("filename", "units") if key not in seedresp]:
        raise DataError(f"seedresp lacks {' and '.join(missing)}")
    source = seedresp["filename"]
    if hasattr(source, "get_resp"):  # ObsPy's dataless parser
        source = io.BytesIO(source.get_seed())
    elif hasattr(source, "seek"):
        source.seek(0)
    codes = ".".join(str(seedresp.get(key, "*")) for key in ("network", "station", "location", "channel"))
    output = {"DIS": "DISP"}.get(str(seedresp["units"]).upper(), seedresp["units"])
    return read_response(source, codes, seedresp.get("date"), output=output)


def transfer(
    traces: Any,
    tfade: float = 0.0,
    freqlimits: Sequence[float] | None = None,
    transfer_function: Any = None,
    cut_off_fading: bool = True,
    demean: bool = True,
    invert: bool = False,
) -> Any:
    """Apply a response to ObsPy's or Pyrocko's traces, as Pyrocko's `Trace.transfer` does, to each unbroken piece.

    Args:
        tfade: The seconds over which each end is faded. `cut_off_fading` drops them from the result.
        freqlimits: The four corners, in Hz, of a band with cosine flanks.
        transfer_function: Any of our filters, or one of Pyrocko's responses.
        invert: Divide by the response.
    """
    job = _Transfer(tfade, freqlimits, transfer_function or PolesZeros(), cut_off_fading, demean, invert)
    return as_traces(traces, pieces_of(traces, job), job)


class _Transfer(Correction):
    label = "TRANSFER"
    keep_filled = True  # for Pyrocko's numbers

    def __init__(
        self, fade_s: float, corners: Sequence[float] | None, response: Any, cut: bool, demean: bool, invert: bool
    ) -> None:
        self._band = None if corners is None else CosineBand(tuple(corners))
        self._evaluate = getattr(response, "evaluate", None) or Chain((response,)).response
        self._fade_s, self._cut, self.demean, self._invert = fade_s, cut, demean, invert
        self._details = {"filter": getattr(response, "name", "") or type(response).__name__, "invert": invert}

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        if self._band:
            self._band.below(segment.sampling_rate / 2)
        details = self._details | {"fade_s": self._fade_s, "pre_filt": self._band and list(self._band.corners_hz)}
        return Recipe((), 1.0, "input / filter" if self._invert else "input x filter", details=details)

    def cut(self, segment: Segment) -> list[Piece | Failure]:
        whole.fade(segment.count, segment.sampling_rate, self._fade_s)  # refuses one that does not fit
        recipe, faded = self.recipe(segment, segment.start_ns), round(self._fade_s * segment.sampling_rate)
        kept = segment.part(faded, max(segment.count - 1 - faded, faded + 1)) if self._cut and self._fade_s else segment
        return [Piece(kept, recipe, segment)]

    def _response(self, frequencies: Floats) -> Complexes:
        values = self._band.response(frequencies) if self._band else np.ones(frequencies.size, dtype=complex)
        used = np.flatnonzero(values)
        response = np.asarray(self._evaluate(frequencies[used]), dtype=complex)
        with np.errstate(all="ignore"):
            values[used] *= 1 / response if self._invert else response
        if not np.isfinite(values[1:]).all():
            at = frequencies[1 + np.argmin(np.isfinite(values[1:]))]
            raise DataError(
                f"the response is {'zero' if self._invert else 'not finite'} at {at:g} Hz; narrow freqlimits"
            )
        return np.nan_to_num(values, posinf=0, neginf=0)

    def _filtered(self, piece: Piece) -> Iterable[Floats]:
        segment = piece.source
        samples = np.array(segment.read(0, segment.count), dtype=float)
        samples = (samples - samples.mean() * self.demean) * whole.fade(
            samples.size, segment.sampling_rate, self._fade_s
        )
        size = max(2, whole.next_power_of_two(1.2 * samples.size))
        return [whole.through_spectrum(samples, segment.sampling_rate, size, self._response, as_obspy=False)]
