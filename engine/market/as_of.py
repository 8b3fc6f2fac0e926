"""Point-in-time look-ups: a row holds from its date until the next row for the same key."""

from functools import cached_property

import numpy as np
import polars as pl

from indexsmith.arrays import NEVER, Floats, Integers, day_numbers

_DAY_BITS = 23  # room for every date, counted from before year 1
_DAY_ZERO = 1 << 20


def _stamps(keys: Integers, days: Integers | int) -> Integers:
    return (keys.astype(np.int64) << _DAY_BITS) + (days + _DAY_ZERO)


class AsOf:
    """One column of a table that has `key` and `date`. Row -1 stands for none."""

    def __init__(self, table: pl.DataFrame, column: str) -> None:
        keys, days = table["key"].to_numpy(), day_numbers(table["date"])
        order = np.argsort(_stamps(keys, days), kind="stable")
        self._keys = np.append(keys[order].astype(np.int32), np.int32(-1))
        self._days = days[order]
        superseded = self._keys[1:] == self._keys[:-1]
        self._until = np.where(superseded, np.roll(self._days, -1), np.int32(NEVER))
        self.values = table[column].gather(order).extend_constant(None, 1).rechunk()

    def at(self, keys: Integers, day: int) -> pl.Series:
        """The value in force for each key; null before its first row."""
        rows = self._rows(keys, day)
        # As an unsigned number -1 is past the end, and so comes to the closing null.
        return self.values.gather(np.minimum(rows.astype(np.uint32), len(self._days)))

    def numbers(self, keys: Integers, days: Integers | int, otherwise: float) -> Floats:
        """The same for a column of numbers, and for keys and days that broadcast."""
        rows = self._rows(keys, days)
        return np.where(rows < 0, otherwise, self._numbers[rows])

    @property
    def keys(self) -> Integers:
        return self._keys[:-1]

    def dated(self, after: int, until: int) -> Integers:
        """The keys of the rows that are dated in a range."""
        return self.keys[(self._days > after) & (self._days <= until)]

    @cached_property
    def _numbers(self) -> Floats:
        return self.values.to_numpy()

    @cached_property
    def _sorted_stamps(self) -> Integers:
        return _stamps(self.keys, self._days)

    def _rows(self, keys: Integers, days: Integers | int) -> Integers:
        if isinstance(days, int) and 100 * keys.size > len(self._days):
            # For many keys on one day, a pass over the table beats a search for each.
            in_force = np.flatnonzero((self._days <= days) & (self._until > days))
            row_of = np.full(max(self._keys.max(), keys.max()) + 1, -1)
            row_of[self._keys[in_force]] = in_force
            return row_of[keys]
        found = np.searchsorted(self._sorted_stamps, _stamps(keys, days), side="right") - 1
        return np.where(self._keys[found] == keys, found, -1)
