"""Our own JSON files. Each names its format and the version of that format."""

import json
from pathlib import Path
from typing import Any

from shm_sim.formats.disk import read_bytes, write_bytes
from shm_sim.model.errors import FormatError
from shm_sim.model.limits import MAX_METADATA_BYTES

VERSION = 1


def record(kind: str, **fields: Any) -> dict[str, Any]:
    return {"format": f"shm-sim {kind}", "version": VERSION, **fields}


def to_json(value: Any) -> str:
    return json.dumps(value, indent=1, allow_nan=False) + "\n"


def write_record(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, to_json(content).encode())


def read_record(path: Path, kind: str, *required: str) -> dict[str, Any]:
    """Read a JSON file of ours, and make sure of its format, its version and the fields that are needed."""
    try:
        content = json.loads(read_bytes(path, MAX_METADATA_BYTES))
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != f"shm-sim {kind}":
        raise FormatError(f"{path} is not a file of the format 'shm-sim {kind}'")
    if content.get("version") != VERSION:
        raise FormatError(f"{path} has version {content.get('version')!r}; this shm-sim reads version {VERSION}")
    if missing := [name for name in required if name not in content]:
        raise FormatError(f"{path} lacks {', '.join(missing)}")
    return content
