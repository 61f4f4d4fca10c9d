"""The plain ObsPy script to compare with: obspy_inventory.py FILE STATIONXML OUT gives Wood-Anderson, in mm."""

import sys

import obspy

WOOD_ANDERSON = {
    "zeros": [0j],
    "poles": [-6.283185 + 4.712389j, -6.283185 - 4.712389j],
    "gain": 1,
    "sensitivity": 2.8e6,
}

stream = obspy.read(sys.argv[1])
stream.remove_response(obspy.read_inventory(sys.argv[2]), output="VEL")
stream.simulate(paz_simulate=WOOD_ANDERSON)
for trace in stream:
    trace.data = trace.data.astype("float32")
stream.write(sys.argv[3], format="MSEED", encoding="FLOAT32")
