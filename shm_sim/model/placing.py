"""Saying which stream and time an error is about."""

import copy

from shm_sim.model.epochs import iso
from shm_sim.model.errors import ShmSimError
from shm_sim.model.remarks import Remark
from shm_sim.model.streams import StreamId


def placed(error: ShmSimError, stream: StreamId, time_ns: int) -> ShmSimError:
    """Return an error of the same kind that starts with a stream and a time."""
    result = copy.copy(error)
    result.args = (Remark(f"{stream} at {iso(time_ns)}", str(error), brief=stream),)
    return result
