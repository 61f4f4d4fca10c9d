import gzip
import itertools

import numpy as np
import obspy
import pytest
from obspy.signal.invsim import simulate_seismometer as obspys

import shm_sim
from shm_sim import simulate_seismometer

from support import SIGNAL, XSEED, misfit, pair

pytestmark = pytest.mark.filterwarnings("ignore")

STS2 = {"zeros": [0j, 0j], "poles": pair(-0.037 + 0.037j), "gain": 1.0, "sensitivity": 2.5e9}
WOOD_ANDERSON = {"zeros": [0j], "poles": pair(-6.283 + 4.7124j), "gain": 1.0, "sensitivity": 2080}
RESP = {"filename": str(SIGNAL / "RESP.NZ.CRLZ.10.HHZ"), "date": obspy.UTCDateTime(2003, 11, 1), "units": "VEL"}
RESP |= {"network": "NZ", "station": "CRLZ", "location": "10", "channel": "HHZ"}
GRID = {
    "remove_sensitivity": [True, False],
    "simulate_sensitivity": [True, False],
    "water_level": [600.0, 60.0, 10.0],
    "zero_mean": [True, False],
    "taper": [True, False],
    "taper_fraction": [0.05, 0.3, 1.0],
    "pre_filt": [None, (0.1, 0.3, 20, 40)],
    "nfft_pow2": [True, False],
    "pitsasim": [True, False],
    "sacsim": [True, False],
    "shsim": [True, False],
}


def some(grid, count):
    every = list(itertools.product(*grid.values()))
    return [dict(zip(grid, every[i], strict=True)) for i in np.random.default_rng(0).permutation(len(every))[:count]]


def text(name):
    with gzip.open(SIGNAL / name) as file:
        return np.loadtxt(file)


def rms(ours, stored):
    return np.sqrt(np.sum((ours - stored) ** 2) / np.sum(stored**2))


@pytest.mark.parametrize(
    "instruments",
    [
        {"paz_remove": STS2, "paz_simulate": WOOD_ANDERSON},
        {"paz_remove": STS2},
        {"paz_simulate": WOOD_ANDERSON},
        {"seedresp": RESP},
        {"seedresp": RESP | {"units": "DIS"}, "paz_simulate": WOOD_ANDERSON},
        {"seedresp": RESP | {"units": "ACC"}, "paz_remove": STS2},
    ],
    ids="+".join,
)
def test_simulate_seismometer_over_a_grid_of_options(instruments):
    records = [trace.data[:count] for trace, count in zip(obspy.read(), (3000, 2999, 2617), strict=True)]
    for data, options in zip(itertools.cycle(records), some(GRID, 25 if "seedresp" in instruments else 80)):
        theirs = obspys(data.copy(), 100.0, **instruments, **options)
        assert misfit(simulate_seismometer(data, 100.0, **instruments, **options), theirs) < 1e-6, options


def test_remove_response_over_a_grid_of_options():
    grid = {name: GRID[name] for name in ("zero_mean", "taper", "taper_fraction", "pre_filt")}
    grid |= {"output": ["DISP", "VEL", "ACC", "DEF"], "water_level": [60, 20, None], "end_stage": [None, 2]}
    metadata = obspy.read_inventory()
    for raw, options in zip(itertools.cycle(obspy.read()), [{}, *some(grid, 80)]):
        raw = raw.slice(endtime=raw.stats.endtime - 0.01 * len(str(options)))
        (ours,) = shm_sim.remove_response(raw, metadata, compat="obspy", **options)
        assert misfit(ours.data, raw.copy().remove_response(metadata, **options).data) < 1e-6, options


@pytest.mark.parametrize(
    ("record", "sensor"),
    [
        ("rjob_20051006", {"zeros": [0j] * 3, "poles": [*pair(-4.21 + 4.66j), -2.105], "gain": 0.4}),
        ("rotz_20081028", {"zeros": [0j] * 2, "poles": pair(-0.03736 + 0.03617j), "gain": 1.5}),
    ],
)
def test_stored_output_of_pitsa(record, sensor):
    from obspy.signal.tests.test_invsim import INSTRUMENTS

    data = text(f"{record}.gz")
    for name, simulated in INSTRUMENTS.items():
        arguments = 200.0, sensor | {"sensitivity": 1.0}, simulated
        stored, options = text(f"{record}_{name}.gz"), {"zero_mean": False, "nfft_pow2": True}
        ours, theirs = (rms(f(data.copy(), *arguments, **options), stored) for f in (simulate_seismometer, obspys))
        assert ours <= theirs + 1e-9 and ours < 1e-4, name


def test_stored_output_of_sac_from_poles_and_zeros():
    paz = shm_sim.to_paz(shm_sim.read_sacpz(SIGNAL / "SAC_PZs_KARC_BHZ")[0])
    data, stored = text("KARC.LHZ.SAC.asc.gz"), text("KARC_corrected.sac.asc.gz")
    options = {"paz_remove": paz, "pre_filt": (1 / 170, 1 / 160, 1 / 4, 1 / 3)}
    ours, theirs = (rms(f(data.copy(), 1.0, **options), stored) for f in (simulate_seismometer, obspys))
    assert ours <= theirs + 1e-9 and ours < 0.05


def test_stored_output_of_sac_from_a_resp_file():
    data, stored = (obspy.read(SIGNAL / f"CRLZ.HHZ.10.NZ.SAC{end}")[0].data for end in ("", "_resp"))
    options = {"pre_filt": (0.00588, 0.00625, 30, 35), "taper_fraction": 0.1, "pitsasim": False, "sacsim": True}
    found = (1e9 * f(data.astype(float), 100.0, seedresp=RESP, **options) for f in (simulate_seismometer, obspys))
    ours, theirs = (rms(velocity, stored) for velocity in found)
    assert ours <= theirs + 1e-6 and ours < 0.05


def test_seedresp_takes_a_dataless_parser():
    from obspy.io.xseed import Parser

    codes = {"network": "BW", "station": "FURT", "location": "", "channel": "EHZ"}
    seedresp = RESP | codes | {"filename": Parser(str(XSEED / "dataless.seed.BW_FURT"))}
    raw = obspy.read()[0]
    raw.id, raw.stats.sampling_rate = "BW.FURT..EHZ", 200
    ours = simulate_seismometer(raw.data, 200, seedresp=seedresp, water_level=60)
    assert misfit(ours, raw.simulate(seedresp=seedresp, water_level=60).data) < 1e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give paz_remove"),
        ({"paz_remove": {"poles": [], "zeros": [], "gain": 1}}, "has no 'sensitivity'"),
        ({"paz_remove": STS2, "pre_filt": (1, 2, 60, 70)}, "above the Nyquist frequency"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(shm_sim.ShmSimError, match=cause):
        simulate_seismometer(np.ones(100), 100, **options)
