"""Exchange rates, cash in a foreign currency, and the monthly hedge."""

import pytest

from indexsmith import DataError, DefinitionError
from tests.markets import ZERO, Sketch, catalog, exactly

INDICES = """\
  DOLLAR: {}
  POUND: {extends: DOLLAR, currency: GBP}
  CHANGED: {calculation: {cash_currency: index}}
  HEDGED: {calculation: {hedge: monthly}}
  INVERSE: {calculation: {hedge: monthly, hedge_quotes: index_per_foreign}}
"""
EURO = {"country": "DE", "currency": "EUR"}
YEN = {"country": "JP", "currency": "JPY"}


@pytest.mark.parametrize(
    ("pair", "before", "after"), [("EURUSD", 1.25, 1.6), ("USDEUR", 0.8, 0.625)]
)
def test_a_rate_may_be_quoted_either_way_round(pair, before, after):
    market = Sketch().bond("E", **EURO, **ZERO).bond("U", **ZERO)
    levels = market.fx(pair, before).fx(pair, after, since="2024-02-05").levels("DOLLAR", INDICES)
    assert levels["2024-02-05"] == exactly(1000 * (160 + 100) / (125 + 100))


def test_each_leg_of_a_cross_is_carried_by_itself_and_reported():
    market = Sketch().bond("Y", **YEN, **ZERO).fx("USDJPY", 150.0).fx("GBPUSD", 1.25)
    market.fx("USDJPY", 160.0, since="2024-02-05").fx("GBPUSD", 1.2, since="2024-02-06")
    market.fx("USDJPY", None, since="2024-02-06", until="2024-02-06")
    assert market.levels("POUND", INDICES)["2024-02-06"] == exactly(1000 * 150 * 1.25 / (160 * 1.2))
    assert market.notices[-1].endswith("earlier day: USD/JPY on 2024-02-06, from 2024-02-05.")


def test_a_currency_with_no_rate_is_an_error():
    market = Sketch().bond("Y", **YEN).bond("U").fx("EURUSD", 1.25)
    with pytest.raises(DataError, match="no spot that links JPY to USD"):
        market.levels("DOLLAR", INDICES)


def test_world_government_rounds_units_per_dollar_to_six_decimals():
    market = (
        Sketch().bond("E", **EURO, **ZERO).fx("EURUSD", 1.1).fx("EURUSD", 1.3, since="2024-02-05")
    )
    # 1 / 1.1 = 0.90909090... and 1 / 1.3 = 0.76923076...
    assert market.levels("SOLLCWGB")["2024-02-05"] == exactly(1000 * 0.909091 / 0.769231)


def paying_euros():
    """1.8 is paid on 15 February, at 1.25; the euro is at 1.5 from the 20th."""
    market = Sketch().bond("E", maturity="2034-02-15", **EURO).bond("U", **ZERO)
    return market.fx("EURUSD", 1.25).fx("EURUSD", 1.5, since="2024-02-20")


@pytest.mark.parametrize(("index", "rate"), [("DOLLAR", 1.5), ("CHANGED", 1.25)])
def test_cash_stays_in_its_currency_unless_it_is_changed_at_once(index, rate):
    level = paying_euros().levels(index, INDICES)["2024-02-29"]
    assert level == exactly(1000 * (100.14 * 1.5 + 1.8 * rate + 100) / (101.65 * 1.25 + 100))


@pytest.mark.parametrize("index", ["DOLLAR", "CHANGED"])
def test_a_coupon_that_is_taken_back_leaves_nothing_behind(index):
    level = paying_euros().event("E", "flat", "2024-02-22").levels(index, INDICES)["2024-02-29"]
    assert level == exactly(1000 * (100 * 1.5 + 100) / (101.65 * 1.25 + 100))


def hedging():
    """On 31 January the euro bond is worth 125 of 225. February's period has 29 days."""
    market = Sketch().bond("E", **EURO, **ZERO).bond("U", **ZERO).fx("USDEUR", 0.8, 0.79)
    return market.fx("USDEUR", 1.0, 0.98, since="2024-02-05")


def test_the_hedge_through_a_period_and_into_the_next():
    levels = hedging().levels("HEDGED", INDICES)
    interpolated = 1.0 + (0.98 - 1.0) * (29 - 9) / 29
    assert levels["2024-02-09"] == exactly(
        1000 * (200 / 225 + 125 / 225 * 0.8 * (1 / 0.79 - 1 / interpolated))
    )
    february = 1000 * (200 / 225 + 125 / 225 * 0.8 * (1 / 0.79 - 1 / 1.0))
    assert levels["2024-02-29"] == exactly(february)
    assert levels["2024-03-28"] == exactly(february * (1 + 100 / 200 * 1.0 * (1 / 0.98 - 1 / 1.0)))


def test_the_hedge_with_quotes_the_other_way_round():
    dollars_per_euro = 1 / 1.0 + (1 / 0.98 - 1 / 1.0) * (29 - 9) / 29
    assert hedging().levels("INVERSE", INDICES)["2024-02-09"] == exactly(
        1000 * (200 / 225 + 125 / 225 * 0.8 * (1 / 0.79 - dollars_per_euro))
    )


def test_the_hedge_is_on_the_new_basket_at_bid():
    market = Sketch().bond("U", **ZERO).fx("USDEUR", 1.0, 0.98)
    market.bond("E", ask=104, issue_date="2024-02-05", **EURO, **ZERO)
    level = market.levels("HEDGED", INDICES)["2024-03-28"]
    assert level == exactly(1000 * (200 / 204 + 100 / 200 * (1 / 0.98 - 1)))


def test_a_missing_forward_is_carried_and_reported():
    market = hedging().fx("USDEUR", 1.1, None, since="2024-02-09", until="2024-02-09")
    interpolated = 1.1 + (0.98 - 1.1) * (29 - 9) / 29
    assert market.levels("HEDGED", INDICES)["2024-02-09"] == exactly(
        1000 * ((100 / 1.1 + 100) / 225 + 125 / 225 * 0.8 * (1 / 0.79 - 1 / interpolated))
    )
    assert "forward was carried from an earlier day: USD/EUR on 2024-02-09" in market.notices[-1]


def test_a_currency_with_no_forward_is_an_error():
    market = hedging().bond("Y", **YEN).fx("USDJPY", 150.0)
    with pytest.raises(DataError, match="no forward_1m that links JPY to USD"):
        market.levels("HEDGED", INDICES)


@pytest.mark.parametrize(
    "settings", ["schedule: {months: [3, 6, 9, 12]}", "composite: {SOLUT: 0.5, SOLWABIG: 0.5}"]
)
def test_a_monthly_hedge_is_refused_where_it_has_no_monthly_basket(settings):
    index = f"currency: USD, calendar: nyse, {settings}, calculation: {{hedge: monthly}}"
    with pytest.raises(DefinitionError, match="hedge"):
        catalog(f"format: 1\nindices:\n  X: {{{index}}}")
