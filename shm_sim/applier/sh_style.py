"""Seismic Handler's own arithmetic, in double precision."""

import numpy as np

from shm_sim.applier.plan import check_filter, uncovered
from shm_sim.model.bands import rise
from shm_sim.model.errors import DataError, FilterError
from shm_sim.model.filters import Complexes, Filter, Floats, PolesZeros, Recursive, stages_of

_TINY = 1e-25


def filter_as_sh(samples: Floats, sampling_rate: float, f: Filter, taper: float | None = None) -> Floats:
    """Apply one filter file as SH does: no mean removed, padded to a power of two, recursions from rest.

    `taper` is SH's /TAPER: a half cosine on the spectrum, from that share of Nyquist up to Nyquist.
    """
    check_filter(f, sampling_rate)
    if gap := uncovered(f, sampling_rate):
        raise FilterError(f"{f.source or f.name or 'filter'}: {gap}; Seismic Handler refuses that")
    if taper is not None and not 0 <= taper <= 1:
        raise DataError(f"the spectral taper is a share of Nyquist from 0 to 1, not {taper}")
    spectral = [stage for stage in stages_of(f) if type(stage) is not Recursive]
    if spectral:
        size = 1 << max(1, (samples.size - 1).bit_length())
        frequencies = np.fft.rfftfreq(size, 1 / sampling_rate)
        spectrum = np.fft.rfft(samples, size)
        for stage in spectral:
            spectrum *= _stage_response(stage, frequencies)
        if taper is not None and taper < 1:
            spectrum *= 1 - rise(frequencies, taper * sampling_rate / 2, sampling_rate / 2)
        samples = np.fft.irfft(spectrum, size)[: samples.size]  # this keeps the real part at Nyquist
    for stage in stages_of(f):
        if type(stage) is Recursive:
            from scipy.signal import lfilter

            lead = round(stage.advance_s * sampling_rate)
            samples = stage.factor * lfilter(stage.numerator, stage.denominator, np.pad(samples, (0, lead)))[lead:]
    return samples


def _stage_response(stage: Filter, frequencies: Floats) -> Complexes:
    response = stage.response(frequencies)
    if isinstance(stage, PolesZeros):
        poles = [pole for pole in stage.poles if pole] + [0j] * stage.integrations
        # SH takes every pole on an axis for one at the origin.
        if any(min(abs(pole.real), abs(pole.imag)) < _TINY for pole in poles):
            response[0] = 0
    return response
