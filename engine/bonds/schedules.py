"""Each bond's terms, resolved into its schedule and its first period."""

import polars as pl

from indexsmith.bonds.coupon_dates import (
    MONTH_END,
    days_after,
    days_between,
    month_number,
    next_number,
    roll_day,
    scheduled_date,
)
from indexsmith.bonds.day_counts import DAY_COUNT, clock_from, ratio


def schedules(bonds: pl.DataFrame) -> pl.DataFrame:
    """A row for each of a market's checked `bonds`, in the same order.

    `opening` numbers the first scheduled date after `accrual_start`, and `first` the first coupon:
    they differ if the first period is long. `head` is the part of a period from `accrual_start` to
    `opening`, exactly 1 if it is all of it. A zero gets a yearly schedule, which its yield needs.
    """
    start, first_coupon = pl.col("accrual_start"), pl.col("first_coupon")
    opening = pl.col("opening")
    anchor = pl.coalesce("maturity", first_coupon, start)
    pays = pl.col("frequency") > 0
    frequency = pl.col("frequency").clip(lower_bound=1)
    resolved = (
        bonds.select(
            "key",
            "accrual_start",
            "maturity",
            "ex_dividend_calendar",
            first_coupon=pl.when(pays).then(first_coupon),
            ex_dividend_days=pl.when(pays).then("ex_dividend_days").fill_null(0),
            coupon=pl.when(pays).then("coupon").otherwise(0.0),
            day_count=pl.col("day_count").cast(DAY_COUNT),
            pays=pays,
            frequency=frequency,
            months=12 // frequency,
        )
        .with_columns(anchor_month=month_number(anchor), roll_day=roll_day(anchor))
        .with_columns(opening=next_number(start), first=next_number(days_after(first_coupon, -1)))
        .with_columns(
            pl.col("first").fill_null(opening),
            before=scheduled_date(opening - 1),
            after=scheduled_date(opening),
        )
    )
    before, after = pl.col("before"), pl.col("after")
    return resolved.with_columns(
        head=pl.when(start == before)
        .then(1.0)
        .otherwise(ratio(days_between(start, after), days_between(before, after)))
    ).drop("first_coupon", "before", "after")


def period_clock(start: pl.Expr) -> pl.Expr:
    """The clock of a scheduled bond's period."""
    return clock_from(start, pl.col("day_count"), pl.col("roll_day") == MONTH_END)
