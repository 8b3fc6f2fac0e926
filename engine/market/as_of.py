"""Point-in-time look-ups: a row holds from its date until the next row for the same bond."""

import numpy as np
import polars as pl

from indexsmith.arrays import Integers, day_numbers

_DAY_BITS = 23  # room for every date, counted from before year 1
_DAY_ZERO = 1 << 20


def _stamps(keys: Integers, days: Integers | int) -> Integers:
    return (keys.astype(np.int64) << _DAY_BITS) + (days + _DAY_ZERO)


class AsOf:
    """One column of a table that has `key` and `date`."""

    def __init__(self, table: pl.DataFrame, column: str) -> None:
        rows = table.select("key", "date", column).sort("key", "date")
        self._keys = np.append(rows["key"].to_numpy().astype(np.int64), -1)
        self._stamps = _stamps(self._keys[:-1], day_numbers(rows["date"]))
        self._values = rows[column].extend_constant(None, 1).rechunk()

    def rows(self, keys: Integers, days: Integers | int) -> Integers:
        """The row in force for each bond and day, which broadcast; -1 before its first."""
        found = np.searchsorted(self._stamps, _stamps(keys, days), side="right") - 1
        return np.where(self._keys[found] == keys, found, -1)

    def at(self, keys: Integers, days: Integers | int) -> pl.Series:
        """The value in force, flattened; null before the bond's first row."""
        return self._values.gather(self.rows(keys, days).ravel())
