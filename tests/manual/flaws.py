"""The reader's records: one that is clipped, one with a filled gap, and a dead one."""

import numpy as np

from flawed import RATE, background, digitised, filled, quake
from support import broadband, inventory, trace

weak = background() + (300 * quake(12_000, RATE)).round().astype(np.int32)
records = {
    "clipped": ("XX.A..HHE", digitised(7.9e6, 3)),
    "filled": ("XX.A..HHN", filled(weak, 9000, 10_000)),
    "dead": ("XX.A..HHZ", np.full(12_000, 17, np.int32)),
}
for name, (stream, counts) in records.items():
    trace(counts, stream, RATE).write(f"{name}.mseed", format="MSEED")
epochs = [(stream, broadband()) for stream, _ in records.values()]
inventory(*epochs).write("network.xml", format="STATIONXML")
