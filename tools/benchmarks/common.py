"""Data, timing and results."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy
from scipy.signal import butter, sosfilt, sosfiltfilt

HERE = Path(__file__).resolve().parent
RATE = 100.0
DAY = 8_640_000
START = obspy.UTCDateTime(2020, 1, 1)
SHM_SIM = [sys.executable, "-m", "shm_sim"]


class Result(NamedTuple):
    work: str
    value: float
    relation: str
    target: float
    detail: str

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.relation == ">=" else self.value <= self.target

    def __str__(self) -> str:
        verdict = "ok" if self.met else "MISSED"
        return f"{self.work:<58} {self.value:8.3g} {self.relation} {self.target:<5g} {verdict:<6} {self.detail}"


def counts(count: int, seed: int = 0) -> Any:
    """Return noise that falls off above 5 Hz, on an offset, as a digitiser gives it."""
    noise = sosfilt(butter(2, 5, fs=RATE, output="sos"), np.random.default_rng(seed).normal(0, 1000, count))
    return (noise + 300).astype(np.int32)


def trace(samples: Any, station: str = "BFO", start: Any = START, **header: Any) -> Any:
    codes = {"network": "GR", "station": station, "channel": "BHZ"}
    return obspy.Trace(samples, {**codes, "sampling_rate": RATE, "starttime": start, **header})


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """Return the shortest of some runs, and the result."""
    times = []
    for _ in range(repeats):
        result = None
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def side_by_side(ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int) -> tuple[float, Any, float, Any]:
    """Time two jobs in turns, so that a busy spell of the machine meets both."""
    mine, peers = zip(*((timed(ours, 2), timed(theirs, 2)) for _ in range(rounds)), strict=True)
    return min(time for time, _ in mine), mine[0][1], min(time for time, _ in peers), peers[0][1]


def run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def agreement(ours: Any, theirs: Any, limit: float = 1e-3) -> str:
    """Compare from 0.2 to 20 Hz, away from the ends: the peers taper those, and drift at long periods."""
    band, middle = butter(4, (0.2, 20), "bandpass", fs=RATE, output="sos"), slice(ours.size // 5, -ours.size // 5)
    first, second = (sosfiltfilt(band, np.asarray(samples, dtype=float))[middle] for samples in (ours, theirs))
    misfit = np.abs(first - second).max() / np.abs(second).max()
    if not misfit <= limit:
        raise RuntimeError(f"the results differ by {misfit:.2g} of the peak")
    return f"agree to {misfit:.0e}"
