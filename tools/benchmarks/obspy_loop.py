"""The plain ObsPy script to compare with: obspy_loop.py OUT_DIR FILE... gives Wood-Anderson from an STS-2."""

import sys
from pathlib import Path

import obspy

STS2 = {"zeros": [0j, 0j], "poles": [-0.03674286 + 0.03675396j, -0.03674286 - 0.03675396j], "gain": 1, "sensitivity": 1}
WOOD_ANDERSON = {
    "zeros": [0j],
    "poles": [-6.283185 + 4.712389j, -6.283185 - 4.712389j],
    "gain": 0.0028,
    "sensitivity": 1,
}

for name in sys.argv[2:]:
    stream = obspy.read(name)
    stream.simulate(paz_remove=STS2, paz_simulate=WOOD_ANDERSON)
    for trace in stream:
        trace.data = trace.data.astype("float32")
    stream.write(Path(sys.argv[1], Path(name).name), format="MSEED", encoding="FLOAT32")
