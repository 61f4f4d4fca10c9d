"""The user's reading options, applied to a trace that was just read from a file."""

import numpy as np

from shm_sim.waveforms.contents import Content, Holds
from shm_sim.waveforms.headers import CHOSEN_CONTENT, calib_in, is_gse, scale_in
from shm_sim.waveforms.protocols import ObspyTrace
from shm_sim.waveforms.reading import QSamples, Reading
from shm_sim.waveforms.sh_samples import sensor_velocity
from shm_sim.waveforms.traces import in_true_order

_BY_OPTION = "--q-samples"


def settle(trace: ObspyTrace, reading: Reading) -> list[str]:
    """Change the trace in place. Return notes on what its header left open."""
    if "sh" in trace.stats:
        _settle_content(trace, reading.q_samples)
        return _settle_byte_order(trace)
    return _settle_scale(trace, reading.header_scale)


def _settle_content(trace: ObspyTrace, choice: QSamples | None) -> None:
    if choice is QSamples.COUNTS:
        trace.stats[CHOSEN_CONTENT] = Content(Holds.COUNTS, _BY_OPTION)
    elif choice is QSamples.VELOCITY:
        trace.stats[CHOSEN_CONTENT] = sensor_velocity(_BY_OPTION, calib_in(trace.stats))


def _settle_byte_order(trace: ObspyTrace) -> list[str]:
    samples = in_true_order(trace.stats, trace.data)
    if samples is trace.data:
        return []
    trace.data = samples
    return ["the header does not state the true byte order, so it is taken from the samples"]


def _settle_scale(trace: ObspyTrace, is_wanted: bool) -> list[str]:
    scale = scale_in(trace.stats)
    if scale is None or is_gse(trace.stats):  # GSE's is a gain, and the job that needs one says whether it took it
        return []
    if not (is_wanted and scale.can_be_applied):
        return [scale.unused]
    trace.data = np.multiply(trace.data, scale.factor, dtype=float)
    trace.stats.calib = 1.0
    if scale.unit:
        trace.stats[CHOSEN_CONTENT] = Content(Holds.GROUND_MOTION, scale.source, unit=scale.unit)
    return [f"the samples are multiplied by {scale}"]
