"""The order of a recursive filter's stages in which least of their rounding reaches the output.

Each product and sum rounds by a share of its size. That is white noise, which passes the denominator of its own stage
and all later stages (Oppenheim and Schafer, Discrete-Time Signal Processing, on round-off noise in cascades).
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from shm_sim.composer.sections import Polynomial
from shm_sim.composer.stage_layout import STRIDE, Layout
from shm_sim.model.filters import Floats
from shm_sim.model.limits import SH_FLR_STAGES

_NONE: Polynomial = (1.0,)
_LOWEST_ANGLE = 1e-5  # radians a sample: slower noise is a constant over any record that SH holds
_POINTS_A_SIDE = 40
_WORTH_A_SWAP = 0.9  # of the noise power

Stage = tuple[Polynomial, Polynomial]


def angles() -> Floats:
    """Return frequencies in radians a sample, dense at 0 Hz and at each peak of a denominator in powers of z^7."""
    spacing = 2 * np.pi / STRIDE
    offsets = np.geomspace(_LOWEST_ANGLE, spacing / 2, _POINTS_A_SIDE)
    peaks = spacing * np.arange(STRIDE // 2 + 1)[:, None]
    return np.union1d(peaks + offsets, peaks[1:] - offsets)


def ordered(layout: Layout, input_powers: Floats) -> list[tuple[Stage, float]]:
    """Return the stages in a quiet order, each with the power of two that keeps its output the size of its input.

    `input_powers` has a row for each kind of input: its power spectrum at `angles()`.
    """
    free_count = SH_FLR_STAGES - len(layout.bound)
    numerators = _padded(layout.numerators, free_count)
    denominators = _padded(layout.denominators, free_count)
    stages = [*layout.bound, *zip(numerators, denominators, strict=True)]
    model = _NoiseModel(stages, input_powers)
    noise = model.noise(stages)
    while True:
        best = min(_neighbours(stages, layout.bound), key=model.noise)
        quieter = model.noise(best)
        if not quieter < _WORTH_A_SWAP * noise:
            break
        stages, noise = best, quieter
    stages = [stage for stage in stages if stage != (_NONE, _NONE)]
    return list(zip(stages, model.scales(stages), strict=True))


def _padded(polynomials: list[Polynomial], count: int) -> list[Polynomial]:
    return polynomials + [_NONE] * (count - len(polynomials))


def _neighbours(stages: list[Stage], bound: list[Stage]) -> Iterator[list[Stage]]:
    """Give each order that one swap leads to: of two stages, of their numerators, or of their denominators."""
    for i, j in combinations(range(len(stages)), 2):
        first, second = stages[i], stages[j]
        swaps = [(second, first)]
        if first not in bound and second not in bound:
            swaps.append(((second[0], first[1]), (first[0], second[1])))
            swaps.append(((first[0], second[1]), (second[0], first[1])))
        for at_i, at_j in swaps:
            yield [*stages[:i], at_i, *stages[i + 1 : j], at_j, *stages[j + 1 :]]


class _NoiseModel:
    """Rounding noise from the spectra of the polynomials, which is far quicker than running each order."""

    def __init__(self, stages: list[Stage], input_powers: Floats) -> None:
        grid = angles()
        delay = np.exp(-1j * grid)
        polynomials = {polynomial for stage in stages for polynomial in stage}
        self._widths = np.gradient(grid)
        self._inputs = input_powers * self._widths
        self._power = {p: np.abs(np.polyval(p[::-1], delay)) ** 2 + np.finfo(float).tiny ** 0.1 for p in polynomials}
        self._size = {p: float(np.sum(np.square(p[1:]))) for p in polynomials}

    def _gains(self, stages: list[Stage]) -> Floats:
        """Return the power gain from the filter's input to that of each stage, and last to its output."""
        ratios = [self._power[numerator] / self._power[denominator] for numerator, denominator in stages]
        return np.cumprod([np.ones(self._widths.size), *ratios], axis=0)

    def noise(self, stages: list[Stage]) -> float:
        """Return the power of the rounding noise over that of the output, up to a constant, summed over the inputs."""
        gains = self._gains(stages)
        signals = self._inputs @ gains.T
        numerator_sizes = [self._size[numerator] for numerator, _ in stages]
        denominator_sizes = [self._size[denominator] for _, denominator in stages]
        roundings = signals[:, :-1] * numerator_sizes + signals[:, 1:] * denominator_sizes
        own_denominators = np.array([self._power[denominator] for _, denominator in stages])
        reach = (gains[-1] / gains[1:] / own_denominators) @ self._widths
        return float(np.sum(roundings @ reach / signals[:, -1]))

    def scales(self, stages: list[Stage]) -> list[float]:
        sizes = np.sqrt(self._gains(stages) @ self._inputs[0])
        return [2.0 ** -round(float(step)) for step in np.diff(np.log2(sizes))]
