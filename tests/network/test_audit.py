from pathlib import Path

import pytest

from shm_sim import PolesZeros, Recursive, build_network, check_network, write_filter

from support import broadband, geophone, inventory, write_root

NET = Path("net")
GAIN = "a-bh-? ... ... 1\nbfo-bh-? ... ... 1\n"


def test_it_finds_the_known_faults_of_seismic_handlers_files(sh, cli):
    findings = cli("check --json --root", sh, code=1).json["findings"]
    found = {(finding["kind"], Path(finding["file"]).name) for finding in findings}
    assert found >= {
        ("unreadable filter", "VLP.FLF"),
        ("unreadable filter", "x.FLR"),
        ("wrong extension", "AFI_FILTER.FLF"),
        ("not for Seismic Handler", "TF_VEL_S+BUGSP.FLF"),
        ("unstable filter", "1HZ_SRO_LP.FLR"),
        ("unstable filter", "2HZ_WOODAND.FLR"),
        ("pole in the right half-plane", "TRILLIUM_S+WOODAND.FLF"),
        ("unpaired roots", "TRILLIUM_S+WOODAND.FLF"),
        ("growing filter", "GRFO_S+KIRNOS.FLF"),
        ("short table", "TF_VEL_GRF.FLT"),
        ("phase in radians", "khc_v.FLT"),
        ("instrument without filter files", "filter_lookup.txt"),
    }
    assert sum(kind == "unstable filter" and name.upper().endswith(".FLR") for kind, name in found) >= 9
    assert sum(kind == "phase in radians" for kind, _ in found) >= 11
    assert any(f["kind"] == "bad line" and f["line"] == 351 for f in findings)
    assert any(f["kind"] == "line never matches" and "GRA5" in f["message"] for f in findings)


@pytest.mark.parametrize(
    ("lookup", "kind", "line"),
    [
        ("A-BH-Z STS2 1-Jan-2000", "bad line", 1),
        ("A-BH-Z STS2 2-Jan-2000 1-Jan-2000", "reversed window", 1),
        ("A-BH-Z STS2 ... 1-Jan-2001\nA-BH-Z GRF 1-Jan-2000 ...", "overlapping windows", 2),
        ("A-BH-Z STS2\nA-BH-Z GRF 1-Jan-2000 ...", "line never matches", 2),
        ("A-BH-Z STS2 ... 1-Jan-2000\nA-BH-Z GRF 1-Jan-2001 ...", "hole between windows", 2),
        ("BFO-BH-Z GRF", "overridden by the internal table", 1),
        ("A-BH-Z NOTHING", "instrument without filter files", 1),
        ("B-BH-Z STS2", "no gain", 1),
        ("! heading\na-bh-z STS2", "not for Seismic Handler", 2),
        ("A-BH-Z STS2 2000-01-01 ...", "not for Seismic Handler", 1),
    ],
)
def test_each_fault_of_a_table(lookup, kind, line):
    assert [(f.kind, f.line) for f in check_network(write_root(NET, lookup, GAIN))] == [(kind, line)]


@pytest.mark.parametrize(
    ("name", "f", "kind"),
    [
        ("40HZ_A.FLR", Recursive(0.05, [1]), "name and interval disagree"),
        ("A.FLR", Recursive(0.05, [1], [1, -1.1]), "unstable filter"),
        ("A.FLF", PolesZeros([], [-1 + 1j]), "unpaired roots"),
        ("A_S+B.FLF", PolesZeros([], [0, 0]), "growing filter"),
        ("a b.FLF", PolesZeros(), "illegal name"),
    ],
)
def test_each_fault_of_a_filter(name, f, kind):
    write_filter(f, NET / "filters" / name)
    assert [finding.kind for finding in check_network(NET)] == [kind]


def test_a_file_past_the_limits_of_sh():
    (write_root(NET) / "filters/A.FLF").write_text("1357913578\n1\n1\n0\n26\n" + "(-1,0)\n" * 26)
    assert [finding.message for finding in check_network(NET)] == ["26 poles, where its limit is 25"]


@pytest.mark.parametrize(
    ("epoch", "words"),
    [
        (("XX.A..HHZ", broadband(3e8)), "the metadata ask for 3.333"),
        (("XX.A..HHZ", broadband(-6e8)), "the metadata ask for -1.66"),
        (("XX.A..HHZ", geophone()), "times the true ones"),
        (("XX.B..HHZ", broadband()), "has no instrument"),
    ],
)
def test_tables_against_metadata(epoch, words):
    build_network(inventory(("XX.A..HHZ", broadband())), NET, simulations=["WA"])
    finding, other_buttons = check_network(NET, inventory=inventory(epoch))
    assert words in finding.message
    assert other_buttons.kind == "zeros in SHM"
