"""shm-sim check"""

from dataclasses import asdict
from itertools import groupby
from typing import Annotated

import typer

from shm_sim.cli import options as o
from shm_sim.cli.console import say, say_json
from shm_sim.cli.search_options import Search
from shm_sim.formats.records import record

_SHOWN = 15


def check(
    as_json: o.Json = False,
    show_all: Annotated[bool, typer.Option("--all", help="List every finding, not the first 15 of each kind.")] = False,
    *,
    search: Search,
) -> None:
    """Audit filter files and tables, also against metadata. The exit code is 1 if there are errors."""
    from shm_sim.network.audit import check_network

    findings = check_network(
        search.root,
        filters=search.filters,
        lookups=search.lookups,
        sensitivities=search.sensitivities,
        inventory=search.metadata.read(),
        builtin=not search.no_builtin,
    )
    errors = sum(finding.severity == "error" for finding in findings)
    if as_json:
        say_json(
            record("findings", errors=errors, warnings=len(findings) - errors, findings=list(map(asdict, findings)))
        )
    else:
        for (severity, kind), members in groupby(findings, lambda finding: (finding.severity, finding.kind)):
            group = list(members)
            shown = group if show_all else group[:_SHOWN]
            say(f"{severity}: {kind} ({len(group)})")
            for finding in shown:
                place = finding.file.removeprefix(f"{search.root.absolute()}/") if search.root else finding.file
                say(f"  {place}{f', line {finding.line}' if finding.line else ''}: {finding.message}")
            say(f"  and {len(group) - len(shown)} more; --all lists them\n" if len(shown) < len(group) else "")
        say(f"{errors} errors, {len(findings) - errors} warnings")
    if errors:
        raise typer.Exit(1)
