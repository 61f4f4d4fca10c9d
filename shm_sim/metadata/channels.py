"""Channel epochs from metadata: StationXML, RESP, dataless SEED, SAC pole-zero files and three-column tables."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike as OsPathLike
from pathlib import Path
from typing import Any

from shm_sim.formats.disk import read_bytes
from shm_sim.formats.fap import parse_fap
from shm_sim.formats.sacpz import parse_sacpz
from shm_sim.formats.text import TextFile, decode, one_line, plain
from shm_sim.formats.times import as_window
from shm_sim.metadata.responses import Response, from_obspy, simple_response
from shm_sim.model.epochs import ALWAYS, DAY, Window
from shm_sim.model.errors import DataError, FilterError, FormatError, ShmSimError, checked_rate
from shm_sim.model.filters import Filter
from shm_sim.model.limits import MAX_METADATA_BYTES, MAX_TEXT_BYTES
from shm_sim.model.streams import StreamId

_FAR_FUTURE = 193_000 * DAY  # the year 2498: data centres write 2500 or 2599 for "no end"


@dataclass(frozen=True)
class Channel:
    """One epoch of one channel. It has a response, or a `problem` that says why not."""

    stream: StreamId
    window: Window
    sampling_rate: float | None
    response: Response | None
    problem: str = ""
    sensor: str = field(default="", compare=False)
    original: Any = field(default=None, compare=False, repr=False)  # ObsPy's Response, where there is one

    def rate_doubts(self, sampling_rate: float | None) -> list[str]:
        if not sampling_rate or not self.sampling_rate or abs(sampling_rate / self.sampling_rate - 1) < 1e-3:
            return []
        return [
            f"the trace has the sampling rate {sampling_rate:g} Hz, but its metadata {self.sampling_rate:g} Hz; "
            "the filter that resampled it is not undone"
        ]

    def __str__(self) -> str:
        return f"{one_line('.'.join(self.stream))} ({self.window})"


@dataclass(frozen=True)
class Defaults:
    """The stream and the input unit of files that do not state them."""

    stream: StreamId | None = None
    input_unit: str | None = None


def read_channels(
    source: Any, defaults: Defaults | None = None, failures: list[str] | None = None, *, need_stream: bool = True
) -> list[Channel]:
    """Read an ObsPy Inventory, a file (also an open one), a folder, or a list of such.

    With `failures`, the message for a file that cannot be read goes there, and the other files are still read.
    """
    if hasattr(source, "networks"):
        return list(_from_inventory(source))
    if isinstance(source, list | tuple):
        return [channel for member in source for channel in read_channels(member, defaults, failures)]
    defaults = defaults or Defaults(None if need_stream else StreamId("", "", "", ""))
    if hasattr(source, "read"):
        data = source.read()
        return _from_bytes(data.encode() if isinstance(data, str) else data, Path("the metadata"), defaults)
    if not isinstance(source, str | OsPathLike):
        raise DataError(f"expected an ObsPy Inventory or the path of metadata, found {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        files = [p for p in sorted(path.rglob("*")) if p.is_file() and not _hidden(p.relative_to(path))]
        if files:
            return read_channels(files, defaults, failures)
    try:
        if path.is_dir():
            raise DataError(f"the folder {path} holds no metadata")
        return _from_bytes(read_bytes(path, MAX_METADATA_BYTES), path, defaults)
    except ShmSimError as error:
        if failures is None:
            raise
        failures.append(str(error))
        return []


def _hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _from_bytes(data: bytes, path: Path, defaults: Defaults) -> list[Channel]:
    if re.match(rb"\d{6}V", data):
        return _through_obspy(data, "SEED", path)
    text = decode(data, str(path))[0].lstrip("\ufeff \t\r\n")
    if text.startswith("<"):
        if re.search(r"<!(DOCTYPE|ENTITY)", text):
            raise FormatError(f"{path} declares a DOCTYPE or entities, which StationXML never needs; remove them")
        if "FDSNStationXML" not in text[:20_000]:
            raise FormatError(f"{path} is XML, but not FDSN StationXML")
        return _through_obspy(re.sub(r"^<\?xml[^>]*\?>", "", text).encode(errors="replace"), "STATIONXML", path)
    if len(data) > MAX_TEXT_BYTES:
        raise FormatError(f"{path} is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB")
    file = TextFile.from_bytes(data, str(path))
    if re.search(r"B0\d\dF\d\d", text[:20_000], re.IGNORECASE):
        return _through_obspy(_tidy_resp(file), "RESP", path)
    if any(re.match("ZEROS|POLES|CONSTANT", line.text, re.IGNORECASE) for line in file.lines("*!#")):
        blocks = parse_sacpz(file)  # SAC's own convention is displacement in metres
        return [_from_header(b.filter, b.header, path, defaults, defaults.input_unit or "M") for b in blocks]
    if not any(re.match(r"[-+.\d]", line.text) for line in file.lines("*!#")):
        raise FormatError(f"{path} is not StationXML, RESP, dataless SEED, SAC poles and zeros or a three-column table")
    return [_from_header(*parse_fap(file), path, defaults, defaults.input_unit)]


def _tidy_resp(file: TextFile) -> bytes:
    """Return a RESP file in the plain form that ObsPy reads. It passes over other lines, so refuse those here."""
    lines = []
    for number, raw in enumerate(file.raw_lines, 1):
        line = plain(raw).strip()
        if line and not line.startswith("#"):
            if not re.match(r"B0\d\dF\d\d", line, re.IGNORECASE):
                raise file.error(number, "a field such as B053F04, or a comment", line)
            if re.search(r"[\s:][-+]?\d+,\d+(E[-+]?\d+)?(\s|$)", line, re.IGNORECASE) and " date" not in line.lower():
                raise file.error(number, "a number", line)
            line = re.sub(r"(?<=[\d.])[Dd](?=[-+]\d)", "E", line[:7].upper() + line[7:])
        lines.append(line.expandtabs())
    return "\n".join([*filter(None, lines), ""]).encode("ascii", "replace")


def _through_obspy(data: bytes, kind: str, path: Path) -> list[Channel]:
    """Hand ObsPy the bytes and the format: given a name, it would fetch URLs, expand patterns and guess."""
    import obspy

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters in them is found again, and reported with its channel
            inventory = obspy.read_inventory(io.BytesIO(data), format=kind)
    except Exception as error:
        raise FormatError(f"{path} cannot be read as {kind}: {one_line(error)[:200]}") from error
    channels = list(_from_inventory(inventory))
    if not channels:
        raise FormatError(f"{path} holds no channel; ask the data centre for metadata at the level 'response'")
    return channels


def _from_inventory(inventory: Any) -> Iterator[Channel]:
    for network in inventory:
        for station in network:
            for channel in station:
                location = channel.location_code.replace("??", "")
                stream = StreamId.of(network.code, station.code, location, channel.code)
                start, end = channel.start_date, channel.end_date
                window = _window(-ALWAYS if start is None else start.ns, ALWAYS if end is None else end.ns)
                names = (getattr(channel.sensor, name, None) for name in ("model", "description", "type"))
                sensor = max(filter(None, names), key=lambda name: len(name) > 3, default="")
                yield obspy_channel(stream, window, float(channel.sample_rate or 0) or None, channel.response, sensor)


def obspy_channel(stream: StreamId, window: Window, rate: float | None, response: Any, sensor: str = "") -> Channel:
    try:
        if window.end <= window.start:
            raise FilterError("the epoch does not end after it starts")
        return Channel(stream, window, rate and checked_rate(rate), from_obspy(response), "", sensor, response)
    except (FilterError, DataError) as error:
        return Channel(stream, window, rate, None, str(error), sensor, response)


def _window(start: int, end: int) -> Window:
    return Window(start, ALWAYS if end > _FAR_FUTURE else end)


def _from_header(f: Filter, header: dict[str, str], path: Path, defaults: Defaults, unit: str | None) -> Channel:
    stream = _named_stream(header, path) if "STATION" in header else defaults.stream or _named_stream({}, path)
    if stream is None:
        raise FormatError(
            f"{path} does not name its channel; add comments such as '* STATION : BFO' and '* CHANNEL : BHZ', "
            "name the file like GR.BFO..BHZ.pz, or give --id"
        )
    unit = header.get("INPUT UNIT") or unit
    if not unit:
        raise FormatError(f"{path} does not state its input; add a comment '# INPUT UNIT : M/S', or give --input-unit")
    try:
        start, end = (None if header.get(key, "") in ("", "None") else header[key] for key in ("START", "END"))
        window = as_window(start, end)
        rate = header.get("SAMPLE RATE", "").strip("0.") and checked_rate(header["SAMPLE RATE"])  # type: ignore[arg-type]
    except ShmSimError as error:
        raise FormatError(f"{path}: {error}") from None
    response, problem = None, ""
    try:
        response = simple_response(f, unit, header.get("OUTPUT UNIT") or "counts")
    except FilterError as error:
        problem = str(error)
    return Channel(
        stream, _window(window.start, window.end), rate or None, response, problem, header.get("INSTTYPE", "")
    )


def _named_stream(header: dict[str, str], path: Path) -> StreamId | None:
    if header.get("STATION") and header.get("CHANNEL"):
        codes = (header.get(key, "").replace("??", "") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL"))
        return StreamId.of(*codes)
    name = path.name.upper()
    if match := re.match(r"SAC_PZS_([A-Z0-9]{1,2})_([A-Z0-9]+)_([A-Z][A-Z][A-Z0-9])", name):
        location = re.match(r"_([A-Z0-9-]{2})(?:_|$)", name[match.end(3) :])
        return StreamId.of(match[1], match[2], location[1] if location else "", match[3])
    if match := re.search(r"(?:^|[._])([A-Z0-9]{1,2})\.([A-Z0-9]+)\.([A-Z0-9-]{0,2})\.([A-Z0-9]{3})(?:\.|$)", name):
        return StreamId.of(*match.groups())
    return None


def only_response(channels: Iterable[Channel], name: str) -> Response:
    """Return the response that all these channels share, or say why there is none."""
    channels = list(channels)
    distinct = {channel.response for channel in channels}
    if len(distinct) != 1:
        listed = ", ".join(map(str, channels[:6])) + (", ..." if len(channels) > 6 else "")
        raise FilterError(f"{name} has {len(distinct)} responses for that; choose one by stream and time. {listed}")
    if channels[0].response is None:
        raise FilterError(f"{channels[0]}: {channels[0].problem}")
    return channels[0].response
