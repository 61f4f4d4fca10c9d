from pathlib import Path

import numpy as np
import pytest

from shm_sim import Tabulated, read_filter, write_filter
from shm_sim.network.filter_sets import missing_files

from support import quotient, to_velocity, worst_ratio

FREQUENCIES = np.geomspace(0.02, 5, 50)


def written(name, flags=(), simulations=("WA",), **options):
    made = missing_files(name, frozenset(flags), [Path.cwd()], simulations, **options)
    for file_name, text in made.files.items():
        Path(file_name).write_text(text)
    return made


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ((), ["20HZ_STS2_S+WOODAND.FLR", "STS2_S+WOODAND.FLF"]),
        (("FORCETAB",), ["STS2_S+WOODAND.FLT"]),
        (("FORCETAB", "FORCEFFT"), ["STS2_S+WOODAND.FLF"]),
    ],
)
def test_all_that_shm_opens_for_a_line(flags, names):
    responses = [f"TF_{kind}_{name}.FLF" for kind in ("DSP", "VEL") for name in ("S+WOODAND", "STS2")]
    assert sorted(written("STS2", flags, rates=[20]).files) == names + responses
    for name in names:
        assert (
            worst_ratio(read_filter(name).response(FREQUENCIES[20:]), quotient("GRSN", "WOODAND", FREQUENCIES[20:]))
            < 0.01
        )
    displacement = to_velocity("GRSN", FREQUENCIES) * 2j * np.pi * FREQUENCIES
    assert worst_ratio(read_filter("TF_DSP_STS2.FLF").response(FREQUENCIES), displacement) < 1e-6
    assert not written("STS2", flags, rates=[20]).files


def test_an_instrument_that_is_a_table_gets_poles_and_zeros_for_amplitudes():
    rows = np.geomspace(0.005, 20, 400)
    write_filter(Tabulated.from_response(rows, to_velocity("LE3D5", rows)), "TF_VEL_MINE.FLT")
    assert "MINE_S+WOODAND.FLT" in written("MINE", ["FORCETAB"]).files
    amplitudes = np.abs(read_filter("TF_VEL_MINE.FLF").response(FREQUENCIES))
    assert worst_ratio(amplitudes, np.abs(to_velocity("LE3D5", FREQUENCIES))) < 0.01


def test_what_cannot_be_made_has_its_reason():
    assert "dB below its plateau" in written("LE3D1", simulations=["SRO_LP"]).left_out["LE3D1_S+SRO_LP.FLF"]
    unknown = written("NOTHING")
    assert not unknown.files and "no response is known" in unknown.left_out["NOTHING"]
