"""Edits and builds in an installation whose configuration names two tables of each kind."""

from pathlib import Path

import pytest

from shm_sim import DataError, LookupTables, ResolveError, ShmSimWarning, Simulator, build_network

from support import broadband, contents, inventory

SITE = Path("site")
INPUTS = SITE / "inputs"
ABC = "ABC-BH-Z"
YEARS = (2002, 2007, 2012)


@pytest.fixture(autouse=True)
def site():
    """The first tables are empty. The second have GRSN with 1 from 2000, and LE3D5 with 2 from 2010."""
    (SITE / "filter").mkdir(parents=True)
    INPUTS.mkdir()
    (INPUTS / "shm-config.txt").write_text(
        "filter_lookup_table $SH_INPUTS/own.txt,$SH_INPUTS/filter_lookup.txt\n"
        "sensitivity_file $SH_INPUTS/own.gain,$SH_INPUTS/sensitivities.txt\n"
    )
    (INPUTS / "own.txt").write_text("")
    (INPUTS / "own.gain").write_text("")
    (INPUTS / "filter_lookup.txt").write_text(f"{ABC} LE3D5 1-Jan-2010 ...\n{ABC} GRSN 1-Jan-2000 1-Jan-2010\n")
    (INPUTS / "sensitivities.txt").write_text("abc-bh-z 1-Jan-2010 ... 2\nabc-bh-z 1-Jan-2000 1-Jan-2010 1\n")


def answers(*years, stream=ABC):
    found = (Simulator(SITE).resolve(stream, f"{year}-07-01", "WOODAND") for year in years)
    return [(one.instrument, one.gain) for one in found]


def test_a_change_holds_up_to_the_next_one_in_a_later_table():
    LookupTables(SITE).change(ABC, "CMG40T", at="2005-01-01", gain=5)
    assert answers(*YEARS) == [("GRSN", 1), ("CMG40T", 5), ("LE3D5", 2)]


def test_so_it_does_where_the_first_tables_are_yet_to_be_made():
    (INPUTS / "own.txt").unlink()
    (INPUTS / "own.gain").unlink()
    LookupTables(SITE).change(ABC, "CMG40T", at="2005-01-01", gain=5)
    assert answers(*YEARS) == [("GRSN", 1), ("CMG40T", 5), ("LE3D5", 2)]


@pytest.mark.parametrize(("to", "wanted"), [("2005-01-01", ("LE3D5", 2)), ("2015-01-01", ("GRSN", 1))])
@pytest.mark.parametrize("instruments_in", ["own.txt", "filter_lookup.txt"])
def test_a_move_takes_instrument_and_gain_along_from_either_table(instruments_in, to, wanted):
    lines = (INPUTS / "filter_lookup.txt").read_text()
    (INPUTS / "filter_lookup.txt").write_text("")
    (INPUTS / instruments_in).write_text(lines)
    LookupTables(SITE).move(ABC, at="2010-01-01", to=to)
    assert answers(2002, 2007, 2012, 2017) == [("GRSN", 1), wanted, wanted, ("LE3D5", 2)]


def test_what_would_hide_a_later_table_or_cannot_close_it_is_refused():
    tables, before = LookupTables(SITE), contents(INPUTS)
    with pytest.raises(DataError, match="would overlap GRSN"):
        tables.add(ABC, "CMG40T", start="2005-01-01", gain=5)
    Path("log.csv").write_text(f"Stream,Instrument,Start,Gain\n{ABC},CMG40T,2005-01-01,\n")
    with pytest.raises(DataError, match="CMG40T would get the gain of GRSN"):
        tables.import_log("log.csv")
    with pytest.raises(ResolveError, match="another table of the configuration has it"):
        tables.end(ABC, at="2020-01-01")
    with pytest.raises(DataError, match=r"cannot be closed .* another table"):
        tables.move(ABC, at="2000-01-01", to="2001-01-01")
    assert contents(INPUTS) == before


def test_an_end_is_told_that_a_later_table_goes_on():
    LookupTables(SITE).change(ABC, "CMG40T", at="2015-01-01", gain=5)
    with pytest.warns(ShmSimWarning, match="it goes on by .*filter_lookup.txt, line 1"):
        LookupTables(SITE).end(ABC, at="2020-01-01")


def test_an_edit_of_the_second_tables_is_told_of_the_first():
    (INPUTS / "own.gain").write_text("abc-bh-z 1-Jan-2010 ... 9\n")
    second = LookupTables(SITE, lookup=INPUTS / "filter_lookup.txt", sensitivities=INPUTS / "sensitivities.txt")
    with pytest.warns(ShmSimWarning, match="is searched first, and wins with .*own.gain"):
        second.change(ABC, "CMG40T", at="2015-01-01", gain=5)
    with pytest.raises(DataError, match="searched first has a change at 1-Jan-2010"):
        second.move(ABC, at="2010-01-01", to="2011-01-01")


def test_a_build_says_which_line_of_a_later_table_it_hides():
    report = build_network(inventory(("XX.ABC..BHZ", broadband(1e9), "2012-01-01")), SITE, simulations=["WOODAND"])
    assert [warning for warning in report.warnings if "hide" in warning and "filter_lookup.txt, line 1" in warning]


def test_a_gain_cannot_move_away_from_the_internal_tables_change_but_to_it():
    def gains_change_at(time):
        (INPUTS / "own.gain").write_text(f"gra1-bh-z {time} ... 1.67\ngra1-bh-z ... {time} 1.19\n")

    gains_change_at("26-May-2006_20:00")
    with pytest.raises(DataError, match="internal table has a change at 26-May-2006"):
        LookupTables(SITE).move("GRA1-BH-Z", at="2006-05-26T20:00", to="2007-01-01")
    gains_change_at("1-Jan-2007")
    LookupTables(SITE).move("GRA1-BH-Z", at="2007-01-01", to="2006-05-26T20:00")
    assert answers(2005, 2006, stream="GRA1-BH-Z") == [("GRF", 1.19), ("GRSN", 1.67)]
