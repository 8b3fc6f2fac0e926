"""Seeded random bonds, against QuantLib as an independent oracle."""

import random
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from tests.bonds.term_sheets import (
    has_month_end_maturity,
    pairs,
    random_bonds,
    scheduled_dates,
    terms_of,
    to_ql,
)

BONDS = random_bonds(900, seed=1)
LONDON = ql.UnitedKingdom(ql.UnitedKingdom.Exchange)


def icma(bond):
    return ql.ActualActual(ql.ActualActual.ISMA, _regular_schedule(bond))


def _regular_schedule(bond):
    dates = list(map(to_ql, scheduled_dates(bond)))
    tenor = ql.Period(12 // (bond["frequency"] or 1), ql.Months)
    rule, month_ends = ql.DateGeneration.Backward, has_month_end_maturity(bond)
    conventions = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    return ql.Schedule(dates, *conventions, tenor, rule, month_ends, [True] * (len(dates) - 1))


def day_counter(bond):
    us = ql.Thirty360.USA if has_month_end_maturity(bond) else ql.Thirty360.BondBasis
    return {
        "ACT/ACT": icma(bond),
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
        "ACT/365 CA": ql.Actual365Fixed(ql.Actual365Fixed.Canadian),
        "ACT/365 JP": ql.Actual365Fixed(),
        "30/360": ql.Thirty360(us),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
    }[bond["day_count"]]


def coupons(bond, counter, rate_from=None):
    """QuantLib's coupons. Its ex-coupon date is the first ex-dividend day."""
    scheduled, start = scheduled_dates(bond), bond["accrual_start"]
    ends = [day for day in scheduled if day >= (bond["first_coupon"] or start + timedelta(1))]
    before = dict(map(reversed, pairwise(scheduled)))
    calendar = LONDON if bond["ex_dividend_calendar"] else ql.NullCalendar()
    for begin, end in pairwise([start, *ends]):
        rate = (rate_from(begin) if rate_from else bond["coupon"]) / 100
        ex, days = ql.Date(), bond["ex_dividend_days"]
        if days:
            ex = max(calendar.advance(to_ql(end), -days, ql.Days), to_ql(begin)) + 1
        dates = map(to_ql, (begin, end, before[end], end))
        yield ql.FixedRateCoupon(to_ql(end), 100, rate, counter, *dates, ex)


def settlements(draw, coupon):
    """A period's first and last days, and some between."""
    start, days = coupon.accrualStartDate(), coupon.accrualEndDate() - coupon.accrualStartDate()
    offsets = {0, 1, days - 1, days - 2, days - draw.randint(3, 14), draw.randrange(days)}
    return [start + offset for offset in sorted(offsets) if 0 <= offset < days]


def quantlib_can_accrue(bond, coupon, day):
    """Where its rule is ours. The rest is worked out in test_accrued.py."""
    days, count = day - coupon.accrualStartDate(), bond["day_count"]
    if bond["ex_dividend_days"] and day >= coupon.exCouponDate():
        # It counts the days to the coupon, which is accrued less the coupon only for these.
        return count in ("ACT/ACT", "ACT/360", "ACT/365")
    if count == "ACT/365 CA":
        # It rounds 365 / frequency down, and so turns a day early.
        turn = 365 // bond["frequency"]
        is_long = coupon.accrualStartDate() < coupon.referencePeriodStart()
        return days < turn or (days > turn and not is_long)
    return count != "ACT/365 JP" or days <= 365 / bond["frequency"]


def test_accrued():
    draw, rows, expected = random.Random(2), [], []
    for key, bond in enumerate(BONDS):
        leg = list(coupons(bond, day_counter(bond)))
        for coupon in (leg[0], *draw.choices(leg, k=3), leg[-1]):
            for day in settlements(draw, coupon):
                if quantlib_can_accrue(bond, coupon, day):
                    rows.append((key, day.to_date()))
                    expected.append(coupon.accruedAmount(day))
    gaps = np.abs(terms_of(*BONDS).accrued(pairs(rows)).to_numpy() - expected)
    assert len(rows) > 15_000
    assert gaps.max() < 1e-11, (BONDS[rows[gaps.argmax()][0]], rows[gaps.argmax()])


def pays_as_quantlib_does(bond):
    """QuantLib varies a 30/360 coupon that meets the end of February; ours is a regular one."""
    meets_february = any(day.month == 2 and day.day >= 28 for day in scheduled_dates(bond))
    if bond["day_count"] in ("30/360", "30E/360"):
        return not meets_february
    if bond["day_count"] in ("ACT/365 CA", "ACT/365 JP"):
        return bond["accrual_start"] in scheduled_dates(bond) and not bond["first_coupon"]
    return True


def yield_counter(bond):
    return icma(bond) if bond["day_count"] in ("ACT/365 CA", "ACT/365 JP") else day_counter(bond)


COMPARABLE = list(filter(pays_as_quantlib_does, BONDS))


def test_coupon_dates_payments_and_last_cum_days():
    first, last = date(2019, 12, 7), date(2022, 2, 28)
    expected = sorted(
        (
            coupon.date().to_date(),
            key,
            ((coupon.exCouponDate() or coupon.date()) - 1).to_date(),
            coupon.amount(),
        )
        for key, bond in enumerate(COMPARABLE)
        for coupon in coupons(bond, yield_counter(bond))
        if first <= coupon.date().to_date() <= last
    )
    found = terms_of(*COMPARABLE).coupons(first, last)
    assert len(expected) > 1_000
    assert found.select("date", "key", "last_cum").rows() == [row[:3] for row in expected]
    assert found["payment"].to_list() == pytest.approx([row[3] for row in expected], abs=1e-11)


def priced_by_quantlib(bond, leg, day, percent):
    """The dirty price at a yield, and that yield, modified duration and convexity."""
    flows = [*leg, ql.Redemption(100, to_ql(bond["maturity"]))]
    frequency = bond["frequency"] or 1
    rate = ql.InterestRate(percent / 100, yield_counter(bond), ql.Compounded, frequency)
    terms = (rate.rate(), rate.dayCounter(), ql.Compounded, frequency)
    duration = ql.CashFlows.duration(flows, *terms, ql.Duration.Modified, False, day, day)
    convexity = ql.CashFlows.convexity(flows, *terms, False, day, day)
    return ql.CashFlows.npv(flows, rate, False, day, day), (percent, duration, convexity)


def random_yield(draw):
    return draw.choice([0, 1e-7, -1e-4, -4, 45, 300, *(draw.uniform(-1, 12) for _ in range(6))])


def largest_gaps(terms, rows, expected):
    found = terms.analytics(pairs(rows)).select("yield", "modified_duration", "convexity")
    assert found.null_count().sum_horizontal().item() == 0
    return np.abs(found.to_numpy() - expected).max(axis=0)


def test_yield_duration_and_convexity_with_step_ups():
    draw, rows, expected, changes = random.Random(3), [], [], []
    for key, bond in enumerate(COMPARABLE):
        # Half of the bonds change their rate, on a day that is seldom a coupon date.
        changed = bond["accrual_start"] + timedelta(draw.choice([draw.randrange(700), 99_999]))
        changes.append((key, changed, bond["coupon"] + 1.5))
        counter = yield_counter(bond)
        unchanged = list(coupons(bond, counter))
        stepped = list(coupons(bond, counter, stepping(bond["coupon"], changed)))
        for coupon in (unchanged[0], draw.choice(unchanged), unchanged[-1]):
            for day in settlements(draw, coupon)[::2]:
                leg = stepped if changed <= day.to_date() else unchanged
                dirty, figures = priced_by_quantlib(bond, leg, day, random_yield(draw))
                # Under 30/360 the 30th is no time before a maturity on the 31st: any yield fits.
                if figures[1] > 0:
                    rows.append((key, day.to_date(), dirty))
                    expected.append(figures)
    gaps = largest_gaps(terms_of(*COMPARABLE, changes=changes), rows, expected)
    assert len(rows) > 4_000
    assert (gaps < 1e-6).all()


def stepping(rate, changed):
    return lambda start: rate + 1.5 * (start >= changed)


def test_zeros_compound_yearly():
    draw, rows, expected = random.Random(4), [], []
    no_coupons = {"coupon": 0.0, "frequency": 0, "first_coupon": None, "ex_dividend_days": None}
    zeros = [bond | no_coupons for bond in COMPARABLE if not bond["day_count"].startswith("30")]
    for key, zero in enumerate(zeros):
        life = (zero["maturity"] - zero["accrual_start"]).days
        day = to_ql(zero["accrual_start"]) + draw.randrange(life)
        dirty, figures = priced_by_quantlib(zero, [], day, random_yield(draw))
        rows.append((key, day.to_date(), dirty))
        expected.append(figures)
    gaps = largest_gaps(terms_of(*zeros), rows, expected)
    assert (gaps < 1e-6).all()
