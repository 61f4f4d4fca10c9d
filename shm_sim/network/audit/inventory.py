"""Where the tables and a network's metadata disagree."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from shm_sim.composer import shape
from shm_sim.composer.quotient import for_quantity
from shm_sim.formats.tables import Entry
from shm_sim.metadata.names import UNNAMED
from shm_sim.metadata.spans import Metadata, Span
from shm_sim.model.bands import log_grid
from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.errors import DataError, ShmSimError
from shm_sim.model.filters import Complexes, Filter, Floats
from shm_sim.network.audit.findings import Finding
from shm_sim.resolver.library import forced_extension
from shm_sim.resolver.resolution import Resolver

_SHAPE_TOLERANCE = 0.05  # a catalogue's instrument differs from a single sensor's calibration by a few percent
_GAIN_TOLERANCE = 0.02
_USUAL_NYQUIST_HZ = 10.0  # for metadata that give no rate
_COMPARED_SHARE = (
    0.3  # of the usable band: above it, the instruments of SH's own tables leave out the anti-alias filter
)
_LOWEST_HZ = 0.02
_ROUNDED_NS = SECOND // 1000  # the tables have times to the millisecond
_KIND = "tables and metadata disagree"


def inventory_findings(resolver: Resolver, metadata: Metadata) -> Iterator[Finding]:
    if UNNAMED in metadata.spans:
        raise DataError("the metadata name no channel; say with --id which one they describe")
    for stream, spans in metadata.spans.items():
        changes = resolver.changes(stream)
        for span in spans:
            response = span.channel.response
            if span.problem or not (response and response.quantity):
                continue
            inside = [time for time in changes if span.window.start < time < span.window.end]
            for start, end in pairwise(sorted({span.window.start, span.window.end, *inside})):
                if end - start > _ROUNDED_NS:
                    yield from _compare(resolver, span, Window(start, end))


def _compare(resolver: Resolver, span: Span, window: Window) -> Iterator[Finding]:
    stream, response = span.channel.stream, span.channel.response
    assert response is not None
    time_ns = (window.start + window.end) // 2
    where = f"{'.'.join(stream)} ({window})"
    try:
        entry, _ = resolver.instrument_entry(stream, time_ns)
        gains = resolver.gains.holding(stream, time_ns)
        if entry is None or not gains:
            index, lacking = (resolver.gains, "gain") if entry else (resolver.lookups, "instrument")
            file = index.tables[0].file.name if index.tables else ""
            yield Finding("error", _KIND, file, None, f"{where} is in the metadata, but has no {lacking}")
            return
        instrument = resolver.library.instrument(entry.instrument, tabulated=forced_extension(entry.flags) == ".FLT")
        full = response.as_filter("velocity")
        grid = _compared_frequencies(full, span.channel.sampling_rate)
        with np.errstate(all="ignore"):
            counts_per_nm_s = full.response(grid) * 1e-9
            ratio = counts_per_nm_s * (gains[0].gain or 0) / for_quantity(instrument, "velocity").response(grid)
    except ShmSimError as error:
        yield Finding("warning", _KIND, "", None, f"{where} cannot be compared: {error}")
        return
    yield from _misfit(where, entry, gains[0], grid, ratio)


def _compared_frequencies(full: Filter, sampling_rate: float | None) -> Floats:
    """Return frequencies from below the sensor's corner to well short of the anti-alias filter."""
    nyquist_hz = sampling_rate and sampling_rate / 2
    high = _COMPARED_SHARE * shape.usable_top(full, nyquist_hz or _USUAL_NYQUIST_HZ)
    below_corner = shape.plateau(full, nyquist_hz).band_hz[0] / 2
    low = max(min(below_corner, high / 3), _LOWEST_HZ * min(high, 1))
    return log_grid(low, high, 20)


def _misfit(where: str, entry: Entry, gain_line: Entry, grid: Floats, ratio: Complexes) -> Iterator[Finding]:
    """Blame the instrument if the ratio of our amplitudes to the true ones varies, and else the gain."""
    sizes = np.abs(ratio)
    worst = int(np.argmax(np.abs(sizes - 1)))
    typical = float(np.median(sizes))
    varies = np.abs(sizes / typical - 1).max() > _SHAPE_TOLERANCE
    is_reversed = ratio[0].real < 0
    if varies and abs(sizes[worst] - 1) > _SHAPE_TOLERANCE:
        message = (
            f"{where}: with {entry.instrument}, amplitudes come out {sizes[worst]:.3g} times the true ones at "
            f"{grid[worst]:.2g} Hz"
        )
        yield Finding("error", _KIND, entry.file, entry.line, message)
    elif abs(typical - 1) > _GAIN_TOLERANCE or is_reversed:
        asked = (gain_line.gain or 0) / (-typical if is_reversed else typical)
        message = f"{where}: the gain is {gain_line.gain:.6g}, but the metadata ask for {asked:.6g}"
        yield Finding("error", _KIND, gain_line.file, gain_line.line, message)
