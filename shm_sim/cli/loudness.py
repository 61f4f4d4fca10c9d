"""`--verbose` and `--quiet`, which every command takes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated

from typer import BadParameter, Option

from shm_sim.cli.groups import OptionGroup, with_groups
from shm_sim.cli.message_log import current_log

_PANEL = "Messages"


@dataclass(frozen=True)
class _Loudness(OptionGroup):
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Say every message for each stream, as it comes.", rich_help_panel=_PANEL)
    ] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Say only errors.", rich_help_panel=_PANEL)] = False


def with_loudness(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command with its groups of options spelled out, and with these two options added."""

    @wraps(command)
    def call(*, loudness: _Loudness, **values: object) -> None:
        if loudness.verbose and loudness.quiet:
            raise BadParameter("give either --verbose or --quiet")
        log = current_log()
        log.verbose, log.quiet = loudness.verbose, loudness.quiet
        command(**values)

    own = inspect.signature(command).parameters.values()
    added = inspect.Parameter("loudness", inspect.Parameter.KEYWORD_ONLY, annotation=_Loudness)
    vars(call)["__signature__"] = inspect.Signature([*own, added])
    return with_groups(call)
