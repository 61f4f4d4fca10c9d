"""Filter files by name: those of one simulation, and the whole shipped set."""

from collections.abc import Iterable
from dataclasses import replace

from shm_sim.composer.catalogue import DEFAULT_SIMULATIONS, SENSORS, STANDARDS, instrument
from shm_sim.composer.discretise import design_recursive, for_sh
from shm_sim.composer.quotient import for_quantity
from shm_sim.composer.verdict import judge, simulation
from shm_sim.formats.filter_files import extension_of
from shm_sim.formats.tables import legal_name
from shm_sim.model.errors import checked_rate
from shm_sim.model.filters import Filter
from shm_sim.resolver.library import rate_label

_SHIPPED_RECORDERS = ("GRSN", "GRF", "GRFO", "GERESS", "STS2", "CMG40T")
_SHIPPED_DISPLACEMENTS = ("DISPL100S", "DISPL500S", "DISPL1000S")


def simulation_files(
    recording: Filter,
    simulated: Filter,
    *,
    extra: Filter | None = None,
    rates: Iterable[float] = (),
    force: bool = False,
) -> dict[str, Filter]:
    """Return `<REC>_S+<SIM>.FLF` (or .FLT, from a table), and a .FLR for each sampling rate."""
    stem = legal_name(f"{recording.name}_S+{simulated.name}".replace("-", "_"), "names")
    f = simulation(recording, simulated, extra=extra, force=force)[0]
    files = {stem + extension_of(f): f}
    for rate in map(checked_rate, rates):
        f = simulation(recording, simulated, nyquist_hz=rate / 2, extra=extra, force=force)[0]
        files[f"{rate_label(rate)}_{stem}.FLR"] = for_sh(design_recursive(f, rate))
    return files


def shipped_files() -> dict[str, Filter]:
    """Return each instrument's two responses, and the simulations that the common sensors support."""
    files: dict[str, Filter] = {}
    for known in map(instrument, (*STANDARDS, *_SHIPPED_DISPLACEMENTS, *SENSORS)):
        cited = replace(known, comments=(*known.comments, f"source: {known.source}"))
        files[f"TF_VEL_S+{known.name}.FLF"] = for_quantity(cited, "velocity")
        files[f"TF_DSP_S+{known.name}.FLF"] = for_quantity(cited, "displacement")
    for recording in map(instrument, _SHIPPED_RECORDERS):
        for simulated in map(instrument, (*DEFAULT_SIMULATIONS, "STANDARD_BP")):
            if not judge(recording, simulated).refusal:
                files |= simulation_files(recording, simulated)
    return files
