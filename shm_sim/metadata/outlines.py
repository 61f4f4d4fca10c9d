"""A cheap key of a response's hardware, so that a channel's like are found without evaluating all responses."""

from functools import lru_cache

from shm_sim.metadata.stage_filters import radians_per_unit
from shm_sim.metadata.stages import StagedResponse, StatedResponse, StatedRoots, WholeResponse
from shm_sim.model.filters import PolesZeros
from shm_sim.model.roots import Roots, cancel, paired


def outline_of(stated: StatedResponse) -> object:
    """Return the real parts of the analogue poles, rounded as for an instrument's fingerprint.

    So responses with one fingerprint have one outline.
    """
    zeros: list[complex] = []
    poles: list[complex] = []
    if isinstance(stated, WholeResponse) and isinstance(stated.filter, PolesZeros):
        zeros += stated.filter.zeros
        poles += stated.filter.poles
    for stage in stated.stages if isinstance(stated, StagedResponse) else ():
        transfer = stage.transfer
        if isinstance(transfer, StatedRoots) and transfer.domain != "digital":
            scale = radians_per_unit(transfer.domain)
            zeros += [scale * zero for zero in transfer.zeros]
            poles += [scale * pole for pole in transfer.poles]
    return _rounded(tuple(zeros), tuple(poles))


@lru_cache(maxsize=1024)
def _rounded(zeros: Roots, poles: Roots) -> frozenset[str]:
    left = cancel(paired(zeros), paired(poles), 0.0)[1]
    return frozenset(f"{pole.real:.4g}" for pole in left if pole.real)
