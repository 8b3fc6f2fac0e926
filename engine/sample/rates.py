"""Yield curves and exchange rates, day by day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from indexsmith.arrays import Floats, Integers
from indexsmith.sample.economies import CURRENCIES, PEGGED_TO_EURO, QUOTED_IN_DOLLARS
from indexsmith.sample.span import Span

CURVES = {currency: number for number, currency in enumerate(CURRENCIES)}
_DAYS_A_YEAR = 260
_LONG_YIELDS = np.array([market.long_yield for market in CURRENCIES.values()])


def wander(shocks: Floats, steps_to_revert: float) -> Floats:
    """Paths down the first axis that are pulled back to 0, with the shocks' standard deviation."""
    kept = np.exp(-1 / steps_to_revert)
    paths: Floats = shocks * np.sqrt(1 - kept**2)
    paths[0] = shocks[0] / 2
    for step in range(1, len(paths)):
        paths[step] += kept * paths[step - 1]
    return paths


def _together(span: Span, years_to_revert: float, rng: np.random.Generator) -> Floats:
    """A path for each currency, all with a part in common."""
    days = len(span.days)
    shocks = 0.7 * rng.standard_normal((days, 1)) + 0.7 * rng.standard_normal((days, len(CURVES)))
    return wander(shocks, years_to_revert * _DAYS_A_YEAR)


@dataclass(frozen=True)
class Curves:
    """Each currency's government curve, in percent: a row a day, a column a currency."""

    long: Floats
    short: Floats

    @classmethod
    def draw(cls, span: Span, rng: np.random.Generator) -> "Curves":
        scale = np.sqrt(_LONG_YIELDS / 4)
        long = _LONG_YIELDS + 0.7 * scale * _together(span, 3, rng)
        return cls(long, long + scale * (0.5 * _together(span, 3, rng) - 0.9))

    def at(self, day: int | Integers, curve: Integers, years: Floats) -> Floats:
        """The yield for a time to maturity: the level and slope terms of Nelson and Siegel."""
        long, decay = self.long[day, curve], years / 2.5
        rate: Floats = long - (self.short[day, curve] - long) * np.expm1(-decay) / decay
        return rate


def fx(span: Span, curves: Curves, rng: np.random.Generator) -> pl.DataFrame:
    """Each currency against the dollar, with forwards at covered interest parity."""
    dollar, euro = CURVES["USD"], CURVES["EUR"]
    years_to_revert = 4
    volatility = np.array([market.volatility for market in CURRENCIES.values()])
    moves = volatility * np.sqrt(years_to_revert / 2) * _together(span, years_to_revert, rng)
    # A currency with high yields loses about half of its carry; a pegged one does not.
    carry = np.maximum(_LONG_YIELDS - _LONG_YIELDS[dollar], 0) / 100 * (volatility > 0.01)
    moves += np.outer(np.arange(-len(span.days), 0) / _DAYS_A_YEAR, carry / 2)
    growth = 1 + curves.short / 1200
    pairs = []
    for currency, curve in CURVES.items():
        if curve == dollar:
            continue
        move = moves[:, curve] + (moves[:, euro] if currency in PEGGED_TO_EURO else 0)
        spot = CURRENCIES[currency].per_dollar * np.exp(move)
        forward = spot * growth[:, curve] / growth[:, dollar]
        base, quote = "USD", currency
        if currency in QUOTED_IN_DOLLARS:
            base, quote, spot, forward = quote, base, 1 / spot, 1 / forward
        pair = {"date": span.days, "base": base, "quote": quote}
        pairs.append(pl.DataFrame({**pair, "spot": spot.round(6), "forward_1m": forward.round(6)}))
    return pl.concat(pairs).sort("date", "base", "quote")
