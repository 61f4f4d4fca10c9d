"""The options that say how samples are taken."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_sim.cli.groups import OptionGroup
from shm_sim.cli.options import checking_the_call

if TYPE_CHECKING:
    from shm_sim.corrections.settings import Settings

_PANEL = "How samples are taken"

KeepFilled = Annotated[
    bool,
    Option("--keep-filled", help="Keep runs of a constant that look like filled gaps.", rich_help_panel=_PANEL),
]
_DataUnit = Annotated[
    str | None,
    Option(
        "--data-unit",
        metavar="UNIT",
        help="The data are ground motion in this unit, such as m, m/s or m/s2. No tables are needed.",
        rich_help_panel=_PANEL,
    ),
]
_KeepOffset = Annotated[
    bool,
    Option("--keep-offset", help="Hand a digitiser's offset on, as some filters would.", rich_help_panel=_PANEL),
]


@dataclass(frozen=True)
class SampleOptions(OptionGroup):
    """How samples are taken. Every command that simulates takes this group."""

    data_unit: _DataUnit = None
    keep_filled: KeepFilled = False
    keep_offset: _KeepOffset = False

    def settings(
        self,
        method: str = "fft",
        *,
        gain: float | None = None,
        compat: str | None = None,
        taper: float | None = None,
        demean: bool = False,
    ) -> "Settings":
        """Return these options together with a command's own, or end as a wrong call."""
        from shm_sim.corrections.settings import Settings

        with checking_the_call():
            return Settings(method, compat, taper, gain, demean, self.keep_offset, self.keep_filled, self.data_unit)
