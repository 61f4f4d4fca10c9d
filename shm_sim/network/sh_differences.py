"""Where SHM will answer otherwise than we do, as far as a build or an edit newly brings that about."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from shm_sim.model.epochs import Window
from shm_sim.network.audit.shm import shm_remarks
from shm_sim.tables.history import TablePair
from shm_sim.tables.sh_times import is_too_early
from shm_sim.tables.spelling import Revision


def new_differences(
    tables: TablePair, revisions: Iterable[Revision], folders: Sequence[Path], planned_files: Iterable[str]
) -> tuple[list[str], list[str]]:
    """Return the warnings and the notes for the new tables. What a stream had before is left to `check`."""
    times: dict[str, list[Window]] = {}
    instruments = set()
    for revision in revisions:
        has_early_line = any(is_too_early(line.window) for line in revision.new_lines("lookup"))
        if revision.new_setups or has_early_line:
            times.setdefault(revision.name.codes.sh_name, []).extend(revision.before.differences(revision.after))
        earlier = {stretch.value.part("lookup") for stretch in revision.before}
        instruments |= {setup.instrument for setup in revision.new_setups if setup.part("lookup") not in earlier}
    if not times:
        return [], []
    return shm_remarks(tables.tables, times, folders, planned_files, instruments, times)
