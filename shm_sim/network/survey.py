"""What a network's metadata ask for: filter files and table lines, in memory."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from shm_sim.composer import shape
from shm_sim.composer.discretise import design_recursive, for_sh
from shm_sim.composer.verdict import out_of_reach
from shm_sim.formats.filter_files import extension_of, format_filter
from shm_sim.formats.tables import Entry
from shm_sim.metadata.recorders import Recorder, Recorders
from shm_sim.metadata.spans import Metadata, Span
from shm_sim.model.epochs import Window
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Filter
from shm_sim.model.streams import StreamId, StreamPattern
from shm_sim.resolver.library import ROOTS_ALONE, rate_label

Progress = Callable[[int, int], None]


@dataclass
class Survey:
    """The files by name, the lines of both tables by stream, and what the report tells."""

    files: dict[str, str] = field(default_factory=dict)
    lines: dict[StreamId, list[Entry]] = field(default_factory=dict)
    instruments: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)
    alerts: list[dict[str, str]] = field(default_factory=list)


def survey(
    metadata: Metadata, recorders: Recorders, simulated: list[Filter], recursive: bool, progress: Progress | None
) -> Survey:
    result = Survey()
    members: dict[str, tuple[Recorder, list[Span]]] = {}
    for channel in metadata.channels:
        if channel.window.end <= channel.window.start:
            result.skipped.append(_remark(Span(channel.window, channel), channel.problem))
    for stream, spans in metadata.spans.items():
        name, lookup, gains = StreamPattern(stream, dotted=True), list[Entry](), list[Entry]()
        for span in spans:
            try:
                recorder, gain = _usable(span, recorders)
                if recorder.name not in members:
                    result.files |= {name: format_filter(f) for name, f in recorder.response_files().items()}
            except FilterError as error:
                result.skipped.append(_remark(span, str(error)))
                continue
            members.setdefault(recorder.name, (recorder, []))[1].append(span)
            result.alerts += [_remark(span, doubt) for doubt in span.doubts]
            flags = frozenset(["FORCETAB"] * recorder.tabulated + ["ALERT"] * bool(span.doubts))
            _extend(lookup, Entry(name, span.window, recorder.name, flags))
            _extend(gains, Entry(name, span.window, gain=gain))
        result.lines[stream] = lookup[::-1] + gains[::-1]
    for done, (recorder, spans) in enumerate(members.values(), 1):
        result.instruments.append(_instrument(recorder, spans, simulated, recursive, result.files))
        if progress:
            progress(done, len(members))
    return result


def _usable(span: Span, recorders: Recorders) -> tuple[Recorder, float]:
    stream = span.channel.stream
    if span.problem:
        raise FilterError(span.problem)
    if not stream.is_plain or "-" in stream.network + stream.location + stream.channel:
        raise FilterError("its codes are not just letters and digits, so no table can name it")
    return recorders.of(span.channel)


def _remark(span: Span, reason: str) -> dict[str, str]:
    return {"channel": ".".join(span.channel.stream), "epoch": str(span.window), "reason": reason}


def _extend(entries: list[Entry], entry: Entry) -> None:
    """Append a line, or merge it into the last if they touch and say the same."""
    if entries and entries[-1].value == entry.value and entries[-1].window.end == entry.window.start:
        entry = replace(entry, window=Window(entries.pop().window.start, entry.window.end))
    entries.append(entry)


def _instrument(
    recorder: Recorder, spans: list[Span], simulated: Iterable[Filter], recursive: bool, files: dict[str, str]
) -> dict[str, Any]:
    """Add one instrument's simulation files, and return its part of the report."""
    rates = sorted({span.channel.sampling_rate for span in spans if span.channel.sampling_rate})
    simulations: dict[str, dict[str, Any]] = {}
    left_out = {}
    for target in simulated:
        stem = f"{recorder.name}_S+{target.name}"
        try:
            made = recorder.filter_to(target)
            files[stem + extension_of(made.filter)] = format_filter(made.filter)
            if recorder.tabulated and (twin := recorder.analogue_filter_to(target)):
                files[f"{stem}.FLF"] = format_filter(replace(twin, comments=(*twin.comments, ROOTS_ALONE)))
        except FilterError as error:
            left_out[target.name] = str(error).removeprefix(f"cannot simulate {target.name} from {recorder.name}: ")
            continue
        simulations[target.name] = {
            "file": stem + extension_of(made.filter),
            "band_hz": list(made.band_hz),
            "worst_error": made.worst_error,
            "guards": [guard.comments[0] for guard in made.verdict.guards],
            "cautions": list(made.verdict.cautions),
        }
        for rate in rates:
            try:
                if reason := out_of_reach(made.verdict.passband_hz, 0, shape.USABLE_NYQUIST * rate / 2):
                    raise FilterError(reason)
                if recursive and not recorder.tabulated:
                    files[f"{rate_label(rate)}_{stem}.FLR"] = format_filter(for_sh(design_recursive(made.filter, rate)))
            except FilterError as error:
                left_out[f"{target.name} at {rate:g} Hz"] = str(error)
    if recursive and recorder.tabulated:
        left_out["recursive filters"] = "the response needs a table, which FORCETAB takes whatever the method"
    bands = [entry["band_hz"] for entry in simulations.values()]
    return {
        "instrument": recorder.name,
        "sensor": recorder.sensor,
        "channels": list(dict.fromkeys(".".join(span.channel.stream) for span in spans)),
        "sampling_rates_hz": rates,
        "reference_hz": recorder.reference_hz,
        "tabulated": recorder.tabulated,
        "poles_and_zeros_error": recorder.analogue_error,
        "band_hz": [max(band[0] for band in bands), min(band[1] for band in bands)] if bands else None,
        "worst_error": max((entry["worst_error"] for entry in simulations.values()), default=None),
        "simulations": simulations,
        "left_out": left_out,
    }
