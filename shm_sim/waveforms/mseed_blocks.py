"""Walking through SEED and miniSEED a block at a time, past noise, control headers and damage.

A block is what the SEED manual calls a record: a header with some hundred samples of one stream.
"""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pymseed import MiniSEEDError, MS3Record, get_error_messages

from shm_sim.formats.text import one_line
from shm_sim.model.epochs import SECOND
from shm_sim.model.remarks import Remark
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.protocols import Samples

CODES_IN_HEADER = slice(8, 20)  # of version 2: station, location, channel, network
TEXT_ENCODING = 0
SKIP_ADVICE = "--skip-damaged takes the intact blocks"

_DATA_HEADER = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_PLAIN_BLOCK = re.compile(rb"[0-9 \0]{6}[DRQM][ \0][^ ]|MS\x03")  # a station follows, so it is no noise
_HEADER_MARK = re.compile(rb"[DRQM][ \0]|MS\x03")  # far quicker to search for; version 2 has it at byte 6
_NOISE = re.compile(rb"(?:[0-9 \0]{6}[ DRQM] {121})+")
_VOLUME_HEADER = re.compile(rb"[0-9 ]{6}V [ 0-9]{7}")
_CONTROL_HEADER = re.compile(rb"[0-9 ]{6}[VAST][ *]")
_VOLUME_BLOCKETTES = (5, 8, 10)  # each has the exponent of the block length in its bytes 11 and 12
_SHORTEST_NOISE = 128
_SHORTEST_HEADER = 48
_LONGEST_BLOCK = 2**24
_FRACTION_AT = 28
_FRACTIONS_A_SECOND = 10_000
_YEARS = range(1900, 2101)  # tells the byte order of a header, as in libmseed
_CHUNK = 2**16


@dataclass(slots=True)
class Block:
    """`encoding` is SEED's number. `samples` is None unless they were asked for."""

    offset: int
    size: int
    stream: StreamId
    first_ns: int
    last_ns: int
    sample_count: int
    sampling_rate: float
    encoding: int
    samples: Samples | None = None

    @property
    def is_waveform(self) -> bool:
        return self.sampling_rate > 0 and self.sample_count > 0 and self.encoding != TEXT_ENCODING


class Damage(NamedTuple):
    """Bytes that are no intact block. `block` is the header of one whose samples alone are bad."""

    offset: int
    cause: str
    block: Block | None = None


class _Incomplete(Exception):
    """The bytes end inside a block."""


class _Invalid(Exception):
    """The bytes do not begin with a block."""


def starts_as_seed(head: bytes) -> bool:
    return any(start.match(head) for start in (_DATA_HEADER, _NOISE, _VOLUME_HEADER))


def is_volume(head: bytes) -> bool:
    return bool(_VOLUME_HEADER.match(head))


def holds_a_block(data: bytes) -> bool:
    return _next_header(data, 0, len(data)) is not None


def no_waveform(stream: StreamId) -> Remark:
    return Remark(stream, "blocks with no samples or no sampling rate, such as a log, are left out")


def stream_of_block(record: MS3Record) -> StreamId:
    """Return a block's stream. libmseed's identifier drops the blanks inside a code, so version 2 has its own way."""
    if record.formatversion == 2:
        return _stream_of_codes(bytes(record.record_mv[CODES_IN_HEADER]))
    return _stream_of_identifier(record.sourceid)


class BlockWalk:
    """Gives the blocks of a source in turn, and a `Damage` where there is none. It then goes on at the next header.

    Args:
        read: Returns some more bytes, and none at the end.
        offset: Where in the file the source begins.
        decode: Whether samples are decoded and checked.
        live: Never wait for bytes that follow a block.
        control_length: That of the control headers, if the source begins inside a SEED volume.
    """

    def __init__(
        self,
        read: Callable[[int], bytes],
        offset: int = 0,
        *,
        decode: bool = False,
        live: bool = False,
        control_length: int = 0,
    ) -> None:
        self._read = read
        self._decode = decode
        self._live = live
        self._data = b""
        self._at = 0
        self._ended = False
        self.offset = offset
        self.control_length = control_length

    def __iter__(self) -> Iterator[Block | Damage]:
        while self._have(1):
            try:
                if _PLAIN_BLOCK.match(self._data, self._at) or not self._pass_filler():
                    yield self._take_block()
            except _Invalid as error:
                yield Damage(self.offset, str(error))
                self._pass_damage()

    def _have(self, size: int) -> bool:
        """Read until `size` bytes are at hand. Return whether they are."""
        while len(self._data) - self._at < size and not self._ended:
            more = self._read(max(_CHUNK, size))
            self._data = self._data[self._at :] + more
            self._at = 0
            self._ended = not more
        return len(self._data) - self._at >= size

    def _advance(self, size: int) -> None:
        self._at += size
        self.offset += size

    def _pass_filler(self) -> bool:
        """Pass over noise or a volume's control header, if one comes next."""
        self._have(_SHORTEST_HEADER)
        if self._data[self._at + 8 : self._at + _SHORTEST_HEADER].isspace():
            self._have(_SHORTEST_NOISE)
            if noise := _NOISE.match(self._data, self._at):
                self._advance(noise.end() - self._at)
                return True
        if not _CONTROL_HEADER.match(self._data, self._at):
            return False
        if _VOLUME_HEADER.match(self._data, self._at):
            self.control_length = self._stated_control_length() or self.control_length
        if not self.control_length or not self._have(self.control_length):
            raise _Invalid("there is no whole SEED control header")
        self._advance(self.control_length)
        return True

    def _stated_control_length(self) -> int:
        for size in range(_SHORTEST_NOISE, _CHUNK, _SHORTEST_NOISE):  # a pipe must not wait for more than it needs
            is_there = self._have(size)
            length = _control_length(self._data[self._at : self._at + size])
            if length or not is_there:
                return length
        return 0

    def _take_block(self) -> Block | Damage:
        record, late_ns = self._parse()
        block = _described(record, late_ns, self.offset)
        if self._decode and self._is_cut_short(block.size):
            raise _Invalid("a miniSEED block is cut short")
        self._advance(block.size)
        if self._decode and block.is_waveform:
            try:
                block.samples = _decoded(record)
            except _Invalid as error:
                return Damage(block.offset, str(error), block)
        return block

    def _parse(self) -> tuple[MS3Record, int]:
        while True:
            rest = memoryview(self._data)[self._at :]
            try:
                return _parsed(rest, self._ended)
            except _Incomplete:
                if self._ended or len(rest) > _LONGEST_BLOCK:
                    raise _Invalid("there is no whole, valid miniSEED block") from None
                self._have(len(rest) + 1)

    def _is_cut_short(self, size: int) -> bool:
        """Whether another block starts inside this one. Samples that are not compressed have no check of their own."""
        if not self._live:
            self._have(size + _SHORTEST_NOISE)
        end = self._at + size
        following = self._data[end : end + _SHORTEST_NOISE]
        if not following or starts_as_seed(following):
            return False
        return _next_header(self._data, self._at + 1, end) is not None

    def _pass_damage(self) -> None:
        self._advance(1)
        while True:
            found = _next_header(self._data, self._at, len(self._data))
            if found is not None:
                self._advance(found - self._at)
                return
            at_hand = len(self._data) - self._at
            if self._ended:
                self._advance(at_hand)
                return
            kept = min(at_hand, _SHORTEST_HEADER)  # a header may have begun in them
            self._advance(at_hand - kept)
            self._have(kept + 1)


def _parsed(data: memoryview, is_last: bool) -> tuple[MS3Record, int]:
    """Return the block at the start of some bytes, and the nanoseconds to add to its times."""
    if len(data) < _SHORTEST_HEADER:
        raise _Incomplete
    data, late_ns = _with_legal_fraction(data)
    try:
        if is_last:  # only this way takes a block that does not state its length, and that no other follows
            return next(MS3Record.from_buffer(data)), late_ns
        return MS3Record.parse(data), late_ns
    except MiniSEEDError as error:
        if error.status_code > 0:
            raise _Incomplete from None
        raise _Invalid("there is no whole, valid miniSEED block") from None


def _with_legal_fraction(data: memoryview) -> tuple[memoryview, int]:
    """Some digitisers round the fraction of a second up to 10000, which libmseed refuses. Take out whole seconds."""
    if data[0] == ord("M"):  # version 3
        return data, 0
    year, day = struct.unpack_from(">HH", data, 20)
    order = ">H" if year in _YEARS and 1 <= day <= 366 else "<H"
    seconds, fraction = divmod(struct.unpack_from(order, data, _FRACTION_AT)[0], _FRACTIONS_A_SECOND)
    if not seconds:
        return data, 0
    legal = bytearray(data)
    struct.pack_into(order, legal, _FRACTION_AT, fraction)
    return memoryview(legal), seconds * SECOND


def _described(record: MS3Record, late_ns: int, offset: int) -> Block:
    try:
        stream = stream_of_block(record)
    except ValueError:
        raise _Invalid("a miniSEED block has codes that are not text") from None
    first_ns, last_ns = record.starttime + late_ns, record.endtime + late_ns
    return Block(offset, record.reclen, stream, first_ns, last_ns, record.samplecnt, record.samprate, record.encoding)


def _decoded(record: MS3Record) -> Samples:
    try:
        record.unpack_data()
    except MiniSEEDError as error:
        raise _Invalid(f"a miniSEED block cannot be decoded ({one_line(error)[:120]})") from None
    if fails_integrity_check():
        raise _Invalid("a miniSEED block fails its integrity check")
    if record.numsamples != record.samplecnt:
        raise _Invalid("a miniSEED block holds fewer samples than it states")
    samples: Samples = record.np_datasamples.copy()
    return samples


def fails_integrity_check() -> bool:
    """Whether the last decoding met compressed samples that do not add up. libmseed only logs that."""
    return any("integrity" in message for message in get_error_messages())


def _next_header(data: bytes, start: int, end: int) -> int | None:
    """Return where the first block begins between two places. It need not end within the bytes."""
    for mark in _HEADER_MARK.finditer(data, start, end + 8):
        at = mark.start() if mark[0] == b"MS\x03" else mark.start() - 6
        if start <= at <= min(end - 1, len(data) - _SHORTEST_HEADER) and _is_header(data, at):
            return at
    return None


def _is_header(data: bytes, at: int) -> bool:
    if not _DATA_HEADER.match(data, at):
        return False
    try:
        _described(*_parsed(memoryview(data)[at : at + _CHUNK], False), at)
    except _Incomplete:
        return len(data) - at < _CHUNK
    except _Invalid:
        return False
    return True


def _control_length(header: bytes) -> int:
    """Return the block length that a volume header states, or 0."""
    at = 8
    try:
        while int(header[at : at + 3]) not in _VOLUME_BLOCKETTES:
            at += max(int(header[at + 3 : at + 7]), 1)
        length = 1 << int(header[at + 11 : at + 13])
    except ValueError:
        return 0
    return length if _SHORTEST_NOISE <= length <= _LONGEST_BLOCK else 0


@lru_cache(maxsize=4096)
def _stream_of_codes(codes: bytes) -> StreamId:
    station, channel, network = (one_line(code.decode("ascii")) for code in (codes[:5], codes[7:10], codes[10:]))
    location = one_line(codes[5:7].decode("ascii", "ignore"))  # the Gecko digitiser leaves a stray byte there
    return StreamId.of(network, station, location, channel)


@lru_cache(maxsize=4096)
def _stream_of_identifier(identifier: str) -> StreamId:
    if not identifier:
        raise ValueError("no identifier")
    codes = one_line(identifier).removeprefix("FDSN:").split("_")
    if len(codes) < 4:
        return StreamId.of("", "_".join(codes), "", "")
    network, station, location, *channel = codes
    return StreamId.of(network, station, location, "".join(part or " " for part in channel))
