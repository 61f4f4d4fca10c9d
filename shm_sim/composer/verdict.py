"""Judging a simulation, and making the filter that the verdict allows."""

from dataclasses import dataclass, replace

import numpy as np

from shm_sim.composer import shape
from shm_sim.composer.catalogue import as_instrument
from shm_sim.composer.designs import butterworth
from shm_sim.composer.guards import guard_distance, highpass_guard, lowpass_guard
from shm_sim.composer.quotient import compose, same_quantity
from shm_sim.composer.tabulate import tabulate
from shm_sim.model.bands import Band, band_text, log_grid, widest_run
from shm_sim.model.errors import FilterError
from shm_sim.model.filters import Filter, Floats, PolesZeros, product, relabelled, split_analogue

SUPPORT_DB = 66.0  # how far below its plateau a recording instrument still supports a simulation
_MARGINAL_DB = 40.0
_GROWTH = 30.0  # a quotient grows where it passes this many times its gain in the simulated passband
_GUARD_ERROR = 0.004  # what a guard may cost at the edge of that passband
_HARMLESS_BELOW_HZ = 1e-3


@dataclass(frozen=True)
class Verdict:
    """What a recording instrument can do for a simulation.

    Attributes:
        band_hz: Where the instrument supports it, and the guards change its amplitude by under 1%.
        passband_hz: The half-power band of the simulated instrument.
        grows_low: Whether the exact quotient grows toward 0 Hz. `grows_high` is the same for the other end.
        guards: The filters that stop such growth.
        refusal: Why the simulation cannot be trusted, or "".
        cautions: What a user should know even so.
    """

    band_hz: Band | None
    passband_hz: Band
    grows_low: bool = False
    grows_high: bool = False
    guards: tuple[PolesZeros, ...] = ()
    refusal: str = ""
    cautions: tuple[str, ...] = ()

    def in_words(self) -> list[str]:
        ends = " and ".join(end for end, grows in (("low", self.grows_low), ("high", self.grows_high)) if grows)
        growth = f"the quotient grows toward the {ends} end" if ends else "the quotient is bounded"
        harmless = ", too far out to need a guard" if ends and not self.guards and not self.refusal else ""
        return [
            f"supported band: {band_text(self.band_hz)}; {growth}{harmless}",
            *(f"guard: {guard.comments[0]}" for guard in self.guards),
            *(f"caution: {caution}" for caution in self.cautions),
            *([f"FORCED, although {self.refusal}"] if self.refusal else []),
        ]


def simulation(
    recording: Filter | str,
    simulated: Filter | str,
    *,
    nyquist_hz: float | None = None,
    extra: Filter | None = None,
    force: bool = False,
    as_table: bool = False,
    tolerance: float = 5e-4,
) -> tuple[Filter, Verdict]:
    """Return the guarded simulation filter, and the verdict that its comments record.

    `extra` is a filter to add to the simulated instrument. A recording instrument that is more than poles and zeros
    gives a table, within `tolerance`, and so does any with `as_table`. A simulation that it cannot support is refused,
    unless `force` is set.
    """
    recording, simulated = as_instrument(recording), as_instrument(simulated)
    title = f"{simulated.name or 'a simulation'} from {recording.name or 'this instrument'}"
    if extra is not None:
        simulated = relabelled(simulated * extra, simulated)
    verdict = judge(recording, simulated, nyquist_hz=nyquist_hz, as_table=as_table)
    if verdict.refusal and not force:
        raise FilterError(f"cannot simulate {title}: {verdict.refusal}")
    quotient = compose(recording, simulated)
    comments = (f"simulation of {title}, composed by shm-sim", *(extra.comments if extra else ()), *verdict.in_words())
    guarded = relabelled(product([quotient, *verdict.guards]), replace(quotient, comments=comments))
    if as_table or not isinstance(guarded, PolesZeros):
        recording = _labelled(recording)
        low, high = shape.defined_range(recording, nyquist_hz)
        top = shape.usable_top(recording, nyquist_hz)
        guarded = tabulate(guarded, nyquist_hz or high, tolerance=tolerance, low_hz=low, top_hz=top)
    return guarded, verdict


def judge(
    recording: Filter | str, simulated: Filter | str, *, nyquist_hz: float | None = None, as_table: bool = False
) -> Verdict:
    """Judge a simulation, up to the Nyquist frequency if that is given. Unlabelled filters count as velocity.

    `as_table` judges it for a table, which fades out below a stop band and so needs no guard there.
    """
    recording, simulated = map(_labelled, same_quantity(as_instrument(recording), as_instrument(simulated)))
    quotient = compose(recording, simulated)
    tabulated = as_table or bool(split_analogue(recording)[1])
    low, top = shape.defined_range(recording, nyquist_hz)
    if tabulated:
        top = shape.usable_top(recording, nyquist_hz)
    elif nyquist_hz:
        top *= shape.USABLE_NYQUIST
    grid = log_grid(low, top)
    flat = shape.plateau(recording, nyquist_hz)
    loss_db = 20 * np.log10(flat.level / shape.amplitude(recording, grid, flat.quantity))
    wanted = shape.passband(simulated)
    core = (grid >= wanted[0]) & (grid <= min(wanted[1], 3 * wanted[0]))
    supported = loss_db < SUPPORT_DB

    if refusal := out_of_reach(wanted, low, top):
        return Verdict(widest_run(grid, supported), wanted, refusal=refusal)
    cautions = []
    worst = np.flatnonzero(core)[np.argmax(loss_db[core])]
    weakness = (
        f"at {grid[worst]:.3g} Hz, in the simulated passband, the recording instrument is {loss_db[worst]:.0f} dB "
        "below its plateau"
    )
    if not supported[worst]:
        refusal = f"{weakness} (the limit is {SUPPORT_DB:.0f} dB), and no guard outside that band can cure it"
    elif loss_db[worst] > _MARGINAL_DB:
        cautions.append(f"{weakness}: only large signals rise above its noise")

    gain = shape.amplitude(quotient, grid)
    ceiling = _GROWTH * float(gain[core].max())
    grows_low, low_guards = _low_end(grid, gain, ceiling, wanted[0], tabulated)
    grows_high, high_guards = False, list[PolesZeros]()
    if isinstance(quotient, PolesZeros) and not as_table:
        grows_high, high_guards = _high_end(quotient, ceiling, wanted, nyquist_hz)
    guards = (*low_guards, *high_guards)
    unharmed = np.abs(shape.amplitude(product(guards), grid) - 1) < 0.01
    return Verdict(widest_run(grid, supported & unharmed), wanted, grows_low, grows_high, guards, refusal, (*cautions,))


def out_of_reach(passband_hz: Band, low_hz: float, top_hz: float) -> str:
    """Say so if a simulated passband starts outside the frequencies that were recorded."""
    start = f"the simulated passband starts at {passband_hz[0]:.3g} Hz"
    if 1.25 * passband_hz[0] > top_hz:
        return f"{start}, and the channel is usable only up to {top_hz:.3g} Hz"
    if passband_hz[0] < low_hz:
        return f"{start}, and the response is given only from {low_hz:.3g} Hz"
    return ""


def _low_end(
    grid: Floats, gain: Floats, ceiling: float, edge_hz: float, tabulated: bool
) -> tuple[bool, list[PolesZeros]]:
    integrations = max(0, round(-float(shape.slope(grid, gain)[0])))
    grown_hz = float(grid[(grid < edge_hz) & (gain > ceiling)].max(initial=0))
    # One weak pole at the origin stays, as in SH's files: the applier keeps it from drifting. A table cannot hold it.
    if grown_hz < _HARMLESS_BELOW_HZ and integrations <= (0 if tabulated else 1):
        return bool(integrations or grown_hz), []
    order = min(integrations + 2, 12)
    # Half the edge, because a velocity record has its passband lower than the displacement response.
    corner_hz = min(max(grown_hz, _HARMLESS_BELOW_HZ), edge_hz / 2 / guard_distance(order, _GUARD_ERROR))
    return True, [highpass_guard(float(f"{corner_hz:.2g}"), order)]


def _high_end(
    quotient: PolesZeros, ceiling: float, wanted: Band, nyquist_hz: float | None
) -> tuple[bool, list[PolesZeros]]:
    excess = len(quotient.zeros) - len(quotient.poles)
    grid = log_grid(wanted[0], nyquist_hz or 1e5)
    grown = grid[shape.amplitude(quotient, grid) > ceiling]
    if not grown.size or (excess <= 0 and grown[0] > shape.HIGHEST_HZ):
        return excess > 0 and not nyquist_hz, []
    corner_hz, order = float(f"{grown[0]:.2g}"), min(max(excess, 0) + 2, 12)
    if corner_hz > min(wanted[1], 10 * wanted[0]) * guard_distance(order, _GUARD_ERROR):
        return True, [lowpass_guard(corner_hz, order)]
    # This near to the passband, taking back the phase shift would cost amplitude.
    return True, [butterworth("lowpass", corner_hz, order)]


def _labelled(f: Filter) -> Filter:
    return f if f.quantity else replace(f, quantity="velocity")
