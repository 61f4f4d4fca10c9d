"""Removing full responses."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from shm_sim.applier import whole
from shm_sim.applier.apply import apply_filter
from shm_sim.applier.blocks import filtered
from shm_sim.composer.designs import band_limit
from shm_sim.composer.restitution import restitution, safe_band, stop_band_gain, true_band
from shm_sim.corrections.correction import Correction, Failure, Piece, Recipe, as_traces, pieces_of
from shm_sim.corrections.counts import raw_doubts
from shm_sim.formats.disk import PathLike
from shm_sim.formats.units import OUTPUTS, SI_UNITS
from shm_sim.metadata.channels import obspy_channel
from shm_sim.metadata.responses import Response, from_obspy
from shm_sim.metadata.spans import Metadata, Span, as_metadata
from shm_sim.model.bands import CosineBand, band_text
from shm_sim.model.epochs import SECOND, Window, iso
from shm_sim.model.errors import DataError, ResolveError, ShmSimError, one_of
from shm_sim.model.filters import Complexes, Filter, Floats, Quantity
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.segments import Segment

_OBSPY_WATER_LEVEL_DB = 60.0
_MOST_STOP_BAND_GAIN = 100.0


def remove_response(
    stream: Any,
    inventory: Any = None,
    output: str = "VEL",
    water_level: float | Literal["default"] | None = "default",
    pre_filt: Sequence[float] | None = None,
    zero_mean: bool = True,
    taper: bool | None = None,
    taper_fraction: float = 0.05,
    plot: PathLike | None = None,
    *,
    start_stage: int | None = None,
    end_stage: int | None = None,
    highpass_hz: float | None = None,
    lowpass_hz: float | None = None,
    order: int = 4,
    fade_s: float = 0.0,
    cut_faded: bool = False,
    compat: str | None = None,
    keep_filled: bool = False,
) -> Any:
    """Return ground motion in SI units, from raw counts. Traces are cut at gaps and at changes of response.

    An ObsPy Stream or Trace gives a new Stream, and Pyrocko's traces a list. With no `water_level`, `pre_filt` or
    corner, a safe band is chosen from the response. `stats.shm_sim` and `stats.processing` say which.

    Args:
        inventory: An ObsPy Inventory or Response, or metadata files. None takes each trace's `stats.response`.
        output: DISP, VEL, ACC, or DEF for whatever the sensor takes.
        water_level: In dB below the largest amplitude. By default there is none; with compat="obspy" it is 60.
        pre_filt: The four corners, in Hz, of a zero-phase band with cosine flanks.
        taper: Whether to taper `taper_fraction` of the trace. By default only compat="obspy" does.
        plot: A picture file, for the first trace's spectrum and samples at each step.
        highpass_hz: A causal Butterworth corner of the given `order`, in place of `pre_filt`. So is `lowpass_hz`.
        fade_s: A taper given in seconds. `cut_faded` drops the faded ends.
        compat: "obspy" for ObsPy's defaults and numbers.
    """
    job = Removal(
        inventory,
        output,
        water_level=water_level,
        pre_filt=pre_filt,
        zero_mean=zero_mean,
        taper=taper,
        taper_fraction=taper_fraction,
        stages=(start_stage, end_stage),
        corners=(highpass_hz, lowpass_hz, order),
        fade_s=fade_s,
        cut_faded=cut_faded,
        compat=compat,
        keep_filled=keep_filled,
    )
    pieces = pieces_of(stream, job)
    if plot and pieces:
        job.draw(pieces[0], plot)
    return as_traces(stream, pieces, job)


@dataclass(frozen=True)
class RemovalRecipe(Recipe):
    """Also holds the two parts of its filter: the response without its scale, and the band limit."""

    response: Filter | None = None
    limit: Filter | None = None


class Removal(Correction):
    """The arguments are those of `remove_response`."""

    def __init__(
        self,
        inventory: Any,
        output: str = "VEL",
        *,
        water_level: float | Literal["default"] | None = "default",
        pre_filt: Sequence[float] | None = None,
        zero_mean: bool = True,
        taper: bool | None = None,
        taper_fraction: float = 0.05,
        stages: tuple[int | None, int | None] = (None, None),
        corners: tuple[float | None, float | None, int] = (None, None, 4),
        fade_s: float = 0.0,
        cut_faded: bool = False,
        compat: str | None = None,
        keep_filled: bool = False,
    ) -> None:
        self.label, self.demean, self._stages = one_of(output, OUTPUTS, "the output"), zero_mean, stages
        self._as_obspy = compat is not None and bool(one_of(compat, ["obspy"], "compat"))
        self.keep_filled = keep_filled or self._as_obspy
        default = _OBSPY_WATER_LEVEL_DB if self._as_obspy else None
        self._water_level = default if water_level == "default" else water_level
        if self._water_level is not None and not (
            isinstance(self._water_level, int | float) and 0 <= self._water_level < math.inf
        ):
            raise DataError(f"the water level is a number of dB from 0 up, not {water_level!r}")
        self._band = None if pre_filt is None else CosineBand(tuple(np.ravel(pre_filt)))
        self._corners_hz = [corner for corner in corners[:2] if corner is not None]
        self._causal = band_limit(*corners) if self._corners_hz else None
        if self._causal and (self._band or self._as_obspy):
            raise DataError("the causal corners stand in place of pre_filt, and ObsPy's method has none")
        self._taper_fraction = taper_fraction if (self._as_obspy if taper is None else taper) else None
        if not 0 <= fade_s < math.inf:
            raise DataError(f"the fade is a number of seconds from 0 up, not {fade_s}")
        self._fade_s, self._cut_faded = fade_s, cut_faded
        self._only = inventory if hasattr(inventory, "response_stages") else None
        self._metadata = None if inventory is None or self._only else as_metadata(inventory)

    def changes(self, stream: StreamId) -> set[int]:
        return self._metadata.changes(stream) if self._metadata else set()

    def _span(self, segment: Segment, time_ns: int) -> Span:
        if self._metadata:
            return self._metadata.at(segment.stream, time_ns)
        response = self._only or getattr(getattr(segment.origin, "stats", None), "response", None)
        if response is None:
            raise ResolveError(f"{segment.stream} has no response attached; give an inventory")
        stages = response.response_stages
        rates = [(stage.decimation_input_sample_rate or 0) / (stage.decimation_factor or 1) for stage in stages]
        channel = obspy_channel(segment.stream, Window(), next(filter(None, rates[::-1]), None), response)
        return Metadata([channel]).at(segment.stream, time_ns)

    def recipe(self, segment: Segment, time_ns: int) -> Recipe:
        raw, span = raw_doubts(segment, simulating=False), self._span(segment, time_ns)
        try:
            response = self._response(span)
            quantity = OUTPUTS[self.label] or response.quantity
            shape = replace(response, scale=1.0).as_filter(quantity)
            limit = self._limit(shape, quantity, segment)
            nyquist_hz = segment.sampling_rate / 2
            f, notes, warnings = _reviewed(shape, quantity, nyquist_hz, limit, self._water_level)
        except ShmSimError as error:
            raise type(error)(f"{segment.stream} at {iso(time_ns)}: {error}") from None
        doubts = (*span.doubts, *span.channel.rate_doubts(segment.sampling_rate), *warnings)
        details = {
            "output": self.label,
            "instrument_source": f"the inventory: {span}",
            "pre_filt": list(limit.corners_hz) if isinstance(limit, CosineBand) else None,
            "causal_limit": self._causal and " and ".join(self._causal.comments),
            "water_level": self._water_level,
            "stages": list(self._stages) if any(self._stages) else None,
            "zero_mean": self.demean,
            "taper_fraction": self._taper_fraction,
            "fade_s": self._fade_s,
            "compat": "obspy" if self._as_obspy else None,
        }
        if isinstance(limit, CosineBand) and not self._band:
            notes = (f"band chosen from the response: {', '.join(f'{c:g}' for c in limit.corners_hz)} Hz", *notes)
        unit = SI_UNITS[quantity] if quantity else response.input_unit.lower()
        remarks = notes, (*raw, *(f"{span}: {doubt}" for doubt in doubts))
        return RemovalRecipe((f,), 1 / response.scale, unit, "", bool(span.doubts), details, *remarks, shape, limit)

    def _response(self, span: Span) -> Response:
        if not any(self._stages):
            assert span.channel.response is not None
            return span.channel.response
        if span.channel.original is None:
            raise DataError("a range of stages needs StationXML, RESP or dataless SEED")
        return from_obspy(span.channel.original, start_stage=self._stages[0], end_stage=self._stages[1])

    def _limit(self, shape: Filter, quantity: Quantity | None, segment: Segment) -> Filter | None:
        nyquist_hz = segment.sampling_rate / 2
        if self._band:
            return self._band.below(nyquist_hz)
        if not self._causal and (self._as_obspy or self._water_level is not None):
            return None
        band = safe_band(shape, quantity, nyquist_hz, segment.count / segment.sampling_rate)
        if not self._causal:
            return band
        if max(self._corners_hz) >= nyquist_hz:
            raise DataError(
                f"the corner at {max(self._corners_hz):g} Hz is not below the Nyquist frequency, {nyquist_hz:g} Hz"
            )
        # Even so the anti-alias stop band stays shut, and without a high-pass the low end too.
        low = (0.0, 0.0) if self._causal.zeros else band.corners_hz[:2]
        return self._causal * CosineBand((*low, *band.corners_hz[2:]))

    def cut(self, segment: Segment) -> list[Piece | Failure]:
        parts = super().cut(segment)
        if not self._cut_faded or not self._fade_s:
            return parts
        return [self._trimmed(part) if isinstance(part, Piece) else part for part in parts]

    def _trimmed(self, piece: Piece) -> Piece | Failure:
        segment, fade_ns = piece.segment, round(self._fade_s * SECOND)
        kept = segment.between(segment.start_ns + fade_ns, segment.end_ns - fade_ns)
        if kept is None:
            return Failure(segment, DataError(f"{segment} is shorter than its two fades"))
        return Piece(kept, piece.recipe, segment)

    def prepared(self, segment: Segment) -> Floats:
        """Return the samples as they go into the filter: without their mean, and tapered."""
        samples = np.array(segment.read(0, segment.count), dtype=float)
        if self.demean:
            samples -= samples.mean()
        if self._taper_fraction is not None:
            samples *= whole.fraction_taper(samples.size, self._taper_fraction, as_sac=True)
        return samples * whole.fade(samples.size, segment.sampling_rate, self._fade_s) if self._fade_s else samples

    def draw(self, piece: Piece, path: PathLike) -> None:
        """Draw one piece at each step of the removal."""
        from shm_sim.plots.figure import save
        from shm_sim.plots.traces import Panel, steps_figure

        recipe, source = piece.recipe, piece.source
        assert isinstance(recipe, RemovalRecipe)
        prepared = self.prepared(source)
        steps = [
            Panel("raw", "counts", [source], raw=True),
            Panel("after any mean removal and taper", "counts", [source.with_samples(prepared)], raw=True),
        ]
        if recipe.limit:
            limited = apply_filter(prepared, source.sampling_rate, recipe.limit)
            steps.append(Panel("band-limited", "counts", [source.with_samples(limited)], raw=True))
        result = piece.segment.with_samples(self.samples(piece))
        steps.append(Panel("response removed", recipe.unit, [result], alert=recipe.alert))
        save(steps_figure(steps, f"{source.stream} to {self.label}: {recipe.notes[-1]}"), path)

    def _filtered(self, piece: Piece) -> Iterable[Floats]:
        if not self._as_obspy and self._taper_fraction is None and not self._fade_s:
            return super()._filtered(piece)
        recipe, segment = piece.recipe, piece.source
        assert isinstance(recipe, RemovalRecipe)
        samples = self.prepared(segment)

        def inverse(frequencies: Floats) -> Complexes:
            assert recipe.response is not None
            values = whole.under_water(recipe.response.response(frequencies) / recipe.gain, self._water_level)
            return values * recipe.limit.response(frequencies) if recipe.limit else values

        if self._as_obspy:
            size = whole.obspy_size(samples.size)
            return [whole.through_spectrum(samples, segment.sampling_rate, size, inverse, as_obspy=True)]
        return filtered(self.plan(piece), lambda i, j: samples[i:j], samples.size, gain=recipe.gain, from_first=True)


@lru_cache(maxsize=64)
def _reviewed(
    shape: Filter, quantity: Quantity | None, nyquist_hz: float, limit: Filter | None, water_level_db: float | None
) -> tuple[Filter, tuple[str, ...], tuple[str, ...]]:
    """Return the filter, with notes and warnings. `quantity` is here for the cache: a filter's labels do not count."""
    f = restitution(shape, nyquist_hz, limit, water_level_db)
    warnings = []
    if water_level_db is None and (excess := stop_band_gain(shape, f, nyquist_hz)) > _MOST_STOP_BAND_GAIN:
        warnings.append(f"the anti-alias stop band is amplified {excess:.2g} times; lower the upper corners")
    return f, (f"amplitudes are true within 1% from {band_text(true_band(shape, f, nyquist_hz))}",), tuple(warnings)
