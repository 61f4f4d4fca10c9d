"""The saved state of live channels. It holds the filters as they run, so it does not depend on how they are planned."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from shm_sim.applier.plan import Plan
from shm_sim.applier.running import RunningFilter
from shm_sim.formats.records import read_record, record, write_record
from shm_sim.live.runs import ChannelRuns, LiveChannels, Run
from shm_sim.model.errors import FormatError, positive
from shm_sim.model.streams import StreamId

_KIND = "stream state"


def save_state(live: LiveChannels, path: Path) -> None:
    plans: dict[Plan, int] = {}
    channels = [
        {"stream": list(stream), "covered": channel.covered, "run": channel.run and _run_state(channel.run, plans)}
        for stream, channel in live.channels.items()
    ]
    stored = [{field.name: np.asarray(getattr(plan, field.name)).tolist() for field in fields(plan)} for plan in plans]
    write_record(path, record(_KIND, label=live.correction.label, plans=stored, channels=channels))


def restore_state(live: LiveChannels, path: Path) -> None:
    content = read_record(path, _KIND, "label", "plans", "channels")
    if content["label"] != live.correction.label:
        raise FormatError(f"{path} holds the state of {content['label']!r}, not of {live.correction.label}")
    try:
        plans = [_restored_plan(plan) for plan in content["plans"]]
        channels = {}
        for entry in content["channels"]:
            stream, covered = StreamId(*map(str, entry["stream"])), [(int(a), int(b)) for a, b in entry["covered"]]
            channels[stream] = ChannelRuns(
                _restored_run(stream, entry["run"], plans) if entry["run"] else None, covered
            )
    except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise FormatError(f"{path} is damaged: {error!r}") from None
    live.channels |= channels


def _run_state(run: Run, plans: dict[Plan, int]) -> dict[str, Any]:
    plain = {name: getattr(run, name) for name in ("gain", "digest", "step", "details", "first_ns", "last_ns")}
    return plain | {"plan": plans.setdefault(run.live.plan, len(plans)), "filter": run.live.state()}


def _restored_plan(state: dict[str, Any]) -> Plan:
    sos, kernel = np.array(state["sos"], dtype=float).reshape(-1, 6), np.array(state["kernel"], dtype=float).reshape(-1)
    numbers = int(state["lead"]), float(state["dc_gain"]), int(state["memory"])
    if not (np.isfinite([*sos.flat, *kernel]).all() and (sos[:, 3] == 1).all() and 0 <= numbers[0] < kernel.size):
        raise ValueError("a stored filter is not valid")
    return Plan(positive(state["sampling_rate"], "a rate"), sos, kernel, *numbers, str(state["guard"]))


def _restored_run(stream: StreamId, state: dict[str, Any], plans: list[Plan]) -> Run:
    plan = plans[state["plan"]]
    labels = str(state["digest"]), str(state["step"]), dict(state["details"])
    times = int(state["first_ns"]), int(state["last_ns"])
    return Run(
        stream, plan.sampling_rate, RunningFilter.restored(plan, state["filter"]), float(state["gain"]), *labels, *times
    )
