"""The options of a build: those that were given, and for the others those that the root remembers."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from shm_sim.composer.catalogue import DEFAULT_SIMULATIONS
from shm_sim.metadata.recorders import DEFAULT_TOLERANCE
from shm_sim.model.errors import DataError
from shm_sim.model.streams import StreamPattern
from shm_sim.resolver.filter_names import parse_filter_name
from shm_sim.tables.history import TablePair
from shm_sim.tables.manifest import Manifest, RootOptions

_TOLERANCES = (1e-4, 0.5)
_TOLERANCE_COMMENT = re.compile(rb"! ?within ([0-9.]+)% of the full response")
_HEAD_BYTES = 4096  # of a filter file: its comments
_NEW_DEFAULTS = ("STANDARD_BP",)  # since 0.1.0


@dataclass(frozen=True)
class GivenOptions:
    """What a call has asked for. None leaves the choice to the root."""

    simulations: tuple[str, ...] | None
    tolerance: float | None
    recursive: bool | None
    preferred: tuple[StreamPattern, ...]

    def __post_init__(self) -> None:
        if self.tolerance is not None and not _TOLERANCES[0] <= self.tolerance <= _TOLERANCES[1]:
            raise DataError(f"the tolerance is a share from 0.0001 to 0.5 (0.01 is 1%), not {self.tolerance}")

    def over(self, remembered: RootOptions | None, *, prune: bool) -> RootOptions:
        """Return the options to build with. Simulations are added to the root's, unless it is pruned."""
        base = remembered or RootOptions(DEFAULT_SIMULATIONS, DEFAULT_TOLERANCE, recursive=False)
        simulations = base.simulations
        if self.simulations is not None:
            kept = base.simulations if remembered and not prune else ()
            simulations = tuple(dict.fromkeys((*kept, *self.simulations)))
        # Of two streams with one SH name, the one that was preferred last stays so.
        preferred = [old for old in base.preferred if not any(_are_rivals(old, new) for new in self.preferred)]
        return RootOptions(
            simulations,
            base.tolerance if self.tolerance is None else self.tolerance,
            base.recursive if self.recursive is None else self.recursive,
            (*preferred, *self.preferred),
        )


def remembered_options(manifest: Manifest, tables: TablePair, folder: Path) -> RootOptions | None:
    """Return a root's options. shm-sim 0.1.0 did not store them, so there they are read from what it wrote."""
    if manifest.options or not manifest.files:
        return manifest.options
    names = {name: parse_filter_name(name) for name in manifest.files}
    simulations = {parsed.simulated for parsed in names.values() if parsed.simulated}
    simulations |= {parsed.instrument for name, parsed in names.items() if name.startswith("TF_DSP_S+")}
    if simulations >= set(DEFAULT_SIMULATIONS) - set(_NEW_DEFAULTS):
        simulations.update(_NEW_DEFAULTS)
    ordered = [name for name in DEFAULT_SIMULATIONS if name in simulations]
    ordered += sorted(simulations.difference(ordered))
    tolerance = _stated_tolerance([folder / name for name, parsed in names.items() if parsed.simulated])
    recursive = any(parsed.extension == ".FLR" for parsed in names.values())
    return RootOptions(tuple(ordered), tolerance, recursive, _contested_owners(manifest, tables))


def _stated_tolerance(paths: list[Path]) -> float:
    for path in paths:
        with suppress(OSError, ValueError), path.open("rb") as file:
            if comment := _TOLERANCE_COMMENT.search(file.read(_HEAD_BYTES)):
                return max(float(comment[1]) / 100, _TOLERANCES[0])
    return DEFAULT_TOLERANCE


def _contested_owners(manifest: Manifest, tables: TablePair) -> tuple[StreamPattern, ...]:
    """Return the streams that got their SH name by being built first. They keep it while they run."""
    lowest = {stream.sh_name: stream for stream in sorted(manifest.lines, reverse=True)}
    owners = dict.fromkeys(owner.stream for owners in tables.lookup.owners.values() for owner in owners)
    return tuple(StreamPattern(owner, dotted=True) for owner in owners if lowest.get(owner.sh_name, owner) != owner)


def _are_rivals(first: StreamPattern, second: StreamPattern) -> bool:
    return StreamPattern(first.codes, dotted=False).meets(StreamPattern(second.codes, dotted=False))
