"""A real network's work: its root is built, kept and used. Each benchmark takes a StationXML file, or makes one."""

import json
import shutil
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.invsim import simulate_seismometer

import shm_sim
from benchmarks.commands import ARCHIVE_DAYS, archive_seconds, peer_archive, write_days
from benchmarks.common import DAY, HERE, SHM_SIM, Result, agreement, counts, run, side_by_side, timed
from benchmarks.usual_network import Chosen, epochs_of, write_usual_network

_READING = "import obspy, sys; obspy.read_inventory(sys.argv[1], 'STATIONXML')"
_ANY_FINDINGS = (0, 1)  # the exit codes for someone else's metadata, which may have faults
_WITHOUT_FIR = 0.1  # the timed peer leaves the FIR filters in, so an hour is also held against evalresp, strictly
_SLOWEST_HZ = 20  # for a Wood-Anderson trace
_LARGE_INVENTORY = 3000


def _metadata(folder: Path, given: Path | None) -> Path:
    return given or write_usual_network(folder / "network.xml")


def root(folder: Path, metadata: Path | None = None) -> Iterator[Result]:
    """Build a root, build it again, and check it. Each is a whole process, and so is ObsPy's reading of the file."""
    metadata, net = _metadata(folder, metadata), folder / "net"
    build = partial(run, *SHM_SIM, "build", metadata, "-o", net, "--json", exit_codes=_ANY_FINDINGS)
    check = partial(run, *SHM_SIM, "check", "--root", net, "--json", exit_codes=_ANY_FINDINGS)
    rounds = []
    for _ in range(3):
        shutil.rmtree(net, ignore_errors=True)
        read_s, _ = timed(lambda: run(sys.executable, "-c", _READING, metadata), 2)
        first_s, report = timed(build, 1)
        again_s, second_report = timed(build, 1)
        check_s, findings = timed(check, 1)
        rounds.append((read_s, first_s, again_s, check_s))
    read_s, first_s, again_s, check_s = np.min(rounds, axis=0)

    if changes := json.loads(second_report)["changes"]:
        raise RuntimeError(f"the second build changed something: {changes[0]}")
    instruments = json.loads(report)["instruments"]
    error = _worst_error(net, instruments, epochs_of(metadata))
    details = {
        "build": (first_s, 5, f"{len(instruments)} instruments, within {error:.2%} of evalresp"),
        "build with nothing changed": (again_s, 2, "no change"),
        "check of that root": (check_s, 3, f"{len(json.loads(findings)['findings'])} findings"),
    }
    for work, (seconds, target, outcome) in details.items():
        detail = f"{seconds:.2f} s against {read_s:.2f} s; {outcome}"
        yield Result(f"{work}: times ObsPy's reading", seconds / read_s, "<=", target, detail)


def _worst_error(net: Path, instruments: list[dict], epochs: list[Chosen]) -> float:
    """Hold each epoch's gain and long-period filter against evalresp, over the band that the report gives."""
    bands = {entry["instrument"]: entry["simulations"].get("WWSSN_LP", {}).get("band_hz") for entry in instruments}
    simulator, wanted = shm_sim.Simulator(net), shm_sim.for_quantity(shm_sim.instrument("WWSSN_LP"), "velocity")
    errors = []
    for epoch in epochs:
        if not (found := _resolved(simulator, epoch, "WWSSN_LP")):
            continue
        frequencies = np.geomspace(*bands[found.instrument], 200)[1:-1]
        recorded = epoch.channel.response.get_evalresp_response_for_frequencies(frequencies, "VEL") / 1e9
        ratio = recorded * found.gain * found.filter.response(frequencies) / wanted.response(frequencies)
        errors.append(np.abs(ratio - 1).max())
    if not max(errors) <= 0.01:
        raise RuntimeError(f"a built filter is {max(errors):.1%} off evalresp")
    return max(errors)


def _resolved(simulator: shm_sim.Simulator, epoch: Chosen, simulation: str) -> shm_sim.Resolution | None:
    """Return the answer for an epoch that lasts long enough, and whose metadata raised no doubt."""
    end = epoch.channel.end_date
    if end and end < epoch.start + 86_400 * (ARCHIVE_DAYS + 1):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = simulator.resolve(epoch.stream_id, epoch.start, simulation)
    except shm_sim.ShmSimError:
        return None
    return None if "ALERT" in found.flags else found


def _tabulated(folder: Path, metadata: Path, count: int) -> list[Chosen]:
    """Build a root for Wood-Anderson, and return the fastest seismometers in it that have FORCETAB."""
    shm_sim.build_network(metadata, folder / "net", simulations=["WOODAND"])
    simulator = shm_sim.Simulator(folder / "net")
    chosen: dict[str, Chosen] = {}
    for epoch in sorted(epochs_of(metadata), key=lambda epoch: -(epoch.channel.sample_rate or 0)):
        found = _resolved(simulator, epoch, "WOODAND")
        is_seismometer = epoch.channel.code[1:2] == "H" and (epoch.channel.sample_rate or 0) >= _SLOWEST_HZ
        if found and is_seismometer and "FORCETAB" in found.flags:
            chosen.setdefault(epoch.stream_id, epoch)
        if len(chosen) == count:
            return list(chosen.values())
    raise SystemExit(f"{metadata} has fewer than {count} seismometer channels that need FORCETAB; leave this row out")


def _wood_anderson() -> dict[str, object]:
    return shm_sim.to_paz(shm_sim.for_quantity(shm_sim.instrument("WOODAND"), "velocity"))


def table(folder: Path, metadata: Path | None = None) -> Iterator[Result]:
    """A day's 8.64 million samples through a FORCETAB filter, from a root and from the metadata themselves."""
    metadata = _metadata(folder, metadata)
    (epoch,) = _tabulated(folder, metadata, 1)
    raw = epoch.trace(counts(DAY))
    peer = partial(simulate_seismometer, raw.data, raw.stats.sampling_rate, epoch.paz(), _wood_anderson())
    simulators = {
        "a built FORCETAB filter": shm_sim.Simulator(folder / "net"),
        "an inventory": shm_sim.Simulator(inventory=metadata),
    }
    for label, simulator in simulators.items():
        simulate = partial(simulator.simulate, raw, "WOODAND")
        first_s, _ = timed(simulate, 1)
        ours_s, (ours,), obspy_s, theirs = side_by_side(simulate, peer, 4, peer_repeats=1)
        agreed = agreement(ours.data, theirs, _WITHOUT_FIR)
        exact = _against_evalresp(ours, raw, epoch)
        detail = f"{ours_s:.3f} s ({first_s:.2f} s at first) against {obspy_s:.2f} s; {agreed}; with evalresp {exact}"
        yield Result(f"day through {label}: times as fast as ObsPy", obspy_s / ours_s, ">=", 15, detail)


def _against_evalresp(ours: obspy.Trace, raw: obspy.Trace, epoch: Chosen) -> str:
    """Compare the first hour with ObsPy's Wood-Anderson trace from the full response."""
    hour = raw.slice(endtime=raw.stats.starttime + 3600).copy()
    hour.stats.response = epoch.channel.response
    nanometres_per_s = hour.remove_response(output="VEL").data * 1e9
    theirs = simulate_seismometer(nanometres_per_s, raw.stats.sampling_rate, None, _wood_anderson())
    return agreement(ours.data[: theirs.size], theirs)


def built_archive(folder: Path, metadata: Path | None = None) -> Iterator[Result]:
    """Thirty channel-days of three FORCETAB channels, against ObsPy with their poles and zeros alone."""
    epochs = _tabulated(folder, _metadata(folder, metadata), 3)
    samples = counts(round(86_400 * epochs[0].channel.sample_rate))
    paths = []
    for epoch in epochs:
        paths += write_days(folder / "in", epoch.trace(samples[: round(86_400 * epoch.channel.sample_rate)]))
    options = "--root", folder / "net", "--sim", "WOODAND", "--jobs", 2
    ours_s = min(archive_seconds(folder, *options) for _ in range(2))
    obspy_s, agreed = peer_archive(folder, paths, epochs[0].paz(), _WITHOUT_FIR)
    (ours,) = obspy.read(folder / "ours" / paths[0].relative_to(folder / "in"))
    exact = _against_evalresp(ours, obspy.read(paths[0])[0], epochs[0])
    detail = f"{ours_s:.1f} s against {obspy_s:.0f} s; {agreed}; with evalresp {exact}"
    yield Result("archive with a built root, two cores: times as fast as ObsPy", obspy_s / ours_s, ">=", 20, detail)


def given_removal(folder: Path, metadata: Path) -> Iterator[Result]:
    """The first removal of one channel's full response, from 8.64 million samples."""
    (epoch,) = _tabulated(folder, metadata, 1)
    raw = epoch.trace(counts(DAY))
    response, remove_response = epoch.channel.response, shm_sim.remove_response
    ours_s, (ours,) = timed(lambda: remove_response(raw, response), 1)
    raw.stats.response = response
    obspy_s, theirs = timed(raw.remove_response, 1)
    detail = f"{epoch.stream_id}: {ours_s:.2f} s against {obspy_s:.1f} s; {agreement(ours.data, theirs.data)}"
    yield Result("day, full response removed: times as fast as ObsPy", obspy_s / ours_s, ">=", 80, detail)


def given_inventory(folder: Path, metadata: Path) -> Iterator[Result]:
    """`apply` on five minutes with the whole file. A small one has only the target for starting up."""
    (epoch,) = _tabulated(folder, metadata, 1)
    record = folder / "in.mseed"
    epoch.trace(counts(round(300 * epoch.channel.sample_rate))).write(record, format="MSEED")
    apply = *SHM_SIM, "apply", record, "--sim", "WOODAND", "--inventory", metadata, "-o", folder, "--force"
    script = sys.executable, HERE / "obspy_inventory.py", record, metadata, folder / "theirs.mseed"
    ours_s, _, obspy_s, _ = side_by_side(partial(run, *apply), partial(run, *script), 2, peer_repeats=1)
    ours, theirs = (obspy.read(folder / name)[0].data for name in ("in.WOODAND.mseed", "theirs.mseed"))
    count = len(epochs_of(metadata))
    target = 5 if count >= _LARGE_INVENTORY else 2.5
    detail = f"{ours_s:.2f} s against {obspy_s:.2f} s; {agreement(ours, theirs)}"
    yield Result(f"apply, {count:,} epochs: times as fast as an ObsPy script", obspy_s / ours_s, ">=", target, detail)


# The benchmarks that can run on any StationXML file, by the names of the rows that they confirm.
ON_METADATA = {
    "root": root,
    "table": table,
    "removal": given_removal,
    "inventory": given_inventory,
    "built-archive": built_archive,
}
