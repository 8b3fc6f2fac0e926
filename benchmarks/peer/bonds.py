"""A QuantLib bond, and the few places where the index's conventions are not QuantLib's."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import pandas as pd
import QuantLib as ql  # type: ignore[import-untyped]

_NO_HOLIDAYS = ql.NullCalendar()
_EX_DIVIDEND_CALENDARS = {"XLON": ql.UnitedKingdom(ql.UnitedKingdom.Exchange)}
_DAY_COUNTERS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
    "ACT/365 CA": ql.Actual365Fixed(),
    "ACT/365 JP": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
_MONTH_END_30_360 = ql.Thirty360(ql.Thirty360.USA)


def to_ql(day: date) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


class Bond:
    """From a row of `bonds`, and its later coupon rates by date. Figures are per 100 face."""

    def __init__(self, terms: Any, steps: Sequence[tuple[date, float]] = ()) -> None:
        self.terms = terms
        self.frequency = terms.frequency or 1
        start, months = to_ql(terms.accrual_start), 12 // self.frequency
        first = ql.Date() if pd.isna(terms.first_coupon) else to_ql(terms.first_coupon)
        end = first + ql.Period(100, ql.Years) if pd.isna(terms.maturity) else to_ql(terms.maturity)
        month_ends = ql.Date.isEndOfMonth(end)
        rule = (ql.Period(months, ql.Months), _NO_HOLIDAYS, ql.Unadjusted, ql.Unadjusted)
        schedule = ql.Schedule(start, end, *rule, ql.DateGeneration.Backward, month_ends, first)
        self._first = schedule[1]
        life = 12 * (end.year() - self._first.year()) + end.month() - self._first.month()
        notional = [
            _NO_HOLIDAYS.advance(end, -life - back, ql.Months, ql.Unadjusted, month_ends)
            for back in (2 * months, months, 0)
        ]
        self._stub, self._long_stub = start != notional[1], start < notional[1]

        self.day_counter = _DAY_COUNTERS[terms.day_count]
        if terms.day_count == "30/360" and month_ends:
            self.day_counter = _MONTH_END_30_360
        first_counter = self.day_counter
        if terms.day_count == "ACT/ACT" and self._stub:
            # Left to itself QuantLib counts notional periods from the first coupon, not the last.
            periods = ql.Schedule(
                notional, *rule[1:], rule[0], ql.DateGeneration.Backward, month_ends, [True] * 2
            )
            first_counter = ql.ActualActual(ql.ActualActual.ISMA, periods)

        rates = [terms.coupon / 100]
        if steps:
            known = [(start, terms.coupon), *((to_ql(day), rate) for day, rate in steps)]
            rates = [[r for since, r in known if since <= day][-1] / 100 for day in schedule]
            rates.pop()
        leg = ql.FixedRateLeg(
            schedule, self.day_counter, [100], rates, ql.Unadjusted, first_counter
        )
        self.quantlib = ql.Bond(0, _NO_HOLIDAYS, start, leg)
        self._capped = terms.day_count in ("ACT/365 CA", "ACT/365 JP")

    def accrued(self, days: Sequence[ql.Date]) -> list[float]:
        """As if the bond never went ex-dividend, which is accrued plus the coupon adjustment."""
        accrued = list(map(self.quantlib.accruedAmount, days))
        if self._capped and max(accrued) * self.frequency > self.terms.coupon:
            return list(map(self._cap, accrued, days))
        return accrued

    def _cap(self, accrued: float, day: ql.Date) -> float:
        """QuantLib has no Japanese cap, and turns to Canada's second formula a day early."""
        rate = 100 * ql.BondFunctions.nextCouponRate(self.quantlib, day)
        if accrued <= rate / self.frequency or (self._long_stub and day < self._first):
            return accrued
        to_run = ql.BondFunctions.nextCashFlowDate(self.quantlib, day) - day
        canadian = self.terms.day_count == "ACT/365 CA"
        return float(rate / self.frequency - canadian * rate * to_run / 365)

    def coupons(self, after: ql.Date, until: ql.Date) -> Iterator[tuple[ql.Date, float]]:
        while after < (due := ql.BondFunctions.nextCashFlowDate(self.quantlib, after)) <= until:
            yield due, self._payment(due)
            after = due

    def _payment(self, due: ql.Date) -> float:
        eve = due - 1
        rate: float = 100 * ql.BondFunctions.nextCouponRate(self.quantlib, eve)
        if self.terms.day_count in ("ACT/360", "ACT/365") or (self._stub and due == self._first):
            earned: float = rate * ql.BondFunctions.accrualPeriod(self.quantlib, eve)
            capped = self._capped and not self._long_stub
            return min(earned, rate / self.frequency) if capped else earned
        return float(rate / self.frequency)

    def detached(self, day: ql.Date) -> tuple[ql.Date, float] | None:
        """The coming coupon, if a buyer on `day` does not get it."""
        if not self.terms.ex_dividend_days > 0 or day <= self.quantlib.issueDate():
            return None
        due = ql.BondFunctions.nextCashFlowDate(self.quantlib, day)
        calendar = _EX_DIVIDEND_CALENDARS.get(self.terms.ex_dividend_calendar, _NO_HOLIDAYS)
        last_cum = calendar.advance(due, -int(self.terms.ex_dividend_days), ql.Days)
        return (due, self._payment(due)) if day > last_cum else None
