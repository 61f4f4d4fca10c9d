"""Answering a build at once, where nothing that it reads has changed since the last one.

The answer is kept under a digest of the metadata, the call, the whole root and our own code. Its file may be removed.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from shm_sim.formats.disk import write_bytes
from shm_sim.formats.records import JsonObject, read_record, record, to_long_json
from shm_sim.metadata.reading import members_of
from shm_sim.metadata.register import REGISTER
from shm_sim.model.errors import ShmSimError
from shm_sim.model.remarks import Remark
from shm_sim.network.building.report import REPORT, BuildReport, StoredReport
from shm_sim.network.sh_setup import USER_CONFIG_NAME
from shm_sim.resolver.sources import layout
from shm_sim.tables.manifest import MANIFEST
from shm_sim.tables.store import TablePaths, content_of, journal_path

_NAME = "shm-sim-last-build.json"
_FORMAT = "last build"
_TIME_OF_DOWNLOAD = re.compile(rb"<Created>[^<]*</Created>")  # a data centre stamps each StationXML file
_PACKAGE = Path(__file__).parents[2]


class Shortcut:
    """Make it before the metadata are read. `call` is all else that was asked for, as values with a stable repr."""

    def __init__(self, metadata: object, call: object, root: Path, paths: TablePaths) -> None:
        self._root, self._paths = root, paths
        self._request = _request_digest(metadata, call)

    def answer(self) -> BuildReport | None:
        """Return the report of a build that would change nothing, or None if it has to run."""
        if self._request is None:
            return None
        with suppress(ShmSimError, OSError, AttributeError, KeyError, TypeError, ValueError):
            stored = read_record(self._root / _NAME, _FORMAT)
            if stored["request"] == self._request and stored["root"] == self._root_digest():
                return self._report(stored)
        return None

    def remember(self, report: BuildReport) -> None:
        """Keep the answer for the root as a build has just left it. Hold the lock."""
        if self._request is None:
            return
        content = record(
            _FORMAT,
            request=self._request,
            root=self._root_digest(),
            channels={entry["instrument"]: entry["channels"] for entry in report.instruments},
            skipped=report.skipped,
            alerts=report.alerts,
            unreadable=_stored(report.unreadable),
            kept=_stored(report.kept),
            refused=_stored(report.refused),
            warnings=_stored(report.warnings),
            notes=_stored(report.notes),
        )
        write_bytes(self._root / _NAME, to_long_json(content, levels=1))

    def _report(self, stored: JsonObject) -> BuildReport:
        built = {
            instrument.name: instrument.as_dict() for instrument in StoredReport(self._root / REPORT).instruments()
        }
        for name, channels in stored["channels"].items():
            built[name]["channels"] = channels
        return BuildReport(
            instruments=[built[name] for name in stored["channels"]],
            skipped=stored["skipped"],
            alerts=stored["alerts"],
            unreadable=_messages(stored["unreadable"]),
            kept=_messages(stored["kept"]),
            refused=_messages(stored["refused"]),
            warnings=_messages(stored["warnings"]),
            notes=_messages(stored["notes"]),
        )

    def _root_digest(self) -> str:
        root, folder = self._root.resolve(), layout(self._root)[0]
        paths = [*self._paths.values(), journal_path(self._paths["lookup"])]
        paths += [root / name for name in (MANIFEST, REPORT, REGISTER, USER_CONFIG_NAME)]
        digest = hashlib.sha256(repr(_stamps(folder)).encode())
        for path in paths:
            data = content_of(path) or b""
            digest.update(f"{path!r} {len(data)}".encode())
            digest.update(data)
        return digest.hexdigest()


def _stamps(folder: Path) -> list[tuple[str, int, int, int]]:
    """Return the name, the size and the times of each file. Any write changes the last of them."""
    if not folder.is_dir():
        return []
    with os.scandir(folder) as entries:
        found = {entry.name: entry.stat() for entry in entries if entry.is_file()}
    return sorted((name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for name, stat in found.items())


def _request_digest(metadata: object, call: object) -> str | None:
    """Return a digest of the metadata, the call and our code, or None if some metadata are no plain file."""
    code = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in sorted(_PACKAGE.rglob("*.py"))]
    digest = hashlib.sha256(repr((call, code)).encode())
    for member in members_of(metadata):
        if not (isinstance(member, Path) and member.is_file()):
            return None
        try:
            data = _TIME_OF_DOWNLOAD.sub(b"", content_of(member) or b"", count=1)
        except ShmSimError:
            return None
        digest.update(f"{member!r} {len(data)}".encode())  # a SAC file's name holds its channel and its epoch
        digest.update(data)
    return digest.hexdigest()


def _stored(messages: list[str]) -> list[list[str]]:
    return [[text.subject, text.statement] if isinstance(text, Remark) else [text] for text in messages]


def _messages(stored: list[list[str]]) -> list[str]:
    return [Remark(*parts) if len(parts) > 1 else parts[0] for parts in stored]
