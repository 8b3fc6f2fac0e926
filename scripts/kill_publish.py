"""Kills `publish` at random moments. Each time `verify` must pass, and a rerun end as if unharmed.

    python scripts/kill_publish.py [--kills 200] [--seed 1]

It takes in turn a first run, one that adds days and one that restates, on a synthetic market. Most
of a run's time is spent before it writes, so every other kill waits until it begins to commit.
"""

import argparse
import itertools
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import polars as pl

from indexsmith.api.ledger import history, verify
from indexsmith.api.sample import sample
from indexsmith.cli.main import run
from indexsmith.ledger import layout

COMMIT_SECONDS = 0.03


@dataclass(frozen=True)
class Case:
    """A call of `publish`, the ledger that it finds, and the one that it leaves if unharmed."""

    name: str
    arguments: list[str]
    before: Path
    after: Path


def finish(arguments: Sequence[str], ledger: Path) -> None:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()) as errors:
        status = run([*arguments, "--ledger", str(ledger)])
    assert status == 0, errors.getvalue()


def cases(scratch: Path, data: Path, indices: Sequence[str], middle: str) -> list[Case]:
    """The corrected data has every bid of the day `middle` a little higher."""
    corrected = shutil.copytree(data, scratch / "corrected")
    for path in corrected.glob("prices*/*.parquet"):
        raised = 0.001 * (pl.col("date").cast(pl.String) == middle)
        pl.read_parquet(path).with_columns(pl.col("bid") + raised).write_parquet(path)
    calls = {
        "first": ["--data", str(data), "--to", middle],
        "adding": ["--data", str(data)],
        "restating": ["--data", str(corrected), "--restate", "--reason", "corrected bids"],
    }
    found, before = [], scratch / "empty"
    before.mkdir()
    for name, call in calls.items():
        after = shutil.copytree(before, scratch / name)
        found.append(Case(name, ["publish", *indices, *call], before, after))
        finish(found[-1].arguments, after)
        before = after
    return found


def start(case: Case, ledger: Path) -> subprocess.Popen[bytes]:
    shutil.rmtree(ledger, ignore_errors=True)
    shutil.copytree(case.before, ledger)
    command = [sys.executable, "-m", "indexsmith", *case.arguments, "--ledger", str(ledger)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def kill(case: Case, ledger: Path, delay: float, in_commit: bool) -> str | None:
    """What the kill left; None if the run had ended by then."""
    process = start(case, ledger)
    while in_commit and process.poll() is None and not layout.moving(ledger):
        time.sleep(0.0005)
    try:
        process.wait(delay)
        return None
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    untidy = (ledger / layout.PENDING).exists()
    journal = (ledger / f"{layout.DATABASE}-journal").exists()
    assert verify(ledger).faults == []
    left = records(ledger)
    committed = left.equals(records(case.after))
    assert committed or left.equals(records(case.before))
    finish(case.arguments, ledger)
    assert records(ledger).equals(records(case.after))
    assert verify(ledger).faults == []
    assert not (ledger / layout.PENDING).exists()
    if journal:
        return "inside the transaction"
    return "after the commit" if committed else "while writing" if untidy else "before writing"


def records(ledger: Path) -> pl.DataFrame:
    return history(None, ledger, show="revisions").drop("time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    asked = parser.parse_args()
    chance, outcomes = random.Random(asked.seed), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        sample(scratch / "data", bonds=300, years=0.25, end="2026-06-30")
        found = cases(scratch, scratch / "data", ["SOLUT", "SOLGDGH"], "2026-05-27")
        began = time.monotonic()
        start(found[0], scratch / "ledger").wait()
        seconds = time.monotonic() - began
        for case, in_commit in zip(itertools.cycle(found), itertools.cycle((False, True))):
            delay = chance.uniform(0, COMMIT_SECONDS if in_commit else seconds)
            if outcome := kill(case, scratch / "ledger", delay, in_commit):
                outcomes[outcome] += 1
            if outcomes.total() >= asked.kills:
                break
    told = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    print(
        f"{outcomes.total()} kills ({told}): verify passed, and each rerun gave the same history."
    )


if __name__ == "__main__":
    main()
