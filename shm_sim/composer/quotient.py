"""The simulation filter: invert the recording instrument, multiply by the simulated one, cancel."""

from dataclasses import replace

from shm_sim.composer.catalogue import as_instrument
from shm_sim.composer.designs import integration
from shm_sim.model.arguments import naming_wrong_types
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import QUANTITIES, Filter, Quantity, product, relabelled, taking

CANCEL_TOLERANCE = 1e-4


@naming_wrong_types
def compose(recording: Filter | str, simulated: Filter | str, *, tolerance: float = CANCEL_TOLERANCE) -> Filter:
    """Return the exact quotient of two instruments. Nothing is judged or guarded: `simulation` does that.

    Displacement, velocity and acceleration are reconciled. Two filters that state no quantity count as having the same.

    Args:
        recording: The instrument that wrote the record: a filter, or a name from the catalogue.
        simulated: The instrument to simulate, likewise.
        tolerance: A zero and a pole cancel if they differ by less than this share of their size.

    Returns:
        The simulated instrument divided by the recording one.

    Raises:
        FilterError: If a name is unknown, or only one of the two states its quantity.

    Example:
        >>> shm_sim.compose("GRSN", "WOODAND").name
        'GRSN_S+WOODAND'
    """
    recording, simulated = same_quantity(as_instrument(recording), as_instrument(simulated))
    quotient = product([recording.inverse(), simulated], tolerance)
    name = f"{recording.name}_S+{simulated.name}" if recording.name and simulated.name else ""
    return replace(quotient, name=name, quantity=recording.quantity, unit=simulated.unit, source="", comments=())


def same_quantity(recording: Filter, simulated: Filter) -> tuple[Filter, Filter]:
    """Return both as responses to the quantity of the first."""
    if recording.quantity is None and simulated.quantity is None:
        return recording, simulated
    return for_quantity(recording, recording.quantity), for_quantity(simulated, recording.quantity)


@naming_wrong_types
def for_quantity(f: Filter, quantity: Quantity | None) -> Filter:
    """Return an instrument's response to another quantity. Each time derivative takes one zero from the origin.

    Args:
        f: A filter that states its `quantity`.
        quantity: "displacement", "velocity" or "acceleration".

    Returns:
        The response to that quantity, with the same other labels.

    Raises:
        FilterError: If `f` does not state what it takes, or the quantity is unknown.

    Example:
        >>> shm_sim.for_quantity(shm_sim.instrument("WOODAND"), "velocity").zeros
        (0j,)
    """
    if f.quantity is None or quantity is None:
        raise FilterError(
            f"it is not known whether {f.name or 'the filter'} takes displacement, velocity or acceleration; "
            "name its file TF_VEL_<NAME> or TF_DSP_<NAME>, or set its `quantity`"
        )
    if quantity not in QUANTITIES:
        raise FilterError(f"the quantity is displacement, velocity or acceleration, not {quantity!r}")
    steps = QUANTITIES.index(quantity) - QUANTITIES.index(f.quantity)
    if not steps:
        return f
    return taking(relabelled(f * integration(steps), f), quantity)
