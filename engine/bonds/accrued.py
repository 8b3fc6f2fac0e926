"""Accrued interest under every day count.

Between a few turning days, each convention is a straight line in its clock:

    accrued = base + (reading of the clock - origin) * slope

The functions here read a frame of `Periods.at`.
"""

import polars as pl

from indexsmith.bonds.coupon_dates import day_number, days_after, days_between
from indexsmith.bonds.day_counts import days_a_year, ratio, reading
from indexsmith.bonds.periods import is_long


def lines(periods: pl.DataFrame) -> pl.DataFrame:
    """The line that holds on each row's day, and the coupon that is `detached` while it does."""
    day, day_count, rate = pl.col("day"), pl.col("day_count"), pl.col("rate")
    regular_coupon = ratio(rate, pl.col("frequency"))
    notional_days = days_between(pl.col("before"), pl.col("after"))

    # ACT/ACT (ICMA rule 251) gives each notional period of a long first coupon its own daily rate.
    icma = day_count == "ACT/ACT"
    past_head = icma & is_long() & (pl.col("notional") > pl.col("opening"))
    periods_passed = pl.col("head") + (pl.col("notional") - pl.col("opening") - 1)

    # Once days / 365 reaches a regular coupon, Canada counts back from it and Japan holds at it.
    full = (day >= _full_coupon_day()).fill_null(False)
    canadian = day_count == "ACT/365 CA"

    origin = (
        pl.when(past_head)
        .then(day_number(pl.col("before")))
        .when(full & canadian)
        .then(day_number(pl.col("end")))
        .otherwise("origin")
    )
    slope = (
        pl.when(icma)
        .then(ratio(regular_coupon, notional_days))
        .when(full & ~canadian)
        .then(0.0)
        .otherwise(ratio(rate, days_a_year(day_count)))
    )
    base = (
        pl.when(past_head)
        .then(regular_coupon * periods_passed)
        .when(full)
        .then(regular_coupon)
        .otherwise(0.0)
    )
    detached = pl.when(is_ex_dividend()).then("payment").otherwise(0.0)
    accruing = (day >= pl.col("accrual_start")) & (day < pl.col("maturity")).fill_null(True)
    return periods.select(
        "key",
        "day",
        "clock",
        origin=origin,
        slope=pl.when(accruing).then(slope).otherwise(0.0),
        base=pl.when(accruing).then(base - detached).otherwise(0.0),
        detached=pl.when(accruing).then(detached).otherwise(0.0),
    )


def accrued_on_line() -> pl.Expr:
    """Accrued interest per 100 face, on a frame of `lines`."""
    return days_elapsed() * pl.col("slope") + pl.col("base")


def days_elapsed() -> pl.Expr:
    return reading(pl.col("clock"), pl.col("day")) - pl.col("origin")


def is_ex_dividend() -> pl.Expr:
    return pl.col("day") > pl.col("last_cum")


def turning_days(periods: pl.DataFrame) -> pl.DataFrame:
    """These periods again, on each `day` that changes the line other than by a new period."""
    end, maturity = pl.col("end"), pl.col("maturity")
    turns = [
        periods.filter(day < end, day.is_between("before", "after", closed="left")).with_columns(
            day=day
        )
        for day in (days_after(pl.col("last_cum"), 1), _full_coupon_day())
    ]
    return pl.concat([*turns, periods.filter(maturity == end).with_columns(day=maturity)])


def _full_coupon_day() -> pl.Expr:
    """The first day on which days / 365 reaches a regular coupon, in Canada's and Japan's counts.

    A long first period has none, since it is meant to earn more than a regular coupon.
    """
    days = -(-365 // pl.col("frequency"))
    applies = pl.col("day_count").is_in(["ACT/365 CA", "ACT/365 JP"]) & ~is_long()
    return pl.when(applies).then(days_after(pl.col("start"), days))
