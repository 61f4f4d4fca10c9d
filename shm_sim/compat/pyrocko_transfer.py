"""Pyrocko's `transfer`, with its arguments and its numbers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from shm_sim.applier import whole
from shm_sim.corrections.correction import Correction, Failure, Piece, Recipe, as_traces, pieces_of
from shm_sim.model.bands import CosineBand
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Chain, Complexes, Floats, PolesZeros
from shm_sim.waveforms.segments import Segment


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
