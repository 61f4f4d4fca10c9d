import io
from pathlib import Path

import numpy as np
import obspy
import pymseed
import pytest

from shm_sim import DataError, FormatError
from shm_sim.waveforms.files import read_waveforms

from support import T0, noise, trace

SAMPLES = noise(6000)


def packed(start, end, name="GR.BFO..BHZ", rate=20.0, samples=SAMPLES, length=512):
    buffer = io.BytesIO()
    trace(samples[start:end], name, rate, T0 + start / rate).write(buffer, format="MSEED", reclen=length)
    return buffer.getvalue()


def version_3(start, end):
    record = pymseed.MS3Record()
    record.sourceid, record.samprate, record.starttime = "FDSN:GR_BFO__B_H_Z", 20.0, (T0 + start / 20).ns
    record.formatversion, record.reclen, record.encoding = 3, 700, pymseed.DataEncoding.STEIM2
    return b"".join(record.generate(SAMPLES[start:end], "i"))


def without_blockettes(start, end):
    """Old records state neither their length nor their encoding, which is Steim 1."""
    buffer = io.BytesIO()
    trace(SAMPLES[start:end]).write(buffer, format="MSEED", reclen=512, encoding="STEIM1")
    records = np.frombuffer(buffer.getvalue(), np.uint8).reshape(-1, 512).copy()
    records[:, 39] = records[:, 46:64] = 0
    return records.tobytes()


def log():
    buffer = io.BytesIO()
    trace(np.frombuffer(b"clock locked", "S1"), "GR.BFO..LOG", 0).write(buffer, format="MSEED", encoding="ASCII")
    return buffer.getvalue()


def read(*parts):
    Path("in.mseed").write_bytes(b"".join(parts))
    return read_waveforms(Path("in.mseed"))


@pytest.mark.parametrize(
    "parts",
    [
        lambda: [version_3(0, 6000)],
        lambda: [without_blockettes(0, 6000)],
        lambda: [packed(4000, 6000), packed(0, 2000), packed(2000, 4000)],
        lambda: [packed(0, 4000), packed(3000, 6000), packed(100, 200)],
        lambda: [packed(0, 2000), version_3(2000, 4000), packed(4000, 6000, length=4096)],
    ],
    ids=["version 3", "no blockette 1000", "out of order", "overlapping", "mixed versions and lengths"],
)
def test_one_run_however_it_is_packed(parts):
    found = read(*parts())
    (segment,) = found.segments
    assert (str(segment.stream), segment.start_ns, segment.sampling_rate) == ("GR.BFO..BHZ", T0.ns, 20)
    assert np.array_equal(segment.read(0, segment.count), SAMPLES) and not found.warnings


def test_a_single_record_without_blockettes():
    (segment,) = read(without_blockettes(0, 100)).segments
    assert np.array_equal(segment.read(0, segment.count), SAMPLES[:100])


def test_channels_rates_and_gaps_stay_apart():
    found = read(packed(0, 900), packed(0, 500, "GR.BFO..BHN"), packed(1000, 1700), packed(5000, 6000, rate=40.0))
    kinds = sorted((s.stream.channel, s.sampling_rate, s.count) for s in found.segments)
    assert kinds == [("BHN", 20, 500), ("BHZ", 20, 700), ("BHZ", 20, 900), ("BHZ", 40, 1000)]


def test_an_overlap_that_differs_is_kept_and_named():
    found = read(packed(0, 4000), packed(3000, 6000, samples=SAMPLES + 1))
    assert [segment.count for segment in found.segments] == [4000, 3000]
    assert "overlaps other samples" in found.warnings[0]


def test_a_log_is_left_out():
    found = read(log(), packed(0, 100))
    assert len(found.segments) == 1 and "GR.BFO..LOG" in found.warnings[0]
    with pytest.raises(DataError, match="holds no samples"):
        read(log())


@pytest.mark.parametrize("cut", [1, 100, 500])
@pytest.mark.parametrize("pack", [packed, version_3, without_blockettes])
def test_a_truncated_file_is_refused(pack, cut):
    with pytest.raises(FormatError, match=r"in\.mseed is (truncated|damaged)"):
        read(pack(0, 6000)[:-cut])


@pytest.mark.parametrize("place", [16, 300], ids=["name", "samples"])
def test_a_damaged_record_is_refused(place):
    data = bytearray(packed(0, 6000))
    data[1024 + place] ^= 0x90
    with pytest.raises(FormatError, match="damaged"):
        for segment in read(data).segments:
            segment.read(0, segment.count)


def test_a_file_of_several_blocks_is_read_in_any_pieces():
    samples = noise(1_500_000)
    (segment,) = read(packed(0, samples.size, samples=samples, length=4096)).segments
    assert len(segment.fragments) > 1
    for start, end in ((1_400_000, 1_500_000), (0, 10), (300_000, 1_200_000)):
        assert np.array_equal(segment.read(start, end), samples[start:end])


def test_nan_is_named_with_its_time_and_the_other_channel_is_written(cli):
    bad = SAMPLES.astype(float)
    bad[40] = np.nan
    read(packed(0, 6000, samples=bad), packed(0, 1, "GR.BFO..BHN"))
    assert "2020-01-01T00:00:02Z is not finite" in cli("apply in.mseed --sim WA --gain 1 -o out", code=1).err
    assert [(t.id, t.stats.npts) for t in obspy.read("out/in.WOODAND.mseed")] == [("GR.BFO..BHN", 1)]
