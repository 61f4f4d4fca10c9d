"""Telling another sensor from another gain, by how a step differs between frequency bands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shm_sim.composer import catalogue
from shm_sim.measure.verification.responses import Setup, response_db
from shm_sim.measure.verification.series import as_factor, median
from shm_sim.measure.verification.spectra import CENTRES_HZ, bands_between
from shm_sim.measure.verification.steps import Step

_COMPARED = bands_between(0.063, 0.8)  # below, swell comes and goes at each coast; above, people do
_LONG_PERIODS = bands_between(0.0125, 0.02)
_DIFFERENT_DB = 3.0  # from the step of the other bands, both at once and for twelve hours
_FEWEST_DIFFERENT = 2
# Long periods often get noisier after a visit, with the same sensor. They get this much quieter only with another.
_LOST_DB = 6.0
_LEAST_DROP_DB = 3.0  # where the digitiser's noise fills a band, a higher gain leaves it as it is
_GOOD_FIT_DB = 2.5


@dataclass(frozen=True)
class OtherSensor:
    """The sensor of the catalogue that explains a step best.

    Attributes:
        misfit_db: By how much it misses the step, as the root mean square over the bands.
        lowest_hz: The lowest band that was compared, with its `lowest_db`. The highest likewise.
    """

    setup: Setup
    misfit_db: float
    lowest_hz: float
    lowest_db: float
    highest_hz: float
    highest_db: float

    @property
    def fits(self) -> bool:
        return self.misfit_db <= _GOOD_FIT_DB


def other_sensor(step: Step, old: Setup) -> OtherSensor | None:
    """Return the sensor that has taken the place of `old`, or None if a gain explains the step."""
    compared = _among(_COMPARED) & step.clear_bands & np.isfinite(step.bands_db)
    if not compared.any():
        return None
    at_once = step.bands_db - median(step.bands_db[compared])
    lasting = step.lasting_bands_db - median(step.lasting_bands_db[compared])
    differs = (at_once * lasting > 0) & (np.minimum(np.abs(at_once), np.abs(lasting)) >= _DIFFERENT_DB)
    least_drop_db = np.maximum(step.bands_db, step.lasting_bands_db)
    lost_below_db = min(step.size_db - _LOST_DB, -_LEAST_DROP_DB)
    has_lost_long_periods = (least_drop_db[_LONG_PERIODS] <= lost_below_db).all()
    if (differs & compared).sum() >= _FEWEST_DIFFERENT:
        return _best_fit(step, old, compared)
    if has_lost_long_periods:
        return _best_fit(step, old, compared | _among(_LONG_PERIODS))
    return None


def _best_fit(step: Step, old: Setup, compared: NDArray[np.bool_]) -> OtherSensor:
    bands_db = np.where(np.isfinite(step.lasting_bands_db), (step.bands_db + step.lasting_bands_db) / 2, step.bands_db)
    frequencies, measured = CENTRES_HZ[compared], bands_db[compared]
    fits = []
    for name in catalogue.SENSORS:
        response = response_db(catalogue.instrument(name))
        unexplained = measured - (response - old.response_db)[compared]
        gain = old.gain / as_factor(median((step.bands_db - response + old.response_db)[compared]))
        setup = Setup(name, gain, frozenset(), response, old.from_inventory)
        fits.append(
            OtherSensor(
                setup,
                misfit_db=float(unexplained.std()),
                lowest_hz=float(frequencies[0]),
                lowest_db=float(measured[0]),
                highest_hz=float(frequencies[-1]),
                highest_db=float(measured[-1]),
            )
        )
    return min(fits, key=lambda fit: fit.misfit_db)


def _among(bands: slice) -> NDArray[np.bool_]:
    chosen = np.zeros(CENTRES_HZ.size, bool)
    chosen[bands] = True
    return chosen
