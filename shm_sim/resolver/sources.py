"""Where filters and tables are looked for."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from shm_sim.formats.disk import Folder, PathLike, shipped
from shm_sim.formats.tables import FILE_NAMES, Kind
from shm_sim.model.errors import FileError

Paths = PathLike | Iterable[PathLike] | None


@dataclass(frozen=True)
class Sources:
    """Absolute paths, so that they mean the same in any process.

    Attributes:
        own_folders: The filter folders that the user named.
        search_path: Those, then the current folder, $SH_FILTER and the shipped filters.
    """

    own_folders: tuple[Path, ...]
    search_path: tuple[Path, ...]
    lookups: tuple[Path, ...]
    sensitivities: tuple[Path, ...]
    builtin: bool = True

    @classmethod
    def find(
        cls,
        root: PathLike | None = None,
        filters: Paths = (),
        lookups: Paths = (),
        sensitivities: Paths = (),
        builtin: bool = True,
    ) -> "Sources":
        folders = _absolute(filters)
        for folder in folders:
            if not folder.is_dir():
                raise FileError(f"the filter folder {folder} does not exist")
        tables: dict[Kind, list[Path]] = {"lookup": _absolute(lookups), "sensitivities": _absolute(sensitivities)}
        if root is not None:
            found = _subfolders(Path(root), "filters", "filter")
            if not found and not _subfolders(Path(root), "lookup", "inputs"):
                raise FileError(f"{root} is no root: it has neither filters/ and lookup/, nor SH's filter/ and inputs/")
            folders += found
        for kind, paths in tables.items():
            if root is not None:
                paths += _existing(kind, _subfolders(Path(root), "lookup", "inputs"))
            if not paths:
                paths += _existing(kind, environment_folders("SH_INPUTS"))
        search_path = (*folders, Path.cwd(), *environment_folders("SH_FILTER"), shipped("filters"))
        return cls(tuple(folders), search_path, tuple(tables["lookup"]), tuple(tables["sensitivities"]), builtin)


def layout(root: PathLike) -> tuple[Path, Path]:
    """Return the filter folder and the table folder of a root: those it has, else ours."""
    base = Path(root).absolute()
    filters, tables = _subfolders(base, "filters", "filter"), _subfolders(base, "lookup", "inputs")
    return (*filters, base / "filters")[0], (*tables, base / "lookup")[0]


def table_paths(root: PathLike | None, lookup: PathLike | None, sensitivities: PathLike | None) -> dict[Kind, Path]:
    """Return the two tables that an edit concerns. They need not exist yet."""
    given: dict[Kind, PathLike | None] = {"lookup": lookup, "sensitivities": sensitivities}
    folders = (
        [layout(root)[1]] if root is not None else [Path(lookup).parent] if lookup else environment_folders("SH_INPUTS")
    )
    if not folders:
        raise FileError("no table to edit: give --root or --lookup, or set $SH_INPUTS")
    return {
        kind: Path(path or (*_existing(kind, folders), folders[0] / FILE_NAMES[kind])[0]).absolute()
        for kind, path in given.items()
    }


def _absolute(paths: Paths) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths or ()
    return [Path(path).absolute() for path in listed]


def _subfolders(root: Path, *names: str) -> list[Path]:
    return [path.absolute() for name in names if (path := Folder(root).find(name)) and path.is_dir()]


def _existing(kind: Kind, folders: list[Path]) -> list[Path]:
    return [path for folder in folders if (path := Folder(folder).find(FILE_NAMES[kind]))]


def environment_folders(variable: str) -> list[Path]:
    return _absolute(filter(None, os.environ.get(variable, "").split(os.pathsep)))
