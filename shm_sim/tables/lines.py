"""Rewriting the lines with one first field, in one table, so that they say something else for some time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from shm_sim.formats.table_edits import Order, TableEdit
from shm_sim.formats.tables import Entry
from shm_sim.model.epochs import Window
from shm_sim.model.streams import StreamPattern
from shm_sim.model.timelines import Timeline, covering
from shm_sim.tables.history import History, Setup


@dataclass(frozen=True)
class Rewrite:
    """What is to become of the lines with one first field.

    Attributes:
        lines: Those that the table has.
        cleared: The times that they no longer speak of. `written` is what is said of those times instead.
        first_rival: For a window, the number of the first other line that would be found before a new one, if any.
        last_superior: Likewise the last line that has to be found before it, or 0.
        place: The line before which new lines go, if there is none to put them beside.
        order: Where they stand among those of other first fields that go to one place.
        notes: Comments for the new lines, by their start: the stream that they name, and the text.
    """

    pattern: StreamPattern
    lines: list[Entry]
    cleared: list[Window]
    written: History = field(default_factory=Timeline)
    first_rival: Callable[[Window], int | None] = lambda window: None
    last_superior: Callable[[Window], int] = lambda window: 0
    place: int = 0
    order: Order = ()
    notes: Mapping[int, tuple[StreamPattern, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Piece:
    """A line to be. It is new, or what remains of an old one, which may have grown."""

    window: Window
    setup: Setup
    old: Entry | None = None
    ends_new: bool = False


def rewrite(edit: TableEdit, task: Rewrite, *, join: bool) -> None:
    """Cut the old lines back, and add the new ones, each above all older windows, so that SH picks the newer too.

    With `join`, an old line that touches a new one and says the same is lengthened in its place.
    """
    pieces = list(_remains(task))
    pieces += [_Piece(stretch.window, stretch.value, ends_new=True) for stretch in task.written.merged()]
    pieces.sort(key=lambda piece: piece.window)
    if join and not any(first.window.overlaps(second.window) for first, second in pairwise(pieces)):
        pieces = _joined(pieces, task)

    in_place: set[int] = set()
    below_all = task.lines[-1].line + 1 if task.lines else task.place
    first_older = below_all
    for piece in pieces:
        if piece.old is None:
            place = max(first_older, task.last_superior(piece.window) + 1)
            _insert(edit, task, piece, min(place, task.first_rival(piece.window) or place))
            continue
        first_older = min(first_older, piece.old.line)
        if piece.old.line in in_place:  # the newer part of a line that was cut in two
            _insert(edit, task, piece, piece.old.line)
        elif piece.window != piece.old.window:
            edit.retime(piece.old, piece.window)
        in_place.add(piece.old.line)
    for line in task.lines:
        if line.line not in in_place:
            edit.remove_but_comment(line)


def _remains(task: Rewrite) -> Iterator[_Piece]:
    cleared = covering(task.cleared)
    for line in task.lines:
        if cuts := cleared.overlapping(line.window):
            for window in line.window.without(cut.window for cut in cuts):
                yield _Piece(window, Setup.of(line), line)
        elif not cleared.at(line.window.start):  # else it holds for one instant, within the cleared time
            yield _Piece(line.window, Setup.of(line), line)


def _joined(pieces: list[_Piece], task: Rewrite) -> list[_Piece]:
    joined: list[_Piece] = []
    for piece in pieces:
        if joined and _can_join(joined[-1], piece, task):
            last = joined.pop()
            piece = replace(piece, window=Window(last.window.start, piece.window.end), old=last.old or piece.old)
        joined.append(piece)
    return joined


def _can_join(first: _Piece, second: _Piece, task: Rewrite) -> bool:
    touch = first.window.end == second.window.start
    if not (touch and first.setup == second.setup and (first.ends_new or second.ends_new)):
        return False
    rival = task.first_rival(Window(first.window.start, second.window.end))
    return rival is None or all(piece.old.line < rival for piece in (first, second) if piece.old)


def _insert(edit: TableEdit, task: Rewrite, piece: _Piece, before_line: int) -> None:
    start, setup = piece.window.start, piece.setup
    order = (*task.order, -start)
    if piece.old is None and start in task.notes:
        subject, text = task.notes[start]
        edit.insert_note(subject, start, text, before_line, order)
    edit.insert(Entry(task.pattern, piece.window, setup.instrument, setup.flags, setup.gain).text, before_line, order)
