"""Reads every table in full, since a run reads only what it needs."""

from collections.abc import Iterator
from itertools import chain

import polars as pl

from indexsmith.checks.findings import ERROR, FINDINGS, WARNING, general, together
from indexsmith.dates.months import Month
from indexsmith.errors import DataError
from indexsmith.market.market import Market
from indexsmith.market.tables import TABLES


def unreadable(market: Market) -> pl.DataFrame:
    """The first fault of each table, and of each month of prices; and what was left out."""
    # One table's fault comes up again in those that are checked against it.
    subjects: dict[str, str] = {}
    for table, message in chain(_other_tables(market), _prices(market)):
        subjects.setdefault(message, table)
    return together(
        [
            *(general(ERROR, "unreadable", table, message) for message, table in subjects.items()),
            *(general(WARNING, "left_out", "data", message) for message in market.warnings),
        ],
        FINDINGS,
    )


def _other_tables(market: Market) -> Iterator[tuple[str, str]]:
    for name in TABLES:
        try:
            if name != "prices":
                market.table(name)
        except DataError as error:
            yield name, str(error)


def _prices(market: Market) -> Iterator[tuple[str, str]]:
    try:
        span = market.price_span
    except DataError as error:
        yield "prices", str(error)
        return
    if span is None:
        yield "prices", f"{market.source}: 'prices' has no rows. Add some."
        return
    first, last = map(Month.of, span)
    for month in (first + step for step in range(last - first + 1)):
        try:
            market.prices(month.first_day, month.last_day)
        except DataError as error:
            yield "prices", str(error)
