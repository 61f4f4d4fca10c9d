"""What an audit reports."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One fault. An error gives a wrong result or none; a warning may, or does in Seismic Handler only."""

    severity: Literal["error", "warning"]
    kind: str
    file: str
    line: int | None
    message: str
