from datetime import date

import numpy as np
import pytest

from tests.bonds.term_sheets import bond, pairs, terms_of

COUPON_DATE = date(2024, 3, 15)


def figures(terms, settlement, dirty, changes=()):
    found = terms_of(terms, changes=changes).analytics(pairs([(0, settlement, dirty)]))
    return found.select("yield", "modified_duration", "convexity").row(0)


def test_at_a_yield_of_zero_the_price_is_the_sum_of_the_payments():
    # Twelve coupons of 3, half a year apart, and 100 in six years.
    payments = [(n / 2, 3) for n in range(1, 13)] + [(6, 100)]
    duration = sum(years * amount for years, amount in payments) / 136
    convexity = sum(years * (years + 0.5) * amount for years, amount in payments) / 136
    assert figures(bond(), COUPON_DATE, 136) == pytest.approx((0, duration, convexity), abs=1e-11)


@pytest.mark.parametrize("dirty", [5, 80, 100, 5000])
def test_a_perpetual_is_a_perpetuity(dirty):
    rate = 6 / dirty
    expected = (100 * rate, 1 / rate, 2 / rate**2)
    assert figures(bond(maturity=None), COUPON_DATE, dirty) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("dirty", [60, 102.99, 103, 110])
def test_a_day_before_maturity(dirty):
    expected = 200 * ((103 / dirty) ** 181 - 1)
    assert figures(bond(), date(2030, 3, 14), dirty)[0] == pytest.approx(
        expected, rel=1e-9, abs=1e-9
    )


@pytest.mark.parametrize("day_count", ["30/360", "30E/360"])
def test_a_zero_counts_time_in_its_own_days(day_count):
    zero = bond(coupon=0.0, frequency=0, day_count=day_count)
    assert figures(zero, date(2024, 6, 15), 100 / 1.05**5.75)[:2] == pytest.approx((5, 5.75 / 1.05))


def test_a_30_360_bond_that_pays_in_february_yields_its_coupon_at_par():
    terms = bond(day_count="30/360", maturity=date(2030, 8, 30))
    assert figures(terms, date(2023, 8, 30), 100)[0] == pytest.approx(6, abs=1e-11)


def test_before_interest_starts_the_wait_is_longer():
    # Ten days of a notional period of 182, and then a bond at par.
    dirty = 100 / 1.03 ** (10 / 182)
    assert figures(bond(), date(2020, 3, 5), dirty)[0] == pytest.approx(6, abs=1e-11)


def test_a_change_of_rate_counts_only_once_it_is_dated():
    changes = [(0, date(2024, 3, 16), 9.0)]
    assert figures(bond(), COUPON_DATE, 100, changes) == figures(bond(), COUPON_DATE, 100)
    # A day later: 3 for this period, then a 9% bond, which at 9% is worth par.
    dirty = 103 / 1.045 ** (183 / 184)
    assert figures(bond(), date(2024, 3, 16), dirty, changes)[0] == pytest.approx(9, abs=1e-11)


def test_a_frame_of_several_blocks_keeps_its_order():
    terms = terms_of(bond(), bond(coupon=2.0), bond(day_count="ACT/360", frequency=1))
    few = pairs([(2, COUPON_DATE, 99), (0, COUPON_DATE, 101), (1, COUPON_DATE, 70)])
    rows = np.arange(140_000) % 3
    assert terms.analytics(few[rows]).equals(terms.analytics(few)[rows])


@pytest.mark.parametrize(
    ("terms", "settlement", "dirty"),
    [
        (bond(), COUPON_DATE, None),
        (bond(), COUPON_DATE, 0),
        (bond(), COUPON_DATE, -0.1),
        (bond(day_count="ACT/360"), COUPON_DATE, None),
        (bond(), date(2030, 3, 15), 100),
        (bond(), date(2031, 1, 1), 100),
        (bond(), date(2030, 3, 14), 0.01),  # beyond the largest float
        (bond(maturity=None, coupon=0.0), COUPON_DATE, 50),
        (bond(day_count="30E/360", maturity=date(2030, 3, 31)), date(2030, 3, 30), 103),
    ],
)
def test_where_no_yield_fits_there_is_none(terms, settlement, dirty):
    assert figures(terms, settlement, dirty) == (None, None, None)
