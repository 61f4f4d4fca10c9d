import numpy as np
import obspy
import pytest
from obspy.io.sac import attach_paz
from obspy.signal.invsim import paz_2_amplitude_value_of_freq_resp

import shm_sim

from support import SIGNAL, to_velocity, trace, worst_ratio

FREQUENCIES = np.geomspace(0.01, 20)
WANTED = to_velocity("WOODAND", FREQUENCIES)


def test_obspys_dict():
    paz = shm_sim.to_paz("WOODAND")
    assert paz_2_amplitude_value_of_freq_resp(paz, 2.0) == pytest.approx(abs(to_velocity("WOODAND", 2) * 4 * np.pi))
    assert shm_sim.from_paz(paz | {"sensitivity": 3}) == shm_sim.instrument("WOODAND") * 3


@pytest.mark.filterwarnings("ignore")
def test_obspys_response_takes_si_units():
    response = shm_sim.to_obspy_response("WOODAND")
    assert worst_ratio(response.get_evalresp_response_for_frequencies(FREQUENCIES, "VEL"), 1e9 * WANTED) < 1e-9
    assert worst_ratio(shm_sim.from_obspy_response(response, "VEL").response(FREQUENCIES), 1e9 * WANTED) < 1e-9


def test_a_sac_file_is_read_by_obspy_and_keeps_its_unit():
    shm_sim.write_sacpz("WOODAND", "wa.pz")
    attach_paz(holder := trace(np.zeros(1)), "wa.pz")
    assert shm_sim.from_paz(holder.stats.paz, sensitivity=False) == shm_sim.instrument("WOODAND")
    with pytest.warns(shm_sim.ShmSimWarning, match="ends in mm"):
        assert worst_ratio(shm_sim.read_response("wa.pz", output="VEL").response(FREQUENCIES), 1e9 * WANTED) < 1e-12


def test_responses_multiply_and_invert():
    path = SIGNAL / "RESP.NZ.CRLZ.10.HHZ"
    theirs = obspy.read_inventory(path)[0][0][0].response.get_evalresp_response_for_frequencies(FREQUENCIES)
    f = shm_sim.read_response(path).inverse() * shm_sim.integration(2) / shm_sim.analogue_polynomial([1], [1, 3])
    s = 2j * np.pi * FREQUENCIES
    assert worst_ratio(f.response(FREQUENCIES), (s + 3) / theirs / s**2) < 1e-6
