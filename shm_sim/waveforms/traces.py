"""Segments from ObsPy's and Pyrocko's traces, and results as such traces. Pyrocko itself is never imported."""

import math
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shm_sim.model.epochs import SECOND
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Floats
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.contents import HeaderScale
from shm_sim.waveforms.protocols import is_obspy, is_pyrocko
from shm_sim.waveforms.segments import Segment, Waveforms, duration_ns, joined

# These describe the raw samples, and would be wrong for the result.
_RAW_HEADERS = ("response", "paz", "calib", "mseed", "gse1", "gse2", "_format", "npts", "endtime", "delta")
_RAW_SAC_HEADERS = ("depmin", "depmax", "depmen", "scale", "idep", "npts", "e")


def listed(data: Any) -> list[Any]:
    """Return the traces of a Stream or a list, or a single one as a list."""
    single = hasattr(data, "stats") or is_pyrocko(data) or isinstance(data, str | np.ndarray)
    traces = list(data) if isinstance(data, Iterable) and not single else [data]
    for trace in traces:
        if not hasattr(trace, "stats") and not is_pyrocko(trace):
            raise DataError(f"expected an ObsPy Stream or Trace, or Pyrocko traces, found {type(trace).__name__}")
    return traces


def from_traces(data: Any) -> Waveforms:
    found = Waveforms()
    for trace in listed(data):
        segments = list(unbroken(trace))
        found.segments += segments
        if not segments:
            found.warnings.append(f"{stream_of(trace)}: a trace with no samples, or a log, is left out")
    return joined(found)


def stream_of(trace: Any) -> StreamId:
    header: Any = trace if is_pyrocko(trace) else trace.stats
    stream = StreamId.of(header.network, header.station, header.location, header.channel)
    if len(stream.channel) == 2 and (hasattr(header, "gse1") or hasattr(header, "gse2")):
        return stream._replace(channel="H".join(stream.channel))  # GSE1 has no instrument code: BZ is BHZ
    return stream


def unbroken(trace: Any) -> Iterator[Segment]:
    """Give the pieces of a trace between its masked samples."""
    data: Any
    history: Any
    if is_pyrocko(trace):
        data, rate, gain = trace.ydata, 1 / trace.deltat, None
        start_ns = int(trace.tmin) * SECOND + round(float(trace.tmin - int(trace.tmin)) * 1e6) * 1000
        history = (trace.meta or {}).get("processing", ())
    else:
        data, rate, gain = trace.data, trace.stats.sampling_rate, _header_gain(trace.stats)
        start_ns, history = trace.stats.starttime.ns, trace.stats.get("processing", ())
    if data is None or not data.size or data.dtype.kind in "SU" or not 0 < rate < math.inf:
        return
    stream, samples = stream_of(trace), np.ma.getdata(data)
    if samples.dtype.kind not in "iuf":
        raise DataError(f"{stream}: expected real numbers as samples, found {samples.dtype}")
    edges = [0, samples.size]
    if np.ma.is_masked(data):
        edges = np.flatnonzero(np.diff(np.ma.getmaskarray(data), prepend=True, append=True)).tolist()
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        segment = Segment.of(stream, start_ns + duration_ns(start, rate), rate, samples[start:end])
        yield replace(segment, scale=gain, history=tuple(map(str, history)), origin=trace)


def as_packet(trace: Any) -> tuple[StreamId, int, float, NDArray[Any]] | None:
    """Return stream, start, rate and samples of one plain ObsPy trace, at a fraction of the cost of a segment."""
    data, stats = getattr(trace, "data", None), getattr(getattr(trace, "stats", None), "__dict__", None)
    if type(data) is not np.ndarray or not stats or not data.size:
        return None
    if not (data.dtype.kind in "iu" or (data.dtype.kind == "f" and np.isfinite(data).all())):
        return None
    stream = StreamId(stats["network"], stats["station"], stats["location"], stats["channel"])
    return stream, stats["starttime"].ns, stats["sampling_rate"], data


def _header_gain(stats: Any) -> HeaderScale | None:
    """Return a GSE header's scale. It states nm/count at a period, or in GSE1 per a flagged quantity."""
    if "gse2" in stats:
        period, derivative = stats.gse2.get("calper"), 0
    elif "gse1" in stats:  # only our own reader sets these: ObsPy's `units` and `cperiod` hold other columns
        period, derivative = stats.gse1.get("period"), stats.gse1.get("flag")
    else:
        return None
    if not stats.calib or not math.isfinite(stats.calib) or derivative not in (0, 1, 2):
        return None
    unit = ("nm", "nm/s", "nm/s**2")[derivative]
    return HeaderScale("the GSE header's calib", float(stats.calib), unit, period if period and period > 0 else None)


def to_trace(segment: Segment, samples: Floats, step: str, details: dict[str, Any]) -> Any:
    """Return a result as a trace of the kind that it came from, with the step added to its history."""
    if not is_pyrocko(segment.origin):
        return to_obspy(segment, samples, step, details)
    trace = segment.origin.copy(data=False)
    trace.shift(segment.start_ns // SECOND - trace.tmin + segment.start_ns % SECOND / SECOND)
    trace.set_ydata(samples)
    trace.meta = {**(trace.meta or {}), "processing": [*segment.history, step], "shm_sim": details}
    return trace


def to_obspy(segment: Segment, samples: Floats, step: str, details: dict[str, Any]) -> Any:
    from obspy import Trace, UTCDateTime

    header: dict[str, Any] = {**segment.stream._asdict(), "sampling_rate": segment.sampling_rate}
    if is_obspy(segment.origin):
        header |= {key: deepcopy(value) for key, value in segment.origin.stats.items() if key not in _RAW_HEADERS}
        if header["channel"].strip().upper() != segment.stream.channel:
            header["channel"] = segment.stream.channel
        for key in _RAW_SAC_HEADERS if "sac" in header else ():
            header["sac"].pop(key, None)
    header |= {
        "starttime": UTCDateTime(ns=segment.start_ns),
        "processing": [*segment.history, step],
        "shm_sim": details,
    }
    return Trace(samples, header)


def like_input(data: Any, traces: list[Any]) -> Any:
    """Return results as a list for Pyrocko's traces, and as a Stream for ObsPy's."""
    if any(map(is_pyrocko, listed(data))):
        return traces
    from obspy import Stream

    return Stream(traces)


class TraceMaker:
    """Makes one channel's packets into ObsPy traces, by copying a header: building each anew takes far longer."""

    def __init__(self, stream: StreamId, sampling_rate: float, step: str, details: dict[str, Any]) -> None:
        import obspy

        header = {**stream._asdict(), "sampling_rate": sampling_rate, "processing": [step], "shm_sim": details}
        self._stats, self._rate = obspy.core.Stats(header), sampling_rate
        self._time, self._trace = obspy.UTCDateTime, obspy.Trace

    def trace(self, start_ns: int, samples: Floats) -> Any:
        stats, trace = object.__new__(type(self._stats)), object.__new__(self._trace)
        vars(stats).update(
            vars(self._stats),
            npts=samples.size,
            starttime=self._time(ns=start_ns),
            endtime=self._time(ns=start_ns + duration_ns(samples.size - 1, self._rate)),
            processing=list(self._stats.processing),
        )
        vars(trace).update(stats=stats, data=samples)
        return trace
