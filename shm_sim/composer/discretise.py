"""Recursive filters from analogue ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from shm_sim.composer.catalogue import as_instrument
from shm_sim.composer.guards import drift_guard
from shm_sim.composer.sections import (
    Matched,
    Polynomial,
    exact_pairs,
    instability,
    require_stable,
    sections,
    unpaired_roots,
)
from shm_sim.model.bands import Band, band_text, log_grid, widest_run
from shm_sim.model.errors import FilterError, checked_rate, one_of
from shm_sim.model.filters import Chain, Complexes, Filter, Floats, PolesZeros, Recursive, poles_zeros
from shm_sim.model.limits import SH_COEFFICIENTS, SH_FLR_STAGES

METHODS = ("matched", "bilinear", "difference")

_MAX_LOOKAHEAD = 256
_WIDEST = 0.91  # of the Nyquist frequency
_FIT_ERROR = 0.009
_MOST_OVERSHOOT = 2.4  # of the analogue gain, above the fitted band


@dataclass(frozen=True)
class RecursiveDesign(Chain):
    """Second-order sections and a short FIR stage. Its response is net of the look-ahead.

    Attributes:
        lookahead: How many later samples each output sample needs.
        band_hz: Where it is within 1% (complex) of its analogue original.
    """

    sampling_rate: float = 1.0
    lookahead: int = 0
    band_hz: Band | None = None


def design_recursive(
    f: Filter | str, sampling_rate: float, lookahead: int = 0, *, method: str = "matched"
) -> RecursiveDesign:
    """Design a stable recursive filter for a poles-and-zeros filter.

    "matched" maps the roots below Nyquist by z = exp(s dt), and fits an FIR stage to what remains. "bilinear" (as
    in Seismic Handler) and "difference" (backward) are there to compare with. Poles at the origin get a drift guard.
    """
    original = poles_zeros(as_instrument(f), "a recursive design").cancelled()
    rate, method = checked_rate(sampling_rate), one_of(method, METHODS, "the method")
    if lookahead not in range(_MAX_LOOKAHEAD + 1) or (lookahead and method != "matched"):
        raise FilterError(f"the look-ahead is 0 to {_MAX_LOOKAHEAD} samples, and only the method 'matched' takes one")
    require_stable(original)
    if unpaired := unpaired_roots(original):
        raise FilterError(f"the root {unpaired[0]:g} has no conjugate, so no real filter has this response")
    if original.factor == 0:
        raise FilterError("a filter with the factor 0 passes nothing")
    guard = drift_guard(original, rate)
    guarded = poles_zeros(original * guard, "a recursive design")
    guarded = PolesZeros(exact_pairs(guarded.zeros), exact_pairs(guarded.poles), guarded.factor)
    stages = _matched(guarded, rate, int(lookahead)) if method == "matched" else _substituted(guarded, rate, method)

    grid = np.union1d(log_grid(rate * 1e-6, rate / 2, 40), np.linspace(0, rate / 2, 501)[1:])
    wanted = original.response(grid)
    within = np.abs(Chain(stages).response(grid) - wanted) <= 0.01 * np.abs(wanted)
    band = widest_run(grid, within, around_hz=rate / 40) or widest_run(grid, within)
    acausal = [pole for pole in original.poles if pole.real > 0]
    if instability(Chain(stages)) or (acausal and not (band and band[0] <= rate / 100 and band[1] >= rate / 10)):
        cause = f"its pole at {acausal[0]:g} rad/s lies in the right half-plane" if acausal else "a pole is too slow"
        raise FilterError(
            f"no stable recursive filter follows {original.name or 'this filter'} at {rate:g} Hz: {cause}; "
            "use the FFT method, or more look-ahead"
        )
    summary = f"recursive form ({method}) for {rate:g} Hz, within 1% from {band_text(band)}"
    labels = {"name": original.name, "quantity": original.quantity, "unit": original.unit}
    comments = (*original.comments, *guard.comments, summary)
    return RecursiveDesign(stages, rate, int(lookahead), band, comments=comments, **labels)  # type: ignore[arg-type]


def _matched(f: PolesZeros, rate: float, lookahead: int) -> tuple[Recursive, ...]:
    limit = math.pi * rate
    # A slow pole in the right half-plane is mirrored, which is right well above it. A fast one is left to the fit.
    f = replace(f, poles=tuple(-p.conjugate() if p.real > 0 and abs(p) < rate / 50 else p for p in f.poles))
    poles = tuple(pole for pole in f.poles if pole.real <= 0 and abs(pole) < limit)
    mapped = Matched(tuple(zero for zero in f.zeros if abs(zero) < limit), poles, 1 / rate)
    count = max(SH_COEFFICIENTS, 2 * lookahead + 1)
    share = (np.arange(6 * count + 60) + 0.5) / (6 * count + 60)  # of the Nyquist frequency
    remainder = f.response(share * rate / 2) / mapped.response(share * rate / 2)
    taps = _fit(share, remainder, count, lookahead)
    parts = mapped.sections(first_order=True)
    if len(parts) >= SH_FLR_STAGES:
        parts = mapped.sections()
    scale = float(np.abs(taps).max())
    fir = Recursive(1 / rate, tuple(taps / scale), (1.0,), scale, lookahead / rate)
    return (*(Recursive(1 / rate, b, a) for b, a in parts), fir)


def _fit(share: Floats, remainder: Complexes, count: int, lookahead: int) -> Floats:
    """Fit taps to a response, over the widest band in which that succeeds."""
    basis = np.exp(-1j * np.pi * np.outer(share, np.arange(count) - lookahead)) / remainder[:, None]
    inside = share <= _WIDEST
    taps = _least_squares(basis, np.ones(share.size), np.where(inside, 1, 1e-6))
    ratio = basis @ taps
    if np.abs(ratio[inside] - 1).max() <= _FIT_ERROR / 10 and np.abs(ratio).max() <= _MOST_OVERSHOOT:
        return taps
    low, high, found = 0.0, _WIDEST, None
    for _ in range(6):
        edge = (low + high) / 2
        taps, fits = _minimax(basis, share, edge)
        low, high, found = (edge, high, taps) if fits else (low, edge, found)
    return taps if found is None else found


def _minimax(basis: Complexes, share: Floats, edge: float) -> tuple[Floats, bool]:
    """Keep the error small below `edge` and the gain bounded above it, by Lawson's reweighting."""
    inside = share <= edge
    target = inside.astype(float)
    allowed = np.where(inside, _FIT_ERROR * np.minimum(1, 0.1 + 2 * share / edge), _MOST_OVERSHOOT)
    weights = np.ones(share.size)
    for _ in range(30):
        taps = _least_squares(basis, target, weights / allowed**2)
        miss = np.abs(basis @ taps - target) / allowed
        if miss.max() <= 1 or np.average(miss**2, weights=weights) > 1:  # the second proves that it cannot be done
            break
        weights *= miss / miss.max() + 1e-6
    return taps, bool(miss.max() <= 1)


def _least_squares(basis: Complexes, target: Floats, weights: Floats) -> Floats:
    weighted = basis.conj().T * weights
    return np.asarray(np.linalg.lstsq((weighted @ basis).real, (weighted @ target).real, rcond=1e-15)[0])


def _substituted(f: PolesZeros, rate: float, method: str) -> tuple[Recursive, ...]:
    """Put `s = k (1 - 1/z) / (1 + c/z)`: c is 1 for the bilinear transform, and 0 for backward differences."""
    k, c = (2 * rate, 1.0) if method == "bilinear" else (rate, 0.0)
    excess = len(f.zeros) - len(f.poles)
    if any(pole.real > 0 for pole in f.poles) or k in f.zeros or (c and excess > 0):
        raise FilterError(
            f"the method '{method}' gives no stable filter for poles in the right half-plane"
            + (", or for more zeros than poles" if c else "")
            + "; use the method 'matched'"
        )
    zeros, poles = ([(k + c * root) / (k - root) for root in roots] for roots in (f.zeros, f.poles))
    factor = f.factor * math.prod(k - zero for zero in f.zeros) / math.prod(k - pole for pole in f.poles)
    parts: list[tuple[Polynomial, Polynomial]] = sections(zeros + [-c] * (-excess if c else 0), poles)
    stages = [Recursive(1 / rate, b, a) for b, a in parts or [((1.0,), (1.0,))]]
    return (replace(stages[0], factor=complex(factor).real), *stages[1:])


def for_sh(design: RecursiveDesign) -> RecursiveDesign:
    """Return a design that is to be written, or refuse it if SH's single precision would make it unstable."""
    if instability(design, single_precision=True):
        raise FilterError(
            f"at {design.sampling_rate:g} Hz, {design.name or 'this filter'} would be unstable in Seismic Handler's "
            "single precision: its poles are too slow for this rate"
        )
    return design
