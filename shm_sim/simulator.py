"""The Python face of a network: resolve, simulate, stream and measure by channel name."""

from typing import TYPE_CHECKING, Any

from shm_sim.corrections.correction import as_traces, pieces_of
from shm_sim.corrections.filtering import Settings, SimulationByName
from shm_sim.formats.disk import PathLike
from shm_sim.formats.times import as_time
from shm_sim.model.errors import AlertWarning, checked_rate, warn
from shm_sim.model.streams import StreamId
from shm_sim.resolver.resolution import Query, Resolution, open_resolver
from shm_sim.resolver.sources import Paths, Sources

if TYPE_CHECKING:
    from shm_sim.live.packets import LiveSimulator
    from shm_sim.measure.amplitudes import Amplitude


class Simulator:
    """Finds each stream's filter and gain by name and time. The tables are read once, when it is made.

    Args:
        root: A folder with filters/ and lookup/, or with SH's filter/ and inputs/.
        filters: Folders that are searched before the current one, $SH_FILTER and the shipped filters.
        lookups: Instrument tables. With none, and no root, the one in $SH_INPUTS is taken.
        sensitivities: Gain tables, likewise.
        inventory: An ObsPy Inventory, or metadata files. For the channels that it has, it goes before the tables.
        builtin: Whether SH's internal table is searched first.
    """

    def __init__(
        self,
        root: PathLike | None = None,
        filters: Paths = (),
        lookups: Paths = (),
        sensitivities: Paths = (),
        inventory: Any = None,
        *,
        builtin: bool = True,
    ) -> None:
        self._resolver = open_resolver(Sources.find(root, filters, lookups, sensitivities, builtin), inventory)

    def resolve(
        self,
        stream: str,
        time: Any,
        simulation: str,
        *,
        method: str = "fft",
        sampling_rate: float | None = None,
        gain: float | None = None,
    ) -> Resolution:
        """Return instrument, gain, flags and filter for `BFO-BH-Z` or `GR.BFO..BHZ` at a time."""
        rate = None if sampling_rate is None else checked_rate(sampling_rate)
        query = Query(simulation, Settings(method, gain=gain).method, rate, gain)
        found = self._resolver.resolve(StreamId.parse(stream), as_time(time), query)
        for warning in found.warnings:
            warn(warning)
        if "ALERT" in found.flags:
            warn(AlertWarning.of(found.stream))
        return found

    def simulate(
        self,
        stream: Any,
        simulation: str,
        *,
        method: str = "fft",
        compat: str | None = None,
        taper: float | None = None,
        gain: float | None = None,
        demean: bool = False,
    ) -> Any:
        """Return what the simulated instrument would have written, from raw counts.

        An ObsPy Stream or Trace gives a new Stream, and Pyrocko's traces a list. Traces are cut at gaps and at changes
        of instrument or gain. `stats.shm_sim` and `stats.processing` state the unit, the filter and the gain.

        Args:
            method: "fft", or "recursive" for a .FLR file or a design in its place.
            compat: "sh" for Seismic Handler's numbers, with its spectral `taper` as a share of Nyquist.
            gain: In (nm/s)/count, in place of the tables'. 1 says that the data are in nm/s.
            demean: Leave out the input's offset, which some simulations pass on.
        """
        job = SimulationByName(self._resolver, simulation, Settings(method, compat, taper, gain, demean))
        return as_traces(stream, pieces_of(stream, job), job)

    def streaming(
        self, simulation: str, *, method: str = "fft", lookahead: int | None = None, gain: float | None = None
    ) -> "LiveSimulator":
        """Return a simulator for packets as they arrive.

        By default it gives the numbers of `simulate`, 128 samples late. With a `lookahead` of that many samples, a
        recursive filter is designed instead: 0 has no latency, and is right over a narrower band.
        """
        from shm_sim.live.packets import LiveSimulator
        from shm_sim.live.runs import LiveChannels

        job = SimulationByName(self._resolver, simulation, Settings(method, gain=gain))
        return LiveSimulator(LiveChannels(job, lookahead))

    def amplitudes(
        self,
        stream: Any,
        simulation: str,
        *,
        start: Any = None,
        end: Any = None,
        period_range_s: tuple[float, float] | None = None,
        distance_km: float | None = None,
        distance_deg: float | None = None,
        gain: float | None = None,
        simulated: bool = False,
    ) -> "list[Amplitude]":
        """Simulate raw counts, and measure each channel's largest swing between two times.

        `distance_km` (hypocentral) asks for ML, and `distance_deg` for Ms_20. Results of `simulate` are measured as
        they are; `simulated` says the same of traces that were simulated elsewhere.
        """
        from shm_sim.measure.amplitudes import Measuring

        job = Measuring(
            self._resolver, simulation, start, end, period_range_s, distance_km, distance_deg, gain, simulated
        )
        found = [pick.amplitude for pick in job.picks(pieces_of(stream, job))]
        for amplitude in found:
            for warning in amplitude.warnings:
                warn(f"{amplitude.stream}: {warning}")
        return found
