from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from shm_sim import FilterError, PolesZeros, compose, for_quantity, instrument, read_filter

from support import pair, quotient, rational, worst_ratio

F = np.geomspace(0.01, 10, 200)
SIX = ["G_WWSSN_SP", "WWSSN_LP", "WOODAND", "LRSM_SP", "LRSM_LP"]
PAIRS = st.lists(st.builds(complex, st.floats(-100, -0.01), st.floats(0.01, 100)), max_size=3)
ROOTS = PAIRS.map(lambda upper: [root for member in upper for root in pair(member)])


@pytest.mark.parametrize(
    ("recording", "simulated"), [("GRSN", s) for s in [*SIX, "SRO_LP"]] + [("CMG40T", s) for s in [*SIX, "KIRNOS"]]
)
def test_it_reproduces_seismic_handlers_files(sh, recording, simulated):
    theirs = read_filter(sh / f"filter/{recording}_S+{simulated}.FLF")
    assert worst_ratio(compose(recording, simulated).response(F), theirs.response(F)) < 1e-4


@pytest.mark.parametrize("first", ["displacement", "velocity", "acceleration"])
@pytest.mark.parametrize("second", ["displacement", "velocity", "acceleration"])
def test_quantities_are_reconciled(first, second):
    f = compose(for_quantity(instrument("GRSN"), first), for_quantity(instrument("WOODAND"), second))
    assert worst_ratio(f.response(F), quotient("GRSN", "WOODAND", F)) < 1e-12
    assert (f.name, f.unit, f.poles.count(0), f.zeros.count(0)) == ("GRSN_S+WOODAND", "mm", 1, 0)


def test_an_unknown_quantity_is_not_guessed():
    with pytest.raises(FilterError, match="not known whether"):
        compose(replace(instrument("GRSN"), quantity=None), "WOODAND")


@given(ROOTS, ROOTS, ROOTS, st.floats(-1e-7, 1e-7))
def test_common_roots_cancel_in_pairs_and_the_quotient_stays(common, own, other, rounding):
    common = [root for root in common if abs(root.real) > 0.01 * abs(root)]
    rounded = [root * (1 + rounding) for root in common]
    f = compose(PolesZeros([0], common + own, 2), PolesZeros([0], rounded + other, 3))
    assert len(f.zeros) <= len(own)
    assert np.abs(np.imag(np.poly(f.poles))).max() <= 1e-9 * np.abs(np.poly(f.poles)).max()
    assert worst_ratio(f.response(F), rational(own, other, 1.5, F)) < 1e-3


def test_roots_that_differ_stay():
    assert compose(PolesZeros([], [-1.0]), PolesZeros([], [-1.001])) == PolesZeros([-1.0], [-1.001])
