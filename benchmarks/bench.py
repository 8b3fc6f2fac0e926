"""The samples of one run, and the timings that it has taken."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import repeat
from pathlib import Path

from benchmarks.processes import INDEXSMITH, PYTHON, Command, run
from benchmarks.report import Timing, row, say
from benchmarks.samples import Sample

ONE, ALL = "SOLWABIG", "--all"

# A command is not repeated once its runs add up to this.
_ENOUGH_SECONDS = 40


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
        """The best of `commands`, unless `what` has been timed on this sample already.

        `rated` says that they go through all of the sample's bond-days.
        """
        data = str(sample or "")
        if known := self.timings.get((what, data)):
            return known
        bond_days = sample.bond_days if sample and rated else None
        seconds, peak = [], 0
        for command in commands:
            usage = run(command, variables)
            seconds.append(usage.seconds)
            peak = max(peak, usage.peak)
            if sum(seconds) > _ENOUGH_SECONDS:
                break
        return self.record(Timing(what, data, min(seconds), len(seconds), bond_days, peak))

    def scan(self, sample: Sample) -> Timing:
        command: Command = [PYTHON, "-m", "benchmarks.scan", sample.folder, sample.format]
        return self.time("bare polars scan", repeat(command, self.repeats), sample)

    def calc(self, which: str, sample: Sample) -> Timing:
        """Leaves the levels in the file that `levels` names."""
        command = calc_command(which, sample, self.levels(which, sample))
        return self.time(f"`calc {which}`", repeat(command, self.repeats), sample)

    def levels(self, which: str, sample: Sample) -> Path:
        return self.scratch / f"{which.strip('-')}-{sample.name}.parquet"


def calc_command(which: str, sample: Sample, out: Path, *options: str) -> Command:
    data = sample.folder
    return [INDEXSMITH, "calc", which, "--data", data, "--unrounded", "--out", out, *options]
