import io
import json
import signal
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings, strategies as st

import shm_sim
from shm_sim import Simulator

from support import (
    COMMAND,
    CORE,
    T0,
    broadband,
    inventory,
    misfit,
    noise,
    quotient,
    through,
    trace,
    wavelet,
    write_root,
)

COUNTS = noise(12_000)


def packet(start, end, name="GR.BFO..BHZ", counts=COUNTS):
    return trace(counts[start:end], name, start=T0 + start / 20)


def streamed(live, packets):
    return joined([*(live.push(one) for one in packets), live.flush()])


def joined(streams):
    return obspy.Stream([piece for stream in streams for piece in stream]).merge(-1).sort()


def live_for(name="WOODAND", **options):
    return Simulator().streaming(name, gain=1, **options)


@settings(max_examples=40)
@given(
    st.sets(st.integers(1, COUNTS.size - 1), max_size=25),
    st.sampled_from(["WOODAND", "G_WWSSN_SP", "WWSSN_LP", "KIRNOS"]),
    st.sampled_from([None, 0, 32]),
)
def test_any_cutting_gives_one_result(cuts, name, lookahead):
    packets = [packet(*bounds) for bounds in pairwise([0, *sorted(cuts), COUNTS.size])]
    (ours,) = streamed(live_for(name, lookahead=lookahead), packets)
    (once,) = streamed(live_for(name, lookahead=lookahead), [packet(0, None)])
    assert ours.stats.starttime == T0
    assert misfit(ours.data, once.data) < 1e-9
    (whole,) = Simulator().simulate(packet(0, None), name, gain=1)
    assert misfit(ours.data[6000:-200], whole.data[6000:-200]) < 0.005


@pytest.mark.parametrize(("lookahead", "late"), [(None, 128), (0, 0), (32, 32)])
def test_lookahead_is_latency_and_no_shift(lookahead, late):
    counts = (1e5 * wavelet(4000, 20, 100)).round()
    first = (live := live_for("G_WWSSN_SP", lookahead=lookahead)).push(packet(0, 3000, counts=counts))[0]
    assert (first.stats.starttime, first.stats.npts) == (T0, 3000 - late)
    assert misfit(first.data, through(counts, 20, lambda f: quotient("GRSN", "G_WWSSN_SP", f))[: 3000 - late]) < 0.01
    assert sum(piece.stats.npts for piece in live.flush()) == late and not live.channels


def test_an_offset_does_not_ring():
    with pytest.warns(shm_sim.ShmSimWarning, match="dead"):
        (result,) = streamed(live_for(), [trace(np.full(9000, 1_000_000))])
    assert np.abs(result.data).max() < 1e-9


def test_channels_interleave_and_repeated_samples_are_dropped():
    names = ["GR.BFO..BHZ", "GR.BFO..BHN", "GR.CLL..BHZ"]
    bounds = [(0, 500), (0, 500), (400, 900), (100, 200), (900, 2000)]
    packets = [packet(*span, name, COUNTS * (i + 1)) for span in bounds for i, name in enumerate(names)]
    found, (wanted,) = streamed(live_for(), packets), streamed(live_for(), [packet(0, 2000)])
    assert len(found) == 3
    for i, name in enumerate(names):
        assert misfit(found.select(id=name)[0].data, wanted.data * (i + 1)) < 1e-9


@pytest.mark.parametrize("second", [packet(1020, 2000), trace(COUNTS[:900], rate=40.0, start=T0 + 50)])
def test_it_starts_afresh_after_a_gap_or_a_change_of_rate(second):
    live = live_for()
    found = [piece for stream in (live.push(packet(0, 1000)), live.push(second), live.flush()) for piece in stream]
    (alone,) = streamed(live_for(), [second])
    assert sum(piece.stats.npts for piece in found) == 1000 + second.stats.npts
    (later,) = joined([[piece for piece in found if piece.stats.starttime >= second.stats.starttime]])
    assert np.array_equal(later.data, alone.data)


def test_it_starts_afresh_at_a_change_of_instrument():
    root = write_root(Path("net"), "A-BH-Z STS2 1-Jan-2020_0:01 ...\nA-BH-Z CMG40T ... 1-Jan-2020_0:01\n")
    live = Simulator(root).streaming("WA", gain=1)
    found = [p for span in ((0, 700), (700, 1400), (1400, 3000)) for p in live.push(packet(*span, "XX.A..BHZ"))]
    found += live.flush()
    assert {(p.stats.starttime >= T0 + 60, p.stats.shm_sim["instrument"]) for p in found} == {
        (False, "CMG40T"),
        (True, "STS2"),
    }
    assert misfit(joined([found])[0].data[1200:], streamed(live_for(), [packet(1200, 3000)])[0].data) < 1e-9


def test_a_refused_packet_stops_no_other():
    live = live_for()
    with pytest.raises(shm_sim.ResolveError, match="NEW"):
        live.push(obspy.Stream([packet(0, 500, "XX.NEW..BHZ"), packet(0, 500)]))
    assert joined([live.flush()])[0].stats.npts == 500


def test_idle_channels_are_evicted():
    live = live_for()
    live.push(packet(0, 200, "GR.CLL..BHZ"))
    live.push(packet(0, 4000))
    assert [(piece.id, piece.stats.npts) for piece in live.evict(100)] == [("GR.CLL..BHZ", 128)]
    assert live.channels == ["GR.BFO..BHZ"]
    assert live.evict(before=T0 + 3600) and not live.channels


@pytest.mark.parametrize("cut", [50, 3000, 9000])
def test_a_restart_leaves_no_trace(cut):
    before, after = live_for(), live_for()
    first = before.push(packet(0, cut))
    before.save("state.json")
    after.restore("state.json")
    (ours,) = joined([first, after.push(packet(cut - 20, None)), after.flush()])
    assert misfit(ours.data, streamed(live_for(), [packet(0, None)])[0].data) < 1e-9


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 2}, "version 2"), ({"label": "KIRNOS"}, "state of 'KIRNOS'"), ({"plans": [{}]}, "damaged")],
)
def test_a_state_that_does_not_fit_is_refused(change, cause):
    live_for().save("state.json")
    Path("state.json").write_text(json.dumps(json.loads(Path("state.json").read_text()) | change))
    with pytest.raises(shm_sim.FormatError, match=cause):
        live_for().restore("state.json")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["WOODAND", "WWSSN_LP"])
def test_a_tabulated_simulation_streams_too(name):
    simulator = Simulator(inventory=CORE / "DK.BSD..BHZ.xml")
    raw = trace(noise(40_000), "DK.BSD..BHZ")
    (ours,), (whole,) = streamed(simulator.streaming(name), [raw]), simulator.simulate(raw, name)
    assert misfit(ours.data[20_000:-3000], whole.data[20_000:-3000]) < 0.005


def records(*packets):
    buffer = io.BytesIO()
    obspy.Stream(list(packets)).write(buffer, format="MSEED", reclen=512)
    return buffer.getvalue()


PIPE = [*COMMAND, "apply", "-", "-o", "-", "--sim", "WA", "--gain", "1"]


def test_a_pipe_with_one_unknown_stream():
    data = records(packet(0, 3000), packet(0, 3000, "XX.NEW..BHZ"), packet(3000, None))
    ran = subprocess.run(PIPE, input=data, capture_output=True)
    assert ran.returncode == 1 and ran.stderr.count(b"error:") == 1
    (ours,) = joined([obspy.read(io.BytesIO(ran.stdout))])
    assert misfit(ours.data, streamed(live_for(), [packet(0, None)])[0].data) < 1e-6


def test_a_pipe_says_once_that_a_vertical_points_down():
    metadata = inventory(("XX.A..BHZ", broadband()), rate=20)
    metadata[0][0][0].dip = 90
    metadata.write("net.xml", "STATIONXML")
    data = records(trace(noise(9000), "XX.A..BHZ"))
    ran = subprocess.run([*PIPE[:-2], "--inventory", "net.xml"], input=data, capture_output=True, check=True)
    assert ran.stderr.count(b"points down") == 1


def test_a_pipe_answers_at_once_and_resumes_after_a_stop():
    command = [*PIPE, "--state", "state.json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(data := records(packet(0, 200)))
        process.stdin.flush()
        first = process.stdout.read(512)  # with the input still open
        process.send_signal(signal.SIGTERM)
        first += process.stdout.read()
        assert len(data) == 512 and b"Traceback" not in process.stderr.read()
    second = subprocess.run(command, input=records(packet(0, 5000)), capture_output=True, check=True).stdout
    (ours,) = joined([obspy.read(io.BytesIO(first + second))])
    assert misfit(ours.data, live_for().push(packet(0, 5000))[0].data) < 1e-6


def test_a_clock_that_is_set_back_is_warned_of():
    live = live_for()
    live.push(packet(0, 2000))
    with pytest.warns(shm_sim.ShmSimWarning, match="came again with other values"):
        found = joined([live.push(packet(1400, 4000, counts=COUNTS + 5)), live.flush()])
    assert found[0].stats.endtime == T0 + 3999 / 20
