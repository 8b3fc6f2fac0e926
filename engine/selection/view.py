"""A market prepared for a run: everything that its indices look up, built once and shared."""

from datetime import date
from functools import cache, cached_property, partial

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
from indexsmith.rules.vocabulary import SUPPLIED
from indexsmith.selection.events import Events
from indexsmith.selection.fixed import FixedParts
from indexsmith.selection.spellings import check_spellings


class MissingRate(DataError):
    """The `fx` table does not lead from one currency to another on a day."""


class MarketView:
    def __init__(self, market: Market, whole_months: bool = True) -> None:
        """Selections alone read few days' prices, and are quicker without `whole_months`."""
        self.market = market
        self.bonds = market.bonds
        self.quotes = Quotes(market, whole_months)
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
        self.check_spellings = cache(partial(check_spellings, column=self.original))
        self.fixed = FixedParts(self._fixed_column)

    @property
    def price_span(self) -> tuple[date, date]:
        if (span := self.market.price_span) is None:
            raise DataError(f"{self.market.source}: 'prices' has no rows. Add some.")
        return span

    @cached_property
    def first_holding(self) -> date | None:
        return min(self.market.table("holdings")["date"].unique(), default=None)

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
        return self.as_of("factors", "factor").numbers(keys, days, otherwise=1.0)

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

    def _fixed_column(self, name: str) -> pl.Series | None:
        """A column of `bonds` that no update changes, and that no built-in name hides."""
        return None if name in SUPPLIED or self.updates(name) else self.original(name)

    def _ever(self, column: str) -> pl.DataFrame:
        """Each value that a column of `bonds` has at any time, with the bond's key."""
        tables = (self.bonds, self.market.table("updates"))
        return pl.concat(
            t.select("key", column) for t in tables if column in t.columns
        ).drop_nulls()

    @cached_property
    def may_name_a_twin(self) -> Integers:
        return self._ever("twin")["key"].unique().sort().to_numpy()

    @cached_property
    def twins(self) -> pl.DataFrame:
        """The bonds that are ever named as a twin: `id`, and the key as `twin`."""
        named = pl.col("id").is_in(self._ever("twin")["twin"].implode())
        return self.bonds.filter(named).select("id", twin="key")

    @cached_property
    def issuers(self) -> pl.Series:
        return self._ever("issuer")["issuer"].unique().sort()

    @cached_property
    def issuer_of(self) -> pl.Series:
        return self.numbered(self.bonds["issuer"])

    def numbered(self, issuers: pl.Series) -> pl.Series:
        """Each name's place in `issuers`; null if it is none of them."""
        places = pl.int_range(len(self.issuers), dtype=pl.UInt32, eager=True)
        return issuers.replace_strict(self.issuers, places, default=None)

    def _issuer_ratings(self, agency: str) -> AsOf:
        ratings = self._ratings.filter(pl.col("agency") == agency)
        return AsOf(
            ratings.with_columns(key=self.numbered(ratings["entity"])).drop_nulls("key"), "grade"
        )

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
