"""Many float32 blocks of miniSEED 2 at once: copies of one that libmseed has packed, with other times and samples."""

import numpy as np
from numpy.typing import NDArray

from shm_sim.model.epochs import DAY, SECOND

TICK_NS = 100_000  # the unit of a header's time; blockette 1001 has the rest

_TIME_IN_HEADER = slice(20, 30)
_TIME = np.dtype(
    [("year", ">u2"), ("day", ">u2"), ("hour", "u1"), ("minute", "u1"), ("second", "u1"), ("", "u1"), ("tick", ">u2")]
)
_SAMPLES_AT = slice(44, 46)


def copies(first: bytes, step_ns: int, samples: NDArray[np.float32]) -> bytes:
    """Return a block for each row of samples. The first has the time of `first`, and `step_ns` is whole ticks."""
    count = len(samples)
    start = int.from_bytes(first[_SAMPLES_AT], "big")
    blocks = np.empty((count, len(first)), np.uint8)
    blocks[:, :start] = np.frombuffer(first, np.uint8, start)
    blocks[:, start:].view(">f4")[:] = samples
    blocks[:, _TIME_IN_HEADER] = _later_times(first[_TIME_IN_HEADER], np.arange(count) * step_ns)
    return blocks.tobytes()


def _later_times(time: bytes, delays_ns: NDArray[np.int64]) -> NDArray[np.uint8]:
    year, day, hour, minute, second, _, tick = np.frombuffer(time, _TIME)[0].item()
    start_of_day_ns = ((hour * 60 + minute) * 60 + second) * SECOND + tick * TICK_NS
    days, of_day_ns = np.divmod(start_of_day_ns + delays_ns, DAY)
    dates = np.datetime64(f"{year:04d}-01-01") + (day - 1 + days)
    years = dates.astype("datetime64[Y]")
    seconds, of_second_ns = np.divmod(of_day_ns, SECOND)
    times = np.zeros(delays_ns.size, _TIME)
    times["year"] = years.astype(int) + 1970
    times["day"] = (dates - years).astype(int) + 1
    times["hour"] = seconds // 3600
    times["minute"] = seconds // 60 % 60
    times["second"] = seconds % 60
    times["tick"] = of_second_ns // TICK_NS
    return times.view(np.uint8).reshape(-1, _TIME.itemsize)
