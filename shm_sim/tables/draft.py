"""The histories that an edit has changed so far, and the tables that come of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from shm_sim.formats.table_edits import TableEdit
from shm_sim.formats.tables import Kind
from shm_sim.model.epochs import Window
from shm_sim.model.streams import StreamId, StreamPattern
from shm_sim.model.timelines import Timeline
from shm_sim.tables.history import History, TablePair, laid_over, running
from shm_sim.tables.sh_names import Holders, by_codes, handovers, held_by, holders_from, while_running
from shm_sim.tables.spelling import Namesakes, Revision, spell


class Draft:
    """Holds each history under a SEED id, or under an SH name that no SEED stream has.

    `below` gives what the tables that are searched after these say of a stream. An edit sees that too, wherever these
    have no line, and writes here only what it changes.
    """

    def __init__(self, tables: TablePair, below: Callable[[StreamId], History] = lambda _: Timeline()) -> None:
        self.tables = tables
        self.revisions: dict[StreamPattern, Revision] = {}
        self._below = below

    def history(self, name: StreamPattern) -> History:
        return laid_over(self._below(name.codes), self.own_history(name))

    def own_history(self, name: StreamPattern) -> History:
        """Return what these tables alone say."""
        return self._revision(name).after

    def put(self, name: StreamPattern, history: History, notes: Mapping[int, str] | None = None) -> None:
        revision = self._revision(name)
        if self._below(name.codes):
            changed = self.history(name).differences(history)
            history = revision.after.without(changed).overlaid(history.within(changed))
        self.revisions[name] = replace(revision, after=history, notes=notes or {})

    def edits(self, *, join: bool = False, whole: Iterable[StreamPattern] = ()) -> dict[Kind, TableEdit]:
        """Return the changes to both tables. An SH name passes on where its stream no longer runs."""
        by_sh_name: dict[str, list[Revision]] = defaultdict(list)
        for name, revision in self.revisions.items():
            by_sh_name[name.codes.sh_name].append(revision)
        families = [self._family(sh_name, revisions) for sh_name, revisions in by_sh_name.items()]
        return spell(self.tables, families, join=join, whole=whole)

    def _revision(self, name: StreamPattern) -> Revision:
        if name in self.revisions:
            return self.revisions[name]
        holders = self.tables.lookup.holders(name.codes.sh_name)
        if name.dotted:
            history = self.tables.history(name.codes, apart=Window().without(held_by(holders, name.codes)))
            history = history.merged(only_at=handovers(holders))  # there a new line is no change of the stream's
        else:
            history = self.tables.history(name.codes).without(holders.windows)
        return Revision(name, history, history)

    def _family(self, sh_name: str, revised: list[Revision]) -> Namesakes:
        holders = self.tables.lookup.holders(sh_name)
        revisions = {revision.name: revision for revision in revised}
        if holders:
            for stream in self.tables.indexes["lookup"].seed_streams(sh_name):
                name = StreamPattern(stream, dotted=True)
                revisions.setdefault(name, self._revision(name))
        # Lines that people wrote under a SEED id stay so, unless the tables tell SEED streams apart already.
        candidates = [one for one in revisions.values() if one.name.dotted and (holders or not one.before)]
        runs = {one.name.codes: running(one.after) for one in candidates}
        if any(not one.name.dotted for one in revised) or not any(runs.values()):
            return Namesakes(list(revisions.values()), holders)
        return Namesakes(list(revisions.values()), self._holders(holders, runs))

    def _holders(self, old: Holders, runs: dict[StreamId, list[Window]]) -> Holders:
        shared = self.tables.shared_times(next(iter(runs)))
        return holders_from(while_running(old, runs) + by_codes(runs), shared)
