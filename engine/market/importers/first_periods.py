"""A bond's first coupon period, where no file states it."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from indexsmith.dates.calendars import Calendar
from indexsmith.dates.months import Month

GILT_CALENDAR = "XLON"
GILT_EX_DIVIDEND_DAYS = 7

# The DMO gives six decimals, and a day of the smallest coupon is 0.0003.
_TOLERANCE = 2e-5


class Accrued(NamedTuple):
    """The DMO's accrued interest per 100, without inflation."""

    settlement: date
    accrued: float


def period(day: date, maturity: date, frequency: int = 2) -> tuple[date, date]:
    """The scheduled coupon dates on or before `day`, and after it."""
    last, step = Month.of(maturity), 12 // frequency

    def scheduled(periods_left: int) -> date:
        end = (last - periods_left * step).last_day
        return end if maturity == last.last_day else end.replace(day=min(maturity.day, end.day))

    left = (last - Month.of(day)) // step
    if scheduled(left) > day:
        left += 1
    return scheduled(left), scheduled(left - 1)


def gilt_accrual_start(coupon: float, maturity: date, published: Sequence[Accrued]) -> date:
    """The day from which the earliest published accrued counts."""
    settlement, accrued = next((row for row in published if row.accrued), published[-1])
    start, end = period(settlement, maturity)
    if accrued < 0:
        return start
    periods, elapsed = accrued / (coupon / 2), (settlement - start) / (end - start)
    if periods <= elapsed:
        return settlement - timedelta(round(periods * (end - start).days))
    before, _ = period(start - timedelta(1), maturity)
    return start - timedelta(round((periods - elapsed) * (start - before).days))


def gilt_first_coupon(
    coupon: float, maturity: date, accrual_start: date, published: Sequence[Accrued]
) -> date | None:
    """The first scheduled date, or the second if accrued runs on through the first.

    Nothing tells the two apart until the first would go ex-dividend, or after the second has.
    """
    before, short = period(accrual_start, maturity)
    _, long = period(short, maturity)
    telling = [row for row in published if accrual_start < row.settlement < long]
    if not telling:
        return None
    last_cum = Calendar((GILT_CALENDAR,)).shift(short, -GILT_EX_DIVIDEND_DAYS)
    stub = (short - accrual_start) / (short - before)
    for settlement, accrued in telling:
        if settlement <= last_cum:
            continue
        if_short = (settlement - short) / (short - before if settlement < short else long - short)
        for first_coupon, periods in ((short, if_short), (long, if_short + stub)):
            if abs(accrued - periods * coupon / 2) < _TOLERANCE:
                return first_coupon
    return None
