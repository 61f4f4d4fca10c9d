import gzip
import re
from pathlib import Path

import numpy as np
import obspy
import pytest

import shm_sim
from shm_sim.waveforms.contents import Holds
from shm_sim.waveforms.files import read_waveforms

from support import T0, broadband, inventory, misfit, noise, quotient, through, to_velocity, trace, wavelet

CALIB = 1.67
COUNTS = (1e5 * wavelet(4000, 20, 100, 1, 3)).round()
SIMULATED = through(COUNTS * CALIB, 20, lambda f: quotient("GRSN", "G_WWSSN_SP", f))
TABLES = "--sensitivities gains.txt"


@pytest.fixture(autouse=True)
def _gains(_alone):
    Path("gains.txt").write_text(f"bfo-bh-z ... ... {CALIB}\n")


def write(samples, calib=CALIB, name="IN.QHD", order="<", **fields):
    made = trace(np.asarray(samples, np.float32))
    made.stats.calib, made.stats.sh = calib, fields
    made.write(name, format="Q" if name.endswith("QHD") else "SH_ASC", byteorder=order)
    return name


def as_sh_reads(counts, calib=CALIB):
    return np.float32(counts) * np.float32(calib)


def content(name="IN.QHD"):
    return read_waveforms(Path(name)).segments[0].content


@pytest.mark.parametrize("name", ["IN.QHD", "IN.ASC"])
@pytest.mark.parametrize("calib", [1.67, 2.0, 0.5, 0.0021234567, 1.000133, -0.83, 250.0])
@pytest.mark.parametrize("offset", [0, 50_000])
@pytest.mark.parametrize("demean", [False, True])
def test_counts_are_told_from_velocity(name, calib, offset, demean):
    counts = noise(500) + offset
    for samples, holds in ((np.float32(counts), Holds.COUNTS), (as_sh_reads(counts, calib), Holds.SENSOR_VELOCITY)):
        found = content(write(samples - samples.mean() * demean, calib, name))
        assert found.holds is holds
        assert not found.doubt or (demean and offset)  # single precision has then lost the grid


def test_velocity_so_large_that_it_has_no_fraction_is_not_taken_for_counts_in_silence():
    assert content(write(as_sh_reads(noise(500) + 10**6, 16), 16)).holds is Holds.SENSOR_VELOCITY
    assumed = content(write(as_sh_reads(noise(500) + 10**6, 16.7), 16.7))
    assert assumed.holds is Holds.SENSOR_VELOCITY and assumed.doubt


@pytest.mark.parametrize("samples", [COUNTS, as_sh_reads(COUNTS)], ids=["counts", "nm/s"])
def test_the_gain_is_applied_once_on_each_path(cli, samples):
    write(samples)
    assert "warning" not in cli(f"apply IN.QHD --sim G_WWSSN_SP -o out {TABLES}").err
    assert misfit(obspy.read("out/IN.G_WWSSN_SP.mseed")[0].data, SIMULATED) < 1e-3
    (found,) = cli(f"amplitude IN.QHD --sim G_WWSSN_SP --json {TABLES}").json["amplitudes"]
    assert found["amplitude"] == pytest.approx(np.ptp(SIMULATED) / 2, rel=0.02)
    simulator = shm_sim.Simulator(sensitivities="gains.txt")
    assert misfit(simulator.simulate(obspy.read("IN.QHD"), "G_WWSSN_SP")[0].data, SIMULATED) < 1e-3
    live = simulator.streaming("G_WWSSN_SP")
    packets = [*live.push(obspy.read("IN.QHD")[0]), *live.flush()]
    assert misfit(np.concatenate([packet.data for packet in packets]), SIMULATED) < 1e-3
    inventory((".BFO..BHZ", broadband(1e9 / CALIB)), rate=20).write("i.xml", format="STATIONXML")
    cli("remove IN.QHD --inventory i.xml --output VEL -o out")
    velocity = through(COUNTS * CALIB * 1e-9, 20, lambda f: 1 / to_velocity("GRSN", f))
    assert misfit(obspy.read("out/IN.VEL.mseed")[0].data, velocity) < 1e-3


def test_where_the_samples_cannot_tell_the_assumption_is_said_and_the_user_chooses(cli):
    write(COUNTS * 1.2345 + noise(4000) * 1e-3)
    assert "taken as nm/s" in cli(f"apply IN.QHD --sim G_WWSSN_SP -o assumed {TABLES}").err
    assert "warning" not in cli(f"apply IN.QHD --sim G_WWSSN_SP -o velocity {TABLES} --q-samples nm/s").err
    assert "taken as" not in cli(f"apply IN.QHD --sim G_WWSSN_SP -o counts {TABLES} --q-samples counts").err
    for folder, factor in (("assumed", 1.2345 / CALIB), ("velocity", 1.2345 / CALIB), ("counts", 1.2345)):
        assert misfit(obspy.read(f"{folder}/*.mseed")[0].data, SIMULATED * factor) < 1e-3
    chosen = shm_sim.read_traces("IN.QHD", q_samples="counts")
    (result,) = shm_sim.Simulator(sensitivities="gains.txt").simulate(chosen, "G_WWSSN_SP")
    assert misfit(result.data, SIMULATED * 1.2345) < 1e-3


def test_a_simulated_trace_is_measured_as_it_is_and_not_simulated_again(cli):
    write(SIMULATED, COMMENT="FLT:S+G_WWSSN_SP")
    (found,) = cli("amplitude IN.QHD --sim G_WWSSN_SP --json").json["amplitudes"]
    assert found["amplitude"] == pytest.approx(np.ptp(SIMULATED) / 2, rel=0.02)
    assert "FLT:S+G_WWSSN_SP" in cli(f"apply IN.QHD --sim WA -o out {TABLES}", code=1).err
    assert "FLT:S+G_WWSSN_SP" in cli(f"amplitude IN.QHD --sim WA {TABLES}", code=1).err


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("flag", [{}, {"BYTEORDER": "<"}, {"BYTEORDER": ">"}])
@pytest.mark.parametrize(
    "samples",
    [COUNTS, noise(50) + 2**18, noise(50) + 2**23, noise(500) * 1e-12, wavelet(400, 20, 10), [0, 0, 1, 0]],
    ids=["counts", "18 bits", "23 bits", "metres", "tails", "spike"],
)
def test_the_samples_show_their_byte_order_whatever_the_flag(samples, flag, order):
    (found,) = shm_sim.read_traces(write(samples, order=order, **flag))
    assert np.array_equal(found.data, np.float32(samples))


def test_a_big_endian_file_that_obspy_has_read_as_this_machines():
    raw = obspy.read(write(COUNTS, order=">"))
    before = raw[0].data.tobytes()
    assert misfit(shm_sim.Simulator().simulate(raw, "G_WWSSN_SP", gain=CALIB)[0].data, SIMULATED) < 1e-3
    assert raw[0].data.tobytes() == before


def test_samples_are_taken_from_where_the_header_says_also_gzipped():
    obspy.Stream([trace(np.float32([1, 2])), trace(np.float32([3, 4]), ".BFO..BHN")]).write("IN.QHD", format="Q")
    header = re.sub(r"L000:(\d)", lambda match: f"L000:{2 - int(match[1])}", Path("IN.QHD").read_text())
    Path("b.qhd.gz").write_bytes(gzip.compress(header.encode()))
    Path("b.qbn.gz").write_bytes(gzip.compress(Path("IN.QBN").read_bytes()))
    assert {t.stats.channel: list(t.data) for t in shm_sim.read_traces("b.qhd.gz")} == {"BHZ": [3, 4], "BHN": [1, 2]}


def fields_of(name):
    lines = Path(name).read_text().splitlines()
    assert len(lines) == 1 + int(lines[0].split()[2]) and max(map(len, lines)) <= 77
    return dict(re.findall(r"(\w{4}):([^~]*)~", "".join(line[3:] for line in lines[1:])))


def test_output_is_what_shm_needs(cli):
    write(as_sh_reads(COUNTS), name="in.QHD", order=">", BYTEORDER=">", DISTANCE=42.5, ORIGIN=T0 - 60, OPINFO="a b")
    Path("in.QHD").write_text(Path("in.QHD").read_text().replace("L000:0~", "R041:7.5~"))
    cli("apply in.QHD --sim G_WWSSN_SP --format q -o out")
    assert fields_of("out/IN.G_WWSSN_SP.QHD") == {
        "L000": "0",
        "L001": "4000",
        "R000": "0.05",
        "R026": "1.67",
        "S000": "FLT:S+G_WWSSN_SP",
        "S001": "BFO",
        "C000": "Z",
        "C001": "B",
        "C002": "H",
        "C003": "<",
        "S021": " 1-JAN-2020_00:00:00.000",
        "R011": "42.5",
        "S024": "31-DEC-2019_23:59:00.000",
        "S002": "a b",
        "R041": "7.5",
    }
    assert misfit(np.fromfile("out/IN.G_WWSSN_SP.QBN", "<f4"), SIMULATED) < 1e-3
    cli("apply in.QHD --sim G_WWSSN_SP --format q -o out --force")
    assert len(cli("amplitude --sim G_WWSSN_SP --json", *Path("out").iterdir()).json["amplitudes"]) == 1


@pytest.mark.parametrize("rate", [128, 60, 3000, 0.1])
def test_output_keeps_the_interval_and_rounds_the_start(cli, rate):
    trace(noise(100), rate=rate, start=T0 + 59.9996).write("IN.ms", format="MSEED")
    cli("design lowpass 0.01 -o LP.FLF")
    cli("apply IN.ms --filter LP.FLF --format q -o out")
    fields = fields_of("out/IN.LP.QHD")
    assert (float(fields["R000"]), fields["S021"]) == (1 / rate, " 1-JAN-2020_00:01:00.000")


@pytest.mark.parametrize("samples", [COUNTS, as_sh_reads(COUNTS)], ids=["counts", "nm/s"])
def test_a_filtered_file_is_still_of_its_kind(cli, samples):
    before = content(write(samples))
    cli("design lowpass 3 -o LP.FLF")
    cli("apply IN.QHD --filter LP.FLF --format q -o out")
    assert content("out/IN.LP.QHD").holds is before.holds


def test_a_result_that_obspy_writes_is_known_again():
    raw = obspy.read(write(as_sh_reads(COUNTS), order=">", BYTEORDER=">"))
    shm_sim.Simulator().simulate(raw, "G_WWSSN_SP").write("OUT.QHD", format="Q")
    assert content("OUT.QHD").simulation == "G_WWSSN_SP"
    assert misfit(obspy.read("OUT.QHD")[0].data, SIMULATED) < 1e-3


def test_shms_own_files(sh, cli):
    cli("apply --sim G_WWSSN_SP --format q -o out --root", sh, sh / "shm/VELOCITY.QHD")
    ours, theirs = (obspy.read(path)[0] for path in ("out/VELOCITY.G_WWSSN_SP.QHD", sh / "shm/SIMULATED.QHD"))
    assert misfit(ours.data[400:-400], theirs.data[400:-400]) < 0.02
    assert (ours.stats.sh.COMMENT, ours.stats.calib) == (theirs.stats.sh.COMMENT, theirs.stats.calib)
