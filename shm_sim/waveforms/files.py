"""Waveform files: telling their format, reading them, and writing SAC and Q through ObsPy."""

import glob
import io
import re
import tempfile
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shm_sim.formats.disk import Folder, file_errors, read_bytes, write_bytes
from shm_sim.formats.text import decode, one_line, plain
from shm_sim.model.errors import DataError, FormatError, ShmSimError
from shm_sim.model.limits import MAX_WAVEFORM_BYTES
from shm_sim.waveforms.mseed import is_mseed, read_mseed
from shm_sim.waveforms.reading import PLAIN_READING, Reading
from shm_sim.waveforms.room import as_single
from shm_sim.waveforms.segments import Waveforms, joined
from shm_sim.waveforms.traces import from_traces

_TEXT_FORMATS = {
    "GSE2": r"^WID2 ",
    "GSE1": r"^(WID1|XW01)",
    "SH_ASC": r"\A\s*(DELTA|LENGTH|START|STATION):",
    "Q": r"\A43981",
}


def read_waveforms(path: Path, reading: Reading = PLAIN_READING) -> Waveforms:
    """Read miniSEED 2 or 3, SAC, GSE, Q or SH ASCII. The content decides, not the name."""
    if path.suffix.upper() == ".QBN":
        path = Folder(path.parent).find(f"{path.stem}.QHD") or path
    with file_errors(path, "read"), open(path, "rb") as file:
        head = file.read(2**16)
    found = joined(read_mseed(path)) if is_mseed(head) else from_traces(_through_obspy(path, _format_of(head, path)))
    if not found.segments:
        raise DataError(f"{path} holds no samples" + "".join(f"; {warning}" for warning in found.warnings[:1]))
    return replace(found, warnings=[f"{path}: {warning}" for warning in found.warnings])


def _format_of(head: bytes, path: Path) -> str:
    if not head:
        raise FormatError(f"{path} is empty")
    if re.match(rb"\d{6}V", head):
        raise FormatError(f"{path} is a SEED volume, not miniSEED; extract its data records first, as rdseed does")
    if any(int.from_bytes(head[304:308], order) in (6, 7) for order in ("little", "big")):
        return "SAC"  # its header version stands there
    try:
        text = re.sub(r"\r\n?", "\n", decode(head, "")[0])
    except FormatError:
        text = ""
    for kind, start in _TEXT_FORMATS.items():
        if re.search(start, text, re.MULTILINE):
            return kind
    raise FormatError(f"{path} is not miniSEED, SAC, GSE, Q or SH ASCII")


def _through_obspy(path: Path, kind: str) -> Any:
    """Hand ObsPy the bytes and the format: given a name, it would fetch URLs, expand patterns and guess."""
    import obspy

    data = read_bytes(path, MAX_WAVEFORM_BYTES)
    if kind != "SAC":
        text = re.sub(r"\r\n?", "\n", plain(decode(data, str(path))[0]))
        data = (text.rstrip("\n") + "\n").encode("ascii", "replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "Q":
                stream = _read_q(path, data)
            elif kind == "SAC":
                stream = obspy.read(io.BytesIO(data), format=kind, round_sampling_interval=False)
                _exact_rate(stream[0].stats)
            else:
                stream = obspy.read(io.BytesIO(_tidy_ascii(data) if kind == "SH_ASC" else data), format=kind)
    except ShmSimError:
        raise
    except Exception as error:
        raise FormatError(f"{path} cannot be read as {kind}: {one_line(error)[:200]}") from error
    if kind == "GSE1":
        _gse1_calibration(stream, data)
    stated = [trace.stats.npts for trace in stream]
    if kind == "SH_ASC":  # ObsPy does not look at these
        stated = list(map(int, re.findall(rb"^\s*LENGTH\s*:\s*(\d{1,18})", data, re.MULTILINE))) or stated
    if stated != (found := [trace.data.size for trace in stream]):
        raise FormatError(f"{path} holds {sum(found)} samples, but its headers say {sum(stated)}")
    return stream


def _exact_rate(stats: Any) -> None:
    if stats.sac.get("leven") == 0 or stats.sac.get("iftype", 1) != 1:
        raise ValueError("it is not an evenly sampled time series")
    stats.sampling_rate = 1 / float(stats.sac.delta)


def _tidy_ascii(data: bytes) -> bytes:
    """Leave one blank line after each trace's samples, and no other: ObsPy ends a trace at any."""
    lines = [line.strip() for line in data.splitlines() if line.strip()]
    heading = [bool(re.match(rb"[A-Za-z][\w-]*\s*:", line)) for line in lines]
    starts = (i > 0 and heading[i] and not heading[i - 1] for i in range(len(lines)))
    return b"".join(b"\n" * start + line + b"\n" for start, line in zip(starts, lines, strict=True)) + b"\n"


def _read_q(path: Path, header: bytes) -> Any:
    import obspy

    samples = Folder(path.parent).find(f"{path.stem}.QBN")
    if samples is None:
        raise FormatError(f"{path} lacks its samples, {path.stem}.QBN")
    # A field may go on in the next line, so blanks at the end of one would change it.
    lines = [line.strip() for line in header.splitlines() if line.strip()]
    first = next((i for i, line in enumerate(lines) if re.match(rb"\d\d\|", line)), len(lines))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "q.QHD").write_bytes(b"\n".join([b"43981 1 4", *lines[first:], b""]))
        Path(folder, "q.QBN").write_bytes(read_bytes(samples, MAX_WAVEFORM_BYTES))
        return obspy.read(glob.escape(f"{folder}/q.QHD"), format="Q")


def _gse1_calibration(stream: Any, data: bytes) -> None:
    """Read gain, flag and period from the line after each WID1 (F9.6, I1, F7.4), where ObsPy's columns are off."""
    lines = re.findall(rb"^WID1.*\n(.*)", data, re.MULTILINE)
    for trace, line in zip(stream, lines, strict=False):
        with suppress(ValueError):  # no gain is taken from a line that cannot be read
            values = float(line[:9]), int(line[9:10]), float(line[10:17])
            trace.stats.calib, trace.stats.gse1.flag, trace.stats.gse1.period = values


def write_sac(trace: Any, path: Path) -> None:
    _fit(trace, "SAC", 8)
    buffer = io.BytesIO()
    trace.write(buffer, format="SAC")
    write_bytes(path, buffer.getvalue())


def write_q(traces: list[Any], path: Path) -> None:
    """Write a Q header, and its samples beside it."""
    import obspy

    for trace in traces:
        _fit(trace, "Q", 10)
    with file_errors(path, "write"), tempfile.TemporaryDirectory() as folder:
        obspy.Stream(traces).write(f"{folder}/q.QHD", format="Q")
        for suffix in (".QBN", ".QHD"):
            write_bytes(path.with_suffix(suffix), Path(folder, f"q{suffix}").read_bytes())


def _fit(trace: Any, kind: str, most: int) -> None:
    if not all(re.fullmatch(rf"[\w -]{{0,{most}}}", code, re.ASCII) for code in trace.id.split(".")):
        raise DataError(f"{one_line(trace.id)} does not fit {kind}, whose codes have at most {most} letters or digits")
    trace.data = as_single(np.asarray(trace.data))
