"""A catalogue's magnitudes, and amplitudes on long and on gappy records."""

import copy
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import obspy
from obspy.core.event import Event, Origin
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth

from benchmarks.common import DAY, HERE, RATE, SHM_SIM, START, Result, counts, peak_mb, run, timed, trace

_EVENTS, _STATIONS = 20, 50
_BEFORE_S, _LENGTH_S = 60, 240
_AGREEMENT = 0.02  # magnitude units


def _network(random: np.random.Generator) -> Inventory:
    """Return stations within 200 km, with the full response of an STS-2 and its logger, and a gain of their own."""
    model = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=START)[0][0][0]
    stations = []
    for number in range(_STATIONS):
        place = 48 + random.uniform(-0.9, 0.9), 11 + random.uniform(-1.3, 1.3)
        channels = []
        for code, azimuth, dip in (("HHZ", 0, -90), ("HHN", 0, 0), ("HHE", 90, 0)):
            response, factor = copy.deepcopy(model.response), random.uniform(0.9, 1.1)
            response.response_stages[0].stage_gain *= factor
            response.instrument_sensitivity.value *= factor
            channels.append(Channel(code, "", *place, 0, 0, azimuth, dip, sample_rate=RATE, response=response))
        stations.append(Station(f"S{number:02}", *place, 0, channels))
    return Inventory([Network("GR", stations)])


def _records(origin: Origin, inventory: Inventory, random: np.random.Generator) -> obspy.Stream:
    """Return noise, and a burst that comes with the S wave and weakens with distance."""
    seconds = np.arange(round(_LENGTH_S * RATE)) / RATE - _BEFORE_S
    stream = obspy.Stream()
    for station in inventory[0]:
        metres = gps2dist_azimuth(origin.latitude, origin.longitude, station.latitude, station.longitude)[0]
        distance_km = np.hypot(metres, origin.depth) / 1000
        since_s = (seconds - distance_km / 3.5).clip(0)
        envelope = 0.05 + 1000 / distance_km * since_s * np.exp(-since_s / 2)
        for channel in station:
            samples = (counts(seconds.size, random.integers(2**31)) - 300) * envelope + 300
            stream += trace(samples.astype(np.int32), station.code, origin.time - _BEFORE_S, channel=channel.code)
    return stream


def write_catalogue(folder: Path) -> list[Path]:
    random = np.random.default_rng(0)
    inventory = _network(random)
    inventory.write(folder / "network.xml", format="STATIONXML")
    events, files = [], []
    for number in range(_EVENTS):
        latitude, longitude = 48 + random.uniform(-0.5, 0.5), 11 + random.uniform(-0.7, 0.7)
        time, depth_m = START + 20_000 * (number + 1), random.uniform(3000, 20_000)
        origin = Origin(time=time, latitude=latitude, longitude=longitude, depth=depth_m)
        events.append(Event(origins=[origin]))
        files.append(folder / f"event{number:02}.mseed")
        _records(origin, inventory, random).write(files[-1], format="MSEED")
    obspy.Catalog(events).write(folder / "events.xml", format="QUAKEML")
    return files


def catalogue(folder: Path) -> Iterator[Result]:
    files = write_catalogue(folder)
    events, inventory = folder / "events.xml", folder / "network.xml"
    command = *SHM_SIM, "magnitude", *files, "--event", events, "--inventory", inventory, "--type", "ML", "--json"
    ours_s, ours = timed(lambda: run(*command))
    obspy_s, theirs = timed(lambda: run(sys.executable, HERE / "obspy_magnitudes.py", events, inventory, *files), 1)
    values = [event["magnitudes"][0]["value"] for event in json.loads(ours)["events"]]
    difference = np.abs(np.subtract(values, json.loads(theirs))).max()
    if not difference <= _AGREEMENT:
        raise RuntimeError(f"the magnitudes differ by {difference:.2g}")
    detail = f"{ours_s:.1f} s against {obspy_s:.0f} s; agree to {difference:.3f}"
    yield Result("ML of 20 events on 50 stations: times as fast as ObsPy", obspy_s / ours_s, ">=", 10, detail)


def amplitudes(folder: Path) -> Iterator[Result]:
    path = folder / "in.mseed"
    command = *SHM_SIM, "amplitude", path, "--sim", "WOODAND", "--gain", "1"
    peaks = []
    for days in (1, 10):
        with open(path, "wb") as file:
            for day in range(days):
                trace(counts(DAY, day), start=START + 86_400 * day).write(file, format="MSEED")
        peaks.append(peak_mb(*command))
    detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    yield Result("memory of amplitude: ten days against one", peaks[1] / peaks[0], "<=", 1.2, detail)

    times = []
    for pieces in (1, 300):
        parts = np.split(counts(DAY), pieces)
        starts = (START + number * (86_400 / pieces + 1) for number in range(pieces))
        obspy.Stream([trace(part, start=start) for part, start in zip(parts, starts, strict=True)]).write(path, "MSEED")
        times.append(timed(lambda: run(*command))[0])
    detail = f"{times[1]:.1f} s against {times[0]:.1f} s"
    yield Result("time of amplitude: a day in 300 pieces against one", times[1] / times[0], "<=", 2, detail)
