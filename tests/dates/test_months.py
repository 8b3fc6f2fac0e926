from datetime import date

import pytest

from indexsmith.dates.months import Month
from indexsmith.errors import UsageError


def test_a_month_knows_its_days():
    february = Month.parse(" 2024-02 ")
    assert (february.first_day, february.last_day) == (date(2024, 2, 1), date(2024, 2, 29))
    assert str(february) == "2024-02"
    assert Month.of(date(2024, 2, 10)) == february


def test_months_add_subtract_and_compare_across_years():
    assert Month(2023, 12) + 1 == Month(2024, 1)
    assert Month(2024, 1) - 13 == Month(2022, 12)
    assert Month(2024, 3) - Month(2022, 11) == 16
    assert Month(2023, 12) < Month(2024, 1)


@pytest.mark.parametrize("text", ["2024-13", "2024-00", "0000-01", "2024", "2024-03-28", "May", ""])
def test_what_is_no_month_is_refused(text):
    with pytest.raises(UsageError, match="YYYY-MM"):
        Month.parse(text)
