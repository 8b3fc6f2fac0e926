"""Point-in-time look-ups: a row holds from its date until the next row for the same key."""

from functools import cached_property

import numpy as np
import polars as pl

from indexsmith.arrays import NEVER, Floats, Integers, day_numbers, stamps


class AsOf:
    """One column of a table that has `key` and `date`. Row -1 stands for none."""

    def __init__(self, table: pl.DataFrame, column: str) -> None:
        keys, days = table["key"].to_numpy(), day_numbers(table["date"])
        order = np.argsort(stamps(keys, days), kind="stable")
        self._days = np.append(days[order], np.int32(-NEVER))
        self.values = table[column].gather(order).extend_constant(None, 1).rechunk()
        # Each key's first and last row. The closing entry serves all the keys past the table's.
        counts = np.append(np.bincount(keys), 0)
        ends = counts.cumsum()
        self._first = (ends - counts).astype(np.int32)
        self._last = np.where(counts > 0, ends - 1, -1).astype(np.int32)

    @property
    def keys(self) -> Integers:
        """Those that have a row."""
        return np.flatnonzero(self._last >= 0)

    def at(self, keys: Integers, days: Integers | int) -> pl.Series:
        """The value in force for each key; null before its first row."""
        # As an unsigned number -1 is past the end, and so comes to the closing null.
        rows = np.minimum(self.rows(keys, days).astype(np.uint32), len(self.values) - 1)
        return self.values[pl.Series(rows)]

    def numbers(self, keys: Integers, days: Integers | int, otherwise: float) -> Floats:
        """The same for a column of numbers, and for keys and days that broadcast."""
        rows = self.rows(keys, days)
        return np.where(rows < 0, otherwise, self._numbers.take(rows))

    @cached_property
    def _numbers(self) -> Floats:
        return self.values.to_numpy()

    def rows(self, keys: Integers, days: Integers | int) -> Integers:
        """The row in force. It is mostly the key's last; the others are bisected, all at once."""
        keys, on = np.broadcast_arrays(keys, days)
        rows: Integers = self._last.take(keys, mode="clip").astype(np.intp)
        earlier = np.nonzero(self._days.take(rows) > on)
        first, last, on = self._first.take(keys[earlier]), rows[earlier], on[earlier]
        found = first.astype(np.intp) - 1
        for power in reversed(range(int((last - first).max(initial=0)).bit_length())):
            step = 1 << power
            found += step * (self._days.take(np.minimum(found + step, last)) <= on)
        rows[earlier] = np.where(found < first, -1, found)
        return rows
