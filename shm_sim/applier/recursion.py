"""Second-order sections over long blocks, by matrix products.

A recursion waits for each sample before it can start the next. Taken a row of samples at a time, it is a product
with the impulse response, plus the response to the state at the row's start. That is faster than scipy's
`sosfilt`, loses fewer digits to slow poles, and spares every process the second that scipy.signal takes to load.
"""

import math

import numpy as np

from shm_sim.model.filters import Floats

_ROW = 32
_PACKET = 128  # up to here, the samples are one row
_STACK = 64  # rows in one product, which keeps it in the cache and on one thread
_NOTHING = 1e-150  # a dead channel would decay to subnormal numbers, which are slow


class Recursion:
    """Runs sections. The state goes in and comes out: two numbers for each section, all zero at rest."""

    def __init__(self, sos: Floats) -> None:
        a, b, c, d = _state_space(sos)
        self._powers = [np.eye(b.size)]
        for _ in range(_PACKET):
            self._powers.append(self._powers[-1] @ a)
        self._from_state = np.array([c @ power for power in self._powers[:-1]]).T.copy()
        self._to_state = np.array([power @ b for power in self._powers[-2::-1]])
        impulse, lags = np.r_[d, b @ self._from_state], np.arange(_PACKET) - np.arange(_PACKET)[:, None]
        self._direct = np.where(lags >= 0, impulse[np.abs(lags)], 0.0)
        self._jumps = [self._powers[_ROW].T.copy()]  # over 1, 2, 4, ... rows
        for _ in range(32):
            jump = self._jumps[-1] @ self._jumps[-1]
            self._jumps.append(np.where(np.abs(jump) < _NOTHING, 0.0, jump))

    def run(self, samples: Floats, state: Floats) -> tuple[Floats, Floats]:
        count = samples.size
        if count <= _PACKET:
            output = samples @ self._direct[:count, :count] + state @ self._from_state[:, :count]
            return output, self._after(samples, state)
        spare = -count % (_ROW * _STACK)
        stacks = (np.concatenate([samples, np.zeros(spare)]) if spare else samples).reshape(-1, _STACK, _ROW)
        states = self._states(state, (stacks @ self._to_state[-_ROW:]).reshape(-1, state.size))
        output = stacks @ self._direct[:_ROW, :_ROW]
        output += states[:-1].reshape(len(stacks), _STACK, -1) @ self._from_state[:, :_ROW]
        return output.reshape(-1)[:count], self._after(samples[count - count % _ROW :], states[count // _ROW])

    def _after(self, row: Floats, state: Floats) -> Floats:
        state = self._powers[row.size] @ state + row @ self._to_state[_PACKET - row.size :]
        state[np.abs(state) < _NOTHING] = 0
        return state

    def _states(self, first: Floats, gains: Floats) -> Floats:
        """Return the state before each row and after the last, from what each row adds to it: a prefix sum."""
        states = np.concatenate([first[None], gains])
        for level in range(len(gains).bit_length()):
            states[2**level :] += states[: -(2**level)] @ self._jumps[level]
        return states


def _state_space(sos: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Return A, B, C and D of the sections in series.

    A section's second state is the sum of the two of the transposed direct form. Powers of A then keep their digits
    where poles lie close to z = 1.
    """
    size = 2 * len(sos)
    a, b, c, d = np.zeros((size, size)), np.zeros(size), np.zeros(size), 1.0
    for i, (b0, b1, b2, _, a1, a2) in zip(range(0, size, 2), sos, strict=True):
        at_one = math.fsum([1, a1, a2])
        entry = np.array([b1 - a1 * b0, math.fsum([b0, b1, b2]) - at_one * b0])
        a[i : i + 2] = np.outer(entry, c)
        a[i : i + 2, i : i + 2] = [[-1 - a1, 1], [-at_one, 1]]
        b[i : i + 2], c, d = entry * d, c * b0, d * b0
        c[i] = 1
    return a, b, c, d
