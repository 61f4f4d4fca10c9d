"""The reader's archive, its metadata, and the root that is built from them."""

from pathlib import Path

import obspy

import shm_sim

from support import T0, noise, trace

obspy.read_inventory().select(station="FUR").write("network.xml", format="STATIONXML")
shm_sim.build_network("network.xml", "net")
Path("sds/2020/GR/FUR/BHZ.D").mkdir(parents=True)
raw = trace(noise(20_000), "GR.FUR..BHZ", start=T0)
raw.write("sds/2020/GR/FUR/BHZ.D/GR.FUR..BHZ.D.2020.001", format="MSEED")
