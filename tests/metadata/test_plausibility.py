import pytest
from obspy.core.inventory import CoefficientsTypeResponseStage

from shm_sim.metadata.reading import read_channels

from support import CONSTANTS, accelerometer, broadband, geophone, inventory, pair, sensor

POLES = CONSTANTS["GRSN"][1]
TIMING = {
    "decimation_offset": 0,
    "decimation_delay": 0,
    "decimation_correction": 0,
    "decimation_input_sample_rate": 100,
}


def channel(code, response):
    return read_channels(inventory((f"XX.A..{code}", response)))[0]


def digitised(gain, output_unit, kind="DIGITAL", taps=()):
    response = broadband(1500.0)
    response.response_stages[0].output_units = "V"
    response.instrument_sensitivity.value *= gain
    response.instrument_sensitivity.output_units = output_unit
    stage = CoefficientsTypeResponseStage(
        2, gain, 1.0, "V", output_unit, kind, numerator=list(taps), denominator=[], decimation_factor=2, **TIMING
    )
    response.response_stages.append(stage)
    return response


@pytest.mark.parametrize(
    ("code", "response", "doubt"),
    [
        ("HNE", sensor([], [], 4e6), "says an accelerometer, but its response is flat to velocity"),
        ("HNE", broadband(), "says an accelerometer, but its response is flat to velocity"),
        ("HHE", accelerometer(), "says a seismometer, but its response is flat to acceleration"),
        ("HHE", sensor([0j, 0j], POLES, 6e8, "M"), "says a seismometer, but its response is flat to displacement"),
        ("DPZ", sensor([0j, 0j], pair(-20 + 20j), 3e7, "M/S**2", 30.0), "says a geophone"),
        ("EHE", sensor([0j, 0j], pair(6.283j), 4e8, at_hz=10.0), "has no damping"),
        ("EHE", sensor([0j, 0j], pair(4.44 + 4.44j), 4e8, at_hz=10.0), "positive real part"),
        ("HHE", broadband(1500.0), "its sensitivity is 1.5e+03 counts per m/s"),
        ("HHE", sensor([0j, 0j], POLES, 6e8, "NM/S"), "its sensitivity is 6e+17 counts per m/s"),
        ("HNE", accelerometer(0.25), "its sensitivity is 0.25 counts per m/s**2"),
        ("HNE", accelerometer(4e5 * 4e5), "its sensitivity is 1.6e+11 counts per m/s**2"),
        ("HHE", digitised(1.0, "V"), "ends in V"),
    ],
)
def test_a_contradiction_is_named(code, response, doubt):
    (found,) = channel(code, response).doubts
    assert doubt in found


@pytest.mark.parametrize(
    ("code", "response"),
    [
        ("HHZ", broadband()),
        ("EHZ", geophone()),
        ("HNZ", accelerometer()),
        ("HLZ", accelerometer()),
        ("HLZ", broadband(4e6)),
        ("HNZ", sensor([], [], 26.0, "M/S**2")),
        ("HHZ", sensor([0j] * 3, POLES, 4e9, "M")),
        ("HNZ", sensor([], [30300 + 0j], 4e5, "M/S**2")),
        ("VMZ", sensor([], [], 0.5, "M/S")),
        ("HHZ", digitised(4e5, "A")),
    ],
)
def test_sound_and_harmless_metadata_have_no_doubt(code, response):
    assert channel(code, response).doubts == ()


def test_samples_that_are_stored_as_ground_motion_have_no_doubt():
    response = sensor([], [], 1.0)
    response.response_stages[0].output_units = response.instrument_sensitivity.output_units = "M/S"
    assert channel("HHZ", response).doubts == ()


@pytest.mark.parametrize("count", [5, 2000])
def test_a_fir_stage_that_is_labelled_as_analogue_is_named(count):
    response = digitised(4e5, "COUNTS", "ANALOG (HERTZ)", [1 / count] * count)
    assert channel("HHZ", response).problem.startswith(f"stage 2: it is labelled as analogue, but its {count} ")
