"""An archive of our own making: a microseism that all stations share, with storms, and changes planted in it."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import obspy

from support import T0, to_velocity, trace, write_root

HOUR, DAY = 3600, 86_400
GAIN = 1.6  # (nm/s)/count


@dataclass
class Station:
    """One channel at 1 Hz. Times are in hours from T0.

    Attributes:
        site: The factor by which its ground moves more than the region's.
        gains: From each time on, the factor by which the counts change.
        sensors: From each time on, the sensor, as `support.CONSTANTS` names it or as a function of frequency.
        gaps: Pairs of times.
        spoil: A function that changes the counts in place.
    """

    name: str
    site: float = 1.0
    gains: dict = field(default_factory=dict)
    sensors: dict = field(default_factory=dict)
    gaps: tuple = ()
    spoil: object = None


def _spectrum(f):
    """Return the amplitude of ground velocity in (nm/s)/sqrt(Hz): both microseisms, on a floor."""
    octaves = np.log2(np.maximum(f, 1e-4))
    secondary = 1200 * np.exp(-(((octaves - np.log2(0.17)) / 0.7) ** 2))
    primary = 60 * np.exp(-(((octaves - np.log2(0.07)) / 0.3) ** 2))
    return secondary + primary + np.where(f > 0.17, 60, 8)


def _wandering(rng, count, size_db, hours):
    """Return a factor that drifts smoothly, by some dB within some hours."""
    knots = np.arange(0, count + hours * HOUR, hours * HOUR)
    return 10 ** (np.interp(np.arange(count), knots, rng.normal(0, size_db, knots.size)) / 20)


@lru_cache(maxsize=16)
def _ground(name, days):
    """Return the spectrum of a channel's ground velocity. Storms are the region's, and a part of them its station's."""
    count = days * DAY
    rng = np.random.default_rng(list(name.encode()))
    f = np.fft.rfftfreq(count)
    steady = np.fft.irfft(np.fft.rfft(rng.normal(0, 1, count)) * _spectrum(f) / np.sqrt(2), count)
    region = _wandering(np.random.default_rng(0), count, 4, 18)
    local = _wandering(np.random.default_rng(list(name.split(".")[1].encode())), count, 1, 12)
    return np.fft.rfft(steady * region * local)


def _through(name, days, sensor):
    f = np.fft.rfftfreq(days * DAY)
    return np.fft.irfft(_ground(name, days) * (sensor(f) if callable(sensor) else to_velocity(sensor, f)))


def counts_of(station, days):
    motion = _through(station.name, days, "GRSN")
    for hour, sensor in sorted(station.sensors.items()):
        motion[round(hour * HOUR) :] = _through(station.name, days, sensor)[round(hour * HOUR) :]
    for hour, factor in station.gains.items():
        motion[round(hour * HOUR) :] *= factor
    digitiser = np.random.default_rng(1).normal(300, 0.5, motion.size)
    counts = (motion * station.site / GAIN + digitiser).round().astype(np.int32)
    if station.spoil:
        station.spoil(counts)
    return counts


def write_station(folder, station, days):
    counts = np.ma.masked_array(counts_of(station, days))
    for start, end in station.gaps:
        counts[round(start * HOUR) : round(end * HOUR)] = np.ma.masked
    network, code, _, channel = station.name.split(".")
    for day in range(days):
        runs = [run for run in np.ma.clump_unmasked(counts[day * DAY : (day + 1) * DAY]) if run.stop > run.start]
        parts = [
            trace(counts.data[day * DAY :][run].copy(), station.name, 1, T0 + day * DAY + run.start) for run in runs
        ]
        path = Path(folder, f"2020/{network}/{code}/{channel}.D/{station.name}.D.2020.{day + 1:03}")
        path.parent.mkdir(parents=True, exist_ok=True)
        if parts:
            obspy.Stream(parts).write(path, format="MSEED", encoding="INT32")


def write_network(stations, days=5, archive="sds", root="net"):
    """Write the archive from T0 on, and a root which says that all are STS-2 with the gain GAIN, and always were."""
    for station in stations:
        write_station(archive, station, days)
    lookup = "".join(f"{station.name} STS2\n" for station in stations)
    gains = "".join(f"{station.name} ... ... {GAIN}\n" for station in stations)
    write_root(Path(root), lookup, gains)
