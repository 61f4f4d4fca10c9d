"""The plain ObsPy script to compare with: obspy_loop.py OUT_DIR SENSOR FILE... writes Wood-Anderson traces.

SENSOR is a dict of poles and zeros, as Python prints it. The script prints the seconds that each file took.
"""

import ast
import sys
import time
from pathlib import Path

import obspy

WOOD_ANDERSON = {
    "zeros": [0j],
    "poles": [-6.283185 + 4.712389j, -6.283185 - 4.712389j],
    "gain": 0.0028,
    "sensitivity": 1,
}

sensor = ast.literal_eval(sys.argv[2])
for name in sys.argv[3:]:
    began = time.perf_counter()
    stream = obspy.read(name)
    stream.simulate(paz_remove=sensor, paz_simulate=WOOD_ANDERSON)
    for trace in stream:
        trace.data = trace.data.astype("float32")
    stream.write(Path(sys.argv[1], Path(name).name), format="MSEED", encoding="FLOAT32")
    print(time.perf_counter() - began)
