from pathlib import Path

import numpy as np
import pytest
from matplotlib import image

from shm_sim import ShmSimWarning
from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.streams import StreamId
from shm_sim.plots.traces import Panel, draw_rows, trace_figure
from shm_sim.waveforms.segments import Segment

from support import T0


def segment(start_s=0, duration_s=60, count=101):
    return Segment.of(
        StreamId("XX", "A", "", "BHZ"), T0.ns + start_s * SECOND, (count - 1) / duration_s, np.arange(count)
    )


def test_many_traces_go_on_in_further_pages():
    rows = [[Panel("A", "mm", [segment()])]] * 10
    assert draw_rows(rows, "a.png") == [Path("a.png"), Path("a.page2.png")]
    assert image.imread("a.png").shape[0] <= 1080
    assert draw_rows(rows, "a.pdf") == [Path("a.pdf")]
    assert b"/Count 2" in Path("a.pdf").read_bytes()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("duration_s", "label"),
    [(1, "00:00:00.400"), (60, "00:00:30"), (86_399, "12:00"), (2e5, "02 Jan 00:00"), (3e6, "2020-01-15")],
)
def test_the_axis_is_in_utc(duration_s, label):
    (axis,) = trace_figure([[Panel("A", "mm", [segment(0, duration_s)])]]).axes
    assert axis.get_title("right") == "2020-01-01 UTC"
    assert label in [tick.get_text() for tick in axis.get_xticklabels()]


def test_gaps_changes_and_clipping_are_named_where_they_are():
    at = [T0.ns + seconds * SECOND for seconds in (130, 150, 151)]
    panel = Panel("A", "mm", [segment(), segment(120)], changes=[(at[0], "CMG40T")], clipped=[Window(*at[1:])])
    (axis,) = trace_figure([[panel]]).axes
    seconds = {text.get_text().strip(): (text.get_position()[0] - axis.get_xlim()[0]) * 86_400 for text in axis.texts}
    assert seconds == pytest.approx({"gap": 60, "CMG40T": 130, "clipped": 150}, abs=0.01)


def test_a_page_of_an_earlier_picture_is_named():
    Path("a.page2.png").touch()
    with pytest.warns(ShmSimWarning, match="a.page2.png: this page and any later ones are left"):
        draw_rows([[Panel("A", "mm", [segment()])]], "a.png")
