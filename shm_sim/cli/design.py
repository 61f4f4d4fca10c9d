"""shm-sim design"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import say
from shm_sim.cli.filter_io import is_writable, save

if TYPE_CHECKING:
    from shm_sim.model.filters import Filter

_SENSOR = "For a sensor"


class Kind(StrEnum):
    highpass = "highpass"
    lowpass = "lowpass"
    bandpass = "bandpass"
    bandstop = "bandstop"
    sensor = "sensor"


def design(
    kind: Annotated[Kind, Argument(case_sensitive=False, help="A Butterworth filter, or a sensor.")],
    out: Annotated[Path, Option("-o", "--out", metavar="FILE", help="A .FLF, or with --rate a .FLR or .FLT.")],
    corners: Annotated[
        list[float] | None, Argument(metavar="[HZ]...", help="A Butterworth filter's one or two corners.")
    ] = None,
    order: o.Order = 4,
    period: Annotated[float | None, Option(metavar="S", help="The natural period.", rich_help_panel=_SENSOR)] = None,
    damping: Annotated[
        float | None, Option(metavar="H", help="As a share of the critical one.", rich_help_panel=_SENSOR)
    ] = None,
    galvanometer: Annotated[
        tuple[float, float] | None,
        Option(metavar="S H", help="A galvanometer's period and damping.", rich_help_panel=_SENSOR),
    ] = None,
    sensitivity: Annotated[
        float,
        Option(
            help="To velocity, far above the corner. With a galvanometer, the peak magnification.",
            rich_help_panel=_SENSOR,
        ),
    ] = 1.0,
    at: Annotated[
        float | None,
        Option(metavar="HZ", help="The frequency at which the sensitivity holds instead.", rich_help_panel=_SENSOR),
    ] = None,
    rate: o.Rate = None,
    method: o.Designing = o.DesignMethod.matched,
    force: o.Force = False,
) -> None:
    """Write a Butterworth filter, or a sensor from its period and damping.

    As in `design bandpass 0.5 2 -o BP.FLF`, or `design sensor --period 1 --damping 0.7 -o TF_VEL_MY.FLF`.
    """
    from shm_sim.composer.designs import butterworth, seismometer
    from shm_sim.composer.quotient import for_quantity
    from shm_sim.formats.filter_files import quantity_by_name

    o.require(is_writable(out), "the output must end in .FLF, .FLR, .FLT or .pz")
    o.require(bool(rate) == (out.suffix.upper() in (".FLR", ".FLT")), "a .FLR or .FLT needs --rate; no other takes it")
    o.require(not rate or max(corners or [0]) < rate / 2, "the corners must lie below the Nyquist frequency")
    with o.checking_the_call():
        if kind == Kind.sensor:
            o.require(period and damping and not corners, "a sensor takes --period and --damping, and no corners")
            f: Filter = seismometer(
                period or 0, damping or 0, galvanometer=galvanometer, sensitivity=sensitivity, at_hz=at
            )
            f = for_quantity(f, quantity_by_name(out.name) or f.quantity)
        else:
            o.require(
                (period, damping, galvanometer, at, sensitivity) == (None,) * 4 + (1,), "those options are for a sensor"
            )
            f = butterworth(kind.value, corners or [], order)
    say("\n  ".join([str(out), *save(f, out, force, rate=rate, method=method.value).comments]))
