"""A market prepared for a run: everything that its indices look up, built once and shared."""

from datetime import date
from functools import cache, cached_property

import numpy as np
import polars as pl

from indexsmith.arrays import Floats, Integers, day_numbers
from indexsmith.bonds.terms import Terms
from indexsmith.definitions.model import Index, Treatment
from indexsmith.errors import DataError
from indexsmith.market.as_of import AsOf
from indexsmith.market.market import Market
from indexsmith.market.quotes import Quotes
from indexsmith.market.rates import Rate, Rates
from indexsmith.rules.compile import FEATURE_BITS
from indexsmith.selection.events import Events


class MissingRate(DataError):
    """The `fx` table does not lead from one currency to another on a day."""


class MarketView:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.bonds = market.bonds
        self.quotes = Quotes(market)
        self.terms = Terms(market.bonds, market.table("coupons"))
        self.currencies: list[str] = self.bonds["currency"].unique().sort().to_list()
        self.currency_of: Integers = (
            self.bonds["currency"]
            .cast(pl.Enum(self.currencies))
            .to_physical()
            .to_numpy()
            .astype(np.int64)
        )
        self.by_currency: Integers = np.argsort(self.currency_of, kind="stable")
        self.maturity = day_numbers(self.bonds["maturity"])
        self.issue_date = day_numbers(self.bonds["issue_date"])
        self.as_of = cache(self._as_of)
        self.events = cache(self._events)
        self.original = cache(self._original)
        self.updates = cache(self._updates)
        self.bond_ratings = cache(self._bond_ratings)
        self.issuer_ratings = cache(self._issuer_ratings)
        self.rates = cache(self._rates)

    @property
    def price_span(self) -> tuple[date, date]:
        if (span := self.market.price_span) is None:
            raise DataError(f"{self.market.source}: 'prices' has no rows. Add some.")
        return span

    def ids(self, keys: Integers) -> pl.Series:
        return self.bonds["id"].gather(keys)

    def require(self, table: str, index: Index, reason: str) -> None:
        if not self.market.has(table):
            raise DataError(
                f"{self.market.source} has no table '{table}', which {index.code} needs for "
                f"{reason}. Add {table}.csv; a header alone says that there are none."
            )

    def factors(self, keys: Integers, days: Integers | int) -> Floats:
        """For bonds and days that broadcast."""
        shape = np.broadcast_shapes(keys.shape, np.shape(days))
        return (
            self.as_of("factors", "factor").at(keys, days).fill_null(1.0).to_numpy().reshape(shape)
        )

    def rate(
        self, currency: str, index: Index, days: tuple[date, ...], column: str = "spot"
    ) -> Rate:
        """Units of `currency` for one of the index's; an error if a day has none."""
        if currency == index.currency:
            return Rate(np.ones(len(days)), ())
        self.require("fx", index, f"its bonds in {currency}")
        rate = self.rates(column).rate(
            currency, index.currency, days, index.calculation.fx_decimals
        )
        if not rate.values[0] > 0:
            raise MissingRate(
                f"{self.market.source}: 'fx' has no {column} that links {currency} to "
                f"{index.currency} on or before {days[0]}, which {index.code} needs. Add one."
            )
        return rate

    def _as_of(self, table: str, column: str) -> AsOf:
        return AsOf(self.market.table(table), column)

    def _events(self, treatment: Treatment) -> Events:
        return Events(self.market, treatment)

    def _rates(self, column: str) -> Rates:
        return Rates(self.market.table("fx"), column)

    def _original(self, column: str) -> pl.Series | None:
        """A column of `bonds` as expressions see it."""
        return _for_rules(self.bonds[column]) if column in self.bonds.columns else None

    def _updates(self, column: str) -> AsOf | None:
        updates = self.market.table("updates")
        if column not in updates.columns or column in ("id", "key", "date"):
            return None
        changed = updates.drop_nulls(column)
        return AsOf(changed.with_columns(_for_rules(changed[column])), column)

    def _issuer_ratings(self, agency: str) -> pl.DataFrame:
        """Ratings of whatever is not a bond, each with the date of the next."""
        ratings = self._ratings.filter(pl.col("agency") == agency, pl.col("key").is_null())
        until = pl.col("date").shift(-1).over("entity").fill_null(date.max)
        return ratings.sort("entity", "date").with_columns(until=until)

    def _bond_ratings(self, agency: str) -> AsOf:
        return AsOf(self._ratings.filter(pl.col("agency") == agency).drop_nulls("key"), "grade")

    @cached_property
    def _ratings(self) -> pl.DataFrame:
        ratings = self.market.table("ratings").select("date", "entity", "agency", "grade")
        return ratings.join(self.bonds.select("key", entity="id"), on="entity", how="left")


def _for_rules(column: pl.Series) -> pl.Series:
    if column.name == "features":
        sets = column.unique().to_list()
        bits = [sum(FEATURE_BITS[name] for name in names.split("|") if name) for names in sets]
        return (
            column.replace_strict(sets, bits, return_dtype=pl.UInt32)
            if sets
            else column.cast(pl.UInt32)
        )
    return column.cast(pl.Float64) if column.dtype.is_integer() else column
