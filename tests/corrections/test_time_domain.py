import numpy as np
import obspy
import pytest
from scipy.signal import butter, sosfiltfilt

import shm_sim
from shm_sim import convolve, convolve_stream, deconvolve, deconvolve_stream

from support import misfit, pair, rational, shared, through, trace, wavelet

VELOCITY = 1e-6 * wavelet(6000, 100, 30)


def cmg3t(frequencies):
    return 1500 * rational([0, 0], [*pair(-0.037 + 0.037j), -503, -1010, -1130], 5.71507691e8, frequencies)


def test_two_sensors_side_by_side_agree():
    data, band = np.load(shared("tdd/colocated.npz")), butter(4, (0.2, 10), "bandpass", fs=100, output="sos")
    for pairs in zip(data["cmg3t"], data["cmg40t_1s"], strict=True):
        found = (
            deconvolve(volts, 100, name, highpass_hz=0.05) for volts, name in zip(pairs, ("3T", "40T1"), strict=True)
        )
        first, second = (sosfiltfilt(band, velocity)[1000:-1000] for velocity in found)
        assert np.corrcoef(first, second)[0, 1] >= 0.998
        assert first.std() == pytest.approx(second.std(), rel=0.07)


@pytest.mark.parametrize("lookahead", [0, 16])
def test_convolution_is_the_formula_and_deconvolution_undoes_it(lookahead):
    counts = convolve(VELOCITY, 100, "3T", volts_per_count=1e-6, lookahead=lookahead)
    assert misfit(counts, through(VELOCITY, 100, cmg3t) * 1e6) < 0.005
    assert misfit(deconvolve(counts, 100, "3T", volts_per_count=1e-6, lookahead=lookahead), VELOCITY) < 0.005


def test_the_corners_are_causal_butterworth_filters():
    found = deconvolve(through(VELOCITY, 100, cmg3t), 100, "3T", highpass_hz=1, lowpass_hz=5, order=1)
    assert misfit(found, through(VELOCITY, 100, lambda f: 1 / (1 + 1 / (1j * f)) / (1 + 1j * f / 5))) < 0.005


@pytest.mark.parametrize("work", [convolve, deconvolve])
def test_nothing_appears_before_an_onset(work):
    found = work(np.r_[np.zeros(1000), np.ones(500)], 100, "40T1")
    assert not found[:1000].any() and found[1000]


def test_a_stream_takes_an_instrument_for_each_trace():
    stream = obspy.Stream([trace(VELOCITY, f"XX.{station}..HHZ", 100) for station in "AB"])
    volts = convolve_stream(stream, ["3T", "40T1"])
    assert misfit(volts[0].data, through(VELOCITY, 100, cmg3t)) < 0.005 < misfit(volts[1].data, volts[0].data)
    for found in deconvolve_stream(volts, {"XX.B..HHZ": "40T1", "XX.A..HHZ": "3T"}):
        assert misfit(found.data, VELOCITY) < 0.01 and found.stats.shm_sim["unit"] == "m/s"
    with pytest.raises(shm_sim.DataError, match="2 traces, but 1 instruments"):
        convolve_stream(stream, ["3T"])


def test_a_sensitivity_is_never_guessed():
    with pytest.raises(shm_sim.FilterError, match="no nominal sensitivity"):
        convolve(VELOCITY, 100, "GRSN")
