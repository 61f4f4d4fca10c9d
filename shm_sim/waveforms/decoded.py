"""Samples that were decoded lately. One allowance serves all files, so memory does not grow with their number."""

import threading
from collections.abc import Callable, Hashable

from shm_sim.waveforms.protocols import Samples

_LONGEST_CHANNEL = 36 * 2**20  # bytes: a day at 100 Hz, which is examined and then filtered, is decoded once
_SPARE = 2**23  # bytes beyond that, for the ends of the days before and after
_FEWEST = 3  # parts kept whatever their size: a filter's block may reach into the one before and the one after


class Decoded:
    """Keeps parts of files, and lets the one go that was used longest ago. It never changes a result."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, list[Samples]] = {}
        self._size = 0
        self._lock = threading.Lock()

    def recall(self, key: Hashable, decode: Callable[[], list[Samples]], channel_bytes: int) -> list[Samples]:
        """Return a part. There is room for all of its channel in that file, unless that is too long to be kept."""
        allowance = _SPARE
        if channel_bytes <= _LONGEST_CHANNEL:
            allowance += channel_bytes
        with self._lock:
            arrays = self._take(key)
        if arrays is None:
            arrays = decode()
        with self._lock:
            self._take(key)  # another thread may have decoded it meanwhile
            self._kept[key] = arrays
            self._size += _size_of(arrays)
            while self._size > allowance and len(self._kept) > _FEWEST:
                self._take(next(iter(self._kept)))
        return arrays

    def _take(self, key: Hashable) -> list[Samples] | None:
        arrays = self._kept.pop(key, None)
        self._size -= _size_of(arrays or [])
        return arrays


def _size_of(arrays: list[Samples]) -> int:
    return sum(array.nbytes for array in arrays)


DECODED = Decoded()
