"""A table that changes over time, kept as layers: its first rows, then only what differed.

A row replaces any of the same key in the layers below, and one that is `_removed` takes it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from indexsmith.ledger.draft import Draft
from indexsmith.ledger.ledger import Ledger

_REMOVED = "_removed"


@dataclass(frozen=True)
class Difference:
    """A changed row is in both frames."""

    key: Sequence[str]
    gone: pl.DataFrame
    come: pl.DataFrame

    @classmethod
    def of(cls, old: pl.DataFrame, new: pl.DataFrame, key: Sequence[str]) -> "Difference":
        """The frames have the same columns."""
        if old.is_empty() or new.is_empty():
            return cls(key, old, new)
        # Most rows are as they were. One hash finds them fast, and a second guards against chance.
        before, after = old.hash_rows(), new.hash_rows()
        kept, staying = before.is_in(after.implode()), after.is_in(before.implode())
        if _checksum(old, kept) == _checksum(new, staying):
            old, new = old.filter(~kept), new.filter(~staying)
        gone, come = (
            left.join(right, on=new.columns, how="anti", nulls_equal=True)
            for left, right in ((old, new), (new, old))
        )
        return cls(key, gone, come)

    @property
    def removed(self) -> pl.DataFrame:
        return self.gone.join(self.come, on=self.key, how="anti")

    @property
    def added(self) -> pl.DataFrame:
        return self.come.join(self.gone, on=self.key, how="anti")

    def where(self, condition: pl.Expr) -> "Difference":
        return Difference(self.key, self.gone.filter(condition), self.come.filter(condition))

    def __bool__(self) -> bool:
        return bool(self.gone.height or self.come.height)


def _checksum(rows: pl.DataFrame, chosen: pl.Series) -> int:
    return int(rows.hash_rows(seed=1).filter(chosen).to_numpy().sum())


def read_layers(ledger: Ledger, stack: str, key: Sequence[str]) -> pl.DataFrame:
    """`stack` is the document that lists a table's layers, the lowest first."""
    layers = [ledger.frame(layer["file"]) for layer in ledger.document(stack)]
    rows = pl.concat(layers, how="diagonal")
    if _REMOVED not in rows:
        return rows
    return _flattened(rows, key).filter(~pl.col(_REMOVED).fill_null(False)).drop(_REMOVED)


def write_whole(draft: Draft, rows: pl.DataFrame) -> str:
    return draft.add_document([{"file": draft.add_frame(rows), "rows": rows.height}])


def write_layer(
    draft: Draft, stack: str, rows: pl.DataFrame, difference: Difference, *, merging: bool
) -> str:
    """The stack that gives `rows`.

    With `merging`, a layer takes in those below it that are not twice its size, so that a table
    that changes daily for years is still read from a dozen files.
    """
    if not difference:
        return stack
    key, layers = difference.key, draft.ledger.document(stack)
    top = difference.come
    # Without the column, a reader knows that the layers only add rows.
    if difference.gone.height:
        marked = {_REMOVED: True}
        top = pl.concat(
            [top, difference.removed.select(key).with_columns(**marked)], how="diagonal"
        )
    while merging and layers and layers[-1]["rows"] < 2 * top.height:
        below = draft.ledger.frame(layers.pop()["file"])
        top = _flattened(pl.concat([below, top], how="diagonal"), key)
    if not layers or top.height >= rows.height:
        return write_whole(draft, rows)
    return draft.add_document(
        [*layers, {"file": draft.add_frame(top.sort(key)), "rows": top.height}]
    )


def _flattened(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    return rows.unique(key, keep="last", maintain_order=True)
