"""The command `shm-sim`. Each subcommand imports what it needs when it runs, so that all start quickly."""

import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

import shm_sim
from shm_sim.cli import (
    amplitude,
    apply,
    archive,
    build,
    check,
    compose,
    convert,
    demo,
    design,
    instruments,
    lookup,
    plot,
    remove,
    resolve,
    show,
)
from shm_sim.cli.console import Messages, say, tell
from shm_sim.model.errors import ShmSimError, ShmSimWarning

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _panel, _commands in {
    "Waveforms": (demo.demo, apply.apply, remove.remove, amplitude.amplitude, archive.archive),
    "A network's files": (build.build, resolve.resolve, check.check),
    "Filters": (compose.compose, design.design, convert.convert, show.show, plot.plot, instruments.instruments),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.add_typer(lookup.app, name="lookup", rich_help_panel="A network's files")


def _version(wanted: bool) -> None:
    if wanted:
        say(f"shm-sim {shm_sim.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn the record of one seismometer into what another would have written. Start with `shm-sim demo`.

    Exit code 0: all was done. 1: some input failed, and the rest was done. 2: a wrong call.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    messages = Messages()

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        messages.tell("warning", [message])

    with warnings.catch_warnings():
        warnings.simplefilter("always", ShmSimWarning)
        warnings.showwarning = show_warning
        try:
            try:
                app(arguments, prog_name="shm-sim")
            finally:
                sys.stdout.flush()
        except SystemExit as end:
            return int(end.code or 0)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python reports it again at exit
        except KeyboardInterrupt:
            return 130
        except MemoryError:
            tell("error", "out of memory")
        except (ShmSimError, OSError) as error:
            tell("error", error)
    return 1


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads cost start-up time, and our matrices are small
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run())
