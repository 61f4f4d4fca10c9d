"""Work in memory, on one core."""

import gc
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.invsim import simulate_seismometer

import shm_sim
from benchmarks.common import DAY, HERE, RATE, START, Result, agreement, counts, run, side_by_side, timed, trace
from shm_sim.composer.catalogue import VOLTS_PER_M_PER_S


def day(folder: Path) -> Iterator[Result]:
    samples = counts(DAY)
    np.save(folder / "in.npy", samples)
    for name in ("G_WWSSN_SP", "WOODAND"):
        simulate = partial(shm_sim.Simulator().simulate, trace(samples), name, gain=1)
        sensor = shm_sim.to_paz("GRSN")
        target = shm_sim.to_paz(shm_sim.for_quantity(shm_sim.instrument(name), "velocity"))
        peer = partial(simulate_seismometer, samples, RATE, sensor, target)
        ours_s, ours, obspy_s, theirs = side_by_side(simulate, peer, 5, peer_repeats=1)
        detail = f"{ours_s:.3f} s against {obspy_s:.2f} s; {agreement(ours[0].data, theirs)}"
        yield Result(f"day to {name}: times as fast as ObsPy", obspy_s / ours_s, ">=", 20, detail)
        script = HERE.parent / "run", "--pyrocko", "python", HERE / "pyrocko_day.py"
        pyrocko_s = float(run(*script, folder / "in.npy", folder / "out.npy", name))
        detail = f"{ours_s:.3f} s against {pyrocko_s:.2f} s; {agreement(ours[0].data, np.load(folder / 'out.npy'))}"
        yield Result(f"day to {name}: times as fast as Pyrocko, warm", pyrocko_s / ours_s, ">=", 5, detail)


def removal(folder: Path) -> Iterator[Result]:
    """The first call counts, in which the response is still to be evaluated."""
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=START)
    channel = inventory[0][0][0]  # an STS-2 and two FIR stages, here at half their rates
    channel.sample_rate = RATE
    for stage in channel.response.response_stages[1:]:
        stage.decimation_input_sample_rate /= 2
    raw = trace(counts(DAY), "RJOB", network="BW", channel="EHZ")
    remove_response = shm_sim.remove_response
    first_s, ours = timed(lambda: remove_response(raw, inventory), 1)
    later_s, _ = timed(lambda: remove_response(raw, inventory))
    obspy_s, theirs = timed(lambda: raw.copy().remove_response(inventory), 1)
    detail = (
        f"{first_s:.2f} s ({later_s:.2f} s later on) against {obspy_s:.1f} s; {agreement(ours[0].data, theirs.data)}"
    )
    yield Result("day, full response removed: times as fast as ObsPy", obspy_s / first_s, ">=", 80, detail)


def design(folder: Path) -> Iterator[Result]:
    """The 14 sensors of the R package TDD, at its six rates."""
    cases = [(shm_sim.instrument(name), rate) for name in VOLTS_PER_M_PER_S for rate in (1, 10, 20, 40, 50, 100)]
    times = [timed(partial(shm_sim.design_recursive, f, rate, 32), 1)[0] for f, rate in cases]
    yield Result(
        f"slowest of {len(cases)} recursive designs, in ms",
        1000 * max(times),
        "<=",
        50,
        f"median {1000 * np.median(times):.1f} ms",
    )


def live(folder: Path) -> Iterator[Result]:
    """The first five minutes cost most, since the level is still being found."""
    channels, seconds = 1000, 360
    samples, simulator = counts(100 * seconds), shm_sim.Simulator(lookups=[_lookup(folder)])
    streaming = simulator.streaming("WOODAND", gain=1)
    packets = [trace(samples[:100], f"S{i}") for i in range(channels)]
    times, blocks, kept = [], [], []
    for second in range(seconds):
        for packet in packets:
            packet.data, packet.stats.starttime = samples[100 * second : 100 * second + 100], START + second
        began = time.perf_counter()
        for packet in packets:
            output = streaming.push(packet)
        times.append(time.perf_counter() - began)
        kept += [piece.data for piece in output]
        if second in (30, seconds - 1):
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    streamed = np.concatenate(kept)
    whole = simulator.simulate(trace(samples, "S0"), "WOODAND", gain=1)[0].data[: streamed.size]
    detail = f"{seconds} s in {sum(times):.1f} s; {agreement(streamed, whole)} with simulate"
    yield Result("1,000 live channels at 100 Hz: times real time", seconds / sum(times), ">=", 5, detail)
    yield Result("their memory after 360 s, against 30 s", blocks[1] / blocks[0], "<=", 1.02, "in allocated blocks")


def _lookup(folder: Path) -> Path:
    (folder / "lookup.txt").write_text("*-BH-Z GRSN\n")
    return folder / "lookup.txt"
