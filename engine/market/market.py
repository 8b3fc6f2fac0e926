"""The market data of one folder: typed, checked and keyed."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from indexsmith.errors import DataError
from indexsmith.market.ratings import GRADES
from indexsmith.market.tables import ALWAYS_NEEDED, BONDS, FEATURES, TABLES, Kind

_TYPES: dict[str, Any] = {
    "text": pl.String,
    "features": pl.String,
    "number": pl.Float64,
    "integer": pl.Int32,
    "date": pl.Date,
    "boolean": pl.Boolean,
}


def _typed(name: str, dtype: pl.DataType, kind: Kind) -> pl.Expr:
    column = pl.col(name)
    if dtype == pl.String and kind == "date":
        return column.str.to_date("%Y-%m-%d")
    if dtype == pl.String and kind == "boolean":
        return column.str.to_lowercase() == "true"
    if kind == "features":
        words = column.cast(pl.String).str.split("|")
        held = [pl.when(words.list.contains(word)).then(pl.lit(word)) for word in FEATURES]
        joined = pl.concat_str(held, separator="|", ignore_nulls=True)
        return pl.when(column.is_not_null()).then(joined).alias(name)
    return column.cast(_TYPES[kind])


class Market:
    """The tables of a data folder, or of frames."""

    def __init__(
        self, source: str, frames: Mapping[str, pl.LazyFrame], columns: Mapping[str, Kind]
    ) -> None:
        self.source = source
        self._frames = frames
        self._columns = columns
        self._tables: dict[str, pl.DataFrame] = {}
        for name in ALWAYS_NEEDED:
            if name not in frames:
                raise DataError(f"{source} has no table '{name}'. Add {name}.csv.")
        self.bonds = (
            self._scan("bonds")
            .with_columns(
                pl.col("features").fill_null(""),
                pl.col("placement").fill_null("public"),
                pl.col("accrual_start").fill_null(pl.col("issue_date")),
            )
            .sort("id")
            .with_row_index("key")
            .collect()
        )

    @classmethod
    def open(cls, folder: Path, columns: Mapping[str, Kind] = {}) -> "Market":
        frames = {}
        for name in TABLES:
            paths = [*folder.glob(f"{name}.*"), *folder.glob(f"{name}/*")]
            scans = [
                pl.scan_csv(path, infer_schema=False)
                if path.suffix == ".csv"
                else pl.scan_parquet(path)
                for path in paths
            ]
            if scans:
                frames[name] = pl.concat(scans, how="diagonal_relaxed")
        return cls(str(folder), frames, columns)

    @classmethod
    def from_frames(cls, frames: Mapping[str, Any], columns: Mapping[str, Kind] = {}) -> "Market":
        return cls("the data", {n: pl.DataFrame(f).lazy() for n, f in frames.items()}, columns)

    def _scan(self, name: str) -> pl.LazyFrame:
        frame = self._frames.get(name, pl.LazyFrame())
        schema = frame.collect_schema()
        kinds: dict[str, Kind] = {column.name: column.kind for column in TABLES[name].columns}
        own = {column.name: column.kind for column in BONDS.columns} | dict(self._columns)
        if name in ("bonds", "updates"):
            kinds |= {column: own.get(column, "text") for column in schema}
        if not schema:
            return pl.LazyFrame(schema={column: _TYPES[kind] for column, kind in kinds.items()})
        return frame.select(
            _typed(column, schema[column], kind)
            if column in schema
            else pl.lit(None, _TYPES[kind]).alias(column)
            for column, kind in kinds.items()
        )

    def _key(self, column: str) -> pl.Expr:
        return pl.col(column).cast(pl.Enum(self.bonds["id"])).to_physical().cast(pl.UInt32)

    def has(self, name: str) -> bool:
        return name in self._frames

    def table(self, name: str) -> pl.DataFrame:
        if name == "bonds":
            return self.bonds
        if name not in self._tables:
            frame = self._scan(name).unique().collect()
            if "id" in frame.columns:
                frame = frame.with_columns(key=self._key("id"))
            if name == "ratings":
                spelt = pl.col("rating").str.to_uppercase().str.replace_all(" ", "")
                grade = spelt.replace_strict(GRADES, default=None, return_dtype=pl.Int8)
                frame = frame.with_columns(grade=grade)
            if name == "events":
                frame = frame.with_columns(
                    pl.col("price").fill_null(100.0),
                    pl.col("share").fill_null(1.0),
                    pl.col("mandatory").fill_null(False),
                    pl.col("announced").fill_null(pl.col("date")),
                    new_key=self._key("new_id"),
                )
            entity = [column for column in TABLES[name].key if column not in ("date", "type")]
            rest = [column for column in TABLES[name].key if column not in entity]
            self._tables[name] = frame.sort(*entity, *rest)
        return self._tables[name]

    @property
    def price_span(self) -> tuple[date, date] | None:
        dates = self._scan("prices").drop_nulls("bid")
        day = pl.col("date")
        first, last = dates.select(first=day.min(), last=day.max()).collect().row(0)
        return None if first is None else (first, last)

    def prices(self, first: date, last: date) -> pl.DataFrame:
        rows = self._scan("prices").filter(pl.col("date").is_between(first, last)).drop_nulls("bid")
        return rows.select("date", self._key("id").alias("key"), "bid", "ask", "accrued").collect()
