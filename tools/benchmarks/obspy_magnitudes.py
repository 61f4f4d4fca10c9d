"""ML of a catalogue with ObsPy alone: obspy_magnitudes.py EVENTS INVENTORY FILE...

One file for each event, in their order. It prints each event's median as JSON.
"""

import json
import sys

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth, kilometers2degrees
from obspy.taup import TauPyModel

WOOD_ANDERSON = {"poles": [-5.49779 + 5.60886j, -5.49779 - 5.60886j], "zeros": [0j], "gain": 1, "sensitivity": 1}


def half_swing(samples):
    starts = np.flatnonzero(np.diff(samples > 0, prepend=samples[0] <= 0))
    extremes = np.maximum.reduceat(np.abs(samples), starts)
    return (extremes[1:] + extremes[:-1]).max() / 2


def station_magnitudes(origin, station, traces, inventory, model):
    depth_km = origin.depth / 1000
    epicentral_km = gps2dist_azimuth(origin.latitude, origin.longitude, station.latitude, station.longitude)[0] / 1000
    distance_km = np.hypot(epicentral_km, depth_km)
    p_time = origin.time + model.get_travel_times(depth_km, kilometers2degrees(epicentral_km), ["p", "P"])[0].time
    end = origin.time + distance_km / 2.5 + 30
    for trace in traces:
        trace.trim(p_time - 40, end + 10)
        trace.remove_response(inventory, "VEL", pre_filt=(0.05, 0.1, 40, 45), water_level=None)
        trace.simulate(paz_simulate=WOOD_ANDERSON)
        amplitude = half_swing(trace.slice(p_time - 2, end).data)
        if amplitude > 3 * np.abs(trace.slice(p_time - 32, p_time - 2).data).max():
            yield np.log10(amplitude * 1e9) + 1.11 * np.log10(distance_km) + 0.00189 * distance_km - 2.09


def main(events, inventory_file, *files):
    inventory, model = obspy.read_inventory(inventory_file), TauPyModel("iasp91")
    medians = []
    for event, file in zip(obspy.read_events(events), files, strict=True):
        horizontals = obspy.read(file).select(component="[NE]")
        magnitudes = []
        for station in inventory[0]:
            traces = horizontals.select(station=station.code)
            magnitudes += station_magnitudes(event.origins[0], station, traces, inventory, model)
        medians.append(np.median(magnitudes))
    print(json.dumps(medians))


if __name__ == "__main__":
    main(*sys.argv[1:])
