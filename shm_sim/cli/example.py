"""A first run that needs no files: ObsPy's example earthquake, and the example tables."""

from pathlib import Path

from shm_sim.batch.outputs import append_mseed, record_path, waveform_record
from shm_sim.corrections.correction import pieces_of
from shm_sim.formats.disk import replacing, shipped
from shm_sim.formats.records import write_record
from shm_sim.measure.amplitudes import Amplitude, Measuring
from shm_sim.plots.figure import save
from shm_sim.plots.traces import Panel, trace_figure
from shm_sim.resolver.resolution import Resolver
from shm_sim.resolver.sources import Sources

_SIMULATIONS = {"WOODAND": "Wood-Anderson", "G_WWSSN_SP": "WWSSN short period"}


def run_demo(folder: Path) -> tuple[list[Amplitude], list[Path]]:
    """Return the amplitudes, and the files that were written."""
    import obspy

    stream, tables = obspy.read(), shipped("lookup")
    sources = Sources((), (shipped("filters"),), (tables / "filter_lookup.txt",), (tables / "sensitivities.txt",))
    amplitudes, written = [], []
    rows: dict[str, list[Panel]] = {}
    for simulation, title in _SIMULATIONS.items():
        job = Measuring(Resolver(sources), simulation)
        pieces, target = pieces_of(stream, job), folder / f"RJOB.{simulation}.mseed"
        with replacing(target) as scratch, open(scratch, "wb") as file:
            for piece in pieces:
                append_mseed(file, piece, job.blocks(piece))
        write_record(record_path(target), waveform_record("obspy.read()", pieces))
        written.append(target)
        for piece, pick in zip(pieces, job.picks(pieces), strict=True):
            found, segment = pick.amplitude, piece.segment
            raw = Panel(f"{found.stream}, {piece.recipe.instrument}", "counts", [segment], raw=True)
            result = [segment.with_samples(job.samples(piece))]
            panel = Panel(f"{title}: peak {found.peak:.3g} {found.unit}", found.unit, result)
            rows.setdefault(found.stream, [raw]).append(panel)
            amplitudes.append(found)
    figure = trace_figure(list(rows.values()), "A local earthquake at RJOB, Bavaria")
    figure.set_figwidth(13)
    save(figure, folder / "demo.png")
    for name, content, kind in (
        ("quake.miniseed", stream, "MSEED"),
        ("network.xml", obspy.read_inventory(), "STATIONXML"),
    ):  # for the examples of the manual
        with replacing(folder / "input" / name) as scratch:
            content.write(str(scratch), format=kind)
    return amplitudes, [*written, folder / "demo.png"]
