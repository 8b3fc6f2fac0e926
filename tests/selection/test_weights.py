"""Weights other than market value. Bonds are at par with no coupon, so amounts are values."""

import pytest

import indexsmith
from indexsmith import DataError
from tests.markets import ZERO, Sketch, exactly

INDICES = """\
  EQUAL: {weighting: {by: equal}}
  ROOT: {weighting: {by: sqrt(market_value)}}
  SCORED: {columns: {score: number}, weighting: {by: market_value * score}}
  CAP: {weighting: {caps: [{by: id, max: 0.3}]}}
  TIGHT: {weighting: {caps: [{by: id, max: 0.25}]}}
  ISSUER: {weighting: {caps: [{by: issuer, max: 0.5}]}}
  FLOOR: {weighting: {caps: [{by: id, min: 0.15, max: 0.4}]}}
  WHERE: {weighting: {caps: [{by: id, max: 0.1, where: 'issuer != "X"'}]}}
  NESTED: {weighting: {caps: [{by: id, max: 0.3}, {by: issuer, max: 0.5}]}}
  REVERSED: {weighting: {caps: [{by: issuer, max: 0.5}, {by: id, max: 0.3}]}}
  CROSSED: {weighting: {caps: [{by: issuer, max: 0.5}, {by: country, max: 0.5}]}}
  CLASH: {weighting: {caps: [{by: id, max: 0.26}, {by: issuer, max: 0.4}]}}
  JUST: {weighting: {caps: [{by: id, max: 0.3}, {by: issuer, max: 0.4}]}}
"""


def four(*billions, issuers="XXYZ", countries=("US", "US", "US", "US")):
    market = Sketch()
    for id, amount, issuer, country in zip("ABCD", billions, issuers, countries, strict=True):
        market.bond(id, amount * 1e9, issuer=issuer, country=country, **ZERO)
    return market


def weights(market, index):
    found = market.weights(index, "2024-01", INDICES)
    return [found[id] for id in sorted(found)]


def test_equal_weights_and_weights_by_an_expression():
    market = four(16, 9, 4, 1)
    assert weights(market, "EQUAL") == exactly([0.25] * 4)
    assert weights(market, "ROOT") == exactly([0.4, 0.3, 0.2, 0.1])


def test_weights_by_a_users_column_which_must_be_known():
    market = Sketch().bond("A", score=3.0).bond("B", score=1.0)
    assert weights(market, "SCORED") == exactly([0.75, 0.25])
    with pytest.raises(DataError, match=r"cannot weigh C .* unknown"):
        weights(market.bond("C"), "SCORED")


def test_cap_factors_are_fixed_on_the_selection_day_and_drive_the_level():
    market = four(4, 2, 1, 1).price("A", "2024-01-30", 120).price("B", "2024-02-05", 110)
    rows = market.call(indexsmith.rebalance, "EQUAL", INDICES, month="2024-01").sort("id")
    assert rows["cap_factor"].to_list() == exactly([0.5, 1, 2, 2])
    assert market.levels("EQUAL", INDICES)["2024-02-05"] == exactly(1000 * 430 / 420)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        # A's excess lifts B to 0.7 * 28 / 50 = 0.392, so B is capped too; C and D share 0.4.
        ("CAP", [0.3, 0.3, 0.4 * 14 / 22, 0.4 * 8 / 22]),
        ("TIGHT", [0.25] * 4),
        ("ISSUER", [0.5 * 50 / 78, 0.5 * 28 / 78, 0.5 * 14 / 22, 0.5 * 8 / 22]),
        # With A at the cap and D at the floor, B and C share 0.45, which leaves C at the floor.
        ("FLOOR", [0.4, 0.3, 0.15, 0.15]),
        ("WHERE", [0.9 * 50 / 86, 0.9 * 28 / 86, 0.1, 0.9 * 8 / 86]),
        # X has 0.5, of which A would take 0.32; C would take 0.318 of the other half.
        ("NESTED", [0.3, 0.2, 0.3, 0.2]),
        ("REVERSED", [0.3, 0.2, 0.3, 0.2]),
        # X must have 0.4 for the others to fit under 0.3 each.
        ("JUST", [0.4 * 50 / 78, 0.4 * 28 / 78, 0.3, 0.3]),
    ],
)
def test_caps_and_floors(index, expected):
    assert weights(four(50, 28, 14, 8), index) == exactly(expected)


def test_caps_on_groups_that_cross():
    # Every issuer and country weighs a half, so A = D and B = C. Scaling whole groups keeps
    # A * D / (B * C) at 4 * 2 / (2 * 1), so A is twice B.
    market = four(4, 2, 1, 2, issuers="XXYY", countries=("US", "CA", "US", "CA"))
    assert weights(market, "CROSSED") == exactly([1 / 3, 1 / 6, 1 / 6, 1 / 3])


def test_caps_that_cannot_hold_are_an_error():
    with pytest.raises(DataError, match="the cap by id cannot hold"):
        weights(Sketch().bond("A").bond("B").bond("C"), "CAP")
    # X can have 0.4 and the other two 0.26 each: 0.92 in all.
    with pytest.raises(DataError, match="cannot all hold at once"):
        weights(four(50, 28, 14, 8), "CLASH")


def two_economies():
    euro = {"currency": "EUR"} | ZERO
    market = Sketch().bond("DE1", 6e9, country="DE", **euro).bond("DE2", 2e9, country="DE", **euro)
    market.bond("FR", 12e9, country="FR", **euro)
    for day, country, gdp in [
        ("2023-04-01", "DE", 3.0),
        ("2023-04-01", "FR", 2.0),
        ("2023-04-01", "IT", 9.0),
        ("2024-01-29", "DE", 8.0),
    ]:
        market.add("gdp", date=day, country=country, gdp=gdp * 1e12)
    return market


def test_gdp_weights_use_the_latest_known_figures_of_the_selected_countries():
    # January selects on the 26th, before Germany's new figure.
    market = two_economies()
    assert market.weights("SOLGGDP", "2024-01") == exactly({"DE1": 0.45, "DE2": 0.15, "FR": 0.4})
    assert market.weights("SOLGGDP", "2024-02") == exactly({"DE1": 0.6, "DE2": 0.2, "FR": 0.2})
    level = market.price("FR", "2024-02-05", 110).levels("SOLGGDP")["2024-02-05"]
    assert level == exactly(1000 * (0.6 + 0.4 * 1.1))


def test_a_selected_country_with_no_gdp_is_an_error():
    market = two_economies().bond("ES", country="ES", currency="EUR")
    with pytest.raises(DataError, match="cannot weigh ES by 'gdp'"):
        market.weights("SOLGGDP", "2024-01")


def test_mortgage_pools_are_scaled_up_to_their_market():
    market = (
        Sketch().bond("T", 10e9, issuer="State", **ZERO).rate("State", "AAA").rate("FNMA", "AAA")
    )
    pool = {"issuer": "FNMA", "issuer_type": "securitized", "instrument": "mbs", "program": "30y"}
    pool |= {"weighted_average_maturity": 25.0, "average_life": 8.0} | ZERO
    market.bond("P", 3e9, **pool).bond("Q", 1e9, **pool).bond("SMALL", 0.5e9, **pool)
    market.bond("MEGA", 5.5e9, features="mega_pool", **pool)
    market.bond("OTHER", 7e9, **pool | {"program": "10y"})
    # The market is 3 + 1 + 0.5 + 5.5 = 10bn, shared by P and Q.
    assert market.weights("SOLWABIG", "2024-01") == exactly({"T": 0.5, "P": 0.375, "Q": 0.125})
