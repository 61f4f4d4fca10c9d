import numpy as np
import pytest
from scipy import signal

import shm_sim

from support import to_velocity, worst_ratio

F = np.geomspace(0.011, 30, 100)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize(
    ("kind", "corners"), [("highpass", 0.1), ("lowpass", 3), ("bandpass", (0.05, 4)), ("bandstop", (1, 1.5))]
)
def test_butterworth_is_that_of_scipy(kind, corners, order):
    zpk = signal.butter(order, 2 * np.pi * np.array(corners), kind, analog=True, output="zpk")
    theirs = signal.freqs_zpk(*zpk, 2 * np.pi * F)[1]
    assert worst_ratio(shm_sim.butterworth(kind, corners, order).response(F), theirs) < 1e-9


def test_a_sensor_from_period_and_damping():
    s, w = 2j * np.pi * F, 2 * np.pi / 5
    wanted = 400 * s**2 / (s**2 + 2 * 0.6 * w * s + w**2)
    assert worst_ratio(shm_sim.seismometer(5, 0.6, sensitivity=400).response(F), wanted) < 1e-12
    assert abs(shm_sim.seismometer(5, 1.3, sensitivity=400, at_hz=0.1).response(0.1)) == pytest.approx(400)


def test_a_galvanometer_pair_has_the_shape_of_the_wwssn_lp():
    f = shm_sim.seismometer(15, 1, galvanometer=(100, 1), sensitivity=1500)
    ratio = shm_sim.for_quantity(f, "velocity").response(F) / to_velocity("WWSSN_LP", F)
    assert worst_ratio(ratio, ratio[0].real) < 1e-6
    assert abs(f.response(F)).max() == pytest.approx(1500, rel=1e-3)


def test_calculus_and_polynomials():
    s = 2j * np.pi * F
    assert worst_ratio(shm_sim.integration(2).response(F), s**-2) < 1e-12
    assert worst_ratio(shm_sim.differentiation(3).response(F), s**3) < 1e-12
    assert worst_ratio(shm_sim.analogue_polynomial([2, 0], [1, 3, 9]).response(F), 2 * s / (s**2 + 3 * s + 9)) < 1e-12
