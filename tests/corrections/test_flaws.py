"""Clipping, filled gaps and dead channels, on each path that samples take."""

import io
import json
import subprocess
from pathlib import Path

import numpy as np
import obspy
import pytest

import shm_sim
from shm_sim import ShmSimWarning, Simulator

from flawed import RATE, background, digitised, filled, quake
from support import COMMAND, T0, broadband, inventory, misfit, trace, write_root

NAME = "XX.A..HHZ"
DAY = "2020/XX/A/HHZ.D/XX.A..HHZ.D.2020.001"
WEAK = background() + (300 * quake(12_000, RATE)).round().astype(np.int32)
FLAWED = {
    "clipped": digitised(3.1e6, 3),
    "filled": filled(WEAK, 9000, 10_000),
    "dead": np.full(12_000, 17, np.int32),
}
WORDS = {"clipped": ["clipped", "T00:00:5"], "filled": ["filled gap", "T00:01:30Z"], "dead": ["dead"]}
COMMANDS = {
    "apply": "apply a.mseed --sim WA --root net -o out",
    "filter": "apply a.mseed --filter GRSN_S+WOODAND -o out",
    "sh": "apply a.mseed --sim WA --root net --compat sh -o out",
    "remove": "remove a.mseed --inventory a.xml -o out",
    "obspy": "remove a.mseed --inventory a.xml --compat obspy -o out",
    "archive": "archive sds --sim WA --root net -o out",
}


@pytest.fixture(autouse=True)
def _network(_alone):
    write_root(Path("net"), "A-HH-Z STS2\n", "a-hh-z ... ... 1.5\n")
    inventory((NAME, broadband())).write("a.xml", format="STATIONXML")


def put(counts):
    raw = trace(counts, NAME, RATE)
    Path("sds", DAY).parent.mkdir(parents=True)
    for path in ("a.mseed", f"sds/{DAY}"):
        raw.write(path, format="MSEED")
    return raw


def output():
    """Return the traces that a command wrote, and what their JSON file says of them."""
    (path,) = (path for path in Path("out").rglob("*.json") if "report" not in path.name)
    return obspy.read(path.with_suffix("")), json.loads(path.read_text())["traces"]


def pipe(*options):
    command = [*COMMAND, "apply", "-", "-o", "-", "--sim", "WA", "--root", "net", *options]
    ran = subprocess.run(command, input=Path("a.mseed").read_bytes(), capture_output=True, check=True)
    return obspy.read(io.BytesIO(ran.stdout)), ran.stderr.decode()


def live(raw, **options):
    simulator, found = Simulator("net").streaming("WA", **options), obspy.Stream()
    for start in range(0, raw.stats.npts, RATE):
        found += simulator.push(trace(raw.data[start : start + RATE], NAME, RATE, raw.stats.starttime + start / RATE))
    return (found + simulator.flush()).merge(-1)


def spans(stream):
    return [(round((part.stats.starttime - T0) * RATE), part.stats.npts) for part in stream]


CALLS = {
    "simulate": lambda raw, **options: Simulator("net").simulate(raw, "WA", **options),
    "remove_response": lambda raw, **options: shm_sim.remove_response(raw, "a.xml", **options),
    "deconvolve_stream": lambda raw, **options: shm_sim.deconvolve_stream(raw, "STS2", sensitivity=1, **options),
    "streaming": live,
}


@pytest.mark.parametrize("kind", FLAWED)
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_warns_and_marks_its_output(cli, command, kind):
    put(FLAWED[kind])
    (warning,) = (line for line in cli(COMMANDS[command]).err.splitlines() if line.startswith("warning"))
    assert all(word in warning for word in [NAME, *WORDS[kind]])
    assert {key for said in output()[1] for key in FLAWED if said[key]} == {kind}


@pytest.mark.parametrize("kind", FLAWED)
@pytest.mark.parametrize("call", CALLS)
def test_each_call_warns(call, kind):
    with pytest.warns(ShmSimWarning) as caught:
        CALLS[call](trace(FLAWED[kind], NAME, RATE))
    (warning,) = caught
    assert all(word in str(warning.message) for word in WORDS[kind])


@pytest.mark.parametrize("kind", FLAWED)
def test_a_pipe_warns(kind):
    put(FLAWED[kind])
    found, said = pipe()
    assert all(word in said for word in WORDS[kind])
    assert spans(found) == ([(0, 9000), (10_000, 2000)] if kind == "filled" else [(0, 12_000)])


@pytest.mark.parametrize("kind", FLAWED)
def test_amplitude_warns(cli, kind):
    put(FLAWED[kind])
    ran = cli("amplitude a.mseed --sim WA --root net --json", code=1 if kind == "dead" else 0)
    assert WORDS[kind][0] in ran.out + ran.err


@pytest.mark.parametrize("command", ["apply", "filter", "remove", "archive"])
def test_a_fill_is_a_gap_unless_it_is_kept(cli, command):
    put(FLAWED["filled"])
    assert "--keep-filled" in cli(COMMANDS[command]).err
    found, _ = output()
    assert spans(found) == [(0, 9000), (10_000, 2000)]
    assert "it is kept" in cli(f"{COMMANDS[command]} --keep-filled --force").err
    (kept,), _ = output()
    assert np.ptp(kept.data) > 3 * max(np.ptp(part.data) for part in found)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("call", CALLS)
def test_a_fill_gives_what_a_true_gap_gives(call):
    raw = trace(FLAWED["filled"], NAME, RATE)
    found = CALLS[call](raw)
    parts = [CALLS[call](part)[0] for part in (raw.slice(T0, T0 + 89.99), raw.slice(T0 + 100))]
    assert spans(found) == spans(parts) == [(0, 9000), (10_000, 2000)]
    for ours, theirs in zip(found, parts, strict=True):
        assert misfit(ours.data, theirs.data) < 1e-9
    assert spans(CALLS[call](raw, keep_filled=True)) == [(0, 12_000)]


@pytest.mark.parametrize("span", [(0, 1500), (9000, 10_000)])
def test_a_fill_does_not_change_an_amplitude(span):
    (wanted,) = Simulator("net").amplitudes(trace(WEAK, NAME, RATE), "WA")
    with pytest.warns(ShmSimWarning):
        (found,) = Simulator("net").amplitudes(trace(filled(WEAK, *span), NAME, RATE), "WA")
    assert found.amplitude == pytest.approx(wanted.amplitude, rel=0.01)


def test_obspys_method_warns_and_keeps_its_numbers():
    raw = trace(FLAWED["filled"], NAME, RATE)
    with pytest.warns(ShmSimWarning, match="filled gap"):
        (ours,) = shm_sim.remove_response(raw, "a.xml", compat="obspy")
    assert misfit(ours.data, raw.copy().remove_response(obspy.read_inventory("a.xml")).data) < 1e-6


@pytest.mark.parametrize("file_format", ["mseed", "sac", "q"])
def test_the_mark_of_clipping_stays_with_its_trace(cli, file_format):
    other = trace(WEAK, "XX.B..HHZ", RATE)
    obspy.Stream([trace(FLAWED["clipped"], NAME, RATE), other]).write("both.mseed", format="MSEED")
    written = cli(f"apply both.mseed --sim WA --gain 1 --lookup {table()} -o out --format {file_format}").out.split()
    found = cli("amplitude --sim WA --json", *written).json["amplitudes"]
    assert [any("clipped" in text for text in one["warnings"]) for one in found] == [True, False]


def table():
    Path("both.txt").write_text("A-HH-Z STS2\nB-HH-Z STS2\n")
    return "both.txt"


def test_the_mark_of_clipping_goes_from_ground_motion_to_a_simulation():
    with pytest.warns(ShmSimWarning, match="clipped"):
        motion = shm_sim.remove_response(trace(FLAWED["clipped"], NAME, RATE), "a.xml", "DISP")
    with pytest.warns(ShmSimWarning, match="clipped"):
        (result,) = Simulator().simulate(motion, "WA", data_unit="m")
    assert result.stats.shm_sim["clipped"] == motion[0].stats.shm_sim["clipped"]


def test_many_fills_are_one_warning():
    counts = background()
    for start in range(1000, 11_000, 1000):
        counts[start : start + 100] = 0
    with pytest.warns(ShmSimWarning, match="in 10 spans") as caught:
        found = Simulator("net").simulate(trace(counts, NAME, RATE), "WA")
    assert len(caught) == 1 and len(found) == 11
    assert sum(len(part.stats.shm_sim["filled"]) for part in found) == 10
