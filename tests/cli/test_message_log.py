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
