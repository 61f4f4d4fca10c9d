import numpy as np
import pytest

from shm_sim import FilterError, ShmSimError, judge, simulation, tabulate

from support import quotient, worst_ratio


def test_what_no_guard_can_cure_is_refused_unless_forced():
    with pytest.raises(FilterError, match=r"dB below its plateau.*no guard"):
        simulation("WWSSN-SP", "STS1")
    assert any(comment.startswith("FORCED") for comment in simulation("WWSSN-SP", "STS1", force=True)[0].comments)


def test_a_bounded_quotient_gets_no_guard():
    f, verdict = simulation("GRSN", "G_WWSSN_SP")
    frequencies = np.geomspace(1e-4, 100)
    assert (verdict.guards, verdict.grows_low, verdict.grows_high) == ((), False, False)
    assert worst_ratio(f.response(frequencies), quotient("GRSN", "G_WWSSN_SP", frequencies)) < 1e-12


def test_growth_at_the_low_end_is_guarded_outside_the_passband():
    f, verdict = simulation("LE3D5", "WOODAND")
    passband = np.geomspace(0.5, 20)
    assert verdict.grows_low
    assert any("guard: Butterworth high-pass" in comment for comment in f.comments)
    assert worst_ratio(f.response(passband), quotient("LE3D5", "WOODAND", passband)) < 0.005
    assert abs(f.response(1e-7)) < abs(f.response(1e-3))


def test_growth_at_the_high_end_is_guarded():
    f, verdict = simulation("STS1_360", "WOODAND")
    assert verdict.grows_high
    assert len(f.zeros) < len(f.poles)


def test_a_slow_channel_cannot_give_a_short_period_simulation():
    assert "usable only up to 0.45 Hz" in judge("GRSN", "WOODAND", nyquist_hz=0.5).refusal


@pytest.mark.parametrize(("options", "cause"), [({"low_hz": 20}, "no band is left"), ({"tolerance": 0}, "tolerance")])
def test_a_table_needs_a_band_and_a_tolerance(options, cause):
    with pytest.raises(ShmSimError, match=cause):
        tabulate(simulation("GRSN", "WWSSN_LP")[0], 10, **options)


def test_a_table_is_right_between_its_rows():
    table, frequencies = tabulate(simulation("GRSN", "WWSSN_LP")[0], 10), np.geomspace(1e-4, 10, 5000)
    assert table.frequencies_hz[0] == 0 and table.frequencies_hz[-1] >= 10
    assert worst_ratio(table.response(frequencies), quotient("GRSN", "WWSSN_LP", frequencies)) < 1e-3
