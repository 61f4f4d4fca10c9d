"""miniSEED 2 and 3, through pymseed. A file is indexed in blocks, and a block is decoded when it is needed."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3Record, MS3TraceList, get_error_messages

from shm_sim.formats.disk import file_errors
from shm_sim.formats.text import one_line
from shm_sim.model.errors import DataError, FormatError
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.mseed_writer import RecordWriter as RecordWriter
from shm_sim.waveforms.reading import PLAIN_READING, Reading
from shm_sim.waveforms.segments import Fragment, Segment, Waveforms, tidy_rate

_BLOCK = 2**20
_LONGEST_RECORD = 2**24
_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_BLANK_RECORDS = re.compile(rb"(?:[0-9 ]{6} {122})+")  # SEED's filler
_ORDERS = (">u2", "<u2")


def is_mseed(head: bytes) -> bool:
    return bool(_HEADER.match(head) or _BLANK_RECORDS.match(head))


def read_mseed(path: Path) -> Waveforms:
    """Index a file. One that is truncated or damaged is refused."""
    found, decoder = Waveforms(), _Decoder(path)
    with file_errors(path, "read"), open(path, "rb") as file:
        for offset, block in _blocks(file, path):
            traces, by_record = _indexed(block, path, offset)
            for trace in traces:
                stream = _stream_of(trace.sourceid)
                for number, run in enumerate(trace):
                    if run.samprate > 0 and run.samplecnt:
                        place = _Place(offset, len(block), by_record, trace.sourceid)
                        load = partial(decoder.samples, place, number, run.samplecnt)
                        fragment = Fragment(run.starttime, run.endtime, run.samplecnt, load)
                        found.segments.append(Segment(stream, tidy_rate(run.samprate), (fragment,)))
                    elif (warning := no_waveform(stream)) not in found.warnings:
                        found.warnings.append(warning)
    return found


def no_waveform(stream: StreamId) -> str:
    return f"{stream}: records with no samples or no sampling rate, such as a log, are left out"


def _blocks(file: BinaryIO, path: Path) -> Iterator[tuple[int, memoryview]]:
    """Cut a file at the ends of records. pymseed's trace list would pass over a cut record in silence."""
    offset = 0
    while data := file.read(_BLOCK):
        if blank := _BLANK_RECORDS.match(data):
            size = blank.end()
        else:
            if not (size := _whole_records(data)):
                data += file.read(_LONGEST_RECORD)
            if not (size := size or _whole_records(data)):
                fault = "truncated or damaged" if is_mseed(data) or len(data) < 8 else "damaged"
                raise FormatError(f"{path} is {fault}: there is no whole, valid miniSEED record at byte {offset:,}")
            yield offset, memoryview(data)[:size]
        offset += size
        file.seek(offset)


def _whole_records(data: bytes) -> int:
    """Return how many bytes at the start are whole records."""
    with suppress(MiniSEEDError):  # the usual case, of one record length
        length = MS3Record.parse(data).reclen
        size = len(data) - len(data) % length
        kinds = set(data[6:size:length])
        if kinds <= set(b"DRQM") and MS3Record.parse(data[size - length : size]).reclen == length:
            return size
    size = 0
    with suppress(MiniSEEDError):
        for record in MS3Record.from_buffer(data):
            size += record.reclen
    return size


def _indexed(block: memoryview, path: Path, offset: int) -> tuple[MS3TraceList, bool]:
    """Return a block's runs, and whether it has to be read record by record.

    The quick way leaves out, in silence, a last record that does not state its length (no blockette 1000).
    """
    for by_record in (False, True):
        traces = _trace_list(block, path, offset, by_record)
        if _is_all(block, sum(run.samplecnt for trace in traces for run in trace)):
            return traces, by_record
    raise FormatError(f"{path} is damaged after byte {offset:,}: some of its records cannot be read")


def _is_all(block: memoryview, count: int) -> bool:
    """Whether the headers of a block's records add up to a count of samples."""
    with suppress(MiniSEEDError):
        first = MS3Record.parse(block)
        if first.formatversion == 2 and not len(block) % first.reclen:
            fields = np.frombuffer(block, np.uint8).reshape(-1, first.reclen)[:, 30:32].copy()
            if any((counts := fields.view(order))[0] == first.samplecnt and counts.sum() == count for order in _ORDERS):
                return True
    with suppress(MiniSEEDError):
        return count == sum(record.samplecnt for record in MS3Record.from_buffer(block))
    return False


def _trace_list(block: bytes | memoryview, path: Path, offset: int, by_record: bool, **options: Any) -> MS3TraceList:
    try:
        if by_record:
            traces = MS3TraceList.from_filelike(io.BytesIO(block), **options)
        else:
            traces = MS3TraceList.from_buffer(block, **options)
        # libmseed only logs a warning where compressed samples fail their check, and returns them all the same.
        faults = [message for message in get_error_messages() if "integrity" in message]
        faults += ["a record names no channel" for trace in traces if not trace.sourceid]
    except (MiniSEEDError, ValueError) as error:  # the second also for a name that is no text
        faults = [str(error)]
    if faults:
        raise FormatError(
            f"{path} is damaged between bytes {offset:,} and {offset + len(block):,}: {one_line(faults[0])}"
        )
    return traces


class _Place(NamedTuple):
    """One source's records in a block."""

    offset: int
    size: int
    by_record: bool
    source: str


class _Decoder:
    """Decodes the blocks of one file, and keeps the last few."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._kept: dict[_Place, list[NDArray[Any]]] = {}

    def samples(self, place: _Place, number: int, count: int) -> NDArray[Any]:
        offset, size, by_record, source = place
        if place not in self._kept:
            if len(self._kept) == 3:
                del self._kept[next(iter(self._kept))]
            with file_errors(self._path, "read"), open(self._path, "rb") as file:
                file.seek(offset)
                block = file.read(size)
            pattern = re.sub(r"[^\w:-]", "?", source, flags=re.ASCII)
            traces = _trace_list(block, self._path, offset, by_record, unpack_data=True, sourceid=pattern)
            runs = (run for trace in traces if trace.sourceid == source for run in trace)
            self._kept[place] = [run.take_np_datasamples() for run in runs]
        arrays = self._kept[place]
        if number >= len(arrays) or arrays[number].size != count:
            raise FormatError(f"{self._path} is damaged after byte {offset:,}, or has changed while it was read")
        if arrays[number].dtype.kind not in "if":
            raise DataError(f"{self._path}: {_stream_of(source)} holds text, not samples")
        return arrays[number]


def _stream_of(source: str) -> StreamId:
    codes = one_line(source).removeprefix("FDSN:").split("_")
    return (
        StreamId.of(codes[0], codes[1], codes[2], "".join(codes[3:]))
        if len(codes) > 3
        else StreamId.of("", "_".join(codes), "", "")
    )


class Pipe(Protocol):
    def read(self, size: int, /) -> bytes:
        """Return what has arrived, without waiting for more. Nothing means the end."""


def read_packets(pipe: Pipe, reading: Reading = PLAIN_READING) -> Iterator[Segment | str]:
    """Give each record of a pipe as soon as it has arrived, or a warning in its place."""
    try:
        for record in MS3Record.from_filelike(pipe, unpack_data=True):
            stream = _stream_of(record.sourceid)
            if any("integrity" in message for message in get_error_messages()):
                yield f"{stream}: the record at {record.starttime_str()} fails its integrity check, and is left out"
            elif record.samprate > 0 and record.numsamples and record.sampletype != "t":
                yield Segment.of(stream, record.starttime, record.samprate, record.np_datasamples.copy())
            else:
                yield no_waveform(stream)
    except (MiniSEEDError, UnicodeError) as error:
        raise FormatError(f"the input is not miniSEED, or is truncated or damaged: {one_line(error)}") from None
