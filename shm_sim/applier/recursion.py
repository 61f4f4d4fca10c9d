"""Second-order sections over long blocks, by matrix products.

A recursion waits for each sample before it can start the next. Taken a row of samples at a time, it is a product
with the impulse response, plus the response to the state at the row's start. That is faster than scipy's
`sosfilt`, loses fewer digits to slow poles, and spares every process the second that scipy.signal takes to load.
"""

import math

import numpy as np

from shm_sim.model.filters import Floats

_ROW = 32
_GROUP = 4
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
        self._row_direct = self._direct[:_ROW, :_ROW].copy()
        self._row_from_state = self._from_state[:, :_ROW].copy()
        self._groups: dict[int, tuple[Floats, Floats]] = {}

    def run(self, samples: Floats, state: Floats) -> tuple[Floats, Floats]:
        count = samples.size
        if count <= _PACKET:
            output = samples @ self._direct[:count, :count] + state @ self._from_state[:, :count]
            return output, self._after(samples, state)
        spare, last = -count % (_ROW * _STACK), (count - 1) // _ROW
        stacks = (np.concatenate([samples, np.zeros(spare)]) if spare else samples).reshape(-1, _STACK, _ROW)
        states = self._states(state, (stacks @ self._to_state[-_ROW:]).reshape(-1, state.size))
        output = stacks @ self._row_direct
        output += states.reshape(len(stacks), _STACK, -1) @ self._row_from_state
        return output.reshape(-1)[:count], self._after(samples[last * _ROW :], states[last])

    def _after(self, row: Floats, state: Floats) -> Floats:
        state = self._powers[row.size] @ state + row @ self._to_state[_PACKET - row.size :]
        state[np.abs(state) < _NOTHING] = 0
        return state

    def _states(self, first: Floats, gains: Floats, level: int = 0) -> Floats:
        """Return the state before each row, from what each row adds to it. Groups of rows are taken as rows in turn."""
        count, size = gains.shape
        if count == 1:
            return first[None]
        from_gains, from_start = self._group(level)
        if count % _GROUP:
            gains = np.concatenate([gains, np.zeros((-count % _GROUP, size))])
        sums = gains.reshape(-1, _GROUP * size) @ from_gains
        states = self._states(first, sums[:, -size:], level + 1) @ from_start
        states += sums[:, :-size]
        return np.asarray(states.reshape(-1, size)[:count])

    def _group(self, level: int) -> tuple[Floats, Floats]:
        """Return how a group's gains reach each of its rows and its end, and how its first state reaches the rows."""
        if level not in self._groups:
            jump = np.linalg.matrix_power(self._powers[_ROW].T, _GROUP**level)
            jumps = [np.linalg.matrix_power(jump, k) for k in range(_GROUP)]
            jumps = [np.where(np.abs(power) < _NOTHING, 0.0, power) for power in jumps]
            reach = [[jumps[k - i - 1] * (k > i) for k in range(_GROUP + 1)] for i in range(_GROUP)]
            self._groups[level] = np.block(reach), np.hstack(jumps)
        return self._groups[level]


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
