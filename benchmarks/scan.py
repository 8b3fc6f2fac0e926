"""`python -m benchmarks.scan DATA csv|parquet` decodes every cell of the price files, and no more.

Each column is summed, which no file's statistics can answer.
"""

import sys

import polars as pl

folder, format = sys.argv[1:]
files = f"{folder}/prices/*.{format}"
schema = pl.Schema({"date": pl.Date(), "id": pl.String(), "bid": pl.Float64(), "ask": pl.Float64()})
prices = pl.scan_csv(files, schema=schema) if format == "csv" else pl.scan_parquet(files)
sums = prices.select(
    pl.col("date").cast(pl.Int64).sum(),
    pl.col("id").str.len_bytes().sum(),
    pl.exclude("date", "id").sum(),
)
print(sums.collect(engine="streaming").row(0))
