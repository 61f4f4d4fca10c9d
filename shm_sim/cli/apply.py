"""shm-sim apply"""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from shm_sim.cli import options as o
from shm_sim.cli.console import Messages
from shm_sim.cli.file_runs import run_files
from shm_sim.cli.search_options import Search

if TYPE_CHECKING:
    from shm_sim.corrections.correction import Correction

_LIVE = "With a pipe (- as FILE, and -o -)"


class Compat(StrEnum):
    sh = "sh"


def apply(
    files: o.Files,
    out: o.Folder,
    sim: Annotated[
        str | None, Option(metavar="NAME", help="The instrument to simulate, such as WOODAND or WWSSN-SP.")
    ] = None,
    filter_names: Annotated[
        str | None,
        Option("--filter", metavar="FILE", help="Apply this file to all, or several joined by ';'. It needs no gain."),
    ] = None,
    method: o.FilterMethod = o.Method.fft,
    compat: Annotated[Compat | None, Option(case_sensitive=False, help="Give Seismic Handler's own numbers.")] = None,
    taper: Annotated[
        float | None, Option(metavar="SHARE", help="With --compat sh: taper the spectrum from this share of Nyquist.")
    ] = None,
    gain: o.Gain = None,
    demean: Annotated[
        bool, Option("--demean", help="Leave out the input's offset, which some simulations pass on.")
    ] = False,
    file_format: o.FileFormat = o.Format.mseed,
    plot: o.Plot = None,
    force: o.Force = False,
    jobs: o.Jobs = None,
    lookahead: Annotated[
        int | None,
        Option(metavar="N", help="Design a recursive filter with this latency, in samples.", rich_help_panel=_LIVE),
    ] = None,
    state: Annotated[
        Path | None,
        Option(metavar="FILE", help="Go on from this state, and save it at the end.", rich_help_panel=_LIVE),
    ] = None,
    idle: Annotated[
        float | None,
        Option(
            metavar="SECONDS", min=1, help="End channels that are this far behind the newest.", rich_help_panel=_LIVE
        ),
    ] = None,
    *,
    search: Search,
) -> None:
    """Simulate an instrument from raw records, finding each stream's filter and gain by name and time.

    Each input gives one output, with a JSON record beside it that states unit, filter and gain.
    """
    from shm_sim.corrections.filtering import FixedFilter, Settings, SimulationByName

    piped = Path("-") in files
    o.require((sim is None) != (filter_names is None), "give either --sim or --filter")
    o.require(
        piped == (out == Path("-")) and (not piped or len(files) == 1), "a pipe takes - as the only FILE, with -o -"
    )
    o.require(piped or (lookahead, state, idle) == (None, None, None), "--lookahead, --state and --idle are for a pipe")
    o.require(not piped or (plot is None and file_format == "mseed"), "a pipe carries miniSEED, and no picture")
    o.check_picture(plot, force)
    with o.checking_the_call():
        settings = Settings(method.value, compat and compat.value, taper, gain, demean)
    job: Correction
    if sim is None:
        job = FixedFilter([found.filter for found in search.library().named(filter_names or "")], settings)
    else:
        job = SimulationByName(search.resolver(), sim, settings)
    messages = Messages()
    if piped:
        from shm_sim.live.pipe import correct_pipe

        source, sink = _Input(), sys.stdout.buffer
        correct_pipe(
            source,
            sink,
            job,
            on_error=lambda text: messages.tell("error", [text]),
            lookahead=lookahead,
            state=state,
            idle_s=idle,
        )
    else:
        outcomes = run_files(files, job, out, file_format.value, force, jobs, messages)
        if plot:
            from shm_sim.batch.pictures import draw_files

            draw_files(outcomes, job.label, plot)
    messages.finish()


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
