"""Openings, bases, rounding, versions and composites."""

from datetime import date

import pytest

import indexsmith
from indexsmith import DataError
from tests.markets import ZERO, Sketch, exactly

INDICES = """\
  PLAIN: {}
  BASED: {base: {date: 2024-03-12, level: 500}}
  SATURDAY: {base: {date: 2024-03-09, level: 500}}
  ANCIENT: {base: {date: 2024-01-22, level: 500}}
  AMENDED:
    amendments:
      2024-02-29:
        rules: {only: {require: 'id == "A"'}}
        calendar: [XLON]
        calculation: {decimals: 4}
  SLOWING:
    amendments: {2024-02-10: {schedule: {months: [3]}}}
  QUARTERLY:
    schedule: {months: [1, 4, 7, 10]}
    amendments: {2024-02-10: {calculation: {decimals: 4}, rules: {only: {require: 'id == "A"'}}}}
"""


def rising():
    """The basket is worth 200, then 210 from 12 February, 220 from 11 March, 242 from the 20th."""
    market = Sketch().bond("A", **ZERO).bond("B", **ZERO).price("A", "2024-02-12", 110)
    return market.price("A", "2024-03-11", 120).price("A", "2024-03-20", 142)


def test_a_base_in_mid_month_scales_the_history_before_it():
    levels = rising().levels("BASED", INDICES)
    assert levels["2024-03-12"] == 500
    assert levels["2024-01-31"] == exactly(500 * 200 / 220)
    assert levels["2024-03-28"] == exactly(500 * 242 / 220)


def test_a_level_does_not_depend_on_whether_the_range_reaches_the_base():
    levels = rising().levels("BASED", INDICES, first="2024-02-12", last="2024-02-13")
    assert levels == exactly({"2024-02-12": 500 * 210 / 220, "2024-02-13": 500 * 210 / 220})


def test_a_base_on_a_closed_day_is_that_of_the_day_before():
    assert rising().levels("SATURDAY", INDICES)["2024-03-11"] == exactly(500 * 220 / 210)


def test_a_base_before_the_first_rebalance_is_not_covered_and_the_run_says_so():
    market = rising()
    assert market.levels("ANCIENT", INDICES)["2024-01-31"] == 1000
    assert "opened on 2024-01-31 at 1000, since the run does not cover" in market.notices[0]


@pytest.mark.parametrize(("start_level", "opening"), [(None, 1000), (123.45, 123.45)])
def test_start_opens_afresh_whatever_the_base(start_level, opening):
    levels = rising().levels("BASED", INDICES, start="2024-02-01", start_level=start_level)
    assert min(levels) == "2024-02-29"
    assert levels["2024-03-28"] == exactly(opening * 242 / 210)


def test_the_index_opens_on_the_first_rebalance_whose_selection_day_has_prices():
    market = Sketch(first="2024-01-30").bond("A")
    assert min(market.levels("PLAIN", INDICES)) == "2024-02-29"
    with pytest.raises(DataError, match="selection day is 2024-01-29"):
        market.levels("PLAIN", INDICES, start="2024-01-01")


def test_levels_are_rounded_half_up_and_chain_unrounded():
    market = Sketch().bond("A", **ZERO)
    # Ten times each bid ends in a 5 in the third decimal.
    shown = {100.0125: 1000.13, 100.0005: 1000.01, 100.0015: 1000.02, 100.0025: 1000.03}
    shown |= {100.0035: 1000.04, 100.0045: 1000.05, 100.0055: 1000.06, 100.0065: 1000.07}
    for day, bid in zip(market.days[13:], shown, strict=False):
        market.price("A", day, bid)
    levels = market.price("A", "2024-03-01", 1000.065).call(indexsmith.calc, "PLAIN", INDICES)
    assert levels["level"][1:9].to_list() == list(shown.values())
    assert levels["level"][-1] == 10000.65


def shown(market, index):
    return dict(market.call(indexsmith.calc, index, INDICES).select("date", "level").rows())


def test_a_new_version_starts_with_the_rebalance_of_its_month():
    market = Sketch(last="2024-06-03").bond("A", bid=90, **ZERO).bond("B", **ZERO)
    levels = shown(market.price("A", "2024-02-12", 91).price("A", "2024-03-11", 92), "AMENDED")
    # 1000 * 191 / 190 = 1005.26315...; times 92 / 91 = 1016.31000...
    assert levels[date(2024, 2, 29)] == 1005.26
    assert levels[date(2024, 3, 1)] == 1005.2632
    assert levels[date(2024, 3, 11)] == 1016.3100
    # Washington's Birthday is under the old calendar, Easter Monday under the new.
    assert not {date(2024, 2, 19), date(2024, 4, 1), date(2024, 5, 6)} & set(levels)


def test_a_period_keeps_its_version_to_its_end():
    market = Sketch(last="2024-05-02").bond("A", bid=90, **ZERO).bond("B", **ZERO)
    levels = shown(market.price("A", "2024-03-11", 91), "QUARTERLY")
    assert levels[date(2024, 3, 11)] == levels[date(2024, 4, 30)] == 1005.26
    assert levels[date(2024, 5, 1)] == 1005.2632


def test_a_version_that_drops_a_rebalance_lengthens_the_period():
    market = Sketch().bond("A", maturity="2034-02-15").price("A", "2024-03-11", 110)
    assert market.levels("SLOWING", INDICES)["2024-03-28"] == exactly(
        1000 * (110.43 + 1.8) / 101.65
    )


COMPOSITES = """\
format: 1
defaults: {currency: USD, calendar: [nyse]}
indices:
  A: {rules: {only: {require: 'id == "A"'}}, base: {date: 2024-02-14, level: 77}}
  B: {rules: {only: {require: 'id == "B"'}}}
  TOKYO: {extends: B, calendar: [XTKS]}
  MIX: {composite: {A: 0.6, B: 0.4}}
  SLOW: {composite: {A: 0.6, B: 0.4}, schedule: {months: [1, 7]}}
  NESTED: {composite: {MIX: 0.5, B: 0.5}, base: {date: 2024-02-29, level: 100}}
  ABROAD: {composite: {A: 0.6, TOKYO: 0.4}}
"""


def diverging():
    """A gains 10% in February and 20% in March; B loses 10%, then half."""
    market = Sketch(last="2024-04-02").bond("A", **ZERO).bond("B", amount=9e9, **ZERO)
    market.price("A", "2024-02-12", 110).price("B", "2024-02-12", 90)
    return market.price("A", "2024-03-11", 132).price("B", "2024-03-11", 45)


def test_a_composite_is_reset_to_its_weights_at_each_rebalance():
    levels = diverging().levels("MIX", COMPOSITES)
    assert levels["2024-02-29"] == exactly(1000 * (0.6 * 1.1 + 0.4 * 0.9))
    assert levels["2024-03-28"] == exactly(1020 * (0.6 * 1.2 + 0.4 * 0.5))


def test_and_drifts_in_between():
    level = diverging().levels("SLOW", COMPOSITES)["2024-03-28"]
    assert level == exactly(1000 * (0.6 * 1.32 + 0.4 * 0.45))


def test_a_composite_of_a_composite_with_a_base():
    levels = diverging().levels("NESTED", COMPOSITES)
    assert levels["2024-01-31"] == exactly(100 / (0.5 * 1.02 + 0.5 * 0.9))
    assert levels["2024-03-28"] == exactly(100 * (0.5 * 0.92 + 0.5 * 0.5))


def test_a_component_that_is_closed_keeps_its_last_level_and_the_run_says_so():
    # Tokyo is closed on 12 February, and open on 29 March, when New York is not.
    market = diverging().price("B", "2024-03-29", 90)
    levels = market.levels("ABROAD", COMPOSITES)
    assert levels["2024-02-12"] == exactly(1000 * (0.6 * 1.1 + 0.4))
    assert levels["2024-02-13"] == exactly(1000 * (0.6 * 1.1 + 0.4 * 0.9))
    assert levels["2024-04-01"] == exactly(1020 * 0.92 * (0.6 + 0.4 * 2))
    assert "first: TOKYO on 2024-02-12, from 2024-02-09" in market.notices[-1]
