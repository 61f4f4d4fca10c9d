import io
import subprocess
from pathlib import Path

import numpy as np
import obspy
import pytest

import shm_sim
from shm_sim import DataError, Simulator

from support import (
    COMMAND,
    CONSTANTS,
    T0,
    accelerometer,
    inventory,
    misfit,
    noise,
    quotient,
    shared,
    through,
    trace,
    wavelet,
    write_root,
)

OFFSET = 100_000
SIGNAL = (1000 * wavelet(12_000, 20, 400, 0.05, 40) + 1000 * wavelet(12_000, 20, 450)).round().astype(np.int32)


def gain_at_zero(name):
    """The quotient at 0 Hz, for a simulation with as many zeros at the origin as the GRSN's sensor."""
    _, poles, factor = CONSTANTS[name]
    return (factor * np.prod(CONSTANTS["GRSN"][1]) / np.prod(np.negative(poles))).real


def simulated(counts, name="WWSSN_LP", rate=20, **options):
    return Simulator().simulate(trace(counts, rate=rate), name, gain=1, **options)[0].data


@pytest.mark.parametrize("method", ["fft", "recursive"])
@pytest.mark.parametrize("name", ["WWSSN_LP", "KIRNOS", "G_WWSSN_SP"])
def test_an_offset_is_not_handed_on_unless_it_is_kept(name, method):
    wanted = through(SIGNAL, 20, lambda f: quotient("GRSN", name, f), 10 * SIGNAL.size)
    found = simulated(SIGNAL + OFFSET, name, method=method)
    assert misfit(found, wanted) < (1e-3 if method == "fft" else 1e-2)
    kept = simulated(SIGNAL + OFFSET, name, method=method, keep_offset=True)
    assert np.median(kept - found) == pytest.approx(OFFSET * gain_at_zero(name), rel=0.02)


def test_an_accelerometers_wood_anderson_trace_rests_at_zero():
    simulator = Simulator(inventory=inventory(("XX.A..HNZ", accelerometer())))
    raw = trace(noise(6000) + OFFSET, "XX.A..HNZ", 100)
    (found,) = simulator.simulate(raw, "WOODAND_IASPEI")
    (kept,) = simulator.simulate(raw, "WOODAND_IASPEI", keep_offset=True)
    at_rest_mm = 1e3 * 2080 * (raw.data.mean() / 4e5) / (2 * np.pi / 0.8) ** 2
    assert kept.data.mean() == pytest.approx(at_rest_mm, rel=0.01)
    assert abs(found.data.mean()) < 0.05 * np.ptp(found.data) < 0.01 * at_rest_mm


def test_an_offset_that_drifts_is_followed():
    drifting = OFFSET + np.linspace(0, 20_000, 86_400).round() + noise(86_400, size=3)
    assert np.abs(simulated(drifting, rate=1)).max() < 0.02 * 20_000 * gain_at_zero("WWSSN_LP")


@pytest.mark.parametrize(("name", "lowest_hz"), [("WWSSN_LP", 0.01), ("KIRNOS", 0.01), ("G_WWSSN_SP", 0.2)])
def test_steady_sines_keep_their_size_and_phase(name, lowest_hz):
    times = np.arange(3600 * 20) / 20
    middle = slice(times.size // 3, 2 * times.size // 3)
    trend = np.vander(np.linspace(-1, 1, times[middle].size), 4)
    for frequency in np.geomspace(lowest_hz, 8, 4):
        phase = 2 * np.pi * frequency * times + 1
        basis = np.c_[np.cos(phase[middle]), -np.sin(phase[middle]), trend]
        found = simulated(1e4 * np.cos(phase) + OFFSET, name)[middle] / 1e4
        fit = np.linalg.lstsq(basis, found, rcond=None)[0]
        assert abs(complex(*fit[:2]) / quotient("GRSN", name, frequency) - 1) < 5e-5, frequency


def test_a_filter_that_passes_no_offset_is_left_as_it_is():
    counts = noise(3000) + OFFSET
    assert np.array_equal(simulated(counts, "WOODAND"), simulated(counts, "WOODAND", keep_offset=True))


def test_demean_takes_out_the_level_at_the_start_and_nothing_else():
    kept = simulated(SIGNAL + OFFSET, keep_offset=True)
    assert misfit(simulated(SIGNAL + OFFSET, demean=True), kept - kept[0]) < 1e-6
    with pytest.raises(DataError, match="one of the two"):
        simulated(SIGNAL, demean=True, keep_offset=True)


def test_a_given_file_is_applied_as_it_is(cli):
    trace(SIGNAL + OFFSET).write("a.mseed", format="MSEED")
    (found,) = obspy.read(cli("apply a.mseed --filter GRSN_S+WWSSN_LP -o out").out.strip())
    assert found.data[0] == pytest.approx(OFFSET * gain_at_zero("WWSSN_LP"), rel=1e-4)


@pytest.mark.parametrize("option", ["", "--keep-offset"])
def test_files_pipes_and_packets_agree(cli, option):
    raw = trace(noise(12_000) + OFFSET)
    raw.write("a.mseed", format="MSEED")
    wanted = simulated(raw.data, keep_offset=bool(option))
    words = f"--sim WWSSN_LP --gain 1 {option}"
    (from_file,) = obspy.read(cli(f"apply a.mseed -o out {words}").out.strip())
    assert misfit(from_file.data, wanted) < 1e-6
    command = [*COMMAND, "apply", "-", "-o", "-", *words.split()]
    piped = subprocess.run(command, input=Path("a.mseed").read_bytes(), capture_output=True, check=True).stdout
    live = Simulator().streaming("WWSSN_LP", gain=1, keep_offset=bool(option))
    settled = slice(6200, -200)
    for (found,) in (obspy.read(io.BytesIO(piped)), (live.push(raw) + live.flush()).merge()):
        assert misfit(found.data[settled], wanted[settled]) < 1e-5


def test_days_of_an_archive_join_although_their_means_differ(cli):
    write_root(Path("net"), "A-LH-Z STS2\n", "a-lh-z ... ... 1\n")
    counts = noise(2 * 86_400) + np.linspace(OFFSET, 2 * OFFSET, 2 * 86_400).astype(np.int32)
    Path("sds/2020/XX/A/LHZ.D").mkdir(parents=True)
    for day, part in enumerate(np.split(counts, 2)):
        path = f"sds/2020/XX/A/LHZ.D/XX.A..LHZ.D.2020.00{day + 1}"
        trace(part, "XX.A..LHZ", 1, T0 + 86_400 * day).write(path, format="MSEED")
    cli("archive sds --root net --sim WWSSN_LP -o out --jobs 1")
    (found,) = obspy.read("out/2020/XX/A/LHZ.D/*.00?").merge()
    (wanted,) = Simulator("net").simulate(trace(counts, "XX.A..LHZ", 1), "WWSSN_LP")
    assert misfit(found.data, wanted.data) < 1e-6
    assert abs(found.data.mean()) < 0.02 * OFFSET * gain_at_zero("WWSSN_LP")


def test_shms_simulate_removes_the_mean_before_and_after_and_its_filter_command_does_not(cli):
    counts = noise(3000) + OFFSET

    def as_sh(samples):
        return shm_sim.apply_filter(samples, 20, shm_sim.compose("GRSN", "WWSSN_LP"), compat="sh")

    wanted = as_sh(counts - counts.mean())
    assert misfit(simulated(counts, compat="sh"), wanted - wanted.mean()) < 1e-5
    assert misfit(simulated(counts, compat="sh", keep_offset=True), as_sh(counts)) < 1e-5
    trace(counts).write("a.mseed", format="MSEED")
    (plain,) = obspy.read(cli("apply a.mseed --filter GRSN_S+WWSSN_LP --compat sh -o out").out.strip())
    assert misfit(plain.data, as_sh(counts)) < 1e-5


@pytest.mark.filterwarnings("ignore")
def test_what_shm_itself_simulated():
    root = shared("seismic-handler")
    simulator, theirs = Simulator(root), dict(np.load(root / "shm/simulated.npz"))
    assert len(theirs) == 8
    for key, wanted in theirs.items():
        name, simulation = key.split()
        (ours,) = simulator.simulate(obspy.read(root / "records" / name), simulation, compat="sh")
        assert misfit(ours.data, wanted) < 1e-5, key
