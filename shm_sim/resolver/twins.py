"""Giving a built table its twin: the .FLF beside it, with whose slow poles and zeros it runs far quicker.

Only a table that `build` wrote is known to be its twin times a smooth remainder. Any other is run row for row.
"""

from dataclasses import replace
from pathlib import Path

from shm_sim.formats.disk import Folder, read_bytes
from shm_sim.formats.filter_files import read_filter
from shm_sim.model.errors import ShmSimError
from shm_sim.model.filters import Filter, PolesZeros, Tabulated, split_analogue
from shm_sim.model.limits import MAX_METADATA_BYTES, MAX_TEXT_BYTES
from shm_sim.tables.store import digest

_MANIFEST = "shm-sim-manifest.json"


class Twins:
    """Finds twins. The manifest of each root is read once."""

    def __init__(self) -> None:
        self._manifests: dict[Path, bytes] = {}

    def with_twin(self, f: Filter, path: Path) -> Filter:
        """Return the filter that was read from a file, with its twin if it is a table as `build` wrote it."""
        if not isinstance(f, Tabulated):
            return f
        try:
            twin = _twin_of(path) if self._is_as_built(path) else None
        except ShmSimError:
            return f  # the table needs neither a manifest nor a twin to be right
        return replace(f, twin=twin)

    def _is_as_built(self, path: Path) -> bool:
        root = path.parent.parent
        if root not in self._manifests:
            manifest = root / _MANIFEST
            self._manifests[root] = read_bytes(manifest, MAX_METADATA_BYTES) if manifest.is_file() else b""
        # A manifest holds the digest of each file that was built, and nothing else in it looks like one.
        return digest(read_bytes(path, MAX_TEXT_BYTES)).encode() in self._manifests[root]


def _twin_of(path: Path) -> PolesZeros | None:
    beside = Folder(path.parent).find(f"{path.stem}.FLF")
    if beside is None:
        return None
    roots, others = split_analogue(read_filter(beside))
    return None if others else roots
