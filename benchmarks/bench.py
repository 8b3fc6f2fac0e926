"""The samples of one run, and the timings that it has taken."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.processes import INDEXSMITH, Command, Usage, run
from benchmarks.report import Timing, row, say
from benchmarks.samples import Sample

ONE, ALL = "SOLWABIG", "--all"

# A command is not repeated once its runs add up to this.
_ENOUGH_SECONDS = 40


class Run(NamedTuple):
    """A command that goes through all of a sample's bond-days."""

    what: str
    command: Command
    sample: Sample


class Bench:
    def __init__(self, history: Sample, scratch: Path, repeats: int) -> None:
        self.history = history
        self.year = replace(history, years=min(history.years, 1))
        self.scratch = scratch
        self.repeats = repeats
        self.timings: dict[tuple[str, str], Timing] = {}

    def record(self, timing: Timing) -> Timing:
        self.timings[timing.what, timing.data] = timing
        say(row(timing.cells()))
        return timing

    def time(
        self,
        what: str,
        commands: Iterable[Command],
        sample: Sample | None = None,
        *,
        rated: bool = True,
        variables: Mapping[str, str] = {},
    ) -> Timing:
        """The median of `commands`, unless `what` has been timed on this sample already.

        `rated` says that they go through all of the sample's bond-days.
        """
        if known := self.timings.get((what, str(sample or ""))):
            return known
        usages: list[Usage] = []
        for command in commands:
            usages.append(run(command, variables))
            if sum(usage.seconds for usage in usages) > _ENOUGH_SECONDS:
                break
        return self._summed_up(what, usages, sample, rated)

    def in_turns(self, runs: Iterable[Run]) -> None:
        """Times each of `runs` once a round, so that a machine's slow minutes fall on all alike."""
        usages: dict[Run, list[Usage]] = {each: [] for each in runs}
        for _ in range(self.repeats):
            for each, found in usages.items():
                found.append(run(each.command))
        for each, found in usages.items():
            self._summed_up(each.what, found, each.sample, rated=True)

    def _summed_up(
        self, what: str, usages: list[Usage], sample: Sample | None, rated: bool
    ) -> Timing:
        seconds, peaks = zip(*usages, strict=True)
        bond_days = sample.bond_days if sample and rated else None
        return self.record(
            Timing(what, str(sample or ""), median(seconds), len(usages), bond_days, max(peaks))
        )

    def timed(self, each: Run) -> Timing:
        return self.time(each.what, repeat(each.command, self.repeats), each.sample)

    def calc(self, which: str, sample: Sample) -> Run:
        """Leaves the levels in the file that `levels` names."""
        return Run(
            f"`calc {which}`", calc_command(which, sample, self.levels(which, sample)), sample
        )

    def levels(self, which: str, sample: Sample) -> Path:
        return self.scratch / f"{which.strip('-')}-{sample.name}.parquet"


def calc_command(which: str, sample: Sample, out: Path, *options: str) -> Command:
    data = sample.folder
    return (INDEXSMITH, "calc", which, "--data", data, "--unrounded", "--out", out, *options)
