"""Faults in filter files."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from shm_sim.composer.sections import instability, unpaired_roots
from shm_sim.formats.disk import file_errors, name_key
from shm_sim.formats.filter_files import EXTENSIONS, MAGIC, beyond_sh_limits, extension_of, parse_filter, radians_doubt
from shm_sim.formats.text import TextFile
from shm_sim.model.errors import ShmSimError
from shm_sim.model.filters import ANY_INTERVAL, Filter, PolesZeros, Recursive, Tabulated, split_analogue, stages_of
from shm_sim.model.limits import SH_INTERVAL_TOLERANCE
from shm_sim.model.roots import split_conjugates
from shm_sim.network.audit.dialect import filter_dialect
from shm_sim.network.audit.findings import Finding

_Fault = tuple[Literal["error", "warning"], str, str]


def filter_files(folders: Iterable[Path]) -> Iterator[Path]:
    for folder in filter(Path.is_dir, folders):
        with file_errors(folder, "list"):
            yield from sorted(path for path in folder.iterdir() if path.suffix.upper() in EXTENSIONS.values())


def filter_findings(folders: Iterable[Path]) -> Iterator[Finding]:
    for path in filter_files(folders):
        try:
            file = TextFile.read(path)
            f = parse_filter(file)
        except ShmSimError as error:
            place = re.match(rf"{re.escape(str(path))}, line (\d+): ", str(error))
            line, message = (int(place[1]), str(error)[place.end() :]) if place else (None, str(error))
            yield Finding("error", "unreadable filter", str(path), line, message)
            continue
        start = next(line.number for line in file.lines() if str(MAGIC) in line.text)
        for severity, kind, message in (*_name_faults(path, f), *_value_faults(name_key(path.name), f)):
            yield Finding(severity, kind, str(path), start, message)
        yield from filter_dialect(file)


def _name_faults(path: Path, f: Filter) -> Iterator[_Fault]:
    if not re.fullmatch(r"[A-Z0-9_+:.]+", path.name):
        yield "warning", "illegal name", "SH looks for names in upper case, of letters, digits and _ + : alone"
    if path.suffix.upper() != extension_of(f):
        yield "warning", "wrong extension", f"by its ID this is a {extension_of(f)} file"
    named = re.match(r"(\d+)(?:P(\d+))?HZ_", path.name.upper())
    intervals = sorted({s.interval_s for s in stages_of(f) if isinstance(s, Recursive)} - {ANY_INTERVAL})
    for interval in intervals if named else ():
        rate = float(f"{named[1]}.{named[2] or 0}") if named else 0
        if abs(rate * interval - 1) > SH_INTERVAL_TOLERANCE and rate != round(1 / interval):
            yield "error", "name and interval disagree", f"the name says {rate:g} Hz, the interval {1 / interval:g} Hz"
    if intervals and intervals[-1] > intervals[0] * (1 + 2 * SH_INTERVAL_TOLERANCE):
        yield (
            "error",
            "name and interval disagree",
            f"the stages have the intervals {intervals[0]:g} and {intervals[-1]:g} s",
        )


def _value_faults(name: str, f: Filter) -> Iterator[_Fault]:
    for excess in beyond_sh_limits(f):
        yield "error", "past SH's limits", excess
    if reason := instability(f):
        yield "error", "unstable filter", reason
    if any(isinstance(stage, PolesZeros | Recursive) and stage.factor == 0 for stage in stages_of(f)):
        yield "warning", "zero filter", "the factor is 0"
    if isinstance(f, Tabulated):
        yield from _table_faults(f)
    analogue = split_analogue(f)[0].cancelled()
    for root in unpaired_roots(f):
        yield "error", "unpaired roots", f"{root:g} has no conjugate"
    loose = [root for roots in (analogue.zeros, analogue.poles) for root in split_conjugates(roots, 1e-4)[2]]
    if loose and not unpaired_roots(f):
        yield "warning", "unpaired roots", f"{loose[0]:g} and its conjugate match to fewer than four digits"
    for pole in (pole for pole in analogue.poles if pole.real > 0 <= pole.imag):
        yield "warning", "pole in the right half-plane", f"{pole:g}: unstable as a recursion, and not causal by FFT"
    if "_S+" in name and not name.startswith("TF_"):
        # A verdict in the comments knew the Nyquist frequency of the channel, above which growth does no harm.
        judged = any(comment.startswith("supported band: ") for comment in f.comments)
        if len(analogue.zeros) > len(analogue.poles) and not judged and _grows_in_reach(analogue):
            yield "warning", "growing filter", "it has more zeros than poles, so it grows toward high frequencies"
        if analogue.integrations > 1:
            yield "warning", "growing filter", f"it has {analogue.integrations} poles at the origin"


def _grows_in_reach(f: PolesZeros) -> bool:
    """Whether the growth starts at frequencies that are recorded. A sensor's roots at kilohertz do no harm."""
    low, high = abs(f.response([50.0, 100.0]))
    return bool(high > 1.4 * low)


def _table_faults(table: Tabulated) -> Iterator[_Fault]:
    largest = max(map(abs, table.phases_deg))
    if doubt := radians_doubt(table):
        yield "error", "phase in radians", doubt
    elif 1 < largest <= math.pi * 1.001 and max(table.amplitudes) > 100 * sorted(table.amplitudes)[1]:
        yield "warning", "phase in radians", f"no phase is larger than {largest:.3g}; SH reads degrees"
    first, last = table.frequencies_hz[0], table.frequencies_hz[-1]
    if first > 0 or (last < 10 and table.amplitudes[-1]):
        yield "warning", "short table", f"it covers {first:g} to {last:g} Hz; SH needs 0 Hz to Nyquist"
