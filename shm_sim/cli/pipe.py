"""`shm-sim apply - -o -`: the options, the signals and the standard streams of a pipe."""

import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_sim.cli.console import Messages
from shm_sim.cli.groups import OptionGroup

if TYPE_CHECKING:
    from shm_sim.corrections.correction import Correction

_PANEL = "With a pipe (- as FILE, and -o -)"

_Lookahead = Annotated[
    int | None,
    Option(
        "--lookahead",
        metavar="N",
        help="Design a recursive filter with this latency, in samples.",
        rich_help_panel=_PANEL,
    ),
]
_State = Annotated[
    Path | None,
    Option("--state", metavar="FILE", help="Go on from this state, and save it at the end.", rich_help_panel=_PANEL),
]
_Idle = Annotated[
    float | None,
    Option(
        "--idle",
        metavar="SECONDS",
        min=1,
        help="End channels that are this far behind the newest.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class PipeOptions(OptionGroup):
    """What only a pipe takes."""

    lookahead: _Lookahead = None
    state: _State = None
    idle: _Idle = None


def run_pipe(job: "Correction", options: PipeOptions, messages: Messages) -> None:
    """Correct the miniSEED on standard input, and write it to standard output."""
    from shm_sim.live.pipe import correct_pipe

    correct_pipe(
        _Input(),
        sys.stdout.buffer,
        job,
        on_error=lambda text: messages.tell("error", [text]),
        lookahead=options.lookahead,
        state=options.state,
        idle_s=options.idle,
    )


class _Input:
    """Standard input. It returns what has arrived, and lets Ctrl-C or SIGTERM end the run only between records."""

    def __init__(self) -> None:
        self._waiting = self._stopped = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)

    def _stop(self, *_: object) -> None:
        self._stopped = True
        if self._waiting:
            raise KeyboardInterrupt

    def read(self, size: int) -> bytes:
        self._waiting = True
        try:
            if self._stopped:
                raise KeyboardInterrupt
            return bytes(sys.stdin.buffer.read1(size))  # type: ignore[union-attr]
        finally:
            self._waiting = False
