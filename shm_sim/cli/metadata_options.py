"""The options that name station metadata, and that say how to read them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_sim.cli.groups import OptionGroup

if TYPE_CHECKING:
    from shm_sim.metadata.spans import Metadata

_PANEL = "Station metadata"

_Files = Annotated[
    list[Path] | None,
    Option(
        "--inventory",
        metavar="FILE",
        help="StationXML, RESP, dataless or SAC poles and zeros; a file or a folder. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class InventoryOptions(OptionGroup):
    """The metadata that a command takes in place of tables."""

    inventory: _Files = None

    def read(self) -> "Metadata | None":
        """Return the metadata, or None if none were given."""
        if not self.inventory:
            return None
        from shm_sim.metadata.spans import as_metadata

        return as_metadata(self.inventory)
