"""Small synthetic markets and definitions for tests whose arithmetic is written out.

The default bond pays 3.6% on 15 June and 15 December under 30E/360, so it accrues 0.01 a day.
"""

from collections import defaultdict
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest

import indexsmith
from indexsmith.definitions.catalog import Catalog

TERMS = {
    "country": "US",
    "currency": "USD",
    "issuer_type": "central_government",
    "instrument": "bond",
    "coupon_type": "fixed",
    "coupon": 3.6,
    "frequency": 2,
    "day_count": "30E/360",
    "issue_date": "2020-06-15",
    "maturity": "2034-06-15",
}
ZERO = {"coupon": 0.0}
LONG_AGO = "2000-01-03"

_HEADERS = {
    "holdings": ("date", "id", "amount"),
    "ratings": ("date", "entity", "agency", "rating"),
}
_DEFAULTS = """\
format: 1
defaults:
  currency: USD
  calendar: [nyse]
  schedule: {selection_offset: 2}
  rules: {issued: {require: issue_date <= selection_day}}
indices:
"""


class Sketch:
    """A market with a quote on every weekday from `first` to `last`. Dates are ISO text."""

    def __init__(self, first="2024-01-15", last="2024-03-28"):
        start, end = date.fromisoformat(first), date.fromisoformat(last)
        every = (start + timedelta(n) for n in range((end - start).days + 1))
        self.days = [str(day) for day in every if day.weekday() < 5]
        self.rows = defaultdict(list)
        self.quotes = {"prices": {}, "fx": {}}

    def bond(self, id, amount=2e9, bid=100.0, ask=None, **terms):
        """A bond that is its own issuer, at a constant price; the ask is the bid unless given."""
        self.add("bonds", **{"id": id, "issuer": id} | TERMS | terms)
        self.add("amounts", date=LONG_AGO, id=id, amount=amount)
        return self.price(id, LONG_AGO, bid, ask)

    def price(self, id, since, bid, ask=None, until="9999", **more):
        """The quote from `since` on. A bid of None leaves those days without a row."""
        row = bid and {"id": id, "bid": float(bid), "ask": float(ask or bid)} | more
        return self._quote("prices", id, since, until, row)

    def fx(self, pair, spot, forward=None, since=LONG_AGO, until="9999"):
        """`fx("EURUSD", 1.25)`: a euro buys 1.25 dollars. None leaves those days without a row."""
        row = spot and {"base": pair[:3], "quote": pair[3:], "spot": spot, "forward_1m": forward}
        return self._quote("fx", pair, since, until, row)

    def event(self, id, type, date, **more):
        return self.add("events", date=date, id=id, type=type, **more)

    def rate(self, entity, rating, date=LONG_AGO, agency="sp"):
        return self.add("ratings", date=date, entity=entity, agency=agency, rating=rating)

    def add(self, table, **row):
        self.rows[table].append(row)
        return self

    def _quote(self, table, key, since, until, row):
        for day in self.days:
            if since <= day <= until:
                self.quotes[table][day, key] = row
        return self

    def frames(self):
        """What `indexsmith.calc` takes as its data."""
        tables = dict(self.rows)
        for name, quotes in self.quotes.items():
            tables[name] = [{"date": day} | row for (day, _), row in quotes.items() if row]
        empty = {
            name: pl.DataFrame(schema=dict.fromkeys(header, pl.String))
            for name, header in _HEADERS.items()
        }
        return empty | {
            name: pl.DataFrame(rows, infer_schema_length=None)
            for name, rows in tables.items()
            if rows
        }

    def levels(self, index, indices="", **options):
        """Unrounded levels by ISO date. `notices` then holds what the run reported."""
        frame = self.call(indexsmith.calc, index, indices, **options)
        return {str(day): level for day, level in frame.select("date", "unrounded").rows()}

    def weights(self, index, month, indices="", **options):
        """The weight of each bond that the month's selection adds or keeps."""
        frame = self.call(indexsmith.rebalance, index, indices, month=month, **options)
        return dict(frame.filter(pl.col("action") != "drop").select("id", "weight").rows())

    def call(self, function, index, indices="", **options):
        self.notices = []
        return function(
            index, self.frames(), indices=catalog(indices), notify=self.notices.append, **options
        )


@cache
def catalog(indices=""):
    """The shipped indices and these: lines of `CODE: {...}`, indented by two spaces.

    They are in USD on NYSE days, select two days ahead, and hold every issued bond. A text that
    starts with `format:` is taken as a whole file.
    """
    if not indices:
        return Catalog.load([])
    with TemporaryDirectory() as folder:
        path = Path(folder, "test.yaml")
        path.write_text(indices if indices.startswith("format:") else _DEFAULTS + indices)
        return Catalog.load([path])


def exactly(expected):
    """Equal but for the rounding of floats."""
    return pytest.approx(expected, rel=1e-11, abs=1e-13)
