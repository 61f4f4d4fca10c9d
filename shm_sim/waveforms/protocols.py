"""What we use of ObsPy's and Pyrocko's traces, so that neither has to be imported to name their types."""

from collections.abc import Iterable, Iterator
from typing import Protocol, Self, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.int32 | np.int64 | np.float32 | np.float64]  # as a file holds them


class Codes(Protocol):
    network: str
    station: str
    location: str
    channel: str


class ObspyTime(Protocol):
    @property
    def ns(self) -> int: ...


class ObspyHeader(Protocol):
    """ObsPy's AttribDict."""

    def __contains__(self, key: str, /) -> bool: ...
    def __setitem__(self, key: str, value: object, /) -> None: ...
    def get(self, key: str, default: object = None, /) -> object: ...
    def items(self) -> Iterable[tuple[str, object]]: ...


class ObspyStats(Codes, ObspyHeader, Protocol):
    sampling_rate: float
    starttime: ObspyTime
    npts: int
    calib: float


class ObspyTrace(Protocol):
    data: Samples
    stats: ObspyStats


class ObspyStream(Protocol):
    def __iter__(self) -> Iterator[ObspyTrace]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> ObspyTrace: ...


class PyrockoTrace(Codes, Protocol):
    ydata: Samples | None
    tmin: float
    deltat: float
    meta: dict[str, object] | None

    def copy(self, data: bool = True) -> Self: ...
    def shift(self, tshift: float) -> None: ...
    def set_ydata(self, new_ydata: Samples) -> None: ...


PeerTrace: TypeAlias = ObspyTrace | PyrockoTrace
PeerTraces: TypeAlias = PeerTrace | Iterable[PeerTrace]  # a Trace, a Stream, or a list


def is_obspy(trace: object) -> TypeGuard[ObspyTrace]:
    return hasattr(trace, "stats")


def is_pyrocko(trace: object) -> TypeGuard[PyrockoTrace]:
    return hasattr(trace, "ydata") and hasattr(trace, "deltat")
