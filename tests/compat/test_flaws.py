import pytest

import shm_sim
from shm_sim import ShmSimWarning

from support import noise, trace

CLIPPED = (noise(4000, size=9000) - 300).clip(-6000, 6000)


def test_simulate_seismometer_warns_of_clipping():
    with pytest.warns(ShmSimWarning, match="clipped"):
        shm_sim.simulate_seismometer(CLIPPED, 20, paz_simulate=shm_sim.to_paz("LE3D5"))


def test_obspys_filter_warns_of_clipping():
    shm_sim.write_filter(shm_sim.butterworth("lowpass", 2), "LP.FLF")
    with pytest.warns(ShmSimWarning, match="clipped"):
        trace(CLIPPED).filter("shm", file="LP.FLF")


def test_transfer_warns_of_a_filled_gap_and_keeps_its_samples():
    counts = noise(4000, size=10) + 5000
    counts[1000:1500] = 0
    with pytest.warns(ShmSimWarning, match="filled gap"):
        (result,) = shm_sim.transfer(trace(counts), demean=False)
    assert result.data == pytest.approx(counts, abs=1e-6)
