"""The latest samples of a live channel, which are searched for clipping and death whenever enough have come."""

import numpy as np

from shm_sim.model.epochs import Window
from shm_sim.waveforms.clipping import clipped_in
from shm_sim.waveforms.examining import Stillness
from shm_sim.waveforms.flaws import NO_FLAWS, Flaws
from shm_sim.waveforms.protocols import Samples
from shm_sim.waveforms.segments import duration_ns

_WINDOW_S = 20.0  # so late a warning comes at most, at usual rates
_WINDOW_SAMPLES = (512, 2048)  # fewer show too few peaks, and more cost memory in each of many channels
_SHORTEST = 16  # samples that are worth a search at the end
_DEAD_AFTER_S = 3600.0  # a shorter silence in a stream that goes on may be that of a synthetic trace


class RecentSamples:
    """Says once when clipping begins, and once when a channel has died."""

    def __init__(self, sampling_rate: float) -> None:
        self._rate = sampling_rate
        self._window = np.full(int(np.clip(_WINDOW_S * sampling_rate, *_WINDOW_SAMPLES)), 0.0)
        self._filled = 0
        self._start_ns = 0
        self._stillness = Stillness()
        self._was_alive = False
        self._is_clipping = False
        self._is_dead = False

    def take(self, start_ns: int, samples: Samples) -> Flaws:
        """Take samples that follow on the last, and return what is new."""
        if self._filled and self._filled + samples.size < self._window.size:
            self._window[self._filled : self._filled + samples.size] = samples
            self._filled += samples.size
            return NO_FLAWS
        if not self._filled:
            self._start_ns = start_ns
        joined = np.concatenate([self._window[: self._filled], samples], dtype=float)
        if joined.size >= self._window.size:
            return self._search(joined)
        self._window[: joined.size] = joined
        self._filled = joined.size
        return NO_FLAWS

    def finish(self) -> Flaws:
        """Search what is left. A channel that has never moved is dead, however short the time was."""
        found = self._search(self._window[: self._filled]) if self._filled >= _SHORTEST else NO_FLAWS
        self.forget()
        if self._stillness.is_dead and not (self._was_alive or self._is_dead):
            self._is_dead = True
            return Flaws(dead=True)
        return found

    def forget(self) -> None:
        self._filled = 0

    def _search(self, samples: Samples) -> Flaws:
        self.forget()
        return Flaws(clipped=self._new_clipping(samples), dead=self._has_died(samples))

    def _new_clipping(self, samples: Samples) -> tuple[Window, ...]:
        indices = clipped_in(samples)
        was_clipping = self._is_clipping
        self._is_clipping = bool(indices.size)
        if was_clipping or not indices.size:
            return ()
        first, last = (self._start_ns + duration_ns(int(index), self._rate) for index in indices[[0, -1]])
        return (Window(first, last),)

    def _has_died(self, samples: Samples) -> bool:
        self._stillness.take(samples)
        if self._stillness.has_moved:
            self._stillness = Stillness()
            self._was_alive = True
            self._is_dead = False
        if self._is_dead or not self._stillness.is_dead or self._stillness.count < _DEAD_AFTER_S * self._rate:
            return False
        self._is_dead = True
        return True
