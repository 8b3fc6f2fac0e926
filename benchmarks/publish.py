"""The evening run: one more day for all indices, after a long history and after a short one."""

import time
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.bench import Bench
from benchmarks.processes import INDEXSMITH, Command, Failure, run
from benchmarks.report import Result, Timing, at_most
from benchmarks.samples import END, Sample

# Business days in a row on every calendar, before any index selects.
_PUBLISHED, *_EVENINGS = (END.replace(day=day) for day in (8, 9, 10, 11, 12, 15))

# The ledger reads a file again if it was changed within this time of being recorded.
_SETTLING_SECONDS = 2


def publish(bench: Bench) -> Iterator[Result]:
    history = _one_more_day(bench, bench.history, _EVENINGS[: bench.repeats])
    if bench.history == bench.year:
        return
    year = _one_more_day(bench, bench.year, _EVENINGS[: history.runs])
    what = f"`publish --all`, one more day: time, against {bench.year}"
    yield at_most(what, history.seconds / year.seconds, 1.5)


def _one_more_day(bench: Bench, sample: Sample, evenings: Sequence[date]) -> Timing:
    """Each run adds the next day, so none finds its work done."""
    what, data = "`publish --all`, one more day", sample.folder
    time.sleep(_SETTLING_SECONDS)
    with TemporaryDirectory(dir=bench.scratch) as scratch:
        ledger, out = Path(scratch, "ledger"), Path(scratch, "history.parquet")

        def up_to(day: date) -> Command:
            return [
                INDEXSMITH,
                "publish",
                "--all",
                "--data",
                data,
                "--ledger",
                ledger,
                f"--to={day}",
            ]

        bench.time("`publish --all`, the history", [up_to(_PUBLISHED)], sample, rated=False)
        timing = bench.time(what, map(up_to, evenings), sample, rated=False)
        run(
            [
                INDEXSMITH,
                "history",
                "--all",
                "--ledger",
                ledger,
                f"--from={_PUBLISHED}",
                "--out",
                out,
            ]
        )
        counts = pl.read_parquet(out)["date"].value_counts()["count"]
    if len(counts) != 1 + timing.runs or counts.n_unique() != 1:
        raise Failure("a run of `publish` did not add one day for every index")
    return timing
