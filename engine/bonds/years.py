"""A calendar year of every bond's accrual lines and coupons, laid out for quick look-ups."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexsmith.arrays import STAMPS_A_BOND, Floats, Integers, day_number, day_numbers, stamps
from indexsmith.bonds.accrued import lines, turning_days
from indexsmith.bonds.coupon_dates import next_number, scheduled_date
from indexsmith.bonds.day_counts import Clock, reading
from indexsmith.bonds.periods import Periods

_FAR = np.iinfo(np.int64).max // 2


class Year:
    """The lines of all bonds, by bond and first day. Never changed once built."""

    def __init__(self, periods: Periods, year: int) -> None:
        self._first, last = date(year, 1, 1), date(year, 12, 31)
        scheduled = periods.complete(_scheduled_starts(periods.schedules, self._first, last))
        self._coupons = (
            scheduled.select("key", "end", "after", "payment", "last_cum")
            .filter(pl.col("end") == pl.col("after"), pl.col("end").is_between(self._first, last))
            .select("key", pl.col("end").alias("date"), "payment", "last_cum")
            .sort("date", maintain_order=True)
            .rechunk()
        )
        turns = turning_days(scheduled)
        table = pl.concat([lines(scheduled), lines(periods.at(turns["key"], turns["day"]))])
        begins = stamps(table["key"].to_numpy(), day_numbers(table["day"]))
        order = np.argsort(begins, kind="stable")

        def column(name: str) -> NDArray[Any]:
            """In order, after a first line of zeros for the bonds that are not accruing."""
            values = table[name].to_numpy()
            return np.concatenate([np.zeros(1, values.dtype), values[order]])

        self._begins = np.concatenate([[-_FAR], begins[order], [_FAR]])
        self._clock = column("clock").astype(np.int8)
        self._line = [column(name) for name in ("origin", "slope", "base", "detached")]
        self._readings = _readings(self._first, last)

    def coupons(self, first: date, last: date) -> pl.DataFrame:
        days = day_numbers(self._coupons["date"])
        start, end = days.searchsorted(day_numbers([first, last]) + np.arange(2, dtype=np.int32))
        return self._coupons.slice(start, max(end - start, 0))

    def fill(self, keys: Integers, days: Sequence[date], accrued: Floats, detached: Floats) -> None:
        """Write a row for each of `days`, which ascend. `detached` must come full of zeros."""
        bonds = keys * STAMPS_A_BOND
        rows, until = self._find(bonds, day_number(days[0]))
        clock = self._clock.take(rows).astype(np.intp)
        line = [column.take(rows).astype(np.float64, copy=False) for column in self._line]
        origin, slope, base, coupon = line
        ex_dividend = np.flatnonzero(coupon != 0)
        for day, accrued_row, detached_row in zip(days, accrued, detached, strict=True):
            today = day_number(day)
            turned = np.flatnonzero(until <= today)
            if turned.size:
                rows, until[turned] = self._find(bonds[turned], today)
                clock[turned] = self._clock.take(rows)
                for current, column in zip(line, self._line, strict=True):
                    current[turned] = column.take(rows)
                ex_dividend = np.flatnonzero(coupon != 0)
            # The steps of `accrued_on_line`, in its order, so that the bits are the same.
            self._readings[(day - self._first).days].take(clock, out=accrued_row, mode="clip")
            accrued_row -= origin
            accrued_row *= slope
            accrued_row += base
            detached_row[ex_dividend] = coupon[ex_dividend]

    def accrued(self, keys: pl.Series, days: pl.Series) -> Floats:
        """Accrued interest for pairs of a bond and a day of this year."""
        numbers = days.cast(pl.Int64).to_numpy()
        rows, _ = self._find(keys.cast(pl.Int64).to_numpy() * STAMPS_A_BOND, numbers)
        origin, slope, base = (column.take(rows) for column in self._line[:3])
        shown = self._readings[numbers - day_number(self._first), self._clock.take(rows)]
        return np.asarray((shown - origin) * slope + base)

    def _find(self, bonds: Integers, day: int | Integers) -> tuple[Integers, Integers]:
        """The row of each bond's line on `day`, and the day on which its next line begins."""
        following = self._begins.searchsorted(bonds + day, side="right")
        is_own = self._begins.take(following - 1) > bonds - STAMPS_A_BOND // 2
        return (following - 1) * is_own, self._begins.take(following) - bonds


def _scheduled_starts(schedules: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """A row for each period, notional ones too, that ends in the range or holds a day of it."""
    maturity, notional = pl.col("maturity"), pl.col("notional")
    accruing = schedules.filter(
        pl.col("pays"), pl.col("accrual_start") <= last, (maturity >= first).fill_null(True)
    )
    eve = pl.lit(day_number(first) - 1, pl.Int32).cast(pl.Date)
    lowest = pl.max_horizontal(next_number(eve), "opening")
    highest = pl.min_horizontal(next_number(pl.lit(last)), pl.when(maturity.is_not_null()).then(0))
    return (
        accruing.with_columns(notional=pl.int_ranges(lowest, highest + 1, dtype=pl.Int32))
        .explode("notional")
        .filter(notional.is_not_null())
        .with_columns(day=pl.max_horizontal(scheduled_date(notional - 1), "accrual_start"))
    )


def _readings(first: date, last: date) -> Floats:
    """A row for each day, with what each clock shows."""
    days = pl.date_range(first, last, eager=True).to_frame("day")
    shown = days.select(
        reading(pl.lit(clock.value), pl.col("day")).alias(clock.name) for clock in Clock
    )
    return shown.to_numpy(order="c").astype(np.float64)
