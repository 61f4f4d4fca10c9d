"""The names of recording instruments. Users' tables hold them, so neither part may ever change."""

import hashlib
import re

from shm_sim.model.filters import Filter, PolesZeros, Recursive, Tabulated, stages_of
from shm_sim.model.roots import Roots

# With the underscore, a name has at most 20 characters. Seismic Handler takes 23.
_LABEL_LENGTH = 13
_NAME_DIGITS = 6

_FINGERPRINT_DIGITS = 20
_COEFFICIENT_STEPS = 1e5
_FILLER = re.compile(
    r"\b(STRECKEISEN|GURALP|NANOMETRICS|GEOTECH|LENNARTZ|KINEMETRICS|SERCEL|REFTEK|SEISMOMETER|ACCELEROMETER|SENSOR"
    r"|BOREHOLE|BROADBAND|RESPONSE)\b"
)


def instrument_name(sensor: str, fingerprint: str) -> str:
    return f"{_label(sensor)}_{fingerprint[:_NAME_DIGITS]}"


def _label(sensor: str) -> str:
    """Shorten a sensor's description to what names its model: Streckeisen STS-2/N seismometer gives STS2_N."""
    telling = _FILLER.sub(" ", sensor.upper()).replace("-", "")
    words: list[str] = re.findall(r"[A-Z0-9]+", telling) or ["SENSOR"]
    label = words[0][:_LABEL_LENGTH]
    for word in words[1:]:
        longer = f"{label}_{word}"
        if len(longer) > _LABEL_LENGTH:
            break
        label = longer
    return label


def fingerprint_of(raw: Filter) -> str:
    """Return a digest of a response's numbers, rounded so that file formats agree."""
    parts = [part for stage in stages_of(raw) for part in _rounded_parts(stage)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_FINGERPRINT_DIGITS].upper()


def _rounded_parts(stage: Filter) -> list[object]:
    if isinstance(stage, PolesZeros):
        return [_rounded_roots(stage.zeros), _rounded_roots(stage.poles)]
    if isinstance(stage, Recursive):
        timing = f"{stage.interval_s:.5g},{stage.advance_s:.4g}"
        numerator = [round(_COEFFICIENT_STEPS * value) for value in stage.numerator]
        denominator = [f"{value:.6g}" for value in stage.denominator]
        return [timing, numerator, denominator]
    if isinstance(stage, Tabulated):
        columns = stage.frequencies_hz, stage.amplitudes, stage.phases_deg
        return [[f"{value:.5g}" for value in column] for column in columns]
    return []


def _rounded_roots(roots: Roots) -> list[str]:
    return sorted(f"{root.real + 0.0:.4g},{root.imag + 0.0:.4g}" for root in roots)  # adding 0.0 turns -0.0 into 0.0
