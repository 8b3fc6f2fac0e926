"""The data checks, on the days that a run is about to add."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import polars as pl

from indexsmith.checks.findings import FINDINGS
from indexsmith.checks.run import check
from indexsmith.definitions.catalog import Catalog
from indexsmith.errors import DataError
from indexsmith.ledger.batches import Batch
from indexsmith.ledger.changes import listed
from indexsmith.market.market import Market

_ERRORS_SHOWN = 10


def findings_of(
    catalog: Catalog, market: Market, batches: Sequence[Batch], settings: Path | None
) -> pl.DataFrame:
    found = [FINDINGS.to_frame()]
    for batch in batches:
        by_first = defaultdict(list)
        for task in batch.tasks:
            if batch.added[task.code]:
                by_first[batch.first_new_day(task)].append(task.code)
        found += [
            check(
                catalog,
                market,
                codes,
                first=first,
                last=batch.end,
                start=batch.tasks[0].opening.start,
                settings=settings,
                baskets=batch.baskets(codes, first),
            )
            for first, codes in by_first.items()
        ]
    return pl.concat(found).unique(maintain_order=True)


def judge(findings: pl.DataFrame, accept: bool, notify: Callable[[str], None]) -> int:
    """Refuses errors or tells of them, sums up the warnings, and gives the number accepted."""
    # A fault may have a row for each index that it touches.
    cases = findings.unique(
        ["severity", "check", "date", "subject"], keep="first", maintain_order=True
    )
    errors = [_told(row) for row in cases.filter(severity="error").iter_rows(named=True)]
    if errors and not accept:
        refusal = "nothing was published, because the data of the new days has errors:"
        remedy = "Mend the data, or publish it as it is with --accept-findings --reason TEXT."
        raise DataError("\n".join([refusal, *listed(errors, _ERRORS_SHOWN), remedy]))
    if errors:
        notify("\n".join(["Errors accepted:", *listed(errors, _ERRORS_SHOWN)]))
    for rows in cases.filter(severity="warning").partition_by("check"):
        more = f" ({rows.height - 1:,} more like it)" if rows.height > 1 else ""
        notify(f"warning: {_told(rows.row(0, named=True))}{more}")
    return len(errors)


def _told(finding: Mapping[str, object]) -> str:
    place = (str(finding[name]) for name in ("check", "date", "subject") if finding[name])
    return f"{', '.join(place)}: {finding['message']}"
