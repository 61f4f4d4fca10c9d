import csv
import io
from pathlib import Path

import numpy as np
import obspy
import pytest

import shm_sim
from shm_sim import ShmSimWarning, Simulator

from support import T0, accelerometer, broadband, geophone, inventory, recorded, to_velocity, trace, wavelet

WA = "WOODAND_IASPEI"


def measured(nanometres, simulation, name="XX.A..HHN", rate=100, response=None, **options):
    response = response or broadband()
    simulator = Simulator(inventory=inventory((name, response), rate=rate))
    (found,) = simulator.amplitudes(recorded(1e-9 * nanometres, response, "DISP", name, rate), simulation, **options)
    return found


def test_three_sensors_give_one_amplitude_and_one_magnitude():
    motion = 50_000 * wavelet(12_000, 100, 60, 2, 5)
    at_magnification_one = 50_000 * abs(to_velocity(WA, 2) * 2j * np.pi * 2) / 0.00208
    wanted = np.log10(at_magnification_one) + 1.11 * np.log10(80) + 0.00189 * 80 - 2.09
    magnitudes = []
    for code, response in {"HHN": broadband(), "EHN": geophone(), "HNN": accelerometer()}.items():
        found = measured(motion, WA, f"XX.A..{code}", response=response, distance_km=80)
        assert found.displacement_nm == pytest.approx(50_000, rel=0.02) and found.unit == "mm"
        assert found.period_s == pytest.approx(0.5, rel=0.01) and abs(obspy.UTCDateTime(found.time) - T0 - 60) < 1
        magnitudes.append(found.magnitude)
    assert np.ptp([*magnitudes, wanted]) < 0.01


def test_the_pick_lies_between_samples():
    found = measured(1000 * wavelet(4000, 20, 100.013, 1 / 0.17, 10), WA, rate=20)
    assert (found.displacement_nm, found.period_s) == pytest.approx((1000, 0.17), rel=0.005)


@pytest.mark.parametrize("simulation", ["WWSSN_LP", "WWSSN_LP_IASPEI"])
def test_surface_waves(simulation):
    found = measured(1e5 * wavelet(4000, 1, 2000, 0.05, 300), simulation, "XX.A..LHZ", 1, distance_deg=60)
    assert found.magnitude == pytest.approx(np.log10(1e5 / 20) + 1.66 * np.log10(60) + 0.3, abs=0.01)


def test_body_waves_and_windows_of_time_and_period():
    motion = 1000 * wavelet(20_000, 100, 50, 1, 8) + 5000 * wavelet(20_000, 100, 150, 2, 8)
    assert measured(motion, "WWSSN-SP").log_a_over_t == pytest.approx(4, abs=0.01)
    for options in ({"end": T0 + 100}, {"period_range_s": (0.8, 3)}):
        assert measured(motion, "WWSSN-SP", **options).log_a_over_t == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize(
    ("simulation", "options", "cause"),
    [
        ("WOODAND", {"distance_km": 50}, "ML is defined on WOODAND_IASPEI"),
        (WA, {"distance_km": 2000}, "up to 1000 km"),
        (WA, {"distance_deg": 50}, "Ms_20 is defined on"),
        ("WWSSN_LP", {"distance_deg": 10}, "from 20 to 160"),
    ],
)
def test_a_magnitude_is_refused_outside_its_definition(simulation, options, cause):
    with pytest.raises(shm_sim.DataError, match=cause):
        measured(np.zeros(100), simulation, **options)


@pytest.mark.parametrize(
    ("simulation", "name", "frequency", "options", "cause"),
    [
        (WA, "XX.A..BHZ", 2, {"distance_km": 50}, "horizontal"),
        ("WWSSN_LP", "XX.A..BHN", 0.05, {"distance_deg": 50}, "vertical"),
        ("WWSSN_LP", "XX.A..BHZ", 0.1, {"distance_deg": 50}, "from 18 to 22 s"),
        ("WWSSN-SP", "XX.A..BHZ", 0.2, {}, "under 3 s"),
    ],
)
def test_the_wrong_component_or_period_gets_no_magnitude(simulation, name, frequency, options, cause):
    found = measured(1e5 * wavelet(40_000, 20, 1000, frequency, 100), simulation, name, 20, **options)
    assert cause in found.refusal and found.magnitude is found.log_a_over_t is None and found.amplitude


@pytest.mark.parametrize(
    ("counts", "warning"),
    [
        ((1e6 * wavelet(4000, 20, 100, 0.5, 10)).clip(-6e5, 6e5), "clipped"),
        (1e6 * wavelet(4000, 20, 199.3), "near an edge"),
        (np.ma.masked_where(abs(np.arange(4000) - 2020) < 3, 1e6 * wavelet(4000, 20, 100)), "gap"),
    ],
)
def test_warnings(counts, warning):
    with pytest.warns(ShmSimWarning) as caught:
        Simulator().amplitudes(trace(counts.round()), WA, gain=1)
    assert any(warning in str(one.message) for one in caught)


def test_table_json_and_csv_agree_on_raw_and_on_simulated_files(cli):
    trace((1e6 * wavelet(4000, 20, 100)).round(), "GR.BFO..BHN").write("=1+1.mseed", format="MSEED")
    words = f"amplitude --sim {WA} --distance-km 100"
    (found,) = cli(f"{words} --gain 1 --json =1+1.mseed").json["amplitudes"]
    assert f"{found['magnitude']:.2f}" in cli(f"{words} --gain 1 =1+1.mseed").out
    (row,) = csv.DictReader(io.StringIO(cli(f"{words} --gain 1 --csv =1+1.mseed").out))
    assert row["file"] == "'=1+1.mseed" and float(row["magnitude"]) == found["magnitude"]
    cli(f"apply =1+1.mseed --sim {WA} --gain 1 -o out")
    (again,) = cli(f"{words} --json", *Path("out").iterdir()).json["amplitudes"]
    assert again["magnitude"] == pytest.approx(found["magnitude"], abs=1e-5)
