"""What an import changes in a table. Values that it wrote itself it may improve; the user's not."""

from dataclasses import dataclass

import polars as pl

from indexsmith.market.faults import FILE, ROW
from indexsmith.market.importers.conflicts import Conflicts, abridged
from indexsmith.market.importers.records import ORIGIN
from indexsmith.market.importers.stored import Edits

OURS = "ours"  # in `written`: whether an import made the row, as opposed to finding it there


@dataclass(frozen=True)
class Merged:
    edits: Edits
    unchanged: pl.DataFrame  # keys
    written: pl.DataFrame


def merge(
    key: list[str],
    wanted: pl.DataFrame,
    stated: pl.DataFrame,
    written: pl.DataFrame,
    held: pl.DataFrame,
    conflicts: Conflicts,
) -> Merged:
    """Compare the rows `wanted` now, those `written` down as wanted last time, and those `held`.

    Only what a publisher has `stated` can contradict the user. What is inferred gives way.
    """
    names = [name for name in wanted.columns if name not in (*key, ORIGIN)]

    def side(rows: pl.DataFrame, prefix: str, *others: pl.Expr | str) -> pl.DataFrame:
        values = (pl.col(name) if name in rows else pl.lit(None) for name in names)
        aliased = (value.alias(prefix + name) for value, name in zip(values, names, strict=True))
        return rows.select(*key, *aliased, *others)

    place = pl.format("{}, row {},", pl.col(FILE), pl.col(ROW)).alias("place")
    held = held.join(pl.concat([wanted.select(key), written.select(key)]), key, "semi")
    rows = (
        wanted.join(side(held, "held ", place), key, "left")
        .join(side(written, "last ", OURS), key, "left")
        .join(side(stated, "stated "), key, "left")
        .sort(key)
    )
    is_new = pl.col("place").is_null()
    added, rows = rows.filter(is_new), rows.filter(~is_new)

    def improvable(name: str) -> pl.Expr:
        return pl.col(OURS).fill_null(False) & _same(rows, f"held {name}", f"last {name}")

    def contradicts(name: str) -> pl.Expr:
        filled = pl.col(f"stated {name}").is_not_null() & pl.col(f"held {name}").is_not_null()
        return filled & ~_same(rows, name, f"held {name}") & ~improvable(name)

    fresh, standing = [], []
    for name in names:
        differing = rows.filter(contradicts(name)).with_columns(value=name, held=f"held {name}")
        # The user has edited what we wrote, or has already chosen to keep their own value.
        settled = pl.col(OURS).is_not_null() & _same(rows, name, f"last {name}")
        fresh += Conflicts.describe(differing.filter(~settled), key, name)
        standing += Conflicts.describe(differing.filter(settled), key, name)
    conflicts.settle(fresh + standing if conflicts.replace else fresh)
    if standing and not conflicts.replace:
        conflicts.notes.append(f"Kept your own values, as before:\n{abridged(standing)}")

    disputed = pl.any_horizontal(map(contradicts, names))
    replaced = disputed & conflicts.replace

    def takes(name: str) -> pl.Expr:
        fills = pl.col(f"held {name}").is_null() & pl.col(f"stated {name}").is_not_null()
        # An ask belongs to its bid, and goes with it.
        follows = contradicts(name) | (name == "ask")
        return improvable(name) | (fills & ~disputed) | (replaced & (follows | fills))

    moved = pl.any_horizontal(takes(name) & ~_same(rows, name, f"held {name}") for name in names)
    changed = rows.filter(moved).with_columns(
        pl.when(takes(name)).then(name).otherwise(f"held {name}").alias(name) for name in names
    )
    columns = [name for name in wanted.columns if name != ORIGIN]
    outdated = side(written.filter(OURS), "last ").join(wanted, key, "anti")
    outdated = outdated.join(side(held, "held "), key)
    removed = outdated.filter(*(_same(outdated, f"held {name}", f"last {name}") for name in names))
    now_written = [
        added.select(*columns, pl.lit(True).alias(OURS)),
        rows.select(*columns, (pl.col(OURS).fill_null(False) | replaced).alias(OURS)),
    ]
    return Merged(
        Edits(added.select(columns), changed.select(columns), removed.select(key)),
        rows.filter(~moved).select(key),
        pl.concat(now_written).sort(key),
    )


def _same(rows: pl.DataFrame, one: str, other: str) -> pl.Expr:
    """Numbers are the same to the 15 digits that a spreadsheet keeps."""
    equal = pl.col(one).eq_missing(pl.col(other))
    if rows[one].dtype.is_float():
        return equal | pl.col(one).is_close(pl.col(other), rel_tol=1e-14).fill_null(False)
    return equal
