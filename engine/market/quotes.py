"""Prices by day and bond, read a stretch at a time so that memory stays flat."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from threading import Lock

import numpy as np
import polars as pl

from indexsmith.arrays import Floats, Integers, day_numbers
from indexsmith.dates.calendars import every_day
from indexsmith.dates.months import Month
from indexsmith.market.market import Market

# A selection runs a month ahead of the period that is being valued, which starts a month before.
_MONTHS_KEPT = 3
_DAYS_KEPT = 31


class Quotes:
    """Reads a month at a time, or a day at a time for a caller that needs few of its days."""

    def __init__(self, market: Market, whole_months: bool = True) -> None:
        self._market = market
        self._whole_months = whole_months
        self._cached = lru_cache(_MONTHS_KEPT if whole_months else _DAYS_KEPT)(self._read)
        self._reading = Lock()

    def _rows(self, day: date) -> pl.DataFrame | None:
        month = Month.of(day)
        stretch = (month.first_day, month.last_day) if self._whole_months else (day, day)
        with self._reading:
            return self._cached(*stretch).get(day)

    def _read(self, first: date, last: date) -> dict[date, pl.DataFrame]:
        prices = self._market.prices(first, last)
        blank = [column.name for column in prices if column.null_count() == prices.height]
        if not prices["date"].is_sorted():
            prices = prices.sort("date")
        days = every_day(first, last)
        ends = prices["date"].search_sorted(pl.Series(days), "right").to_list()
        prices = prices.drop("date", *blank, strict=False)
        slices = zip(days, [0, *ends], ends, strict=False)
        return {day: prices[start:end] for day, start, end in slices if end > start}

    def priced(self, day: date) -> bool:
        """Whether some bond has a price on the day."""
        return self._rows(day) is not None

    def days(self, first: date, last: date) -> list[date]:
        return [day for day in every_day(first, last) if self.priced(day)]

    def has(self, column: str, days: Sequence[date]) -> bool:
        return any(rows is not None and column in rows for rows in map(self._rows, days))

    def on(self, column: str, days: Sequence[date], keys: Integers) -> Floats:
        """`bid`, `ask` or `accrued`, with a row a day and a column a bond; NaN if there is none."""
        found = np.empty((len(days), len(keys)))
        by_key = np.empty(self._market.bonds.height)
        for day, row in zip(days, found, strict=True):
            rows = self._rows(day)
            if rows is None or column not in rows:
                row.fill(np.nan)
            else:
                by_key.fill(np.nan)
                by_key[rows["key"].to_numpy().astype(np.intp)] = rows[column].to_numpy()
                by_key.take(keys, out=row, mode="clip")
        return found

    def last_bids(
        self, days: Sequence[date], keys: Integers, since: date
    ) -> tuple[Floats, Integers]:
        """Each bond's latest bid from `since` to each day, or NaN; and the day that it is from."""
        span = sorted({*self.days(since, days[-1]), *days})
        bids = self.on("bid", span, keys)
        rows = np.where(np.isnan(bids), 0, np.arange(len(span))[:, None])
        latest = np.maximum.accumulate(rows)[np.searchsorted(day_numbers(span), day_numbers(days))]
        return np.take_along_axis(bids, latest, axis=0), day_numbers(span)[latest]
