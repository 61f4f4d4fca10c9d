"""The command `shm-sim`. Each subcommand imports what it needs when it runs, so that all start quickly."""

import io
import os
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

import shm_sim
from shm_sim.cli.console import Messages, say, tell
from shm_sim.cli.groups import with_groups
from shm_sim.model.errors import ShmSimError, ShmSimWarning

_PANELS = {
    "Waveforms": ("demo", "apply", "remove", "amplitude", "archive"),
    "A network's files": ("build", "resolve", "check", "lookup"),
    "Filters": ("compose", "design", "convert", "show", "plot", "instruments"),
}


def _app(first_word: str) -> typer.Typer:
    """Set up the subcommand that is called, or all if none is: each takes some milliseconds."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    panels = {name: panel for panel, names in _PANELS.items() for name in names}
    for name in [first_word] if first_word in panels else panels:
        module = import_module(f"shm_sim.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, rich_help_panel=panels[name])
        else:
            app.command(rich_help_panel=panels[name])(with_groups(getattr(module, name)))
    return app


def _version(wanted: bool) -> None:
    if wanted:
        say(f"shm-sim {shm_sim.__version__}")
        raise typer.Exit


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
    messages, words = Messages(), sys.argv[1:] if arguments is None else arguments

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        messages.tell("warning", [message])

    with warnings.catch_warnings():
        warnings.simplefilter("always", ShmSimWarning)
        warnings.showwarning = show_warning
        try:
            try:
                _app(words[0] if words else "")(words, prog_name="shm-sim")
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
