import json

import numpy as np
import pytest
from scipy import signal

from shm_sim import FilterError, PolesZeros, apply_filter, compose, design_recursive, read_filter, write_filter

from support import pair, quotient, rational, shared, worst_ratio


def by_scipy(design, frequencies, rate):
    """Evaluate the coefficients themselves, and make sure that they are stable."""
    values = np.exp(2j * np.pi * frequencies * getattr(design, "lookahead", 0) / rate)
    for stage in design.stages:
        assert np.abs(np.roots(stage.denominator)).max(initial=0) < 1
        values *= stage.factor * signal.freqz(stage.numerator, stage.denominator, frequencies, fs=rate)[1]
    return values


@pytest.mark.parametrize("rate", [20, 40, 100])
@pytest.mark.parametrize("name", ["WOODAND", "G_WWSSN_SP", "WWSSN_LP", "LRSM_SP", "KIRNOS"])
def test_without_lookahead(name, rate):
    design = design_recursive(compose("GRSN", name), rate)
    write_filter(design, "A.FLR")
    low = np.geomspace(0.01, rate / 4, 600)
    high = np.linspace(rate / 4, rate / 2, 600)
    assert worst_ratio(by_scipy(read_filter("A.FLR"), low, rate), quotient("GRSN", name, low)) < 0.01
    assert np.abs(by_scipy(design, high, rate) / quotient("GRSN", name, high)).max() < 2.5
    assert design.band_hz[0] <= low[0] and design.band_hz[1] >= rate / 4
    assert design == design_recursive(compose("GRSN", name), rate)


def test_all_84_cases_of_tdd_with_lookahead():
    cases = 0
    for name, entry in json.loads(shared("tdd/instruments.json").read_text()).items():
        zeros, poles = ([complex(*root) for root in entry[side]] for side in ("zeros", "poles"))
        for rate in (1 / float(interval) for interval in entry["tdd_fmax_hz"]):
            design, cases = design_recursive(PolesZeros(zeros, poles, entry["a0"]), rate, lookahead=32), cases + 1
            for share, limit in ((0.8, 1e-3), (0.9, 1e-2)):
                f = np.r_[np.geomspace(1e-3, 0.1, 100), np.linspace(0, share * rate / 2, 400)[1:]]
                assert worst_ratio(by_scipy(design, f, rate), rational(zeros, poles, entry["a0"], f)) < limit, name
    assert cases == 84


def test_the_bilinear_form_is_that_of_scipy():
    f, frequencies = compose("GRSN", "G_WWSSN_SP"), np.linspace(0.1, 9, 50)
    theirs = signal.freqz_zpk(*signal.bilinear_zpk(f.zeros, f.poles, f.factor, 20), frequencies, fs=20)[1]
    assert worst_ratio(design_recursive(f, 20, method="bilinear").response(frequencies), theirs) < 1e-9


def test_the_difference_form_substitutes_a_backward_difference():
    frequencies = np.linspace(0.1, 9, 50)
    s = 20 * (1 - np.exp(-2j * np.pi * frequencies / 20))
    design = design_recursive(PolesZeros([0], [-2, -5], 3), 20, method="difference")
    assert worst_ratio(design.response(frequencies), 3 * s / (s + 2) / (s + 5)) < 1e-9


@pytest.mark.parametrize(
    ("zeros", "poles"), [([0, -1, -3], [-2]), ([-1], [0, 0, -5]), ([-3], [0.001, -2])], ids=["zeros", "origin", "right"]
)
@pytest.mark.parametrize(("lookahead", "top_hz"), [(0, 1), (8, 7)])
def test_awkward_filters_come_out_stable_and_right_in_the_band_they_report(zeros, poles, lookahead, top_hz):
    design = design_recursive(PolesZeros(zeros, poles), 20, lookahead)
    frequencies = np.geomspace(max(design.band_hz[0], 0.01), design.band_hz[1])
    assert design.band_hz[0] < 0.1 and design.band_hz[1] > top_hz
    assert worst_ratio(by_scipy(design, frequencies, 20), rational(zeros, poles, 1, frequencies)) < 0.01


@pytest.mark.parametrize(
    ("poles", "cause"), [([2.0], "right half-plane"), (pair(3j), "undamped"), ([-1 + 2j], "no conjugate")]
)
def test_or_are_refused(poles, cause):
    with pytest.raises(FilterError, match=cause):
        design_recursive(PolesZeros([], poles), 20)


@pytest.mark.parametrize("lookahead", [0, 8])
def test_lookahead_is_no_shift(lookahead):
    t = np.arange(4000) / 20
    output = apply_filter(np.sin(2 * np.pi * t), 20, design_recursive(compose("GRSN", "G_WWSSN_SP"), 20, lookahead))
    wanted = (quotient("GRSN", "G_WWSSN_SP", 1.0) * np.exp(2j * np.pi * t)).imag
    assert np.abs(output - wanted)[500:-500].max() < 0.01 * wanted.max()
