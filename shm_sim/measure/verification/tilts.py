"""Another sensor whose gain leaves the microseism's level as it was. The spectrum still tilts at once."""

import numpy as np

from shm_sim.measure.verification.channels import Channel
from shm_sim.measure.verification.jumps import JumpSearch
from shm_sim.measure.verification.sensors import other_sensor
from shm_sim.measure.verification.series import median, median_across
from shm_sim.measure.verification.steps import Step, is_apart, measured_step
from shm_sim.measure.verification.witnesses import Witnesses
from shm_sim.model.filters import Floats

_PLAIN_TILT_DB = 4.0  # a sensor of 5 s in place of a broadband one tilts by 5, and one of 1 Hz by 8


def with_tilts(steps: list[Step], channel: Channel, witnesses: Witnesses) -> list[Step]:
    """Add the changes of sensor that are no steps of the level, in order of time."""
    if not witnesses.voices:
        return steps
    own = channel.tilt.astype(float)
    theirs = median_across([_tilt_of(voice) for voice in witnesses.voices])
    found = list(steps)
    for jump in JumpSearch(own - theirs, own).steps():
        if abs(jump.size_db) < _PLAIN_TILT_DB or jump.needs_support or not is_apart(jump, steps):
            continue
        step = measured_step(jump, channel, witnesses)
        setup = channel.epoch_at(channel.clock.time_of(jump.after + 1)).setup
        if step and setup and other_sensor(channel, step, setup):
            found.append(step)
    return sorted(found, key=lambda step: step.time_ns)


def _tilt_of(voice: list[Channel]) -> Floats:
    return median_across(np.array([channel.tilt - median(channel.tilt.astype(float)) for channel in voice]))
