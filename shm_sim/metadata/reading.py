"""Channel epochs from metadata of any kind: an ObsPy Inventory, files in any of the formats, and folders."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from shm_sim.formats.disk import read_bytes
from shm_sim.formats.fap import parse_fap
from shm_sim.formats.sacpz import parse_sacpz
from shm_sim.formats.text import TextFile, decode, one_line, plain
from shm_sim.formats.times import as_window
from shm_sim.metadata.channels import Channel, SharedResponse, epoch_window
from shm_sim.metadata.inventories import inventory_channels
from shm_sim.metadata.names import UNNAMED
from shm_sim.metadata.obspy_types import is_inventory
from shm_sim.metadata.options import ReadingOptions
from shm_sim.metadata.stages import WholeResponse
from shm_sim.model.errors import DataError, FormatError, ShmSimError, checked_rate
from shm_sim.model.filters import PolesZeros, Tabulated
from shm_sim.model.limits import MAX_METADATA_BYTES, MAX_TEXT_BYTES
from shm_sim.model.streams import StreamId


def read_channels(
    source: object,
    options: ReadingOptions | None = None,
    failures: list[str] | None = None,
    *,
    allow_unnamed: bool = False,
) -> list[Channel]:
    """Read an ObsPy Inventory, a file (also an open one), a folder, or a list of such.

    With `failures`, the message for a file that cannot be read goes there, and the other files are still read.
    With `allow_unnamed`, one file alone need not name its channel, and gets the stream UNNAMED.
    """
    options = options or ReadingOptions()
    members = list(_members(source))
    channels: list[Channel] = []
    for member in members:
        try:
            found = _read(member, options)
            if not (allow_unnamed and len(members) == 1):
                _require_names(found, member)
            channels += found
        except ShmSimError as error:
            if failures is None:
                raise
            failures.append(str(error))
    if options.trust:
        return [replace(channel, trust=options.trust) for channel in channels]
    return channels


def _members(source: object) -> Iterator[object]:
    """Give each inventory, open file and path. A folder stands for the files in it."""
    if isinstance(source, list | tuple):
        for member in source:
            yield from _members(member)
    elif isinstance(source, str | PathLike):
        yield from _files_in(Path(source)) or [Path(source)]
    elif is_inventory(source) or hasattr(source, "read"):
        yield source
    else:
        raise DataError(f"expected an ObsPy Inventory or the path of metadata, found {type(source).__name__}")


def _files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and not _hidden(path.relative_to(folder))]


def _hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _read(member: object, options: ReadingOptions) -> list[Channel]:
    if is_inventory(member):
        return list(inventory_channels(member))
    if hasattr(member, "read"):
        data = member.read()
        return _from_bytes(data.encode() if isinstance(data, str) else data, _name_of(member), options)
    path = _name_of(member)
    if path.is_dir():
        raise DataError(f"the folder {path} holds no metadata")
    return _from_bytes(read_bytes(path, MAX_METADATA_BYTES), path, options)


def _name_of(member: object) -> Path:
    return member if isinstance(member, Path) else Path("the metadata")


def _require_names(channels: list[Channel], member: object) -> None:
    if any(channel.stream == UNNAMED for channel in channels):
        raise FormatError(
            f"{_name_of(member)} does not name its channel; add comments such as '* STATION : BFO' and "
            "'* CHANNEL : BHZ', name the file like GR.BFO..BHZ.pz, or give --id"
        )


def _from_bytes(data: bytes, path: Path, defaults: ReadingOptions) -> list[Channel]:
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
    channels = list(inventory_channels(inventory))
    if not channels:
        raise FormatError(f"{path} holds no channel; ask the data centre for metadata at the level 'response'")
    return channels


def _from_header(
    f: PolesZeros | Tabulated, header: dict[str, str], path: Path, defaults: ReadingOptions, unit: str | None
) -> Channel:
    stream = _named_stream(header, path) if "STATION" in header else defaults.stream or _named_stream({}, path)
    unit = header.get("INPUT UNIT") or unit
    if not unit:
        advice = "--input-unit" if stream else "--input-unit, and name its channel with --id"
        raise FormatError(f"{path} does not state its input; add a comment '# INPUT UNIT : M/S', or give {advice}")
    try:
        start, end = (None if header.get(key, "") in ("", "None") else header[key] for key in ("START", "END"))
        window = as_window(start, end)
        rate = header.get("SAMPLE RATE", "").strip("0.") and checked_rate(header["SAMPLE RATE"])  # type: ignore[arg-type]
    except ShmSimError as error:
        raise FormatError(f"{path}: {error}") from None
    shared = SharedResponse(WholeResponse(f, unit, header.get("OUTPUT UNIT") or "counts"))
    return Channel(
        stream or UNNAMED, epoch_window(window.start, window.end), rate or None, shared, header.get("INSTTYPE", "")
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
