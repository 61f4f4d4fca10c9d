"""What all builds so far have learnt of a stream from metadata, each of which may hold only some of its epochs."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from shm_sim.model.epochs import ALWAYS, SECOND, Window
from shm_sim.model.timelines import Stretch, Timeline, covering, first_wins, steps
from shm_sim.tables.history import History, Setup
from shm_sim.tables.sh_times import opened_if_early, readable_window

_SEAM = SECOND  # an end at 23:59:59 means midnight


@dataclass(frozen=True, slots=True)
class Statement:
    """What a channel epoch says. `epoch` is None where only the lines are known that shm-sim 0.1.0 made of it."""

    setup: Setup
    epoch: Window | None


Known = Timeline[Statement]


@dataclass(frozen=True)
class News:
    """What one build's metadata say of a stream.

    Attributes:
        epochs: The window of each channel epoch, also of those that cannot be used.
        usable: The history that they give. `unusable` are the times for which they give none that can be used.
    """

    epochs: list[Window] = field(default_factory=list)
    usable: History = field(default_factory=Timeline)
    unusable: list[Window] = field(default_factory=list)

    @property
    def statements(self) -> Known:
        """The history, cut by epoch. Where epochs overlap, it comes from the one that started last."""
        latest_first = sorted(self.epochs, reverse=True)
        epochs = first_wins(Stretch(epoch, epoch) for epoch in latest_first)
        stretches = []
        for window in steps(epochs, self.usable):
            epoch, setup = epochs.at(window.start), self.usable.at(window.start)
            if epoch and setup:
                stretches.append(Stretch(window, Statement(setup, epoch)))
        return Timeline(stretches).merged()


def updated(known: Known, news: News, *, keep_later: bool = True) -> Known:
    """Return what is known after a build. Where the new metadata are silent, it stays as it was.

    With `keep_later`, an epoch that was never closed gives way to a later one that is known, as it would if one file
    held both. That does not hold for an epoch with which the metadata tell a known history anew.
    """
    ends = {epoch.start: epoch.end for epoch in sorted(news.epochs)}
    fresh = news.statements
    if keep_later:
        retold = _retold_epochs(known, ends)
        yielding = Timeline(new for new in fresh if epoch_of(new).start not in retold)
        fresh = fresh.without(_later_epochs(known, yielding, ends))
    stated = covering(Window(epoch.start, min(epoch.end + _SEAM, ALWAYS)) for epoch in news.epochs)
    remains = Timeline(_as_far_as_it_lasts(stretch, ends, stated) for stretch in known)
    return remains.overlaid(fresh).merged()


def as_history(known: Known) -> History:
    """Return the history that `build` writes: without seams, and in times that SH can read."""
    stretches = []
    for stretch in known:
        is_as_written = stretch.value.epoch is None
        window = stretch.window if is_as_written else readable_window(stretch.window)
        stretches.append(Stretch(window, stretch.value.setup))
    for position, (first, second) in enumerate(pairwise(stretches.copy())):
        if second.window.start - first.window.end <= _SEAM:
            stretches[position] = replace(first, window=Window(first.window.start, second.window.start))
    history = list(Timeline(stretches).merged())
    if history and known.stretches[0].value.epoch:
        history[0] = replace(history[0], window=opened_if_early(history[0].window))
    return Timeline(history)


def epoch_of(known: Stretch[Statement]) -> Window:
    """Return the epoch that a stretch comes from, or its own window where none was recorded."""
    return known.value.epoch or known.window


def _retold_epochs(known: Known, ends: dict[int, int]) -> set[int]:
    """Return the starts of the epochs whose end the metadata have revised. If there are any, the new ones count too."""
    revised = {epoch_of(stretch).start for stretch in known if _is_revised(stretch, known, ends)}
    new = ends.keys() - {epoch_of(stretch).start for stretch in known}
    return revised | new if revised else set()


def _is_revised(stretch: Stretch[Statement], known: Known, ends: dict[int, int]) -> bool:
    epoch = epoch_of(stretch)
    end = ends.get(epoch.start, epoch.end)
    following = known.at(epoch.end)
    # A line of shm-sim 0.1.0 that a later build has cut short may have been open.
    may_have_been_open = stretch.value.epoch is None and following is not None and following.epoch is not None
    return abs(end - epoch.end) > _SEAM and not (end == ALWAYS and may_have_been_open)


def _later_epochs(known: Known, fresh: Known, ends: dict[int, int]) -> list[Window]:
    """Return the times of known epochs that the new metadata lack, but overlap with an epoch that began earlier."""
    later = []
    for new in fresh:
        for old in known.overlapping(new.window):
            epoch, earlier = epoch_of(old), epoch_of(new)
            outlasts = earlier.end == ALWAYS or epoch.end > earlier.end
            if epoch.start > earlier.start and epoch.start not in ends and outlasts:
                later.append(old.window.shared_with(new.window))
    return later


def _as_far_as_it_lasts(known: Stretch[Statement], ends: dict[int, int], stated: Timeline[bool]) -> Stretch[Statement]:
    """Cut a known stretch back if the metadata now end its epoch sooner. It may become empty."""
    start = epoch_of(known).start
    if start not in ends:
        return known
    if known.value.epoch:
        statement = replace(known.value, epoch=Window(start, ends[start]))
        return Stretch(Window(known.window.start, min(known.window.end, ends[start])), statement)
    # An old line may stand for several epochs in a row, so it lasts as long as such a row does now.
    row = stated.stretch_at(start)
    row_end = max(end for end in ends.values() if row is None or end <= row.window.end)
    return replace(known, window=Window(start, min(known.window.end, row_end)))
