"""Whole processes."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import obspy

from benchmarks.common import DAY, HERE, SHM_SIM, START, Result, agreement, counts, run, timed, trace

_OBSPY = sys.executable, HERE / "obspy_loop.py"
_WOOD_ANDERSON = "--sim", "WOODAND", "--gain", "1"
_PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def start(folder: Path) -> Iterator[Result]:
    trace(counts(30_000)).write(folder / "in.mseed", format="MSEED")
    (folder / "theirs").mkdir()
    ours_s, _ = timed(lambda: run(*SHM_SIM, "apply", folder / "in.mseed", *_WOOD_ANDERSON, "-o", folder, "--force"), 7)
    obspy_s, _ = timed(lambda: run(*_OBSPY, folder / "theirs", folder / "in.mseed"), 7)
    ours, theirs = (obspy.read(folder / name)[0].data for name in ("in.WOODAND.mseed", "theirs/in.mseed"))
    detail = f"{ours_s:.2f} s against {obspy_s:.2f} s; {agreement(ours, theirs)}"
    yield Result("apply on five minutes: times as fast as an ObsPy script", obspy_s / ours_s, ">=", 2.5, detail)


def write_archive(root: Path, stations: list[str], days: int, count: int = DAY) -> list[Path]:
    paths = []
    for station in stations:
        for day in range(days):
            paths.append(root / f"2020/GR/{station}/BHZ.D/GR.{station}..BHZ.D.2020.{day + 1:03}")
            paths[-1].parent.mkdir(parents=True, exist_ok=True)
            trace(counts(count, day), station, START + 86_400 * day).write(paths[-1], format="MSEED")
    return paths


def archive(folder: Path) -> Iterator[Result]:
    paths = write_archive(folder / "in", ["BFO", "CLL", "WET"], 10)
    (folder / "theirs").mkdir()

    def ours(jobs: int) -> float:
        shutil.rmtree(folder / "ours", ignore_errors=True)
        command = *SHM_SIM, "archive", folder / "in", *_WOOD_ANDERSON, "-o", folder / "ours", "--jobs", jobs
        return timed(lambda: run(*command), 1)[0]

    one_s, two_s = (min(ours(jobs) for _ in range(2)) for jobs in (1, 2))
    obspy_s, _ = timed(lambda: run(*_OBSPY, folder / "theirs", *paths), 1)
    pair = folder / "ours" / paths[4].relative_to(folder / "in"), folder / "theirs" / paths[4].name
    detail = f"{two_s:.1f} s against {obspy_s:.0f} s; {agreement(*(obspy.read(path)[0].data for path in pair))}"
    yield Result("archive of 30 days, two cores: times as fast as ObsPy", obspy_s / two_s, ">=", 10, detail)
    yield Result("two cores against one", one_s / two_s, ">=", 1.5, f"{two_s:.1f} s against {one_s:.1f} s")


def memory(folder: Path) -> Iterator[Result]:
    peaks = []
    for days in (1, 10):
        with open(folder / "in.mseed", "wb") as file:
            for day in range(days):
                trace(counts(DAY, day), start=START + 86_400 * day).write(file, format="MSEED")
        command = *SHM_SIM, "apply", folder / "in.mseed", *_WOOD_ANDERSON, "-o", folder, "--force"
        peaks.append(int(run(sys.executable, "-c", _PEAK_KB, *command)) / 1024)
        (written,) = obspy.read(folder / "in.WOODAND.mseed", headonly=True)
        if written.stats.npts != days * DAY:
            raise RuntimeError("samples were lost")
    yield Result(
        "peak memory of apply on ten days in one file, in MB", peaks[1], "<=", 400, f"one day: {peaks[0]:.0f} MB"
    )
    yield Result("ten days against one", peaks[1] / peaks[0], "<=", 1.2, "")
