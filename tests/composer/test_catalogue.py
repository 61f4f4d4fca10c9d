import json

import numpy as np
import pytest

from shm_sim import ResolveError, for_quantity, instrument, read_filter
from shm_sim.composer.catalogue import SENSORS, STANDARDS, VOLTS_PER_M_PER_S

from support import CONSTANTS, rational, shared, to_velocity, worst_ratio

F = np.geomspace(0.002, 40, 100)


@pytest.mark.parametrize("name", CONSTANTS)
def test_constants(name):
    assert worst_ratio(for_quantity(instrument(name), "velocity").response(F), to_velocity(name, F)) < 1e-12


@pytest.mark.parametrize(("name", "frequency"), [("WWSSN_SP_IASPEI", 1), ("WWSSN_LP_IASPEI", 0.04)])
def test_iaspei_normalisation(name, frequency):
    assert abs(instrument(name).response(frequency)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", [name for name, f in (STANDARDS | SENSORS).items() if ", TF_VEL_" in f.source])
def test_it_agrees_with_the_file_that_it_cites(sh, name):
    theirs = read_filter(sh / "filter" / instrument(name).source.split(", ")[-1])
    assert worst_ratio(for_quantity(instrument(name), "velocity").response(F), theirs.response(F)) < 1e-4


def test_it_has_all_of_tdds_sensors():
    ours = [instrument(name).response(F) * volts for name, volts in VOLTS_PER_M_PER_S.items()]
    for name, entry in json.loads(shared("tdd/instruments.json").read_text()).items():
        zeros, poles = ([complex(*root) for root in entry[side]] for side in ("zeros", "poles"))
        theirs = rational(zeros, poles, entry["a0"] * entry["volts_per_m_per_s"], F)
        assert min(worst_ratio(response, theirs) for response in ours) < 1e-6, name


@pytest.mark.parametrize(
    ("typed", "name"),
    [("WWSSN-SP", "G_WWSSN_SP"), ("wwssn_sp", "G_WWSSN_SP"), ("Wood-Anderson", "WOODAND"), ("WA", "WOODAND")],
)
def test_names_as_people_type_them(typed, name):
    assert instrument(typed).name == name


def test_displacement_through_a_high_pass():
    np.testing.assert_allclose(abs(instrument("displ50s").response([0.002, 0.02, 5])), [1e-3, 0.5**0.5, 1], rtol=1e-5)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ResolveError, match="did you mean KIRNOS"):
        instrument("KIRNOZ")
