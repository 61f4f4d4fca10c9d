"""The quick way through miniSEED: libmseed indexes and decodes a whole stretch of blocks in one call."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3Record, MS3TraceList

from shm_sim.model.epochs import SECOND
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.mseed_blocks import CODES_IN_HEADER, fails_integrity_check, stream_of_block
from shm_sim.waveforms.protocols import Samples

# How far, in sample intervals, a block's time may lie from the line through a fragment's first and last sample.
LARGEST_TIME_ERROR = 0.1

_PROBES = 8  # blocks of a stretch whose times are held against that line
_KIND_AT = 6
_COUNT_AT = 30
_FIRST_BLOCKETTE_AT = 46
_FORMAT_BLOCKETTE = 1000  # has the encoding in its byte 4, and the block length in its byte 6
_NOT_INTEGERS = {0, 4, 5}  # SEED's encodings for text, floats and doubles

_Rows = NDArray[np.uint8]


class Run(NamedTuple):
    """Blocks of one stream that follow each other. `number` counts the runs of `identifier` in the stretch."""

    stream: StreamId
    identifier: str
    number: int
    first_ns: int
    last_ns: int
    sample_count: int
    sampling_rate: float


class Stretch(NamedTuple):
    size: int
    runs: list[Run]


def plain_stretch(data: bytes) -> Stretch | None:
    """Index the whole blocks in some bytes, if they are as nearly all are. Otherwise they must be walked through.

    That is: version 2, one length, one type of sample, and an even clock.
    """
    try:
        first = MS3Record.parse(data)
        if first.formatversion != 2:
            return None
        size = len(data) - len(data) % first.reclen
        rows = np.frombuffer(data, np.uint8, size).reshape(-1, first.reclen)
        order = "<u2" if first.swapflag_dict()["header_swapped"] != np.little_endian else ">u2"
        if not _are_alike(rows, order):
            return None
        runs = _runs(rows)
        if runs is None or sum(run.sample_count for run in runs) != _field(rows, _COUNT_AT, order).sum():
            return None
        return Stretch(size, runs) if _clock_is_even(rows, runs) else None
    except (MiniSEEDError, ValueError):  # the second for codes that are no text
        return None


def decoded_runs(data: bytes, identifier: str = "") -> list[Samples] | None:
    """Return the samples of each run of an identifier, or of any. With None, the blocks must be walked through."""
    pattern = re.sub(r"[^\w:-]", "?", identifier, flags=re.ASCII) or None
    try:
        traces = MS3TraceList.from_buffer(data, unpack_data=True, sourceid=pattern)
        if fails_integrity_check():
            return None
        chosen = [trace for trace in traces if identifier in ("", trace.sourceid)]
        return [run.take_np_datasamples() for trace in chosen for run in trace]
    except (MiniSEEDError, ValueError):
        return None


def _field(rows: _Rows, at: int, order: str) -> NDArray[np.uint16]:
    return rows[:, at : at + 2].copy().view(order).ravel()


def _are_alike(rows: _Rows, order: str) -> bool:
    if not set(rows[:, _KIND_AT].tobytes()) <= set(b"DRQM"):
        return False
    at = _format_blockette_at(rows[:1], order)
    if at is None or (_field(rows, at, order) != _FORMAT_BLOCKETTE).any():
        return False
    encodings = set(rows[:, at + 4].tobytes())
    lengths = set(rows[:, at + 6].tobytes())
    return len(lengths) == 1 and 0 not in encodings and (len(encodings) == 1 or not encodings & _NOT_INTEGERS)


def _format_blockette_at(row: _Rows, order: str) -> int | None:
    before = 0
    at = int(_field(row, _FIRST_BLOCKETTE_AT, order)[0])
    while before < at < row.shape[1] - 8:
        if _field(row, at, order)[0] == _FORMAT_BLOCKETTE:
            return at
        before, at = at, int(_field(row, at + 2, order)[0])
    return None


def _runs(rows: _Rows) -> list[Run] | None:
    streams = _streams(rows)
    if streams is None:
        return None
    runs = []
    for trace in MS3TraceList.from_buffer(rows.ravel()):
        identifier = trace.sourceid
        for number, run in enumerate(trace):
            if not (run.samprate > 0 and run.samplecnt):
                return None
            times = run.starttime, run.endtime
            runs.append(Run(streams[identifier], identifier, number, *times, run.samplecnt, run.samprate))
    return runs


def _streams(rows: _Rows) -> dict[str, StreamId] | None:
    """Return the stream for each of libmseed's identifiers, unless two streams share one."""
    codes = rows[:, CODES_IN_HEADER]
    firsts = [0]
    if (codes != codes[0]).any():
        firsts = np.unique(codes.copy().view("V12").ravel(), return_index=True)[1].tolist()
    streams: dict[str, StreamId] = {}
    for index in firsts:
        record = MS3Record.parse(rows[index])
        stream = stream_of_block(record)
        if streams.setdefault(record.sourceid, stream) != stream:
            return None
    return streams


def _clock_is_even(rows: _Rows, runs: list[Run]) -> bool:
    """Whether each sample's time follows from the first and the last of its run."""
    if len(runs) > 1 and any(abs(_drift(run)) > LARGEST_TIME_ERROR for run in runs):
        return False  # the probes would be too few for each
    for number in range(1, _PROBES + 1):
        record = MS3Record.parse(rows[len(rows) * number // (_PROBES + 1)])
        identifier, time_ns = record.sourceid, record.starttime
        if not any(run.identifier == identifier and _has_sample_at(run, time_ns) for run in runs):
            return False
    return True


def _drift(run: Run) -> float:
    return (run.last_ns - run.first_ns) * run.sampling_rate / SECOND - (run.sample_count - 1)


def _has_sample_at(run: Run, time_ns: int) -> bool:
    if not run.first_ns <= time_ns <= run.last_ns:
        return False
    index = (time_ns - run.first_ns) * (run.sample_count - 1) / max(run.last_ns - run.first_ns, 1)
    return abs(index - round(index)) <= LARGEST_TIME_ERROR
