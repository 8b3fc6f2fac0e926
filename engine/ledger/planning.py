"""What a run must do for each index: what has changed behind it, and from where to calculate."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from importlib.metadata import version

from indexsmith.dates.months import Month
from indexsmith.definitions.catalog import Catalog
from indexsmith.errors import DefinitionError
from indexsmith.ledger.calculation import Opening
from indexsmith.ledger.capture import Capture, Inputs
from indexsmith.ledger.changes import Change, RowChanges
from indexsmith.ledger.checkpoints import last_checkpoint
from indexsmith.ledger.draft import Draft
from indexsmith.ledger.ledger import Ledger
from indexsmith.ledger.records import Entry
from indexsmith.ledger.rules import (
    Closures,
    closure_changes,
    closures_of,
    definition_changes,
    read_closures,
    read_sources,
)
from indexsmith.ledger.snapshots import Snapshot


@cache
def program_version() -> str:
    return version("indexsmith")


@dataclass
class Task:
    """One index's part in a run. It is calculated from `resume`, or from its opening."""

    code: str
    previous: Entry | None
    opening: Opening
    end: date
    changes: list[Change] = field(default_factory=list)
    resume: Entry | None = None

    @property
    def done_to(self) -> date:
        return date.fromisoformat(self.previous.calculated_to) if self.previous else date.min


def task_for(code: str, previous: Entry | None, asked: Opening, end: date) -> Task:
    """An index remembers how it was opened, so only a first run need say."""
    if previous is None:
        return Task(code, None, asked, end)
    old = Opening.of(previous)
    level = old.level if asked.level is None else asked.level
    task = Task(code, previous, Opening(asked.start or old.start, level), end)
    task.end = max(end, task.done_to)
    for option, was, now in zip(("--start", "--start-level"), old, task.opening, strict=True):
        if was != now:
            text = f"{code}, {option}: was {was or 'not given'}, is now {now}"
            task.changes.append(Change(date.min, text))
    return task


class Planner:
    """Indices that were last published together are compared with that run's inputs together."""

    def __init__(self, draft: Draft, catalog: Catalog, inputs: Inputs, tasks: Sequence[Task]):
        self._draft, self._ledger = draft, draft.ledger
        self._catalog, self._inputs, self._tasks = catalog, inputs, tasks
        self._first = min(map(self._first_day, tasks))
        self._through = max(self._reach(task, task.end, inputs.span[1]) for task in tasks)
        self.closures: Closures = closures_of(
            catalog.needed(task.code for task in tasks),
            inputs.market,
            max(self._first, inputs.span[0]),
            self._through,
        )

    def plan(self, base: Snapshot, base_run: int) -> Snapshot:
        """Fills in the tasks, and writes today's inputs as layers on those of `base_run`."""
        by_run = defaultdict(list)
        for task in self._tasks:
            if task.previous:
                by_run[task.previous.run].append(task)
        for run in by_run.keys() - {base_run}:
            self._compare(run, Snapshot.of(self._ledger, run), by_run[run], None)
        return self._compare(base_run, base, by_run[base_run], self._draft)

    def _compare(self, run: int, old: Snapshot, tasks: list[Task], draft: Draft | None) -> Snapshot:
        trusting = is_by_this_version(self._ledger, run)
        if not tasks:
            capture = Capture(self._inputs, old, lambda table, difference: None, draft, trusting)
            return capture.snapshot(self._first, self._through)
        needed = self._catalog.needed(task.code for task in tasks)
        first = max(min(map(self._first_day, tasks)), min(old.span[0], self._inputs.span[0]))
        last = max(self._reach(task, task.done_to, old.span[1]) for task in tasks)
        last = min(last, old.through)
        indices = [index for definition in needed for index in definition.versions]
        rows = RowChanges(self._inputs.market, indices, first, last)
        snapshot = Capture(self._inputs, old, rows.note, draft, trusting).snapshot(
            *((self._first, self._through) if draft else (first, last))
        )
        shared = [*rows, *closure_changes(read_closures(self._ledger, run), self.closures)]
        if (ends := self._inputs.span[1]) < max(task.done_to for task in tasks):
            shared.append(Change(ends, f"prices: ran to {old.span[1]}, now end on {ends}"))
        if not trusting:
            was = self._ledger.run(run).version
            shared.append(Change(date.min, f"indexsmith: was {was}, is now {program_version()}"))
        redefined = self._redefined(run, tasks)
        for task in tasks:
            task.changes += [*redefined[task.code], *shared, *self._base_changes(task, old)]
            task.resume = self._resume(task)
        return snapshot

    def _redefined(self, run: int, tasks: Sequence[Task]) -> Mapping[str, list[Change]]:
        sources = read_sources(self._ledger, run)
        if [source.text for source in sources] == [s.text for s in self._catalog.sources]:
            return defaultdict(list)
        try:
            old = Catalog(sources)
        except DefinitionError:
            return defaultdict(lambda: [Change(date.min, "the earlier definitions are not valid")])
        return {task.code: definition_changes(old, self._catalog, task.code) for task in tasks}

    def _base_changes(self, task: Task, old: Snapshot) -> list[Change]:
        day = task.opening.base_date(self._catalog[task.code])
        if day is None or (day <= old.span[1]) == (day <= self._inputs.span[1]):
            return []
        text = f"{task.code}: the prices no longer reach its base date, {day}"
        if day > old.span[1]:
            text = (
                f"{task.code}: the prices now reach its base date, {day}, which scales every level "
                "(--start-level 1000 keeps the published scale)"
            )
        return [Change(date.min, text)]

    def _resume(self, task: Task) -> Entry | None:
        previous = task.previous
        assert previous
        since = min((change.since for change in task.changes), default=date.max)
        base_date = task.opening.base_date(self._catalog[task.code])
        if since == date.min or (previous.at_base and base_date and since <= base_date):
            return None
        since = min(since, task.done_to, self._inputs.span[1])
        return last_checkpoint(self._ledger, previous, Month.of(since))

    def _reach(self, task: Task, end: date, last_price_day: date) -> date:
        """The last day whose data is behind the levels up to `end`."""
        day = task.opening.base_date(self._catalog[task.code])
        return max(end, day) if day and day <= last_price_day else end

    def _first_day(self, task: Task) -> date:
        """The first day of the first month whose prices the index can read."""
        start = task.opening.start
        if start is None or start <= self._inputs.span[0]:
            return date.min
        days = (
            index.schedule.selection_day(Month.of(start)) - timedelta(index.price_window)
            for definition in self._catalog.needed([task.code])
            for index in definition.versions
        )
        return Month.of(min(days)).first_day


def is_by_this_version(ledger: Ledger, run: int) -> bool:
    return bool(run) and ledger.run(run).version == program_version()
