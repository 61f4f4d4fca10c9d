"""What the metadata said must still hold when only the built root is at hand."""

import pytest

from support import broadband, inventory, pair, recorded, sensor, wavelet

MEASURE = "amplitude a.mseed --sim WOODAND_IASPEI --distance-km 50 --json"
BUILD = "build a.xml -o net --sim WOODAND_IASPEI"


def write(*epochs, dip=0.0):
    """Write metadata, and a record of XX.A..HH1 through a sensor of 6e8 counts per m/s."""
    metadata = inventory(*epochs)
    metadata[0][0][0].dip = dip
    metadata.write("a.xml", "STATIONXML")
    recorded(1e-5 * wavelet(6000, 100, 30), broadband(), name="XX.A..HH1").write("a.mseed")


def magnitude(ran):
    return ran.json["amplitudes"][0]["magnitude"]


@pytest.mark.parametrize(("trust", "excess"), [("sensitivity", 0), ("stages", -2)])
def test_a_conflict_withholds_the_magnitude_until_a_choice_that_the_root_remembers(cli, trust, excess):
    write(("XX.A..HH1", broadband()))
    true = magnitude(cli(f"{MEASURE} --inventory a.xml"))
    slipped = broadband()
    slipped.response_stages[0].stage_gain *= 100
    write(("XX.A..HH1", slipped))
    cli(BUILD)
    for source in ("--inventory a.xml", "--root net"):
        ran = cli(f"{MEASURE} {source}", code=1)
        assert magnitude(ran) is None and all(word in ran.err for word in ("6e+08", "6e+10", "--trust"))
    cli(f"{BUILD} --trust {trust}")
    cli(BUILD)
    for source in ("--root net", "--root net --inventory a.xml", f"--inventory a.xml --trust {trust}"):
        ran = cli(f"{MEASURE} {source}")
        assert magnitude(ran) == pytest.approx(true + excess, abs=0.01) and "ALERT" not in ran.err
    cli("check --root net --inventory a.xml")


def test_an_old_file_whose_epoch_was_never_closed_does_not_hide_a_later_conflict(cli):
    slipped = broadband()
    slipped.response_stages[0].stage_gain *= 100
    write(("XX.A..HH1", slipped, "2015-01-01"))
    cli(BUILD)
    write(("XX.A..HH1", broadband(), "2005-01-01"))
    cli(BUILD)
    assert magnitude(cli(f"{MEASURE} --root net", code=1)) is None


def test_a_vertical_that_points_down_gets_a_note_and_no_local_magnitude(cli):
    write(("XX.A..HH1", broadband()), dip=90.0)
    cli(BUILD)
    for source in ("--inventory a.xml", "--root net"):
        assert magnitude(cli(f"{MEASURE} {source}", code=1)) is None
        assert "polarity is reversed" in cli(f"apply a.mseed --sim WOODAND_IASPEI -o out --force {source}").err
    assert "polarity is reversed" in cli("remove a.mseed -o motion --inventory a.xml").err


def test_a_skipped_channel_gives_its_reason_later(cli):
    write(("XX.A..HH1", sensor([0j], pair(-1 + 1j), 1e3, "PA")), ("XX.B..HHZ", broadband()))
    cli(BUILD)
    said = cli("apply a.mseed --sim WOODAND_IASPEI -o out --root net", code=1).err
    assert "records PA" in said and "the line" not in said
