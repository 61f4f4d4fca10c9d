"""The options that name station metadata, and that say how to read them."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_sim.cli import options as o
from shm_sim.cli.groups import OptionGroup

if TYPE_CHECKING:
    from shm_sim.metadata.options import ReadingOptions
    from shm_sim.metadata.spans import Metadata

_PANEL = "Station metadata"


class _Trusted(StrEnum):
    STAGES = "stages"
    SENSITIVITY = "sensitivity"


_Files = Annotated[
    list[Path] | None,
    Option(
        "--inventory",
        metavar="FILE",
        help="StationXML, SeisComP XML, RESP, dataless or SAC poles and zeros; a file or a folder. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
_StreamId = Annotated[
    str | None,
    Option("--id", metavar="STREAM", help="The channel of a metadata file that names none.", rich_help_panel=_PANEL),
]
_InputUnit = Annotated[
    str | None,
    Option(
        "--input-unit",
        metavar="UNIT",
        help="The input of a metadata file that states none, such as m/s.",
        rich_help_panel=_PANEL,
    ),
]
_Trust = Annotated[
    _Trusted | None,
    Option(
        "--trust",
        metavar="stages|sensitivity",
        case_sensitive=False,
        help="Which is right where the two differ. A trusted sensitivity with no stages is taken as flat, with ALERT.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class HowToRead(OptionGroup):
    """What the user adds to metadata, wherever they are read."""

    stream_id: _StreamId = None
    input_unit: _InputUnit = None
    trust: _Trust = None

    def options(self) -> "ReadingOptions":
        from shm_sim.metadata.options import ReadingOptions

        with o.checking_the_call():
            return ReadingOptions.of(self.stream_id, self.input_unit, self.trust)


@dataclass(frozen=True)
class InventoryOptions(OptionGroup):
    """The metadata that a command takes in place of tables."""

    inventory: _Files = None
    how: HowToRead = HowToRead()

    def read(self) -> "Metadata | None":
        """Return the metadata, or None if none were given."""
        if not self.inventory:
            o.require(not self.how.trust, "--trust needs --inventory; for a root, run `build` again with --trust")
            o.require(not (self.how.stream_id or self.how.input_unit), "--id and --input-unit need --inventory")
            return None
        from shm_sim.metadata.spans import as_metadata

        return as_metadata(self.inventory, self.how.options())
