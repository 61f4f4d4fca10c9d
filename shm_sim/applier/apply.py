"""Applying a filter to an array."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shm_sim.applier.blocks import filtered
from shm_sim.applier.plan import doubts, is_recursive
from shm_sim.applier.sh_style import filter_as_sh
from shm_sim.applier.shortcuts import block_plan
from shm_sim.model.errors import DataError, checked_rate, one_of, warn
from shm_sim.model.filters import Filter, Floats, chained, stages_of


def apply_filter(
    samples: ArrayLike,
    sampling_rate: float,
    f: Filter | Sequence[Filter],
    compat: str | None = None,
    *,
    taper: float | None = None,
) -> Floats:
    """Return the filtered samples as a new float64 array. Several filters are applied in turn.

    By default this is what the analogue filter would give, up to 0.9 of Nyquist: nothing wraps around, no sample is
    tapered, an offset causes no ringing, and a pole at the origin no drift. `compat="sh"` gives Seismic Handler's
    numbers instead, and takes its spectral `taper`.
    """
    values, rate = checked_samples(samples), checked_rate(sampling_rate)
    filters = list(f) if isinstance(f, Sequence) and not isinstance(f, str) else [f]
    whole = chained(filters)
    stages_of(whole)  # refuses what is no filter
    if is_sh(compat, taper):
        result = np.array(values, dtype=float)
        for member in filters if values.size else ():
            result = filter_as_sh(result, rate, member, taper)
        return result
    for doubt in (doubt for member in filters for doubt in doubts(member, rate)):
        warn(doubt)
    plan = block_plan(whole, rate)
    from_first = is_recursive(whole) and not plan.guard
    return gathered(filtered(plan, lambda i, j: values[i:j], values.size, from_first=from_first), values.size)


def is_sh(compat: str | None, taper: float | None = None) -> bool:
    if compat is None and taper is not None:
        raise DataError('the spectral taper belongs to compat="sh" (--compat sh)')
    return compat is not None and one_of(compat, ["sh"], "compat") == "sh"


def checked_samples(samples: ArrayLike) -> NDArray[Any]:
    """Return the samples as one row of finite real numbers, without copying them, or refuse them."""
    if np.ma.is_masked(samples):
        raise DataError("some samples are masked; filter each unbroken piece alone")
    values = np.asarray(samples)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        raise DataError(f"expected one row of real numbers, found shape {values.shape} of {values.dtype}")
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))
        raise DataError(f"{bad.size} samples are not finite, the first at index {bad[0]}; cut or mask them")
    return values


def gathered(blocks: Iterable[Floats], count: int) -> Floats:
    result, filled = np.empty(count), 0
    for block in blocks:
        result[filled : filled + block.size] = block
        filled += block.size
    return result
