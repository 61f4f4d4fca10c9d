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
