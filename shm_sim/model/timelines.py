"""A value that changes with time, and the ways to combine such values."""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import Generic, TypeVar

from shm_sim.model.epochs import Window

_V_co = TypeVar("_V_co", covariant=True)
_W = TypeVar("_W")
_START, _END = attrgetter("window.start"), attrgetter("window.end")


@dataclass(frozen=True, slots=True)
class Stretch(Generic[_V_co]):
    """A value that holds from the start of a window up to its end, which belongs to the next."""

    window: Window
    value: _V_co


class Timeline(Generic[_V_co]):
    """Stretches that do not overlap, oldest first. Between them there is no value."""

    __slots__ = ("stretches",)

    def __init__(self, stretches: Iterable[Stretch[_V_co]] = ()) -> None:
        self.stretches = tuple([stretch for stretch in stretches if stretch.window.start < stretch.window.end])

    def __iter__(self) -> Iterator[Stretch[_V_co]]:
        return iter(self.stretches)

    def __len__(self) -> int:
        return len(self.stretches)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timeline) and self.stretches == other.stretches

    def __repr__(self) -> str:
        return f"Timeline({'; '.join(f'{stretch.window}: {stretch.value}' for stretch in self)})"

    @property
    def windows(self) -> list[Window]:
        return [stretch.window for stretch in self]

    def stretch_at(self, time_ns: int) -> Stretch[_V_co] | None:
        position = bisect_right(self.stretches, time_ns, key=_START) - 1
        if position >= 0 and time_ns < self.stretches[position].window.end:
            return self.stretches[position]
        return None

    def at(self, time_ns: int) -> _V_co | None:
        stretch = self.stretch_at(time_ns)
        return stretch.value if stretch else None

    def first_after(self, time_ns: int) -> Stretch[_V_co] | None:
        """Return the first stretch that starts after a time."""
        position = bisect_right(self.stretches, time_ns, key=_START)
        return self.stretches[position] if position < len(self) else None

    def overlapping(self, window: Window) -> tuple[Stretch[_V_co], ...]:
        """Return the stretches that share more than an instant with a window, whole."""
        if window.start == window.end:
            return ()
        first = bisect_right(self.stretches, window.start, key=_END)
        return self.stretches[first : bisect_left(self.stretches, window.end, key=_START)]

    def within(self, windows: Iterable[Window]) -> Timeline[_V_co]:
        """Return what holds during some windows, which are in order and do not overlap."""
        return Timeline(
            Stretch(stretch.window.shared_with(window), stretch.value)
            for window in windows
            for stretch in self.overlapping(window)
        )

    def without(self, windows: Iterable[Window]) -> Timeline[_V_co]:
        """Return what holds outside some windows."""
        windows = list(windows)
        if not (windows and self.stretches):
            return self
        return self.within(Window().without(windows))

    def overlaid(self: Timeline[_W], top: Timeline[_W]) -> Timeline[_W]:
        """Return this timeline with another in its place wherever that has a value."""
        return Timeline(sorted((*self.without(top.windows), *top), key=_START))

    def mapped(self, function: Callable[[_V_co], _W | None]) -> Timeline[_W]:
        """Return the timeline of a function's results. None is no value."""
        results = ((stretch.window, function(stretch.value)) for stretch in self)
        return Timeline(Stretch(window, value) for window, value in results if value is not None)

    def merged(self, only_at: Container[int] | None = None) -> Timeline[_V_co]:
        """Return the timeline with each two neighbours joined that touch and have one value, or those at some times."""
        if len(self.stretches) < 2:
            return self
        merged: list[Stretch[_V_co]] = []
        for stretch in self:
            start = stretch.window.start
            goes_on = merged and merged[-1].window.end == start and merged[-1].value == stretch.value
            if goes_on and (only_at is None or start in only_at):
                merged[-1] = Stretch(Window(merged[-1].window.start, stretch.window.end), stretch.value)
            else:
                merged.append(stretch)
        return Timeline(merged)

    def differences(self, other: Timeline[object]) -> list[Window]:
        """Return the windows in which two timelines do not have the same value."""
        if self == other:
            return []
        return union(window for window in steps(self, other) if self.at(window.start) != other.at(window.start))


def steps(*timelines: Timeline[object]) -> list[Window]:
    """Cut time into the windows in which none of the timelines changes."""
    windows = [window for timeline in timelines for window in timeline.windows]
    edges = {window.start for window in windows} | {window.end for window in windows}
    return [Window(start, end) for start, end in pairwise(sorted(edges))]


def union(windows: Iterable[Window]) -> list[Window]:
    """Return the time that some windows cover, as the fewest windows, in order."""
    covered: list[Window] = []
    for window in sorted(windows, key=attrgetter("start")):
        if covered and window.start <= covered[-1].end:
            covered[-1] = Window(covered[-1].start, max(covered[-1].end, window.end))
        elif window.start < window.end:
            covered.append(window)
    return covered


def covering(windows: Iterable[Window]) -> Timeline[bool]:
    """Return the timeline that is true during some windows."""
    return Timeline(Stretch(window, True) for window in union(windows))


def first_wins(stretches: Iterable[Stretch[_W]]) -> Timeline[_W]:
    """Return the timeline of stretches that may overlap: at each time, the first in their order that holds."""
    ranked = list(stretches)
    if len(ranked) < 2:
        return Timeline(ranked)
    waiting = sorted(range(len(ranked)), key=lambda rank: ranked[rank].window.start, reverse=True)
    edges = sorted({time for stretch in ranked for time in (stretch.window.start, stretch.window.end)})
    begun: list[int] = []
    winners = []
    for start, end in pairwise(edges):
        while waiting and ranked[waiting[-1]].window.start <= start:
            heapq.heappush(begun, waiting.pop())
        while begun and ranked[begun[0]].window.end <= start:
            heapq.heappop(begun)
        if begun:
            winners.append(Stretch(Window(start, end), begun[0]))
    return Timeline(winners).merged().mapped(lambda rank: ranked[rank].value)
