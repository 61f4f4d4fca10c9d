"""Six days of four made-up stations. At BAY an LE-3D/5s replaced the STS-2, which only the newer metadata know."""

from obspy.core.inventory import Equipment

from networks import GAIN, Station, write_station
from support import CONSTANTS, broadband, channels_of, inventory, sensor

SWAP, SWAP_HOUR, NEW_GAIN = "2020-01-03T14:00", 62, 0.4
OTHERS = [f"XX.{code}..LHZ" for code in ("ALP", "CAP", "DUN")]

for name in OTHERS:
    write_station("sds", Station(name), days=6)
swapped = Station("XX.BAY..LHZ", gains={SWAP_HOUR: GAIN / NEW_GAIN}, sensors={SWAP_HOUR: "LE3D5"}, gaps=[(61.5, 62)])
write_station("sds", swapped, days=6)


def write_metadata(path, *epochs):
    metadata = inventory(*epochs, rate=1)
    for _, channel in channels_of(metadata):
        is_new = channel.start_date.year == 2020
        channel.sensor = Equipment(description="LE-3D/5s" if is_new else "STS-2")
    metadata.write(path, format="STATIONXML")


write_metadata("network.xml", *((name, broadband(1e9 / GAIN)) for name in [*OTHERS, "XX.BAY..LHZ"]))
write_metadata("bay.xml", ("XX.BAY..LHZ", sensor([0j] * 3, CONSTANTS["LE3D5"][1], 1e9 / NEW_GAIN, at_hz=5), SWAP))
