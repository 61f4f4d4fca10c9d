"""An unbroken stretch of one live channel under one recipe, and the packets of output that it gives."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shm_sim.applier.running import RunningFilter
from shm_sim.model.epochs import ALWAYS, SECOND
from shm_sim.model.filters import Floats
from shm_sim.model.streams import StreamId
from shm_sim.waveforms.continuity import continues
from shm_sim.waveforms.protocols import Samples
from shm_sim.waveforms.segments import duration_ns
from shm_sim.waveforms.traces import TraceMaker

_LARGEST_LAG = 0.1  # of a sample interval, by which the end of an output packet may stray from the input's clock


class Packet(NamedTuple):
    """Output samples, and the run that they belong to."""

    run: "Run"
    start_ns: int
    samples: Floats


@dataclass(eq=False)
class Run:
    """One channel's filter as it runs.

    Attributes:
        sampling_rate: The rate with which it began, in Hz.
        digest: Of its recipe.
        step: The line for each packet's history, and `details` the same as values.
        first_ns: The time of its first input sample, and `last_ns` that of its newest.
        until_ns: When the recipe must be asked for again.
        inherits_offset: Whether version 0.1.0 began it, which handed the digitiser's offset on.
    """

    stream: StreamId
    sampling_rate: float
    live: RunningFilter
    gain: float
    digest: str
    step: str
    details: dict[str, object]
    first_ns: int
    last_ns: int
    until_ns: int = -ALWAYS
    inherits_offset: bool = False

    @cached_property
    def maker(self) -> TraceMaker:
        return TraceMaker(self.stream, self.sampling_rate, self.step, self.details)

    def goes_on(self, start_ns: int, sampling_rate: float) -> bool:
        return continues(self.last_ns, self.sampling_rate, start_ns, sampling_rate)

    def push(self, start_ns: int, sampling_rate: float, samples: Samples) -> list[Packet]:
        """Take samples at the rate that their packet states, and return the output that they complete."""
        if sampling_rate == self.sampling_rate:
            return [self._push(start_ns, sampling_rate, samples)]
        lag_per_sample = abs(sampling_rate / self.sampling_rate - 1)
        size = int(_LARGEST_LAG / max(lag_per_sample, 1 / SECOND))
        return [
            self._push(start_ns + duration_ns(first, sampling_rate), sampling_rate, samples[first : first + size])
            for first in range(0, samples.size, size)
        ]

    def _push(self, start_ns: int, sampling_rate: float, samples: Samples) -> Packet:
        held_back = min(self.live.seen, self.live.plan.lead)
        output = self.live.push(np.multiply(samples, self.gain, dtype=float))
        self.last_ns = start_ns + duration_ns(samples.size - 1, sampling_rate)
        return Packet(self, start_ns - duration_ns(held_back, self.sampling_rate), output)

    def finish(self) -> Packet:
        output = self.live.finish()
        return Packet(self, self.last_ns - duration_ns(output.size - 1, self.sampling_rate), output)
