"""The days on which an index selects its bonds and rebalances."""

from dataclasses import dataclass
from datetime import date

from indexsmith.dates.calendars import Calendar
from indexsmith.dates.months import Month


@dataclass(frozen=True)
class Schedule:
    """A rebalance at the end of each of `months` (1 is January)."""

    calendar: Calendar
    selection_offset: int
    months: tuple[int, ...]

    def rebalances_in(self, month: Month) -> bool:
        return month.month in self.months

    def rebalance_day(self, month: Month) -> date:
        """The month's last business day."""
        return self.calendar.on_or_before(month.last_day)

    def selection_day(self, month: Month) -> date:
        """`selection_offset` business days before the rebalance day."""
        return self.calendar.shift(self.rebalance_day(month), -self.selection_offset)
