"""Metadata as varied as a usual network's, and one channel of any StationXML file.

As in the regional network that it is modelled on, 138 channels have 74 responses: the sensors were calibrated one by
one, and the loggers' FIR filters droop enough for every channel to need FORCETAB.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from numpy.typing import ArrayLike
from obspy.core.inventory import (
    Channel,
    CoefficientsTypeResponseStage,
    Equipment,
    Inventory,
    Network,
    PolesZerosResponseStage,
    Response,
    Station,
)
from obspy.core.inventory.response import InstrumentSensitivity
from scipy.signal import firwin

from benchmarks.common import RATE

_STATIONS = 46
_CALIBRATED_STATIONS = 14  # whose three components differ
_RESPONSES = _STATIONS + 2 * _CALIBRATED_STATIONS
_AT_HZ = 1.0
_COUNTS_PER_VOLT = 4e5

# Each sensor's name, period, and zeros and poles at the high end in rad/s.
_SENSORS = [
    ("Triaxial 120 s", 120.0, [-15.0, -180.0, -460 + 430j], [-15.6, -100 + 400j, -375.0, -520.0, -1e4 + 1e4j, -260.0]),
    ("Vault 100 s", 100.0, [], [-230 + 240j]),
    ("Borehole 30 s", 30.0, [], [-500.0, -1000.0, -1130.0]),
]
# The lengths of each logger's FIR filters, of which each halves the rate.
_LOGGERS = [(39,), (42,), (39,), (35, 7, 47, 125, 501, 501, 45), (39,), (41,), (42,), (39,), (65, 39), (39,)]


def write_usual_network(path: Path) -> Path:
    spreads = iter(np.random.default_rng(0).permutation(np.linspace(0.96, 1.04, _RESPONSES)))  # of period and gain
    stations = []
    for number in range(_STATIONS):
        channels = []
        for component, dip in (("Z", -90), ("N", 0), ("E", 0)):
            if component == "Z" or number < _CALIBRATED_STATIONS:
                spread = float(next(spreads))
            name, *sensor = _SENSORS[number % len(_SENSORS)]
            channel = Channel(f"HH{component}", "", 48, 8, 600, 0, dip=dip, sample_rate=RATE)
            channel.start_date = obspy.UTCDateTime(2010, 1, 1)
            channel.sensor = Equipment(description=name)
            channel.response = _response(_sensor_stage(*sensor, spread), _LOGGERS[number % len(_LOGGERS)])
            channels.append(channel)
        stations.append(Station(f"S{number:02}", 48, 8, 600, channels))
    Inventory([Network("XX", stations)]).write(path, format="STATIONXML")
    return path


def _with_conjugates(roots: list[complex]) -> list[complex]:
    return [*map(complex, roots), *(root.conjugate() for root in roots if root.imag)]


def _sensor_stage(
    period_s: float, high_zeros: list[complex], high_poles: list[complex], spread: float
) -> PolesZerosResponseStage:
    corner = 2 * np.pi / period_s * spread
    zeros = _with_conjugates([0, 0, *high_zeros])
    poles = _with_conjugates([corner * (-0.707 + 0.707j), *high_poles])
    s = 2j * np.pi * _AT_HZ
    a0 = abs(np.prod(s - np.array(poles)) / np.prod(s - np.array(zeros)))
    kind = "LAPLACE (RADIANS/SECOND)"
    return PolesZerosResponseStage(1, 1500 * spread, _AT_HZ, "M/S", "V", kind, _AT_HZ, zeros, poles, a0)


def _digital_stage(number: int, taps: ArrayLike, rate: float, factor: int) -> CoefficientsTypeResponseStage:
    is_converter = factor == 1
    return CoefficientsTypeResponseStage(
        stage_sequence_number=number,
        stage_gain=_COUNTS_PER_VOLT if is_converter else 1.0,
        stage_gain_frequency=0.0,
        input_units="V" if is_converter else "COUNTS",
        output_units="COUNTS",
        cf_transfer_function_type="DIGITAL",
        numerator=[float(f"{tap:.7e}") for tap in taps],
        denominator=[],
        decimation_input_sample_rate=rate,
        decimation_factor=factor,
        decimation_offset=0,
        decimation_delay=0.0,
        decimation_correction=0.0,
    )


def _response(sensor: PolesZerosResponseStage, lengths: tuple[int, ...]) -> Response:
    rate = RATE * 2 ** len(lengths)
    stages = [sensor, _digital_stage(2, [], rate, 1)]
    for length in lengths:
        taps = firwin(length, 0.42, window=("kaiser", 7.0))
        stages.append(_digital_stage(len(stages) + 1, (taps + taps[::-1]) / 2, rate, 2))
        rate /= 2
    sensitivity = InstrumentSensitivity(sensor.stage_gain * _COUNTS_PER_VOLT, _AT_HZ, "M/S", "COUNTS")
    return Response(instrument_sensitivity=sensitivity, response_stages=stages)


class Chosen(NamedTuple):
    """One epoch of a channel, and a time at which it runs."""

    stream_id: str
    channel: Channel
    start: obspy.UTCDateTime

    def trace(self, samples: ArrayLike, after_s: float = 0.0) -> obspy.Trace:
        codes = dict(zip(("network", "station", "location", "channel"), self.stream_id.split("."), strict=True))
        timing = {"sampling_rate": self.channel.sample_rate, "starttime": self.start + after_s}
        return obspy.Trace(samples, codes | timing)

    def paz(self) -> dict[str, object]:
        """Return the sensor as ObsPy's `simulate_seismometer` takes it, in counts per nm/s. It knows no FIR filter."""
        stage = self.channel.response.get_paz()
        per_hz = 2 * np.pi if "HERTZ" in stage.pz_transfer_function_type else 1.0
        zeros, poles = ([complex(root) * per_hz for root in roots] for roots in (stage.zeros, stage.poles))
        at_hz = self.channel.sample_rate / 100
        s = 2j * np.pi * at_hz
        size = abs(np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles)))
        (whole,) = self.channel.response.get_evalresp_response_for_frequencies([at_hz], "VEL")
        return {"zeros": zeros, "poles": poles, "gain": float(1 / size), "sensitivity": float(abs(whole)) / 1e9}


def epochs_of(path: Path) -> list[Chosen]:
    """Return all epochs of a StationXML file, each with the first midnight in it."""
    found = []
    for network in obspy.read_inventory(path, format="STATIONXML"):
        for station in network:
            for channel in station:
                stream_id = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
                start = obspy.UTCDateTime((channel.start_date or obspy.UTCDateTime(2020, 1, 1)).date) + 86_400
                found.append(Chosen(stream_id, channel, start))
    return found
