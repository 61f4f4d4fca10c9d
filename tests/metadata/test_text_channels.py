from pathlib import Path

import obspy
import pytest

import shm_sim
from shm_sim.metadata.facts import Place
from shm_sim.metadata.reading import read_channels

from support import SAC, misfit, noise, trace

ROOTS = "ZEROS 3\nPOLES 2\n-0.037 0.037\n-0.037 -0.037\n"
BARE = f"{ROOTS}CONSTANT 6e8\n"


def rdseed(sensitivity, constant, dip=0.0):
    """The comments of rdseed, which writes INPUT UNIT M for every channel."""
    lines = ["STATION    (KSTNM): A", "CHANNEL   (KCMPNM): BHZ", "LATITUDE : 48.5", "LONGITUDE : -8", f"DIP : {dip}"]
    lines += ["INPUT UNIT : M", "COMMENT : N/A", f"SENSITIVITY : {sensitivity}", "A0 : 1.0"]
    Path("a.pz").write_text("".join(f"* {line}\n" for line in lines) + f"{ROOTS}CONSTANT {constant}\n")
    return read_channels("a.pz")[0]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        (
            "BW_RJOB_EHZ__2001.135.00.00.00.0000_2006.346.23.59.59.99999",
            "BW.RJOB..EHZ (2001-05-15T00:00:00Z to 2006-12-12T23:59:59Z)",
        ),
        (
            "IU_ANMO_BH1_00_2008.182.20.00.30.5000_2011.050.24.60.60.99999",
            "IU.ANMO.00.BH1 (2008-06-30T20:00:30.500000Z to 2011-02-19T00:00:00Z)",
        ),
        ("IU_A_BHZ_--_2007.351.00.00.00.0000_99999.9999.24.60.60.99999", "IU.A..BHZ (2007-12-17T00:00:00Z to ...)"),
        ("IU_A_BHZ_10_2007.351.00.00.00.0000_2599.365.23.59.59.99999", "IU.A.10.BHZ (2007-12-17T00:00:00Z to ...)"),
        ("NZ_CRLZ_HHZ", "NZ.CRLZ..HHZ (... to ...)"),
    ],
)
def test_channel_and_epoch_in_the_name_of_a_file_from_rdseed(name, label):
    Path(f"SAC_PZs_{name}").write_text(BARE)
    assert str(read_channels(f"SAC_PZs_{name}")[0]) == label


@pytest.mark.parametrize("unit", ["PA", "DEG C"])
def test_a_barometer_is_no_seismometer(unit):
    found = rdseed(f"8.0e+03 ({unit})", 8e3).response
    assert (found.quantity, found.input_unit, shm_sim.read_sacpz("a.pz")[0].quantity) == (None, unit, None)


@pytest.mark.parametrize("remark", ["at 1 Hz", "COUNTS/M/S", "No input type available"])
def test_a_remark_beside_the_sensitivity_is_no_unit(remark):
    assert rdseed(f"6e8 ({remark})", 6e8).response.quantity == "displacement"


@pytest.mark.parametrize(("sensitivity", "constant"), [("6e8 (M/S)", 6e8), ("0.6 (NM/S)", 0.6), ("0.6 (nm/s)", 6e8)])
def test_the_size_of_the_unit_is_that_of_the_sensitivity(sensitivity, constant):
    found = rdseed(sensitivity, constant)
    assert abs(found.response.as_filter("velocity").response(1.0)) == pytest.approx(6e8, rel=1e-4)
    assert found.doubts == ()


def test_a_constant_that_is_far_from_the_sensitivity_is_a_conflict():
    conflict = rdseed("6e8 (M/S)", 6e7).conflict
    assert (conflict.stated, conflict.stages) == pytest.approx((6e8, 6e7), rel=0.01)


def test_place_and_dip_in_the_spelling_of_each_writer():
    assert rdseed("6e8 (M/S)", 6e8).place == Place(48.5, -8)
    assert [rdseed("6e8 (M/S)", 6e8, from_up).dip for from_up in (0.0, 90.0, 180.0)] == [-90, 0, 90]
    assert [read_channels(SAC / name)[0].dip for name in ("IU_ANMO_00_BHZ.sacpz", "NZCRLZ_HHZ10.pz")] == [-90, -90]


@pytest.mark.parametrize("command", ["remove", "apply --sim WA"])
def test_a_bare_file_serves_one_stream_or_the_one_that_is_named(cli, command):
    Path("sensor.pz").write_text(BARE)
    Path("XX.A..HHE.pz").write_text(BARE)
    Path("velocity.pz").write_text(BARE.replace("ZEROS 3", "ZEROS 2"))
    trace(noise(2000), "XX.A..HHE", 100).write("a.mseed")
    options = ["XX.A..HHE.pz", "sensor.pz", "sensor.pz --id XX.A..HHE", "velocity.pz --input-unit m/s"]
    results = []
    for number, option in enumerate(options):
        assert "warning" not in cli(f"{command} a.mseed -o out{number} --inventory {option}").err
        results.append(obspy.read(f"out{number}/*.mseed")[0].data)
    for result in results[1:]:
        assert misfit(result, results[0]) < 1e-5


def test_a_bare_file_serves_no_second_stream(cli):
    Path("sensor.pz").write_text(BARE)
    obspy.Stream([trace(noise(2000), f"XX.A..HH{letter}", 100) for letter in "EN"]).write("a.mseed")
    assert "--id" in cli("apply a.mseed --sim WA -o out --inventory sensor.pz", code=1).err


def test_two_bare_files_are_refused():
    Path("a.pz").write_text(BARE)
    Path("b.pz").write_text(BARE)
    with pytest.raises(shm_sim.FormatError, match=r"a\.pz does not name its channel"):
        shm_sim.Simulator(inventory=["a.pz", "b.pz"])
