"""Results go to standard output, and messages to standard error. No name from a file is ever taken as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from shm_sim.formats.records import to_json
from shm_sim.formats.text import one_line

if TYPE_CHECKING:
    from shm_sim.batch.outputs import Outcome


def say(text: object = "") -> None:
    print(_safe(text))


def say_json(value: Any) -> None:
    print(to_json(value), end="")


def tell(kind: str, text: object) -> None:
    """Print an error, a warning or a note."""
    print(f"{kind}: {_safe(text)}", file=sys.stderr)


def _safe(text: object) -> str:
    return "\n".join(map(one_line, str(text).split("\n")))


class Messages:
    """Tells each message once, and remembers whether any was an error."""

    def __init__(self) -> None:
        self._told: set[str] = set()
        self.failed = False

    def tell(self, kind: str, texts: Iterable[object]) -> None:
        for text in map(str, texts):
            self.failed |= kind == "error"
            if text not in self._told:
                self._told.add(text)
                tell(kind, text)

    def report(self, outcome: "Outcome") -> None:
        for kind, texts in (("note", outcome.notes), ("warning", outcome.warnings), ("error", outcome.errors)):
            self.tell(kind, texts)

    def finish(self) -> None:
        if self.failed:
            raise typer.Exit(1)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    grid = Table(*(Column(heading, overflow="fold") for heading in headings), box=None, pad_edge=False)
    for row in rows:
        grid.add_row(*(Text(one_line("" if cell is None else cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 100_000)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function that takes how many are done, of how many. The bar shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    # With no thread of its own, since worker processes are forked while it runs.
    options = {"auto_refresh": False, "transient": True, "redirect_stdout": sys.stdout.isatty()}
    with Progress(*columns, console=Console(stderr=True), **options) as bar:  # type: ignore[arg-type]
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
