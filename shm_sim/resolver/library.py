"""Finding a filter by name on the search path, and composing or designing one that is missing."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shm_sim.applier.plan import check_filter
from shm_sim.composer import catalogue, shape
from shm_sim.composer.discretise import design_recursive
from shm_sim.composer.quotient import compose
from shm_sim.composer.verdict import out_of_reach, simulation
from shm_sim.formats.disk import Folder
from shm_sim.formats.filter_files import EXTENSIONS, read_filter
from shm_sim.formats.tables import legal_name
from shm_sim.model.bands import band_text
from shm_sim.model.errors import DataError, FilterError, ResolveError, ShmSimError, suggestion
from shm_sim.model.filters import ANY_INTERVAL, Filter, Recursive, stages_of

ROOTS_ALONE = "poles and zeros alone; the .FLT of this name undoes the full response"
_SAME_RATE = 1e-4
_DISAGREEMENT = 0.05


@dataclass(frozen=True)
class Found:
    """A filter, its file (None if it was made in memory), and what a user should be told, or warned of."""

    filter: Filter
    path: Path | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def rate_label(sampling_rate: float) -> str:
    """Return the start of a .FLR's name. A rate between integers has a P for its point, so it never takes another's."""
    whole = round(sampling_rate)
    if abs(whole - sampling_rate) <= _SAME_RATE * sampling_rate:
        return f"{whole}HZ"
    return f"{np.format_float_positional(sampling_rate, 6, fractional=False, trim='-').replace('.', 'P')}HZ"


def simulation_name(text: str) -> str:
    """Return a simulation's name as the catalogue spells it, or as it is if the catalogue does not know it."""
    if not isinstance(text, str):
        raise DataError(f"expected the name of a simulation, found {type(text).__name__}")
    return catalogue.catalogue_name(text) or legal_name(text, "a simulation name")


class Library:
    """The filter files on a search path. Each is read once."""

    def __init__(self, search_path: Iterable[Path]) -> None:
        self._folders = [Folder(path) for path in dict.fromkeys(search_path)]
        self._filters: dict[Path, Filter] = {}
        self._found: dict[object, Found] = {}

    def _first(self, names: Iterable[str]) -> Found | None:
        names = list(names)
        for folder in self._folders:
            for path in filter(None, map(folder.find, names)):
                if path not in self._filters:
                    self._filters[path] = read_filter(path)
                return Found(self._filters[path], path)
        return None

    def _missing(self, names: Iterable[str]) -> str:
        return f"tried {', '.join(names)} in {', '.join(str(folder.path) for folder in self._folders)}"

    def named(self, text: str) -> list[Found]:
        """Find the filters of a list joined by `;`: each a path, or a name with or without its extension."""
        found = []
        for name in filter(None, map(str.strip, text.split(";"))):
            names = (
                [name] if Path(name).suffix.upper() in EXTENSIONS.values() else [name + e for e in EXTENSIONS.values()]
            )
            member = Found(read_filter(name), Path(name)) if os.path.isfile(name) else self._first(names)
            if member is None:
                raise ResolveError(f"no filter file {name}" + ("" if os.sep in name else f": {self._missing(names)}"))
            found.append(member)
        if not found:
            raise ResolveError("no filter is named")
        return found

    def instrument(self, name: str, *, simulated: bool = False, tabulated: bool = False) -> Filter:
        """Return an instrument's response: from its TF_ file, else from the catalogue."""
        known = catalogue.catalogue_name(name)
        spellings = [known] if simulated and known else list(dict.fromkeys(filter(None, (name.upper(), known))))
        # Both spellings occur for both roles, but SH's TF_DSP_WOODAND is a million times its TF_DSP_S+WOODAND.
        prefixes = ["TF_DSP_S+", "TF_VEL_S+"] if simulated else ["TF_VEL_", "TF_VEL_S+", "TF_DSP_", "TF_DSP_S+"]
        prefixes += ["TF_DSP_", "TF_VEL_"] if simulated and not known else []
        names = []
        for extension in [".FLT"] if tabulated else [".FLF", ".FLT"]:
            group = [f"{prefix}{spelling}{extension}" for spelling in spellings for prefix in prefixes]
            names += group
            if found := self._first(group):
                unit = found.filter.unit or (catalogue.instrument(known).unit if known else "")
                return replace(found.filter, name=known or name.upper(), unit=unit)
            if known and not tabulated:
                return catalogue.instrument(known)
        hint = "" if known else suggestion(name, catalogue.STANDARDS if simulated else catalogue.SENSORS)
        raise ResolveError(f"no response is known for {name}{hint}: tried {names[0]} and its other spellings")

    def filter_between(
        self, recording: str, simulated: str, flags: frozenset[str], method: str, sampling_rate: float | None
    ) -> Found:
        """Return the filter that turns one instrument's record into another's."""
        key = recording, simulated, flags, method, sampling_rate
        if key not in self._found:
            self._found[key] = self._search(*key)
        return self._found[key]

    def _search(self, recording: str, simulated: str, flags: frozenset[str], method: str, rate: float | None) -> Found:
        spellings = dict.fromkeys([simulated.upper(), simulation_name(simulated)])
        stems = [f"{recording}_S+{spelling}" for spelling in spellings]
        extensions = [".FLF"] if "FORCEFFT" in flags else [".FLT"] if "FORCETAB" in flags else [".FLF", ".FLT"]
        recursive = method == "recursive" and len(extensions) > 1
        found = self._recursive_file(stems, rate) if recursive else None
        designing = recursive and found is None
        for extension in extensions:
            found = found or self._first(stem + extension for stem in stems)
        if found is None:
            tried = [stem + extension for extension in extensions for stem in stems[::-1]]
            found = self._composed(recording, simulated, extensions == [".FLT"], rate, tried)
        else:
            found = self._reviewed(found, recording, simulated, rate)
            if ROOTS_ALONE in found.filter.comments and "FORCEFFT" not in flags:
                doubt = f"{found.path} is {ROOTS_ALONE}, but the table line lacks the flag FORCETAB"
                found = replace(found, warnings=(*found.warnings, doubt))
        if method == "recursive" and not recursive:
            found = replace(found, notes=(*found.notes, "the line's flag forces the FFT method"))
        return designed(found, rate) if designing else found

    def _recursive_file(self, stems: list[str], rate: float | None) -> Found | None:
        if rate is None:
            raise ResolveError("a recursive filter is made for one sampling rate: give it (--rate)")
        exact = rate_label(rate)
        for label in dict.fromkeys([exact, f"{round(rate)}HZ"]):
            if found := self._first(f"{label}_{stem}.FLR" for stem in stems):
                intervals = [stage.interval_s for stage in stages_of(found.filter) if isinstance(stage, Recursive)]
                if label == exact:
                    check_filter(found.filter, rate)
                    intervals = [interval for interval in intervals if interval != ANY_INTERVAL]
                if all(abs(interval * rate - 1) <= _SAME_RATE for interval in intervals):
                    return found
        return None

    def _composed(self, recording: str, simulated: str, tabulated: bool, rate: float | None, tried: list[str]) -> Found:
        try:
            pair = self.instrument(recording, tabulated=tabulated), self.instrument(simulated, simulated=True)
        except ResolveError as error:
            raise ResolveError(f"no filter: {self._missing(tried)}; nor can it be composed, as {error}") from None
        made, verdict = simulation(*pair, nyquist_hz=rate and rate / 2)
        notes = (f"{tried[0]} is not on disk, so it was composed from the two responses", *verdict.in_words())
        return Found(made, None, notes, (*(f"{made.name}: {c}" for c in verdict.cautions), *scale_doubts(pair[0])))

    def _reviewed(self, found: Found, recording: str, simulated: str, rate: float | None) -> Found:
        """Give a file its unit, and hold it against the responses of its two instruments, where those are known."""
        comments = found.filter.comments
        warnings = [f"{found.path}: {comment}" for comment in comments if comment.startswith(("caution: ", "FORCED"))]
        notes = tuple(f"{found.filter.name} is {comment}" for comment in comments if comment.startswith("within "))
        try:
            target = self.instrument(simulated, simulated=True)
            found = replace(found, filter=replace(found.filter, unit=found.filter.unit or target.unit))
            band = shape.passband(target)
            if rate and (reason := out_of_reach(band, 0, shape.USABLE_NYQUIST * rate / 2)):
                warnings.append(f"{target.name} at {rate:g} Hz is incomplete: {reason}")
            else:
                at = 1.25 * band[0]
                sensor = self.instrument(recording, tabulated=str(found.path)[-4:].upper() == ".FLT")
                exact = compose(sensor, target)
                warnings += scale_doubts(sensor)
                ratio = float(abs(found.filter.response(at)) / (abs(exact.response(at)) or np.inf))
                if abs(ratio - 1) > _DISAGREEMENT:
                    warnings.append(
                        f"{found.path} gives {ratio:.3g} times the amplitude at {at:.2g} Hz that the responses of "
                        f"{recording} and {target.name} ask for"
                    )
        except ShmSimError:
            pass  # a file is enough to simulate with; there is just nothing to hold it against
        return replace(found, notes=notes, warnings=tuple(warnings))


def scale_doubts(recording: Filter) -> list[str]:
    """Say so if a recording instrument is not normalised: its sensitivity would then count twice, with the gain."""
    try:
        low, high = shape.plateau(recording).band_hz
    except FilterError:
        return []
    sizes = shape.amplitude(recording, np.geomspace(min(max(low, 1e-3), high), high, 200), "velocity")
    nearest = float(sizes[np.argmin(np.abs(np.log(sizes)))])
    if 0.5 < nearest < 2:
        return []
    return [
        f"{recording.name} has the amplitude {nearest:.3g} in its passband, but a recording instrument must have 1; "
        "the gain belongs in sensitivities.txt alone"
    ]


def designed(found: Found, sampling_rate: float | None, lookahead: int = 0) -> Found:
    """Return the recursive form of a filter that was found."""
    if sampling_rate is None:
        raise FilterError("a recursive filter is made for one sampling rate: give it (--rate)")
    design = design_recursive(found.filter, sampling_rate, lookahead)
    origin = found.path or "the composed filter"
    note = f"a recursive filter was designed from {origin}; it is within 1% from {band_text(design.band_hz)}"
    narrow = design.band_hz is None or design.band_hz[1] < sampling_rate / 8
    return Found(design, None, (*found.notes, note), (*found.warnings, *([note] if narrow else [])))
