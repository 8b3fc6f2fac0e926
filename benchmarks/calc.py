"""`calc`: against the peer and the bare scan, for all indices, at other sizes, and from CSV."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks.bench import ALL, ONE, Bench, Run
from benchmarks.processes import INDEXSMITH, PYTHON, Failure
from benchmarks.report import Result, at_least, at_most
from benchmarks.samples import END, Sample

_PEERS_LEVELS = "peer.parquet"
_TOLERANCE = 1e-9


def side_by_side(bench: Bench, jobs: Collection[str]) -> Iterator[Run]:
    """The runs that these jobs compare closely, and that are therefore timed in turns."""
    history, year, csv = bench.history, bench.year, replace(bench.year, format="csv")
    if "scan" in jobs:
        yield _scan(history)
    if {"peer", "scan", "all", "scale", "selections"} & set(jobs):
        yield bench.calc(ONE, history)
    if {"all", "scale"} & set(jobs):
        yield bench.calc(ALL, history)
    if "peer" in jobs:
        yield from (_reading(history), _peer(bench), bench.calc(ONE, year))
    if "scale" in jobs:
        yield from (bench.calc(ONE, year), bench.calc(ALL, year))
    if "csv" in jobs:
        yield from (_scan(csv), bench.calc(ONE, csv))
    if "selections" in jobs:
        yield _selections(bench)


def _scan(sample: Sample) -> Run:
    return Run(
        "bare polars scan", (PYTHON, "-m", "benchmarks.scan", sample.folder, sample.format), sample
    )


def _reading(sample: Sample) -> Run:
    return Run(
        "reading and checking alone", (PYTHON, "-m", "benchmarks.reading", sample.folder), sample
    )


def _peer(bench: Bench) -> Run:
    """Its slice is a year of as many bonds, over which building its objects is spread."""
    command = PYTHON, "-m", "benchmarks.peer", bench.year.folder, bench.scratch / _PEERS_LEVELS
    return Run("QuantLib and pandas", command, bench.year)


def _selections(bench: Bench) -> Run:
    """The last month's rebalance makes every selection before it, and values nothing."""
    options = (
        "--data",
        bench.history.folder,
        "--month",
        f"{END:%Y-%m}",
        "--out",
        bench.scratch / "rebalance.parquet",
    )
    return Run(
        f"`rebalance {ONE}`, last month", (INDEXSMITH, "rebalance", ONE, *options), bench.history
    )


def against_peer(bench: Bench) -> Iterator[Result]:
    ours, on_slice = (bench.timed(bench.calc(ONE, s)) for s in (bench.history, bench.year))
    peer, reading = bench.timed(_peer(bench)), bench.timed(_reading(bench.history))
    gap = checked_gap(bench.levels(ONE, bench.year), bench.scratch / _PEERS_LEVELS)
    what = "World All Bond: bond-days a second, against QuantLib and pandas"
    yield at_least(what, ours.rate / peer.rate, 100)
    yield Result(f"The same, both on {bench.year}", f"{on_slice.rate / peer.rate:.1f} times")
    yield Result(
        "Reading and checking alone: the same, on the whole history",
        f"{reading.rate / peer.rate:.1f} times",
    )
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
    scan, ours = bench.timed(_scan(bench.history)), bench.timed(bench.calc(ONE, bench.history))
    yield at_most("World All Bond: time, against a bare scan", ours.seconds / scan.seconds, 8)


def from_csv(bench: Bench) -> Iterator[Result]:
    sample = replace(bench.year, format="csv")
    scan, ours = bench.timed(_scan(sample)), bench.timed(bench.calc(ONE, sample))
    what = f"World All Bond: time, against a bare scan, on {sample}"
    yield Result(what, f"{ours.seconds / scan.seconds:.2f} times")


def all_indices(bench: Bench) -> Iterator[Result]:
    one, every = (bench.timed(bench.calc(which, bench.history)) for which in (ONE, ALL))
    yield at_most("All indices: time, against World All Bond", every.seconds / one.seconds, 3)


def scale(bench: Bench) -> Iterator[Result]:
    wide = replace(bench.year, bonds=10 * bench.year.bonds)
    longer = bench.history.years / bench.year.years
    for name, which in (("World All Bond", ONE), ("All indices", ALL)):
        history, year, tenfold = (
            bench.timed(bench.calc(which, s)) for s in (bench.history, bench.year, wide)
        )
        assert history.peak and year.peak
        peak = history.peak / 1e9
        yield Result(f"{name}: peak memory", f"{peak:.2f} GB", "under 1.5", peak < 1.5)
        yield at_most(f"{name}: time for 10 times the bonds", tenfold.seconds / year.seconds, 12)
        if longer > 1:
            what = f"{name}: time for {longer:g} times the days"
            yield at_most(what, history.seconds / year.seconds, 1.2 * longer)
            what = f"{name}: peak memory, against {bench.year}"
            yield at_most(what, history.peak / year.peak, 1.2)


def selections(bench: Bench) -> Iterator[Result]:
    """The part of a run that a cluster cannot take over."""
    alone, whole = bench.timed(_selections(bench)), bench.timed(bench.calc(ONE, bench.history))
    what = "World All Bond: time of all but the valuation, against `calc`"
    yield Result(what, f"{alone.seconds / whole.seconds:.0%}")
