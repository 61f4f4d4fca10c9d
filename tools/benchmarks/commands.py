"""Whole processes."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import obspy

from benchmarks.common import DAY, HERE, SHM_SIM, START, Result, agreement, counts, peak_mb, run, timed, trace

ARCHIVE_DAYS = 10  # of each of three channels

_PEER_DAYS = 5
_STS2 = {
    "zeros": [0j, 0j],
    "poles": [-0.03674286 + 0.03675396j, -0.03674286 - 0.03675396j],
    "gain": 1,
    "sensitivity": 1,
}
_OBSPY = sys.executable, HERE / "obspy_loop.py"
_WOOD_ANDERSON = "--sim", "WOODAND", "--gain", "1"


def start(folder: Path) -> Iterator[Result]:
    trace(counts(30_000)).write(folder / "in.mseed", format="MSEED")
    (folder / "theirs").mkdir()
    ours_s, _ = timed(lambda: run(*SHM_SIM, "apply", folder / "in.mseed", *_WOOD_ANDERSON, "-o", folder, "--force"), 7)
    obspy_s, _ = timed(lambda: run(*_OBSPY, folder / "theirs", _STS2, folder / "in.mseed"), 7)
    ours, theirs = (obspy.read(folder / name)[0].data for name in ("in.WOODAND.mseed", "theirs/in.mseed"))
    detail = f"{ours_s:.2f} s against {obspy_s:.2f} s; {agreement(ours, theirs)}"
    yield Result("apply on five minutes: times as fast as an ObsPy script", obspy_s / ours_s, ">=", 2.5, detail)


def write_days(root: Path, first_day: obspy.Trace) -> list[Path]:
    """Write a channel's days into an archive. Each has the samples of the first, in another order."""
    paths = []
    day = first_day.copy()
    for _ in range(ARCHIVE_DAYS):
        stats, start = day.stats, day.stats.starttime
        folder = root / str(start.year) / stats.network / stats.station / f"{stats.channel}.D"
        folder.mkdir(parents=True, exist_ok=True)
        paths.append(folder / f"{day.id}.D.{start.year}.{start.julday:03}")
        day.write(paths[-1], format="MSEED")
        day.data = np.roll(day.data, day.data.size // ARCHIVE_DAYS)
        stats.starttime += 86_400
    return paths


def archive_seconds(folder: Path, *options: object) -> float:
    """Time the command from the archive `in` of a folder to a new archive `ours`."""
    shutil.rmtree(folder / "ours", ignore_errors=True)
    return timed(lambda: run(*SHM_SIM, "archive", folder / "in", "-o", folder / "ours", *options), 1)[0]


def peer_archive(folder: Path, paths: list[Path], sensor: dict[str, object], limit: float = 1e-3) -> tuple[float, str]:
    """Return the seconds that ObsPy's loop takes for all files, and how one of its days agrees with ours.

    It is run on the first few. Each of the others counts as long as the quickest of those, which favours ObsPy.
    """
    (folder / "theirs").mkdir()
    run_s, printed = timed(lambda: run(*_OBSPY, folder / "theirs", sensor, *paths[:_PEER_DAYS]), 1)
    quickest_s = min(map(float, printed.split()))
    compared = paths[_PEER_DAYS - 1]
    (ours,) = obspy.read(folder / "ours" / compared.relative_to(folder / "in"))
    (theirs,) = obspy.read(folder / "theirs" / compared.name)
    return run_s + (len(paths) - _PEER_DAYS) * quickest_s, agreement(ours.data, theirs.data, limit)


def archive(folder: Path) -> Iterator[Result]:
    samples = counts(DAY)
    paths = [path for station in ("BFO", "CLL", "WET") for path in write_days(folder / "in", trace(samples, station))]
    one_s, two_s = (min(archive_seconds(folder, *_WOOD_ANDERSON, "--jobs", jobs) for _ in range(2)) for jobs in (1, 2))
    obspy_s, agreed = peer_archive(folder, paths, _STS2)
    detail = f"{two_s:.1f} s against {obspy_s:.0f} s; {agreed}"
    yield Result("archive of 30 days, two cores: times as fast as ObsPy", obspy_s / two_s, ">=", 10, detail)
    yield Result("two cores against one", one_s / two_s, ">=", 1.5, f"{two_s:.1f} s against {one_s:.1f} s")


def memory(folder: Path) -> Iterator[Result]:
    peaks = []
    for days in (1, 10):
        with open(folder / "in.mseed", "wb") as file:
            for day in range(days):
                trace(counts(DAY, day), start=START + 86_400 * day).write(file, format="MSEED")
        command = *SHM_SIM, "apply", folder / "in.mseed", *_WOOD_ANDERSON, "-o", folder, "--force"
        peaks.append(peak_mb(*command))
        (written,) = obspy.read(folder / "in.WOODAND.mseed", headonly=True)
        if written.stats.npts != days * DAY:
            raise RuntimeError("samples were lost")
    yield Result(
        "peak memory of apply on ten days in one file, in MB", peaks[1], "<=", 400, f"one day: {peaks[0]:.0f} MB"
    )
    yield Result("ten days against one", peaks[1] / peaks[0], "<=", 1.2, "")
