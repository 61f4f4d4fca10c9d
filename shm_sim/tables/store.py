"""Changing both tables as one: under a lock, and through a journal that survives a kill.

The journal holds the new content of both. Once it exists the edit counts: readers see it, and the next edit
completes it.
"""

import base64
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shm_sim.formats.disk import file_errors, read_bytes, remove_scratch, write_bytes
from shm_sim.formats.records import read_record, record, write_record
from shm_sim.formats.tables import Kind, Table, parse_table
from shm_sim.formats.text import TextFile
from shm_sim.model.errors import FileError, FormatError
from shm_sim.model.limits import MAX_TEXT_BYTES

_PATIENCE_S = 120


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def read_table(path: Path, kind: Kind, lookups: tuple[Path, ...] = (), *, missing_ok: bool = False) -> Table:
    """Read a table, with any edit that is pending beside one of the lookup tables."""
    data = _content(path) if missing_ok else read_bytes(path, MAX_TEXT_BYTES)
    for lookup in lookups:
        data = _pending(lookup, path, kind, data)
    return parse_table(TextFile.from_bytes(data, str(path)), kind)


def read_tables(paths: dict[Kind, Path]) -> dict[Kind, Table]:
    return {kind: read_table(path, kind, (paths["lookup"],), missing_ok=True) for kind, path in paths.items()}


@contextmanager
def locked(paths: dict[Kind, Path]) -> Iterator[None]:
    import filelock

    lock_path = paths["lookup"].resolve().with_name(".shm-sim.lock")
    lock = filelock.FileLock(lock_path, timeout=_PATIENCE_S)
    with file_errors(lock_path.parent, "write in"):
        lock_path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise FileError(f"another edit has held {lock_path} for {_PATIENCE_S} s; try again later") from None
    try:
        _complete(paths)
        yield
    finally:
        lock.release()


def write_tables(paths: dict[Kind, Path], files: dict[Kind, TextFile]) -> None:
    """Replace the tables that differ. The caller holds the lock."""
    changes = {}
    for kind, file in files.items():
        old, new = _content(paths[kind]), file.to_bytes()
        if new != old:
            changes[kind] = {"name": paths[kind].name, "before": digest(old), "after": base64.b64encode(new).decode()}
    if changes:
        write_record(_journal(paths["lookup"]), record("table journal", tables=changes))
        _complete(paths)


def _complete(paths: dict[Kind, Path]) -> None:
    journal = _journal(paths["lookup"])
    for path in (journal, *paths.values()):
        remove_scratch(path)
    if journal.exists():
        contents = {path: _pending(paths["lookup"], path, kind, _content(path)) for kind, path in paths.items()}
        for path, data in contents.items():
            if data != _content(path):
                write_bytes(path, data)
        journal.unlink()


def _pending(lookup: Path, path: Path, kind: Kind, data: bytes) -> bytes:
    journal = _journal(lookup)
    try:
        change = read_record(journal, "table journal", "tables")["tables"].get(kind)
    except FileError:
        if journal.exists():
            raise
        return data
    if not change or change.get("name") != path.name:
        return data
    after = base64.b64decode(change["after"])
    if data != after and digest(data) != change["before"]:
        raise FormatError(f"{path} has changed since an edit was interrupted; check it, then remove {journal}")
    return after


def _journal(lookup: Path) -> Path:
    return lookup.with_name(f".{lookup.name}.journal")


def _content(path: Path) -> bytes:
    return read_bytes(path, MAX_TEXT_BYTES) if path.exists() else b""
