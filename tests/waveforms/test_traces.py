import numpy as np
import obspy

from shm_sim import Simulator
from shm_sim.waveforms.traces import from_traces

from support import T0, broadband, geophone, noise, trace


def counts_of(traces):
    return [segment.count for segment in from_traces(traces).segments]


def test_slices_of_one_trace_join_unless_their_samples_were_changed_apart():
    whole = trace(noise(400))
    assert counts_of([whole.slice(T0, T0 + 10), whole.slice(T0 + 10, T0 + 30)]) == [400]
    assert counts_of([whole.slice(T0, T0 + 9.95), whole.slice(T0 + 10).copy().detrend()]) == [200, 200]


def test_long_traces_join_at_their_own_rate_where_ours_is_the_round_one():
    rate, count = 100 * (1 - 1e-7), 8_640_000
    days = [trace(np.broadcast_to(np.int32(1), count), rate=rate, start=T0 + day * count / rate) for day in (0, 1)]
    assert counts_of(days) == [2 * count]


def test_traces_with_other_attached_responses_stay_apart():
    traces = [trace(noise(100), start=T0 + 5 * number) for number in range(3)]
    for member, response in zip(traces, [broadband(), broadband(), geophone()], strict=True):
        member.stats.response = response
    segments = from_traces(traces).segments
    assert [(segment.count, segment.response) for segment in segments] == [(200, broadband()), (100, geophone())]


def test_a_result_keeps_the_header_but_not_what_described_the_counts():
    raw = trace(noise(400))
    raw.stats.update({"response": broadband(), "calib": 2.0, "distance": 42.0, "coordinates": {"latitude": 48.3}})
    raw.stats.sac = {"evla": 10.0, "depmax": 5.0, "scale": 2.0}
    before = raw.copy()
    (result,) = Simulator().simulate(raw, "WA", gain=1)
    assert (result.stats.distance, result.stats.coordinates.latitude, result.stats.sac) == (42, 48.3, {"evla": 10})
    assert "response" not in result.stats and result.stats.calib == 1
    result.stats.coordinates.latitude = 0
    assert obspy.Stream([raw]) == obspy.Stream([before]) and np.array_equal(raw.data, before.data)
