"""A truncated miniSEED file, a K-NET file, and a Q file as Seismic Handler writes one."""

from pathlib import Path

import numpy as np

from knet import write_knet
from support import noise, trace, wavelet

trace(noise(6000)).write("cut.mseed", format="MSEED", reclen=4096)
Path("cut.mseed").write_bytes(Path("cut.mseed").read_bytes()[:9000])

write_knet("ABC01.EW", (1e5 * wavelet(2000, 100, 10)).round().astype(int) + noise(2000, size=10))

velocity = trace(np.float32(noise(6000)) * np.float32(1.67))
velocity.stats.calib = 1.67
velocity.write("BFO.QHD", format="Q")
