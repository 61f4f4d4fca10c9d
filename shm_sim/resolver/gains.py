"""The gain of a stream that the tables serve: from a line, or from a GSE header."""

import math
from dataclasses import dataclass

from shm_sim.composer.quotient import for_quantity
from shm_sim.formats.tables import Entry
from shm_sim.model.errors import FilterError, ResolveError, ShmSimError
from shm_sim.model.filters import Filter
from shm_sim.model.remarks import Remark
from shm_sim.model.streams import StreamId
from shm_sim.resolver.library import Library
from shm_sim.resolver.lines import gain_doubts, rivals

GIVEN = "given by the user"

_HEADER = "the GSE header"


@dataclass(frozen=True)
class Gain:
    """A gain in (nm/s)/count, with where it is from and what a user should know of it."""

    value: float
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_from_header: bool = False


def line_gain(stream: StreamId, holding: list[Entry]) -> Gain | None:
    """Return the gain of the first of the lines that hold, if there is any."""
    if not holding or holding[0].gain is None:
        return None
    source = str(holding[0])
    doubts = [Remark(source, doubt) for doubt in gain_doubts(holding[0].gain)]
    return Gain(holding[0].gain, source, warnings=(*rivals(stream, holding), *doubts))


@dataclass(frozen=True)
class Sensor:
    """A recording instrument by name, with the filter that turns its record into that of a simulated one."""

    library: Library
    name: str
    simulated: str
    simulation: Filter

    def amplitude(self, frequency_hz: float) -> float:
        """Return its amplitude for velocity: from its own response, else from that of the simulation."""
        try:
            response = for_quantity(self.library.instrument(self.name), "velocity")
        except ResolveError:
            response = (
                for_quantity(self.library.instrument(self.simulated, simulated=True), "velocity") / self.simulation
            )
        amplitude = float(abs(response.response(frequency_hz)))
        if not 0 < amplitude < math.inf:
            raise FilterError(f"{self.name} has no amplitude at {frequency_hz:g} Hz")
        return amplitude


def header_gain(stated: float, period_s: float | None, sensor: Sensor) -> Gain:
    """Return the gain of a GSE header. One that holds at a period has the sensor's amplitude there in it."""
    gain = stated
    doubts: list[str] = []
    if period_s:
        try:
            gain *= sensor.amplitude(1 / period_s)
        except ShmSimError:
            doubts.append(
                f"the GSE header's gain is right only if {sensor.name} is flat at {period_s:g} s; "
                f"add the file TF_VEL_{sensor.name}.FLF, or a line to sensitivities.txt"
            )
    doubts += [Remark(_HEADER, doubt) for doubt in gain_doubts(gain)]
    note = f"no table gives a gain, so the GSE header's is used: {gain:.7g} (nm/s)/count"
    return Gain(gain, _HEADER, (note,), tuple(doubts), is_from_header=True)
