"""Daily levels, and the bonds behind them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from indexsmith.api.inputs import (
    Data,
    Day,
    Definitions,
    Notify,
    as_optional_date,
    open_catalog,
    open_market,
    warn,
)
from indexsmith.definitions.catalog import Catalog
from indexsmith.errors import UsageError
from indexsmith.levels.periods import Period
from indexsmith.levels.run import calculate
from indexsmith.market.market import Market


def calc(
    index: str | Iterable[str],
    data: Data,
    *,
    first: Day | None = None,
    last: Day | None = None,
    start: Day | None = None,
    start_level: float | None = None,
    indices: Definitions = (),
    notify: Notify = warn,
) -> pl.DataFrame:
    """Levels of one index or several: `date`, `index`, `level` as published, and `unrounded`.

    `first` and `last` only choose the rows. `start` opens the index afresh on the first rebalance
    day from then on, at 1000 or `start_level`.
    """
    return Request.of(index, data, first, last, start, start_level, indices, notify).levels()


def constituents(
    index: str | Iterable[str],
    data: Data,
    *,
    first: Day | None = None,
    last: Day | None = None,
    start: Day | None = None,
    indices: Definitions = (),
    notify: Notify = warn,
) -> pl.DataFrame:
    """A row for each day and bond behind the levels: prices, quantity, value, cash and weight."""
    request = Request.of(index, data, first, last, start, None, indices, notify)
    frames: list[pl.DataFrame] = []
    request.levels(on_constituents=frames.append)
    if not frames:
        raise UsageError("a composite holds no bonds of its own. Ask for its components.")
    return pl.concat(frames).sort("date", maintain_order=True)


@dataclass(frozen=True)
class Request:
    """A call for levels, with its arguments checked and its files opened."""

    catalog: Catalog
    market: Market
    codes: list[str]
    first: date
    last: date | None
    start: date | None
    start_level: float | None
    notify: Notify

    @classmethod
    def of(
        cls,
        index: str | Iterable[str],
        data: Data,
        first: Day | None,
        last: Day | None,
        start: Day | None,
        start_level: float | None,
        indices: Definitions,
        notify: Notify,
    ) -> "Request":
        shown_from, shown_to, opening = map(as_optional_date, (first, last, start))
        if shown_from and shown_to and shown_to < shown_from:
            raise UsageError(f"the range ends on {shown_to}, before it begins on {shown_from}.")
        catalog = open_catalog(indices, notify)
        codes = [catalog[name].code for name in ([index] if isinstance(index, str) else index)]
        if not codes:
            raise UsageError("name an index, or give --all.")
        market = open_market(data, catalog.columns(codes))
        return cls(
            catalog, market, codes, shown_from or date.min, shown_to, opening, start_level, notify
        )

    def levels(
        self, on_constituents: Callable[[pl.DataFrame], None] | None = None, **options: Any
    ) -> pl.DataFrame:
        """`options` go to `calculate`."""
        shown = pl.col("date").is_between(self.first, self.last or date.max)
        opened: set[str] = set()

        def on_period(period: Period) -> None:
            if on_constituents and period.constituents is not None:
                # A rebalance day's level comes from the old basket, unless there is none.
                wanted = ~pl.col("opening") | (period.code not in opened)
                on_constituents(
                    period.constituents.filter(shown, wanted).drop("key", "opening", "entry_cost")
                )
                opened.add(period.code)

        run = calculate(
            self.catalog,
            self.market,
            self.codes,
            start=self.start,
            start_level=self.start_level,
            to=self.last,
            detailed=on_constituents is not None,
            on_period=on_period,
            **options,
        )
        for notice in run.notices:
            self.notify(notice)
        levels = run.levels.filter(shown)
        if levels.is_empty():
            self.notify("no level lies in the range asked for.")
        return levels
