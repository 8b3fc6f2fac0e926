"""Point-in-time look-ups: a row holds from its date until the next row for the same key."""

from functools import cached_property

import numpy as np
import polars as pl

from indexsmith.arrays import Floats, Integers

_STATES_KEPT = 3


class Timeline:
    """Finds the row in force among rows that have a key and are in order of their day.

    A run moves through time, so the rows in force are kept from one look-up to the next, and only
    those dated in between are touched. Row -1 stands for none. Thread-safe.
    """

    def __init__(self, keys: pl.Series, days: pl.Series) -> None:
        self.keys: Integers = keys.to_numpy()
        key, row = pl.col("key"), pl.col("row").cast(pl.Int32)
        by_key = keys.to_frame("key").with_row_index("row").sort("key", maintain_order=True)
        links = by_key.select(row, to=pl.when(key == key.shift()).then(row.shift()).otherwise(-1))
        self._previous = np.empty(len(keys), dtype=np.int32)
        self._previous[links["row"].to_numpy()] = links["to"].to_numpy()
        runs = days.cast(pl.Int64).rle().struct.unnest()
        self.days: Integers = runs["value"].to_numpy()
        # The number of rows before the first of the days, and up to each of them.
        self._passed = np.append(0, runs["len"].cum_sum())
        # By the number of rows passed, each key's last. One more entry serves all higher keys.
        self._kept = {0: np.full(int(self.keys.max(initial=0)) + 2, -1, dtype=np.int32)}

    def rows(self, keys: Integers, days: Integers | int) -> Integers:
        """For keys and days that broadcast."""
        passed = self._passed[self.days.searchsorted(days, side="right")]
        if isinstance(days, int):
            return self._in_force(int(passed)).take(keys, mode="clip")
        latest = self._in_force(int(passed.max(initial=0))).take(keys, mode="clip")
        shape = np.broadcast_shapes(keys.shape, days.shape)
        rows, passed = (np.broadcast_to(part, shape).flatten() for part in (latest, passed))
        ahead = np.flatnonzero(rows >= passed)
        while ahead.size:
            rows[ahead] = earlier = self._previous.take(rows[ahead])
            ahead = ahead[earlier >= passed[ahead]]
        return rows.reshape(shape)

    def _in_force(self, wanted: int) -> Integers:
        """Each key's last row among the first `wanted`."""
        kept = self._kept
        passed = min(kept, key=lambda count: abs(count - wanted))
        if passed == wanted:
            return kept[passed]
        last = kept[passed].copy()
        if wanted > passed:
            rows = np.arange(passed, wanted, dtype=np.int32)
            np.maximum.at(last, self.keys[passed:wanted], rows)
        else:
            np.minimum.at(last, self.keys[wanted:passed], self._previous[wanted:passed])
        self._kept = dict([*kept.items(), (wanted, last)][-_STATES_KEPT:])
        return last


class AsOf(Timeline):
    """One column of a table that has `key` and `date`."""

    def __init__(self, table: pl.DataFrame, column: str) -> None:
        rows = table.select("key", "date", value=column).sort("date", maintain_order=True)
        super().__init__(rows["key"], rows["date"])
        self.values = rows["value"].alias(column).extend_constant(None, 1).rechunk()

    def at(self, keys: Integers, days: Integers | int) -> pl.Series:
        """The value in force for each key; null before its first row."""
        # As an unsigned number -1 is past the end, and so comes to the closing null.
        rows = np.minimum(self.rows(keys, days).view(np.uint32), len(self.keys))
        return self.values[pl.Series(rows)]

    def numbers(self, keys: Integers, days: Integers | int, otherwise: float) -> Floats:
        """The same for a column of numbers, and for keys and days that broadcast."""
        rows = self.rows(keys, days)
        if not len(self.keys):
            return np.full(rows.shape, otherwise)
        return np.where(rows < 0, otherwise, self._numbers.take(rows))

    @cached_property
    def _numbers(self) -> Floats:
        """Without the closing null, which would make this a copy."""
        return self.values.head(-1).to_numpy()
