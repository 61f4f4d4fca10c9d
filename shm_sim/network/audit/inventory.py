"""Where the tables and a network's metadata disagree."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from shm_sim.composer import shape
from shm_sim.composer.quotient import for_quantity
from shm_sim.metadata.spans import Metadata, Span
from shm_sim.model.bands import log_grid
from shm_sim.model.epochs import Window
from shm_sim.model.errors import ShmSimError
from shm_sim.network.audit.findings import Finding
from shm_sim.resolver.resolution import Resolver

_TOLERANCE = 0.05
_KIND = "tables and metadata disagree"


def inventory_findings(resolver: Resolver, metadata: Metadata) -> Iterator[Finding]:
    for stream, spans in metadata.spans.items():
        changes = resolver.changes(stream)
        for span in spans:
            if span.problem or not (span.channel.response and span.channel.response.quantity):
                continue
            inside = (time for time in changes if span.window.start < time < span.window.end)
            for start, end in pairwise(sorted({span.window.start, span.window.end, *inside})):
                if end - start > 1:
                    yield from _compare(resolver, span, Window(start, end))


def _compare(resolver: Resolver, span: Span, window: Window) -> Iterator[Finding]:
    stream, time_ns, response = span.channel.stream, (window.start + window.end) // 2, span.channel.response
    assert response is not None
    where = f"{'.'.join(stream)} ({window})"
    try:
        entry, gains = resolver.instrument_entry(stream, time_ns)[0], resolver.gains.holding(stream, time_ns)
        if entry is None or not gains:
            tables = (resolver.gains if entry else resolver.lookups).tables
            message = f"{where} is in the metadata, but has no {'gain' if entry else 'instrument'}"
            yield Finding("error", _KIND, tables[0].file.name if tables else "", None, message)
            return
        instrument = resolver.library.instrument(
            entry.instrument, tabulated=entry.flags & {"FORCETAB", "FORCEFFT"} == {"FORCETAB"}
        )
        full = response.as_filter("velocity")
        nyquist_hz = span.channel.sampling_rate and span.channel.sampling_rate / 2
        high = 0.3 * shape.usable_top(full, nyquist_hz or 10.0)
        grid = log_grid(
            max(min(shape.plateau(full, nyquist_hz).band_hz[0] / 2, high / 3), 0.02 * min(high, 1)), high, 20
        )
        with np.errstate(all="ignore"):
            ratio = (
                full.response(grid) * (gains[0].gain or 0) * 1e-9 / for_quantity(instrument, "velocity").response(grid)
            )
    except ShmSimError as error:
        yield Finding("warning", _KIND, "", None, f"{where} cannot be compared: {error}")
        return
    sizes = np.abs(ratio)
    worst, typical = int(np.argmax(np.abs(sizes - 1))), float(np.median(sizes))
    if np.abs(sizes / typical - 1).max() > _TOLERANCE and abs(sizes[worst] - 1) > _TOLERANCE:
        message = (
            f"{where}: with {entry.instrument}, amplitudes come out {sizes[worst]:.3g} times the true ones at "
            f"{grid[worst]:.2g} Hz"
        )
        yield Finding("error", _KIND, entry.file, entry.line, message)
    elif abs(typical - 1) > 0.4 * _TOLERANCE or ratio[0].real < 0:
        asked = (gains[0].gain or 0) / typical * (1 if ratio[0].real > 0 else -1)
        message = f"{where}: the gain is {gains[0].gain:.6g}, but the metadata ask for {asked:.6g}"
        yield Finding("error", _KIND, gains[0].file, gains[0].line, message)
