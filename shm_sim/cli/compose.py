"""shm-sim compose"""

from typing import Annotated

from typer import Argument, Option

from shm_sim.cli import options as o
from shm_sim.cli.console import Messages, say
from shm_sim.cli.filter_io import load_instrument
from shm_sim.cli.search_options import FilterSearch
from shm_sim.model.errors import ShmSimError


def compose(
    recording: Annotated[str, Argument(metavar="REC", help="The recording instrument: a name, or a TF_ file.")],
    simulated: Annotated[list[str], Argument(metavar="SIM...", help="The instruments to simulate.")],
    out: o.Folder,
    highpass: o.Highpass = None,
    lowpass: o.Lowpass = None,
    order: o.Order = 4,
    rates: Annotated[
        list[float] | None, Option("--rate", metavar="HZ", help="Also write a .FLR for this sampling rate. Repeatable.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Write a simulation that is refused, and replace files that differ.")
    ] = False,
    *,
    search: FilterSearch,
) -> None:
    """Write REC_S+SIM.FLF, and say in which band the recording instrument supports it."""
    from shm_sim.composer.designs import band_limit
    from shm_sim.formats.disk import refuse_existing, write_bytes
    from shm_sim.formats.filter_files import format_filter
    from shm_sim.network.filter_sets import simulation_files
    from shm_sim.resolver.library import scale_doubts

    with o.checking_the_call():
        extra = None if highpass is None and lowpass is None else band_limit(highpass, lowpass, order)
    library, messages = search.library(), Messages()
    recorder = load_instrument(recording, library)
    messages.tell("warning", scale_doubts(recorder))
    for name in simulated:
        try:
            target = load_instrument(name, library, simulated=True)
            for file_name, f in simulation_files(recorder, target, extra=extra, rates=rates or (), force=force).items():
                path, data = out / file_name, format_filter(f).encode()
                if not (path.is_file() and path.read_bytes() == data):
                    refuse_existing(path, force)
                    write_bytes(path, data)
                say("\n  ".join([str(path), *(f.comments[-1:] if path.suffix == ".FLR" else f.comments[1:])]))
        except ShmSimError as error:
            messages.tell(
                "error", [f"{error}{'; --force writes it all the same' * str(error).startswith('cannot simulate')}"]
            )
    messages.finish()
