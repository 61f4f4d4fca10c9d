import obspy
import pytest

from shm_sim.model.epochs import SECOND, Window
from shm_sim.waveforms.history import ground_motion_in, last_correction, lines_of, our_line, read_history

LINE_OF_THE_RELEASE = (
    "shm-sim: unit=mm; instrument=STS2; gain=1.5; alert=True; simulation=WOODAND; filter=A.FLF;B.FLF; method=fft; "
    "notes=['made; output=VEL']"
)


def test_a_line_of_the_first_release_is_understood_and_kept():
    history = read_history(["something else", LINE_OF_THE_RELEASE])
    step = last_correction(history)
    assert (step.simulation, step.unit, step.alert, step.quantity) == ("WOODAND", "mm", True, None)
    assert lines_of(history) == ["something else", LINE_OF_THE_RELEASE]


def test_marks_come_back_from_a_line():
    spans = [["1970-01-01T00:00:01Z", "1970-01-01T00:00:02.500000Z"]]
    (step,) = read_history([our_line({"output": "VEL", "unit": "m/s", "clipped": spans, "dead": False})])
    assert step.clipped == (Window(SECOND, 5 * SECOND // 2),) and not step.dead
    assert ground_motion_in((step,)) == ("velocity", "m/s")


def test_a_mark_that_cannot_be_read_holds_for_all_times():
    (step,) = read_history(["shm-sim: clipped=[['2020-13-01T00:00:00Z']]"])
    assert step.clipped == (Window(),)


@pytest.mark.parametrize(
    ("work", "wanted"),
    [
        (lambda trace: trace.remove_response(output="ACC"), ("acceleration", "m/s**2")),
        (lambda trace: trace.remove_response().integrate(), ("displacement", "m")),
        (lambda trace: trace.remove_response(output="DISP").differentiate().detrend(), ("velocity", "m/s")),
        (lambda trace: trace.remove_response(output="ACC").differentiate(), None),
        (lambda trace: trace.remove_sensitivity(), None),
    ],
)
def test_what_obspy_has_done(work, wanted):
    history = read_history(work(obspy.read()[0]).stats.processing)
    assert last_correction(history) and ground_motion_in(history) == wanted


def test_after_a_given_filter_the_quantity_is_unknown():
    history = read_history(["shm-sim: unit=m/s; output=VEL", "shm-sim: unit=input x filter"])
    assert last_correction(history) and ground_motion_in(history) is None


def test_a_filter_is_no_correction():
    assert last_correction(read_history(obspy.read()[0].detrend().integrate().stats.processing)) is None
