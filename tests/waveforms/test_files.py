from pathlib import Path

import numpy as np
import obspy
import pytest

from shm_sim import FormatError, ShmSimError, Simulator
from shm_sim.waveforms.files import read_waveforms
from shm_sim.waveforms.traces import TraceMaker

from support import T0, misfit, noise, trace

SAMPLES = noise(3000)
FORMATS = {
    "a.sac": {"format": "SAC", "byteorder": "<"},
    "b.sac": {"format": "SAC", "byteorder": ">"},
    "a.gse": {"format": "GSE2"},
    "a.QHD": {"format": "Q"},
    "a.asc": {"format": "SH_ASC"},
}


def only(name):
    (segment,) = read_waveforms(Path(name)).segments
    return segment.stream.sh_name, segment.start_ns, segment.sampling_rate, segment.read(0, segment.count).tolist()


@pytest.mark.parametrize("name", FORMATS)
def test_each_format(name):
    trace(SAMPLES).write(name, **FORMATS[name])
    assert only(name) == ("BFO-BH-Z", T0.ns, 20, SAMPLES.tolist())


@pytest.mark.parametrize("name", ["a.gse", "a.QHD", "a.asc"])
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("ascii", "  \n")])
def test_text_formats_as_other_systems_save_them(name, encoding, end):
    trace(SAMPLES).write(name, **FORMATS[name])
    Path(name).write_bytes(Path(name).read_text().replace("\n", end).encode(encoding))
    assert only(name) == ("BFO-BH-Z", T0.ns, 20, SAMPLES.tolist())


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_file_is_refused(name):
    trace(SAMPLES).write(name, **FORMATS[name])
    samples = Path(name.replace("QHD", "QBN"))
    samples.write_bytes(samples.read_bytes()[:2000])
    with pytest.raises(FormatError, match=name):
        only(name)


@pytest.mark.parametrize(("content", "cause"), [(b"", "is empty"), (b"hello", "is not miniSEED"), (None, "No such")])
def test_what_is_no_waveform(content, cause):
    if content is not None:
        Path("a").write_bytes(content)
    with pytest.raises(ShmSimError, match=cause):
        only("a")


@pytest.mark.parametrize("delta", ["1e30", "1e8", "1e-30"])
def test_an_impossible_interval_is_refused(delta):
    trace(SAMPLES).write("a.asc", format="SH_ASC")
    Path("a.asc").write_text(Path("a.asc").read_text().replace("5.000000e-02", delta))
    with pytest.raises(ShmSimError, match=r"sampling rate must lie|within the years"):
        only("a.asc")


def test_a_rate_that_single_precision_has_rounded_is_the_true_one(cli):
    trace(SAMPLES, rate=19.9999997).write("a.sac", format="SAC")
    cli("compose GRSN WA --rate 20 -o .")
    cli("apply a.sac --sim WA --gain 1 --method recursive -o out")
    assert obspy.read("out/a.WOODAND.mseed")[0].stats.sampling_rate == 20
    assert "20HZ_GRSN_S+WOODAND.FLR" in Path("out/a.WOODAND.mseed.json").read_text()


@pytest.mark.parametrize(("kind", "suffix"), [("mseed", "mseed"), ("sac", "sac"), ("q", "QHD")])
def test_obspy_reads_what_is_written(cli, kind, suffix):
    raw = trace(SAMPLES, start=T0 + 0.125)
    raw.write("a.mseed", format="MSEED")
    cli(f"apply a.mseed --sim WA --gain 2 -o out --format {kind}")
    (written,) = obspy.read(f"out/a.WOODAND.{suffix}")
    assert (written.stats.station, written.stats.channel, written.stats.starttime) == ("BFO", "BHZ", T0 + 0.125)
    assert written.data.dtype == np.float32
    assert misfit(written.data, Simulator().simulate(raw, "WA", gain=2)[0].data) < 1e-6


def test_the_gain_of_a_gse2_header_is_used_where_no_table_has_one(cli):
    raw = trace(SAMPLES)
    raw.stats.calib, raw.stats.gse2 = 0.5, {"calper": 2.0}
    raw.write("a.gse", format="GSE2")
    assert "the GSE header's is used: 1.570796" in cli("apply a.gse --sim WA -o out").err
    wanted = Simulator().simulate(trace(SAMPLES), "WA", gain=0.5 * 2 * np.pi / 2.0)[0].data
    assert misfit(obspy.read("out/a.WOODAND.mseed")[0].data, wanted) < 1e-6


def test_the_gse1_file_gives_the_traces_of_the_miniseed_files_beside_it(sh, cli):
    cli("apply --sim WA -o gse --root", sh, sh / "records/GRF_031102_0225.GSE")
    cli("apply --sim WA -o mseed --root", sh, *sh.glob("records/*.bhz"))
    theirs = {t.stats.station: t for t in obspy.read("mseed/*.mseed")}
    ours = [t for t in obspy.read("gse/*.mseed") if t.stats.channel == "BHZ" and t.stats.station in theirs]
    assert len(ours) >= 13
    for one in ours:
        other = theirs[one.stats.station]
        assert one.stats.starttime == other.stats.starttime
        assert misfit(one.data, other.data) < 1e-6


def test_a_packet_is_a_trace_like_any_other():
    from shm_sim.model.streams import StreamId

    made = TraceMaker(StreamId.parse("GR.BFO..BHZ"), 20.0, "step", {"unit": "mm"}).trace(T0.ns, np.arange(5.0))
    plain = trace(np.arange(5.0))
    plain.stats.update({"processing": ["step"], "shm_sim": {"unit": "mm"}})
    assert made == plain
    assert made.copy().trim(T0 + 0.1).stats.endtime == plain.stats.endtime
