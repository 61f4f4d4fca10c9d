"""Writing a network's filter files and tables from its metadata, and bringing them up to date.

A manifest in the root says which files and lines an earlier build wrote. Only those are ever replaced or removed.
"""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from shm_sim.composer.catalogue import DEFAULT_SIMULATIONS
from shm_sim.composer.quotient import for_quantity
from shm_sim.formats.disk import Folder, PathLike, file_errors, shipped, write_bytes
from shm_sim.formats.filter_files import format_filter
from shm_sim.formats.records import read_record, record, to_json
from shm_sim.formats.table_edits import TableEdit
from shm_sim.formats.tables import NO_BUILTIN, Entry, Kind, Owner, Table, legal_name
from shm_sim.formats.times import as_window
from shm_sim.metadata.channels import Defaults, read_channels
from shm_sim.metadata.recorders import DEFAULT_TOLERANCE, Recorders
from shm_sim.metadata.spans import Metadata
from shm_sim.model.epochs import Window
from shm_sim.model.errors import DataError, FormatError
from shm_sim.model.filters import QUANTITIES
from shm_sim.model.streams import StreamId, StreamPattern, is_selected
from shm_sim.network.edit import difference
from shm_sim.network.survey import Progress, Survey, survey
from shm_sim.resolver.library import Library, simulation_name
from shm_sim.resolver.sources import layout, table_paths
from shm_sim.tables.index import TableIndex
from shm_sim.tables.store import digest, locked, read_tables, write_tables

MANIFEST = "shm-sim-manifest.json"
REPORT = "shm-sim-report.json"


@dataclass
class BuildReport:
    """What a build found and did.

    Attributes:
        instruments: For each: channels, valid band, worst error, simulations, and those left out with the reason.
        skipped: The channel epochs that got no lines, and why. `alerts` are those that got ALERT.
        unreadable: The messages for files that could not be read.
        kept: People's own files and lines that differ from what the metadata ask for, and were left standing.
        changes: The files and lines that were changed, or would be in a dry run.
    """

    instruments: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    alerts: list[dict[str, str]]
    unreadable: list[str]
    kept: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return record("build report", **vars(self))


@dataclass
class _Manifest:
    instruments: dict[str, Any] = field(default_factory=dict)  # fingerprint: name, reference and Nyquist frequency
    files: dict[str, list[str]] = field(default_factory=dict)  # name: digests
    lines: dict[str, list[str]] = field(default_factory=dict)  # SEED stream: its lines in both tables

    @classmethod
    def read(cls, path: Path) -> "_Manifest":
        if not path.exists():
            return cls()
        content = read_record(path, "build manifest", *vars(cls()))
        try:
            known = {
                key: (legal_name(n, "a name"), float(r), q and float(q))
                for key, (n, r, q) in content["instruments"].items()
            }
            return cls(
                known, *({key: list(value) for key, value in content[part].items()} for part in ("files", "lines"))
            )
        except (AttributeError, TypeError, ValueError) as error:
            raise FormatError(f"{path} is damaged: {error}") from None

    def write(self, path: Path) -> None:
        parts = {name: dict(sorted(part.items())) for name, part in vars(self).items()}
        _write_if_changed(path, to_json(record("build manifest", **parts)).encode())

    def joined(self, other: "_Manifest") -> "_Manifest":
        def both(mine: dict[str, list[str]], theirs: dict[str, list[str]]) -> dict[str, list[str]]:
            return {key: list(dict.fromkeys(mine.get(key, []) + theirs.get(key, []))) for key in mine | theirs}

        return _Manifest(
            self.instruments | other.instruments, both(self.files, other.files), both(self.lines, other.lines)
        )


def build_network(
    metadata: Any,
    root: PathLike,
    *,
    simulations: Iterable[str] = DEFAULT_SIMULATIONS,
    streams: Iterable[str] = (),
    start: Any = None,
    end: Any = None,
    tolerance: float = DEFAULT_TOLERANCE,
    recursive: bool = False,
    stream_id: str | None = None,
    input_unit: str | None = None,
    dry_run: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> BuildReport:
    """Write, or update, the filters and both tables of a root from an Inventory, files or folders.

    `streams`, `start` and `end` select channel epochs; the lines of all others stay. `stream_id` and `input_unit`
    are for files that do not state them. `force` replaces filter files that people wrote or changed.
    """
    if not 1e-4 <= tolerance <= 0.5:
        raise DataError(f"the tolerance is a share from 0.0001 to 0.5 (0.01 is 1%), not {tolerance}")
    span, patterns = as_window(start, end), tuple(map(StreamPattern.selection, _listed(streams)))
    folder, paths, manifest_path = layout(root)[0], table_paths(root, None, None), Path(root) / MANIFEST
    library = Library([folder, shipped("filters")])
    simulated = [
        library.instrument(name, simulated=True) for name in dict.fromkeys(map(simulation_name, _listed(simulations)))
    ]
    unreadable: list[str] = []
    channels = read_channels(
        metadata, Defaults(StreamId.parse(stream_id) if stream_id else None, input_unit), unreadable
    )
    chosen = Metadata(channel for channel in channels if is_selected(channel.stream, patterns))
    chosen.spans = {stream: [s for s in spans if _touches(s.window, span)] for stream, spans in chosen.spans.items()}
    if not any(chosen.spans.values()):
        raise DataError("; ".join(unreadable) or "the metadata hold no channel epoch for that selection")

    with nullcontext() if dry_run else locked(paths):
        old = _Manifest.read(manifest_path)
        recorders = Recorders(chosen.channels, tolerance, old.instruments)
        wanted = survey(chosen, recorders, simulated, recursive, progress)
        for target in simulated:  # SH divides a measured amplitude by these
            for prefix, quantity in zip(("TF_DSP", "TF_VEL"), QUANTITIES, strict=False):
                if not Folder(folder).find(name := f"{prefix}_S+{target.name}.FLF") or name in old.files:
                    wanted.files[name] = format_filter(for_quantity(target, quantity))
        report = BuildReport(wanted.instruments, wanted.skipped, wanted.alerts, unreadable)
        known = {key: (r.name, r.reference_hz, r.nyquist_hz) for key, r in recorders.by_fingerprint.items()}
        new = _Manifest(old.instruments | known, dict(old.files), dict(old.lines))
        tables = read_tables(paths)
        edits, in_use = _table_edits(tables, wanted, span, new, report)
        writes, removals = _file_changes(folder, wanted, in_use, new, report, force)
        files = {kind: edit.result() for kind, edit in edits.items()}
        report.changes += [line for kind, file in files.items() for line in difference(tables[kind].file, file)]
        if not dry_run:
            if report.changes:  # whatever a kill leaves half done is then still known as ours
                old.joined(new).write(manifest_path)
            for path, data in writes.items():
                write_bytes(path, data)
            write_tables(paths, files)
            for path in removals:
                with file_errors(path, "remove"):
                    path.unlink()
            new.write(manifest_path)
            _write_if_changed(Path(root) / REPORT, to_json(replace(report, changes=[]).as_dict()).encode())
    return report


def _listed(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names


def _touches(window: Window, span: Window) -> bool:
    return window.overlaps(span) or window.start <= span.start < window.end


def _table_edits(
    tables: dict[Kind, Table], wanted: Survey, span: Window, manifest: _Manifest, report: BuildReport
) -> tuple[dict[Kind, TableEdit], set[str]]:
    """Return the edits, and the instruments that the lookup table will name. The manifest's lines are updated."""
    edits = {kind: TableEdit(table) for kind, table in tables.items()}
    indexes = {kind: TableIndex([table]) for kind, table in tables.items()}
    if not tables["lookup"].no_builtin:
        edits["lookup"].insert(NO_BUILTIN, 1)
    owners = {name: found[-1].stream for name, found in tables["lookup"].owners.items()}
    for stream, entries in wanted.lines.items():
        if entries and "-" not in stream.station and len(stream.channel) in (2, 3, 4):
            owners.setdefault(stream.sh_name, stream)
    removed, in_use = set(), set()
    for stream, entries in wanted.lines.items():
        has_sh_name = owners.get(stream.sh_name) == stream
        name = StreamPattern.parse(stream.sh_name) if has_sh_name else StreamPattern(stream, dotted=True)
        key = ".".join(stream)
        ours = set(manifest.lines.pop(key, ()))
        for kind, edit in edits.items():
            present = [e for e in indexes[kind].entries(stream) if has_sh_name or e.pattern.dotted]
            asked = [replace(e, pattern=name) for e in entries if (e.gain is None) == (kind == "lookup")]
            standing = [e for e in present if e.text not in ours or not _touches(e.window, span)]
            fresh = _around(asked, standing, report.kept)
            if has_sh_name and stream.sh_name not in edit.table.owners and (fresh or present):
                edit.insert(Owner(stream.sh_name, stream).text, present[0].line if present else None)
            for entry in present:
                if entry not in standing and entry not in fresh:
                    edit.remove(entry)
                    removed.add((kind, entry.line))
            for entry in fresh:
                if entry not in present:
                    edit.add(entry, present)
            in_use |= {entry.instrument for entry in fresh}
            if texts := [e.text for e in fresh] + [e.text for e in standing if e.text in ours]:
                manifest.lines.setdefault(key, []).extend(texts)
    return edits, in_use | {e.instrument for e in tables["lookup"].entries if ("lookup", e.line) not in removed}


def _around(asked: list[Entry], standing: list[Entry], kept: list[str]) -> list[Entry]:
    """Cut the lines that the metadata ask for around those that stay."""
    for other in standing:
        for entry in asked:
            if entry.window.overlaps(other.window) and entry.value != other.value:
                kept.append(f"'{other.text}' stays, although the metadata ask for '{entry.text}'")
    return [replace(e, window=part) for e in asked for part in e.window.without(o.window for o in standing)[::-1]]


def _file_changes(
    folder: Path, wanted: Survey, in_use: set[str], manifest: _Manifest, report: BuildReport, force: bool
) -> tuple[dict[Path, bytes], list[Path]]:
    """Return the files to write and to remove. The manifest's files are updated."""
    writes, removals, listing = {}, [], Folder(folder)
    for name, text in wanted.files.items():
        path, data = listing.find(name) or folder / name, text.encode()
        present = _content(path)
        if (
            present is not None
            and present != data
            and digest(present) not in manifest.files.get(name, ())
            and not force
        ):
            report.kept.append(f"{name} stays, as someone wrote or changed it; --force replaces it")
            continue
        manifest.files[name] = [digest(data)]
        if present != data:
            writes[path] = data
            report.changes.append(f"{'new' if present is None else 'changed'} file {path}")
    made = {f"{entry['instrument']}_S+{name}" for entry in wanted.instruments for name in entry["simulations"]}
    refused = {f"{entry['instrument']}_S+{name}" for entry in wanted.instruments for name in entry["left_out"]}
    unused = [name for name, *_ in manifest.instruments.values() if name not in in_use]
    for name in [name for name in manifest.files if name not in wanted.files]:
        stem = name.rpartition(".")[0]
        if stem in made | refused or any(_belongs(stem, instrument) for instrument in unused):
            digests = manifest.files.pop(name)
            if (found := listing.find(name)) and digest(_content(found) or b"") in digests:
                removals.append(found)
                report.changes.append(f"removed file {found}")
    return writes, removals


def _belongs(stem: str, instrument: str) -> bool:
    return stem in (f"TF_VEL_{instrument}", f"TF_DSP_{instrument}") or f"_{stem}".partition("_S+")[0].endswith(
        f"_{instrument}"
    )


def _content(path: Path) -> bytes | None:
    with file_errors(path, "read"):
        return path.read_bytes() if path.exists() else None


def _write_if_changed(path: Path, data: bytes) -> None:
    if _content(path) != data:
        write_bytes(path, data)
