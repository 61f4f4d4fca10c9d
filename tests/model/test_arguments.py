from collections.abc import Sequence

import numpy as np
import pytest
from numpy.typing import ArrayLike

from shm_sim import DataError
from shm_sim.model.arguments import naming_wrong_types


@naming_wrong_types
def weighted(samples: ArrayLike, gain: float | None = None, band: tuple[float, float] = (0, 1), *, flip: bool = False):
    low, high = band
    return (-1 if flip else 1) * np.sum(samples) * (gain or 1) / (high - low)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gain": "1.5"}, "gain must be a number or None, not the str '1.5'"),
        ({"band": (1, 2, 3)}, r"band must be 2 values, each a number, not the tuple \(1, 2, 3\)"),
        ({"band": ("1", "2")}, "band must be 2 values"),
        ({"samples": ["a"]}, "samples must be an array of numbers"),
        ({"flip": "no"}, "flip must be True or False"),
    ],
)
def test_the_wrong_argument_is_named(arguments, message):
    with pytest.raises(DataError, match=message):
        weighted(**({"samples": [1.0, 2.0]} | arguments))


def test_whatever_works_is_let_through():
    assert weighted([1, 2], np.float32(2), [0, 3], flip=1) == -2


def test_a_fault_that_no_argument_explains_stays_as_it_is():
    @naming_wrong_types
    def faulty(names: Sequence[str], later: "NotLoaded"):  # noqa: F821
        return names + 1

    with pytest.raises(TypeError, match="can only concatenate"):
        faulty(["a"], 1)
