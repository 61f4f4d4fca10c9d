"""Earthquakes of known ground motion, and stations that record them. Nothing here calls the package."""

import numpy as np
import obspy
from obspy.core.event import Event, Origin
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth

from support import T0, accelerometer, broadband, geophone, recorded, to_velocity, wavelet

SENSORS = {"BH": broadband(), "EH": geophone(), "HN": accelerometer()}
EPICENTRE = (10.0, 20.0)
DEPTH_KM = 10.0
ORIGIN = f"--origin {T0} {EPICENTRE[0]} {EPICENTRE[1]} {DEPTH_KM}"
KM = 1 / 110.6  # degrees of latitude there


def event(time=T0, depth_km=DEPTH_KM, **more):
    depth = None if depth_km is None else depth_km * 1000
    origin = Origin(time=time, latitude=EPICENTRE[0], longitude=EPICENTRE[1], depth=depth)
    return Event(origins=[origin], **more)


def network(stations, rate=20.0, sensors=("BH",), responses=SENSORS):
    """`stations` gives each code's distance north of the epicentre, in degrees."""
    members = []
    for code, degrees in stations.items():
        place = (EPICENTRE[0] + degrees, EPICENTRE[1], 0)
        channels = [
            Channel(sensor + letter, "", *place, 0, azimuth, dip, sample_rate=rate, response=responses[sensor])
            for sensor in sensors
            for letter, azimuth, dip in (("Z", 0, -90), ("N", 0, 0), ("E", 90, 0))
        ]
        members.append(Station(code, *place, channels))
    return Inventory([Network("XX", members)])


def epicentral_km(degrees):
    return gps2dist_azimuth(*EPICENTRE, EPICENTRE[0] + degrees, EPICENTRE[1])[0] / 1000


def hypocentral_km(degrees):
    return np.hypot(epicentral_km(degrees), DEPTH_KM)


def record(name, bursts, first_s=-60, last_s=140, rate=20.0, noise_nm=1.0, responses=SENSORS):
    """Return the counts for bursts of (seconds after the origin, nm, period), on some noise."""
    count = round((last_s - first_s) * rate)
    white = np.random.default_rng(list(name.encode())).normal(0, noise_nm, count + 8)
    motion = np.convolve(white, np.hanning(9) / 2, "valid") * np.hanning(count) ** 0.1
    for centre_s, nanometres, period_s in bursts:
        motion += nanometres * wavelet(count, rate, centre_s - first_s, 1 / period_s, 4 * period_s)
    found = recorded(1e-9 * motion, responses[name[-3:-1]], "DISP", name, rate)
    found.data = found.data.astype(np.int32)
    found.stats.starttime = T0 + first_s
    return found


def local_records(station, degrees, nanometres=10_000, channels=("BHN", "BHE"), **options):
    """Return a burst of 2 Hz that travels at 3.3 km/s."""
    bursts = [(hypocentral_km(degrees) / 3.3, nanometres, 0.5)]
    return obspy.Stream([record(f"XX.{station}..{channel}", bursts, **options) for channel in channels])


def on_wood_anderson_mm(nanometres, name="WOODAND_IASPEI", period_s=0.5):
    return nanometres * abs(to_velocity(name, 1 / period_s) * 2 * np.pi / period_s)


def iaspei_ml(nanometres, degrees):
    distance_km = hypocentral_km(degrees)
    at_magnification_one = on_wood_anderson_mm(nanometres) / 0.00208
    return np.log10(at_magnification_one) + 1.11 * np.log10(distance_km) + 0.00189 * distance_km - 2.09


def by_stream(magnitude):
    """Return the channels of a result, or of its JSON, by station and channel."""
    channels = magnitude["channels"] if isinstance(magnitude, dict) else [c.as_dict() for c in magnitude.channels]
    return {channel["stream"].removeprefix("XX.").replace("..", "."): channel for channel in channels}
