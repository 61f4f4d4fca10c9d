"""Warning of what is not ground motion in a bare array, which has no stream and no time."""

from collections.abc import Sequence

from shm_sim.model.epochs import SECOND, Window
from shm_sim.model.errors import warn
from shm_sim.model.streams import StreamId
from shm_sim.waveforms import flaws
from shm_sim.waveforms.examining import examine
from shm_sim.waveforms.protocols import Samples
from shm_sim.waveforms.segments import Segment


def warn_of_flaws(samples: Samples, sampling_rate: float) -> None:
    """Warn of clipping, filled gaps and a dead channel, with times in seconds from the first sample."""
    if not samples.size:
        return
    found = examine(Segment.of(StreamId("", "", "", ""), 0, sampling_rate, samples))
    if found.clipped:
        warn(f"{_seconds(found.clipped)}: {flaws.CLIPPED}")
    if found.filled:
        warn(f"{_seconds(found.filled)}: {flaws.FILL_KEPT}")
    if found.dead:
        warn(flaws.DEAD)


def _seconds(spans: Sequence[Window]) -> str:
    times = f"from {spans[0].start / SECOND:g} s to {spans[-1].end / SECOND:g} s"
    return times if len(spans) == 1 else f"in {len(spans)} spans {times}"
