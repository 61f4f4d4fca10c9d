import numpy as np
import pytest

from shm_sim import Tabulated, build_network, read_filter
from shm_sim.composer.fitting import fitted

from support import to_velocity, worst_ratio

ROWS = np.geomspace(0.002, 20, 600)
BETWEEN = np.geomspace(0.003, 13, 777)


def droop(frequencies):
    """As of a symmetric FIR filter, which turns no phase."""
    return np.exp(-((frequencies / 12) ** 2))


def test_a_table_of_poles_and_zeros_gives_them_back():
    fit = fitted(Tabulated.from_response(ROWS, to_velocity("LE3D5", ROWS)), (0.002, 14), 0.01)
    assert fit.has_phase and fit.roots.zeros.count(0) == 3 and len(fit.roots.poles) == 3
    assert worst_ratio(fit.roots.response(BETWEEN), to_velocity("LE3D5", BETWEEN)) < 1e-3


def test_a_phase_that_stable_poles_cannot_have_is_not_claimed():
    advanced = to_velocity("GRSN", ROWS) * droop(ROWS) * np.exp(2j * np.pi * ROWS * 0.3)
    fit = fitted(Tabulated.from_response(ROWS, advanced), (0.002, 14), 0.01)
    assert not fit.has_phase and all(pole.real < 0 for pole in fit.roots.poles)
    assert worst_ratio(abs(fit.roots.response(BETWEEN)), abs(to_velocity("GRSN", BETWEEN)) * droop(BETWEEN)) < 0.01


def build_from(tmp_path, values):
    columns = np.c_[ROWS, 6e8 * np.abs(values), np.angle(values, deg=True)]
    np.savetxt(tmp_path / "XX.A..BHZ.fap", columns, header="INPUT UNIT : M/S\nSAMPLE RATE : 40")
    return build_network(tmp_path / "XX.A..BHZ.fap", tmp_path / "net", simulations=["WOODAND"]).instruments[0]


def test_a_tabulated_instrument_gets_the_files_that_shm_divides_by(tmp_path):
    built = build_from(tmp_path, to_velocity("GRSN", ROWS) * droop(ROWS))
    wanted = abs(to_velocity("GRSN", BETWEEN)) * droop(BETWEEN) / droop(built["reference_hz"])
    for prefix, per_velocity in (("TF_VEL", 1), ("TF_DSP", 2 * np.pi * BETWEEN)):
        f = read_filter(tmp_path / f"net/filters/{prefix}_{built['instrument']}.FLF")
        assert worst_ratio(abs(f.response(BETWEEN)), wanted * per_velocity) < 0.01


@pytest.mark.filterwarnings("ignore::shm_sim.ShmSimWarning")
def test_a_table_that_nothing_follows_gets_none_and_the_report_says_so(tmp_path):
    built = build_from(tmp_path, to_velocity("GRSN", ROWS) * (1 + 0.03 * np.sin(30 * np.log(ROWS))))
    assert "SHM stores 0" in built["left_out"]["TF_ files of poles and zeros"]
    assert not list(tmp_path.glob(f"net/filters/TF_*_{built['instrument']}.FLF"))
