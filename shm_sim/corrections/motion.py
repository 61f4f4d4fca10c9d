"""Data that are ground motion already: their unit, and the filter from them to a simulated instrument."""

from dataclasses import dataclass, replace

from shm_sim.composer.quotient import for_quantity
from shm_sim.formats.units import ground_motion
from shm_sim.model.errors import DataError
from shm_sim.model.filters import Filter, Quantity

_NM_PER_M = 1e9
_STANDARD_GRAVITY = 9.80665  # m/s**2, by definition
_IN_GRAVITY = {"g": 1.0, "%g": 1e-2, "mg": 1e-3}


@dataclass(frozen=True)
class MotionUnit:
    """A unit of ground motion, with its size in metres and seconds."""

    name: str
    quantity: Quantity
    size: float

    @property
    def gain(self) -> float:
        """What turns the samples into nm, nm/s or nm/s**2, which instruments take."""
        return float(f"{self.size * _NM_PER_M:.12g}")

    def filter_to(self, simulated: Filter) -> Filter:
        """Return a simulated instrument's response to this quantity."""
        return replace(for_quantity(simulated, self.quantity), name=simulated.name)


def motion_unit(text: str) -> MotionUnit:
    """Read a unit such as m, nm/s, m/s2, cm/s**2, gal or g."""
    if isinstance(text, str):
        name = text.strip()
        if name.lower() in _IN_GRAVITY:
            return MotionUnit(name, "acceleration", _IN_GRAVITY[name.lower()] * _STANDARD_GRAVITY)
        if found := ground_motion(name):
            return MotionUnit(name, *found)
    raise DataError(
        f"the data unit must be one of ground motion, such as m, m/s, m/s2, nm/s, cm/s2 or g, not {text!r}; "
        "counts need none"
    )
