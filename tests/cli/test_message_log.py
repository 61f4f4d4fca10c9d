import obspy
import pytest

from shm_sim.cli.message_log import MessageLog
from shm_sim.model.remarks import Remark

from support import noise, trace, write_root


@pytest.fixture
def apply_to_three(cli, tmp_path):
    write_root(tmp_path / "net", "*-BH-Z STS2 ... ... -ALERT-\n", "?-bh-z ... ... 1\n")
    for station in ("A", "B", "NOGAIN"):
        trace(noise(2000), f"XX.{station}..BHZ").write(f"{station}.ms", format="MSEED")
    return lambda flag: cli(f"apply A.ms B.ms NOGAIN.ms --sim WA --root net -o out {flag}", code=1).err.splitlines()


def test_one_cause_is_said_once_with_its_streams(apply_to_three):
    lines = apply_to_three("")
    (alert,) = [line for line in lines if "ALERT" in line]
    assert alert.startswith("warning: XX.A..BHZ, XX.B..BHZ: ")
    assert lines[0].startswith("note: ") and lines[-2].startswith("error: ") and lines[-1].startswith("Wrote 2 ")


def test_verbose_says_it_for_each_stream(apply_to_three):
    assert [line.split()[1] for line in apply_to_three("--verbose") if "ALERT" in line] == ["XX.A..BHZ:", "XX.B..BHZ:"]


def test_quiet_says_only_errors(apply_to_three):
    assert {line.split()[0] for line in apply_to_three("--quiet")} == {"error:"}


def test_long_lists_are_cut_but_no_warning_is(capsys):
    log = MessageLog()
    for i in range(30):
        log.add("note", f"note {i}")
        log.add("warning", f"warning {i}")
        log.add("error", Remark(f"S{i}", "it is dead"))
    log.flush()
    lines = capsys.readouterr().err.splitlines()
    assert lines[8] == "note: 22 more notes; --verbose shows them"
    assert lines[9:-1] == [f"warning: warning {i}" for i in range(30)]
    assert lines[-1].endswith("S11 and 18 more (--verbose names them): it is dead")


def test_a_long_list_names_the_time_and_file_of_the_first_alone(cli):
    starts = [f"2020-01-0{day}" for day in range(1, 6)]
    records = [trace(noise(200), f"XX.{station}..BHZ", start=start) for station in "ABC" for start in starts]
    obspy.Stream(records).write("five_events.ms", format="MSEED")
    error, _ = cli("apply five_events.ms --sim WA -o out", code=1).err.splitlines()
    assert error.startswith(
        "error: XX.A..BHZ at 2020-01-01T00:00:00Z in five_events.ms, XX.B..BHZ, XX.C..BHZ (15 times in all"
    )


def test_outputs_that_exist_are_refused_in_one_message(apply_to_three):
    apply_to_three("")
    (refusal,) = [line for line in apply_to_three("") if "exists" in line]
    assert "out/A.WOODAND.mseed" in refusal and "out/B.WOODAND.mseed" in refusal


def test_notes_on_a_filter_name_its_streams_once(cli, tmp_path):
    write_root(tmp_path / "net", "A-BH-? STS2\nB-BH-Z LE3D5\n", "?-bh-? ... ... 1\n")
    obspy.Stream([trace(noise(2000), name) for name in ("XX.A..BHZ", "XX.A..BHN", "XX.B..BHZ")]).write("in.ms", "MSEED")
    printed = cli("apply in.ms --sim WA --root net -o out").err
    (of_a,) = [note for note in printed.split("note: ") if note.startswith("XX.A..BHN, XX.A..BHZ:")]
    (of_b,) = [note for note in printed.split("note: ") if note.startswith("XX.B..BHZ:")]
    assert "drift guard" in of_a
    assert "LE3D5" in of_b and "drift guard" not in of_b


def test_no_band_is_promised_for_a_trace_that_was_resampled(cli):
    rjob = obspy.read()[0]
    obspy.read_inventory().write("all.xml", "STATIONXML")
    for rate, is_promised in ((200, True), (100, False)):
        rjob.stats.sampling_rate = rate
        rjob.write("in.ms", "MSEED")
        printed = cli("apply in.ms --sim WA --inventory all.xml -o out --force").err
        assert ("within 1.0% of the full response" in printed) == is_promised
