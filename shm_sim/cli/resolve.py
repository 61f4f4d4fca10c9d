"""shm-sim resolve"""

from typing import Annotated

from typer import Argument

from shm_sim.cli import options as o
from shm_sim.cli.console import say, say_json
from shm_sim.cli.search_options import Search


def resolve(
    stream: Annotated[str, Argument(help="As BFO-BH-Z or GR.BFO..BHZ.")],
    time: Annotated[str, Argument(help="As 2003-11-02T02:25 or 2-Nov-2003_02:25.")],
    sim: o.Sim,
    method: o.FilterMethod = o.Method.fft,
    rate: o.Rate = None,
    gain: o.Gain = None,
    as_json: o.Json = False,
    *,
    search: Search,
) -> None:
    """Say which instrument, filter file and gain serve a stream at a time, and from which table lines."""
    from shm_sim.model.streams import StreamId
    from shm_sim.simulator import Simulator

    o.check_times(time)
    o.require(rate or search.metadata.inventory or method == "fft", "--method recursive needs --rate")
    with o.checking_the_call():
        StreamId.parse(stream)
    simulator = Simulator(
        search.root,
        search.filters,
        search.lookups,
        search.sensitivities,
        search.metadata.read(),
        builtin=not search.no_builtin,
    )
    found = simulator.resolve(stream, time, sim, method=method.value, sampling_rate=rate, gain=gain)
    if as_json:
        return say_json(found.as_dict())
    lines = [
        ("instrument", found.instrument),
        ("  from", found.instrument_source),
        ("flags", " ".join(sorted(found.flags)) or "none"),
        ("filter", found.path or f"{found.filter.name}, made in memory"),
        ("gain", f"{found.gain:.7g} (nm/s)/count"),
        ("  from", found.gain_source),
        ("output", f"{found.simulation}, in {found.unit}"),
        *(("note", note) for note in found.notes),
    ]
    for key, value in lines:
        say(f"{key:<11} {value}")
