from pathlib import Path

import pytest

from shm_sim import FilterError, Recursive, Simulator, write_filter
from shm_sim.resolver.filter_names import FilterName, parse_filter_name, rate_label

from support import write_root


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("STS2_N_81C923_S+G_WWSSN_SP.FLF", FilterName("STS2_N_81C923", "G_WWSSN_SP", ".FLF")),
        ("62p5hz_grf_s+kirnos.flr", FilterName("GRF", "KIRNOS", ".FLR", 62.5)),
        ("4HZ_GEOPHONE_S+WOODAND.FLT", FilterName("4HZ_GEOPHONE", "WOODAND", ".FLT")),
        ("TF_VEL_S+LE3D5.FLF", FilterName("LE3D5", "", ".FLF")),
        ("TF_DSP_GRSN.FLT", FilterName("GRSN", "", ".FLT")),
        ("20HZ_BENIOFF.FLR", FilterName("", "", ".FLR", 20)),
    ],
)
def test_what_a_name_says(name, parts):
    assert parse_filter_name(name) == parts


@pytest.mark.parametrize(
    ("rate", "label"), [(100, 100), (1 / 0.036, 28), (31.25, 31), (62.5, 62), (12.5, 13), (0.5, 1), (0.1, 0)]
)
def test_a_rate_is_rounded_as_shm_does(rate, label):
    assert rate_label(rate) == f"{label}HZ"


def test_of_rates_that_round_alike_one_gets_shms_name():
    rates = [19.9, 20, 0.01, 0.1]
    assert [rate_label(rate, rates) for rate in rates] == ["19P9HZ", "20HZ", "0P01HZ", "0HZ"]


def resolved(rate):
    root = write_root(Path("net"), "A-BH-Z STS2\n", "a-bh-z ... ... 1\n")
    return Simulator(root).resolve("A-BH-Z", "2010-01-01", "WWSSN_LP", method="recursive", sampling_rate=rate)


@pytest.mark.parametrize(("label", "rate"), [("62P5HZ", 62.5), ("62HZ", 62.5), ("13HZ", 12.5), ("0HZ", 0.25)])
def test_both_spellings_of_a_rate_are_read(label, rate):
    write_filter(Recursive(1 / rate, [1], [1], 1), f"{label}_MINE_S+X.FLR")
    root = write_root(Path("net"), "A-BH-Z MINE\n", "a-bh-z ... ... 1\n")
    found = Simulator(root).resolve("A-BH-Z", "2010-01-01", "X", method="recursive", sampling_rate=rate)
    assert found.path.name == f"{label}_MINE_S+X.FLR"


def test_the_file_of_a_rate_that_rounds_alike_is_passed_over_with_a_note(cli):
    cli("compose STS2 WWSSN_LP --rate 20.4 -o net/filters")
    assert resolved(20.4).path.name == "20HZ_STS2_S+WWSSN_LP.FLR"
    found = resolved(20)
    assert found.path is None and "it is not made for 20 Hz" in found.notes[-1]


def test_a_name_that_belies_its_interval_is_refused():
    write_filter(Recursive(0.025, [1]), "20HZ_STS2_S+WWSSN_LP.FLR")
    with pytest.raises(FilterError, match="is made for 40 Hz"):
        resolved(20)
