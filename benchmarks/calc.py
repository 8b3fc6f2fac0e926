"""`calc`: against the peer and the bare scan, for all indices, at other sizes, and from CSV."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import polars as pl

from benchmarks.bench import ALL, ONE, Bench
from benchmarks.processes import PYTHON, Command, Failure
from benchmarks.report import Result, at_least, at_most

_TOLERANCE = 1e-9


def against_peer(bench: Bench) -> Iterator[Result]:
    """The peer's slice is a year of as many bonds, over which building its objects is spread."""
    ours, on_slice = bench.calc(ONE, bench.history), bench.calc(ONE, bench.year)
    out = bench.scratch / "peer.parquet"
    command: Command = [PYTHON, "-m", "benchmarks.peer", bench.year.folder, out]
    peer = bench.time("QuantLib and pandas", repeat(command, bench.repeats), bench.year)
    gap = checked_gap(bench.levels(ONE, bench.year), out)
    what = "World All Bond: bond-days a second, against QuantLib and pandas"
    yield at_least(what, ours.rate / peer.rate, 100)
    yield Result(f"The same, both on {bench.year}", f"{on_slice.rate / peer.rate:.1f} times")
    yield Result("Largest relative gap between their levels", f"{gap:.1e}")


def checked_gap(ours: Path, peers: Path) -> float:
    """The largest relative gap between two files of levels, which must agree on every day."""
    expected, found = (
        pl.read_parquet(file).select(pl.col("date").cast(pl.Date), "unrounded")
        for file in (ours, peers)
    )
    if not found["date"].equals(expected["date"]):
        raise Failure("the peer has levels for other days than ours")
    gaps = (found["unrounded"] / expected["unrounded"] - 1).abs().to_numpy()
    if (wrong := found["date"].filter(~(gaps <= _TOLERANCE))).len():
        raise Failure(f"the peer's levels differ from ours from {wrong[0]}, by {gaps.max():.1e}")
    return float(gaps.max())


def against_scan(bench: Bench) -> Iterator[Result]:
    scan, ours = bench.scan(bench.history), bench.calc(ONE, bench.history)
    yield at_most("World All Bond: time, against a bare scan", ours.seconds / scan.seconds, 8)


def from_csv(bench: Bench) -> Iterator[Result]:
    sample = replace(bench.year, format="csv")
    scan, ours = bench.scan(sample), bench.calc(ONE, sample)
    what = f"World All Bond: time, against a bare scan, on {sample}"
    yield Result(what, f"{ours.seconds / scan.seconds:.2f} times")


def all_indices(bench: Bench) -> Iterator[Result]:
    one, every = bench.calc(ONE, bench.history), bench.calc(ALL, bench.history)
    yield at_most("All indices: time, against World All Bond", every.seconds / one.seconds, 3)


def scale(bench: Bench) -> Iterator[Result]:
    wide = replace(bench.year, bonds=10 * bench.year.bonds)
    longer = bench.history.years / bench.year.years
    for name, which in (("World All Bond", ONE), ("All indices", ALL)):
        history, year, tenfold = (bench.calc(which, s) for s in (bench.history, bench.year, wide))
        assert history.peak and year.peak
        peak = history.peak / 1e9
        yield Result(f"{name}: peak memory", f"{peak:.2f} GB", "under 1.5", peak < 1.5)
        yield at_most(f"{name}: time for 10 times the bonds", tenfold.seconds / year.seconds, 12)
        if longer > 1:
            what = f"{name}: time for {longer:g} times the days"
            yield at_most(what, history.seconds / year.seconds, 1.2 * longer)
            what = f"{name}: peak memory, against {bench.year}"
            yield at_most(what, history.peak / year.peak, 1.2)
