"""Prices by day and bond, read a calendar month at a time so that memory stays flat."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from threading import Lock

import numpy as np

from indexsmith.arrays import Floats, Integers, day_numbers, day_of
from indexsmith.dates.months import Month
from indexsmith.market.market import Market

# A selection runs a month or two ahead of the period that is being valued.
_MONTHS_KEPT = 3


@dataclass(frozen=True)
class _Board:
    """A month's prices: for each column a row a price day and a column a bond, NaN if none."""

    rows: dict[date, int]
    prices: dict[str, Floats]


class Quotes:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._cached = lru_cache(_MONTHS_KEPT)(self._read)
        self._reading = Lock()

    def _board(self, month: Month) -> _Board:
        with self._reading:
            return self._cached(month)

    def _read(self, month: Month) -> _Board:
        prices = self._market.prices(month.first_day, month.last_day)
        first = int(day_numbers([month.first_day])[0])
        offsets = day_numbers(prices["date"]) - first
        priced = np.bincount(offsets, minlength=31) > 0
        bonds = self._market.bonds.height
        cells = (np.cumsum(priced) - 1)[offsets] * bonds + prices["key"].to_numpy()
        boards = {}
        for column in ("bid", "ask", "accrued"):
            if prices[column].null_count() < prices.height:
                boards[column] = np.full((priced.sum(), bonds), np.nan)
                boards[column].ravel()[cells] = prices[column].to_numpy()
        days = (day_of(first + offset) for offset in np.flatnonzero(priced).tolist())
        return _Board({day: row for row, day in enumerate(days)}, boards)

    def days(self, first: date, last: date) -> list[date]:
        """The days from `first` to `last` on which some bond has a price."""
        months = (Month.of(first) + step for step in range(Month.of(last) - Month.of(first) + 1))
        return [day for month in months for day in self._board(month).rows if first <= day <= last]

    def has(self, column: str, days: Sequence[date]) -> bool:
        return any(column in self._board(month).prices for month in sorted({*map(Month.of, days)}))

    def on(self, column: str, days: Sequence[date], keys: Integers) -> Floats:
        """`bid`, `ask` or `accrued`, with a row a day and a column a bond; NaN if there is none."""
        found = np.empty((len(days), len(keys)))
        for row, day in enumerate(days):
            board = self._board(Month.of(day))
            if day in board.rows and column in board.prices:
                board.prices[column][board.rows[day]].take(keys, out=found[row], mode="clip")
            else:
                found[row] = np.nan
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
