"""Auditing the filter files and tables of a network."""

from typing import Any

from shm_sim.formats.disk import PathLike
from shm_sim.metadata.spans import as_metadata
from shm_sim.model.errors import FileError
from shm_sim.network.audit.filters import filter_findings
from shm_sim.network.audit.findings import Finding
from shm_sim.network.audit.inventory import inventory_findings
from shm_sim.network.audit.tables import table_findings
from shm_sim.resolver.resolution import Resolver
from shm_sim.resolver.sources import Paths, Sources, environment_folders


def check_network(
    root: PathLike | None = None,
    *,
    filters: Paths = (),
    lookups: Paths = (),
    sensitivities: Paths = (),
    inventory: Any = None,
    builtin: bool = True,
) -> list[Finding]:
    """Audit the tables and filters that are named, else those of $SH_INPUTS and $SH_FILTER. Errors come first."""
    sources = Sources.find(root, filters, lookups, sensitivities, builtin)
    folders = sources.own_folders or tuple(environment_folders("SH_FILTER"))
    if not (folders or sources.lookups or sources.sensitivities):
        raise FileError("nothing to check: give --root, --filters, --lookup or --sensitivities")
    resolver = Resolver(sources)
    findings = [*table_findings(resolver, sources), *filter_findings(folders)]
    if inventory is not None:
        findings += inventory_findings(resolver, as_metadata(inventory))
    return sorted(dict.fromkeys(findings), key=lambda f: (f.severity, f.kind, f.file, f.line or 0))
