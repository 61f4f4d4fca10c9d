"""shm-sim remove"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from shm_sim.cli import options as o
from shm_sim.cli.console import Messages
from shm_sim.cli.file_runs import run_files
from shm_sim.cli.metadata_options import InventoryOptions


class Compat(StrEnum):
    obspy = "obspy"


def remove(
    files: o.Files,
    out: o.Folder,
    metadata: InventoryOptions,
    output: Annotated[
        o.Output, Option(case_sensitive=False, help="In m, m/s or m/s**2. DEF is what the sensor takes.")
    ] = o.Output.VEL,
    water_level: o.WaterLevel = None,
    no_water_level: Annotated[bool, Option("--no-water-level", help="With --compat obspy: not its 60 dB.")] = False,
    pre_filt: o.PreFilt = None,
    highpass: o.Highpass = None,
    lowpass: o.Lowpass = None,
    order: o.Order = 4,
    zero_mean: Annotated[bool, Option(help="Leave out the input's offset.")] = True,
    taper: Annotated[bool | None, Option(help="Taper the ends. By default only --compat obspy does.")] = None,
    taper_fraction: Annotated[float, Option(min=0, max=1, help="The share of the trace that --taper takes.")] = 0.05,
    fade: Annotated[float, Option(metavar="SECONDS", min=0, help="A taper of this length at each end.")] = 0.0,
    cut_faded: Annotated[bool, Option("--cut-faded", help="Drop the faded ends.")] = False,
    start_stage: Annotated[int | None, Option(metavar="N", help="The first stage to remove.")] = None,
    end_stage: Annotated[int | None, Option(metavar="N", help="The last stage to remove.")] = None,
    compat: Annotated[Compat | None, Option(case_sensitive=False, help="Give ObsPy's defaults and numbers.")] = None,
    file_format: o.FileFormat = o.Format.mseed,
    plot: o.Plot = None,
    force: o.Force = False,
    jobs: o.Jobs = None,
) -> None:
    """Remove the full response, and write ground motion in SI units.

    With no water level, band or corner, a safe band is chosen from the response, and named.
    """
    from shm_sim.batch.outputs import Outcome, read_pieces
    from shm_sim.corrections.removal import Removal

    o.require(metadata.inventory, "give the metadata with --inventory")
    o.check_picture(plot, force)
    job = Removal(
        metadata.read(),
        output.value,
        water_level="default" if water_level is None and not no_water_level else water_level,
        pre_filt=pre_filt,
        zero_mean=zero_mean,
        taper=taper,
        taper_fraction=taper_fraction,
        stages=(start_stage, end_stage),
        corners=(highpass, lowpass, order),
        fade_s=fade,
        cut_faded=cut_faded,
        compat=compat and compat.value,
    )
    messages = Messages()
    outcomes = run_files(files, job, out, file_format.value, force, jobs, messages)
    if plot and (done := [Path(outcome.name) for outcome in outcomes if outcome.written]):
        job.draw(read_pieces(done[0], job, Outcome(""))[0], plot)
    messages.finish()
