"""Filters to and from SAC pole-zero files, ObsPy's dicts and responses, and metadata files. Nothing is normalised."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from shm_sim.composer.catalogue import as_instrument
from shm_sim.formats.disk import PathLike, refuse_existing, write_bytes
from shm_sim.formats.sacpz import format_sacpz, parse_sacpz
from shm_sim.formats.text import TextFile
from shm_sim.formats.times import as_time
from shm_sim.formats.units import OUTPUTS, SI_UNITS, ground_motion
from shm_sim.metadata.channels import only_channel
from shm_sim.metadata.reading import read_channels
from shm_sim.metadata.responses import Response, from_obspy
from shm_sim.model.epochs import in_force
from shm_sim.model.errors import FilterError, one_of, positive, warn
from shm_sim.model.filters import Filter, PolesZeros, poles_zeros
from shm_sim.model.streams import StreamPattern

_INPUT_UNIT = re.compile(r"input unit: (.+)")


def from_paz(paz: Mapping[str, Any], *, sensitivity: bool = True) -> PolesZeros:
    """Return the filter of one of ObsPy's dicts: `zeros`, `poles`, and `gain` times any `sensitivity`."""
    if not isinstance(paz, Mapping) or any(key not in paz for key in ("zeros", "poles", "gain")):
        raise FilterError("expected a dict with the keys 'zeros', 'poles' and 'gain'")
    return PolesZeros(paz["zeros"], paz["poles"], paz["gain"] * (paz.get("sensitivity", 1.0) if sensitivity else 1.0))


def to_paz(f: Filter | str) -> dict[str, Any]:
    """Return a filter as one of ObsPy's dicts."""
    analogue = poles_zeros(as_instrument(f), "ObsPy's dict")
    return {"zeros": list(analogue.zeros), "poles": list(analogue.poles), "gain": analogue.factor, "sensitivity": 1.0}


def from_obspy_response(
    response: Any, output: str = "DEF", *, start_stage: int | None = None, end_stage: int | None = None
) -> Filter:
    """Return all stages of an ObsPy Response, or a range of them, as a filter that takes ground motion in SI units."""
    return _as_filter(from_obspy(response, start_stage=start_stage, end_stage=end_stage), output)


def to_obspy_response(f: Filter | str, at_hz: float = 1.0) -> Any:
    """Return poles and zeros as an ObsPy Response of one stage, with its gain stated at a frequency."""
    from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response

    analogue = poles_zeros(as_instrument(f), "an ObsPy response")
    unit = _input_unit(analogue)
    if unit is None:
        raise FilterError(f"it is not known what {analogue.name or 'the filter'} takes; set its `quantity`")
    gain = positive(abs(complex(analogue.response(at_hz))), f"the amplitude at {at_hz:g} Hz")
    units = unit, analogue.unit or "counts"
    roots = list(analogue.zeros), list(analogue.poles)
    stage = PolesZerosResponseStage(
        1, gain, at_hz, *units, "LAPLACE (RADIANS/SECOND)", at_hz, *roots, analogue.factor / gain
    )
    return Response(instrument_sensitivity=InstrumentSensitivity(gain, at_hz, *units), response_stages=[stage])


def read_response(source: Any, stream: str = "*", time: Any = None, *, output: str = "DEF") -> Filter:
    """Return one channel's full response, in counts per SI unit, from an Inventory or any metadata file.

    `stream` and `time` choose among several.
    """
    pattern = StreamPattern.selection(stream)
    channels = [channel for channel in read_channels(source, allow_unnamed=True) if pattern.matches(channel.stream)]
    if time is not None:
        channels = in_force(channels, as_time(time))
    channel = only_channel(channels, str(source) if isinstance(source, str | Path) else "the inventory")
    assert channel.response is not None
    return _as_filter(replace(channel.response, doubts=channel.doubts), output)


def _as_filter(response: Response, output: str) -> Filter:
    for doubt in response.doubts:
        warn(doubt)
    f = response.as_filter(OUTPUTS[one_of(output, OUTPUTS, "the output")])
    return replace(f, comments=(f"input unit: {SI_UNITS[f.quantity].upper() if f.quantity else response.input_unit}",))


def read_sacpz(path: PathLike) -> list[PolesZeros]:
    """Return each block of a SAC pole-zero file. Without an INPUT UNIT comment it takes metres, as in SAC."""
    filters = []
    for block in parse_sacpz(TextFile.read(path)):
        unit = block.header.get("INPUT UNIT") or "M"
        quantity, output = (ground_motion(unit) or [None])[0], block.header.get("OUTPUT UNIT", "")
        labels = {"name": Path(path).stem, "source": str(path), "comments": (f"input unit: {unit}",)}
        filters.append(replace(block.filter, quantity=quantity, unit=output, **labels))  # type: ignore[arg-type]
    return filters


def write_sacpz(f: Filter | str, path: PathLike, *, overwrite: bool = True) -> None:
    """Write poles and zeros as a SAC pole-zero file, with the units in its comments."""
    analogue = poles_zeros(as_instrument(f), "a SAC pole-zero file")
    header = {"INSTTYPE": analogue.name, "INPUT UNIT": _input_unit(analogue), "OUTPUT UNIT": analogue.unit}
    refuse_existing(Path(path), overwrite)
    write_bytes(Path(path), format_sacpz(analogue, {key: value for key, value in header.items() if value}).encode())


def _input_unit(f: Filter) -> str | None:
    """Return the unit that a filter's comments state, else Seismic Handler's nanometres."""
    stated = next((match[1] for comment in f.comments if (match := _INPUT_UNIT.fullmatch(comment))), None)
    motion = ground_motion(stated)
    if f.quantity is None or (motion and motion[0] == f.quantity):
        return stated
    prefix = {1.0: "", 1e-2: "C", 1e-3: "M", 1e-6: "U"}.get(motion[1], "N") if motion else "N"
    return prefix + SI_UNITS[f.quantity].upper()
