"""Monthly baskets, chained into daily levels by the periodic formula."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql  # type: ignore[import-untyped]

from benchmarks.peer.bonds import to_ql
from benchmarks.peer.market import Market
from benchmarks.peer.selection import Selector
from benchmarks.peer.valuation import worth

_CALENDAR = ql.JointCalendar(
    ql.UnitedStates(ql.UnitedStates.NYSE), ql.UnitedStates(ql.UnitedStates.GovernmentBond)
)
_SELECTION_OFFSET = 8


def levels(folder: Path) -> pd.Series:
    """Unrounded, from 1000 at the end of the sample's first month to the end of its last."""
    market = Market(folder)
    selector = Selector(market)
    span = to_ql(market.months[0].start_time), to_ql(market.months[-1].end_time)
    days = pd.DatetimeIndex([day.to_date() for day in _CALENDAR.businessDayList(*span)])
    month_ends = np.flatnonzero(days.month != np.roll(days.month, -1))
    found = {days[month_ends[0]]: 1000.0}
    bought = pd.Series(index=pd.Index([], dtype=str), dtype=days.dtype)
    for opens, closes in pairwise(month_ends):
        period, selection_day = days[opens : closes + 1], days[opens - _SELECTION_OFFSET]
        held = _after_exits(market, bought, selection_day).index
        quantity = selector.select(selection_day, period[0], period[1], held)
        gone = market.exits.index[market.exits["date"] <= period[0]]
        quantity = quantity.drop(gone, errors="ignore")

        since = _after_exits(market, bought, period[0]).reindex(quantity.index)
        at_ask = since.isna() & (not bought.empty)
        bought = since.fillna(period[0])
        month = period[0].to_period("M")
        before, during = market.prices(month), market.prices(month + 1)
        bids = pd.concat([before["bid"], during["bid"]]).ffill().reindex(period, method="ffill")
        spread = (before["ask"].loc[period[0]] - bids.iloc[0]).reindex(quantity.index).fillna(0.0)
        basket = pd.DataFrame({"quantity": quantity, "bought": bought, "spread": spread * at_ask})

        values, entry_cost = worth(market, basket, bids)
        growth = values[1:] / (values[0] + entry_cost)
        found.update(zip(period[1:], found[period[0]] * growth, strict=True))
    return pd.Series(found).rename_axis("date")


def _after_exits(market: Market, bought: pd.Series, day: pd.Timestamp) -> pd.Series:
    """The day from which each bond is held. One that is got in an exchange counts as held."""
    exits = market.exits[market.exits["date"] <= day]
    exits = exits.loc[exits.index.intersection(bought.index)]
    if exits.empty:
        return bought
    got = exits[exits["type"] == "exchange"].set_index("new_id")["date"]
    bought = pd.concat([bought.drop(exits.index), got])
    return _after_exits(market, bought[~bought.index.duplicated()], day)
