"""The commands that must feel instant."""

from collections.abc import Iterator
from itertools import repeat

from benchmarks.bench import Bench
from benchmarks.processes import INDEXSMITH, PYTHON
from benchmarks.report import Result, at_most


def start_up(bench: Bench) -> Iterator[Result]:
    runs = bench.repeats**2  # so short a time is noisier, and cheap to take again
    bare = bench.time('`python -c "import typer"`', repeat([PYTHON, "-c", "import typer"], runs))
    for argument, limit in (("--help", 3), ("validate", 10)):
        ours = bench.time(f"`{argument}`", repeat([INDEXSMITH, argument], runs))
        what = f"`{argument}`: time, against importing typer"
        yield at_most(what, ours.seconds / bare.seconds, limit)
