"""miniSEED 2 built byte by byte after the SEED manual, with the liberties that digitisers take."""

import struct

import numpy as np
import obspy

ENCODINGS = {"i4": 3, "f4": 4, "f8": 5}


def block(start_ns, rate, samples, kind="i4", name="GR.BFO..BHZ", *, order=">", length=1024, late_fraction=False):
    """One block of samples that are not compressed. With `late_fraction`, a whole second stands in the fraction."""
    network, station, location, channel = name.split(".")
    whole_ns, microseconds = start_ns - start_ns % 100_000, start_ns % 100_000 // 1000
    time = obspy.UTCDateTime(ns=whole_ns - late_fraction * 10**9)
    fraction = time.microsecond // 100 + late_fraction * 10_000
    header = b"000001D " + f"{station:5}{location:2}{channel:3}{network:2}".encode("latin-1")
    header += struct.pack(f"{order}HHBBBxH", time.year, time.julday, time.hour, time.minute, time.second, fraction)
    header += struct.pack(f"{order}HhhBBBBiHH", len(samples), round(rate), 1, 0, 0, 0, 3, 0, 128, 48)
    header += struct.pack(f"{order}HHBBBx", 1000, 56, ENCODINGS[kind], order == ">", length.bit_length() - 1)
    header += struct.pack(f"{order}HHBbxB", 1001, 64, 100, microseconds, 0)
    header += struct.pack(f"{order}HHf4x", 100, 0, rate)
    return (header.ljust(128, b"\0") + np.asarray(samples, order + kind).tobytes()).ljust(length, b"\0")


def noise_block(length=512):
    return b"000002".ljust(length)


def volume_headers(length=1024):
    """What stands before the data of a full SEED volume: volume, dictionary, station and time-span headers."""
    volume = f"000001V 0100018 2.4{length.bit_length() - 1:02d}~~~~~".encode()
    others = [b"000002A 0300020Steim~", b"000003S 0500090BFO", b"000004S*" + b"+1.0E+00" * 20, b"000005T 0700054"]
    return b"".join(header.ljust(length) for header in [volume, *others])


def sample_times(data):
    """Return the time of each sample in some blocks, as their own headers have it."""
    import pymseed

    parts = [r.starttime + np.arange(r.samplecnt) * 1e9 // r.samprate for r in pymseed.MS3Record.from_buffer(data)]
    return np.concatenate(parts)
