"""The IASPEI formulas for ML and Ms_20, and the conditions under which they hold."""

import math

from shm_sim.composer.catalogue import catalogue_name
from shm_sim.model.errors import DataError
from shm_sim.model.streams import StreamId

SHORT_PERIOD = ("G_WWSSN_SP", "WWSSN_SP_IASPEI")

_LONG_PERIOD = ("WWSSN_LP", "WWSSN_LP_IASPEI")
_MAGNIFICATION = 2080
_MB_LONGEST_S = 3.0


def magnitude_type(simulation: str, distance_km: float | None, distance_deg: float | None) -> str | None:
    """Return the magnitude that a distance asks for, or refuse it."""
    name = catalogue_name(simulation)
    if distance_km is not None and distance_deg is not None:
        raise DataError("give the distance in km for ML, or in degrees for Ms_20, not both")
    if distance_km is not None:
        if name != "WOODAND_IASPEI":
            raise DataError(
                f"ML is defined on WOODAND_IASPEI, not on {simulation}; Ms_20 takes its distance in degrees"
            )
        if not 0 < distance_km <= 1000:
            raise DataError(f"ML holds for hypocentral distances above 0 and up to 1000 km, not for {distance_km:g} km")
        return "ML"
    if distance_deg is not None:
        if name not in _LONG_PERIOD:
            raise DataError(
                f"Ms_20 is defined on {' or '.join(_LONG_PERIOD)}, not on {simulation}; ML takes its distance in km, "
                "and log10(A/T) for mb needs none"
            )
        if not 20 <= distance_deg <= 160:
            raise DataError(f"Ms_20 holds from 20 to 160 degrees, not at {distance_deg:g}")
        return "Ms_20"
    return None


def local_magnitude(stream: StreamId, amplitude_mm: float, distance_km: float) -> float:
    """ML from a Wood-Anderson amplitude, which the formula takes in nm at magnification 1."""
    if stream.channel[-1:] not in tuple("NE12RT"):
        raise DataError("ML is defined on horizontal components (N, E, 1, 2, R, T)")
    return (
        math.log10(amplitude_mm * 1e6 / _MAGNIFICATION) + 1.11 * math.log10(distance_km) + 0.00189 * distance_km - 2.09
    )


def surface_wave_magnitude(stream: StreamId, displacement_nm: float, period_s: float, distance_deg: float) -> float:
    if stream.channel[-1:] != "Z":
        raise DataError("Ms_20 is defined on the vertical component")
    if not 18 <= period_s <= 22:
        raise DataError(
            f"Ms_20 needs a period from 18 to 22 s, not {period_s:.3g} s; look there alone with --period 18 22"
        )
    return math.log10(displacement_nm / period_s) + 1.66 * math.log10(distance_deg) + 0.3


def body_wave_term(displacement_nm: float, period_s: float) -> float:
    """log10(A/T), to which mb adds its correction for distance and depth."""
    if period_s >= _MB_LONGEST_S:
        raise DataError(f"mb needs a period under 3 s, not {period_s:.3g} s; look there alone with --period 0 3")
    return math.log10(displacement_nm / period_s)
