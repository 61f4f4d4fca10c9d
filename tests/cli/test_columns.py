from pathlib import Path

from hypothesis import given, strategies as st

from shm_sim.cli.columns import laid_out

from support import write_root

WORDS = st.text("abcXYZ.-:0123", min_size=1, max_size=30)
CELLS = st.lists(WORDS, max_size=6).map(" ".join)


def test_columns_line_up():
    assert list(laid_out(["stream", "ML"], [["GR.BFO..BHE", "4.1"]], 80)) == ["stream       ML", "GR.BFO..BHE  4.1"]


def test_a_sentence_wraps_beside_a_name():
    lines = laid_out(["stream", "reason"], [["GR.BFO..BHE", "it is far below the other components"]], 34)
    assert list(lines)[1:] == ["GR.BFO..BHE  it is far below the", "             other components"]


@given(st.integers(1, 8).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), min_size=1, max_size=4)))
def test_any_table_fits_with_every_word_whole(rows):
    lines = list(laid_out(rows[0], rows[1:], 80))
    assert max(map(len, lines), default=0) <= 80
    assert sorted(" ".join(lines).split()) == sorted(word for row in rows for cell in row for word in cell.split())


def test_a_list_of_long_lines_keeps_each_gain_beside_its_stream(cli, monkeypatch):
    lookup = "BRIB-BH-Z STS1_E300_VBB_4CE19B 13-Jan-2011_19:30 12-Mar-2012_20:15 -FORCETAB-\n"
    write_root(Path("net"), lookup, "brib-bh-z ... ... 0.3947318\n")
    monkeypatch.setenv("COLUMNS", "80")
    _, first, second, _ = cli("lookup list --root net").out.splitlines()
    assert first.split() == ["BRIB-BH-Z", "STS1_E300_VBB_4CE19B", "13-Jan-2011_19:30", "0.3947318", "FORCETAB"]
    assert second.index("12-Mar-2012_20:15") == first.index("13-Jan")
