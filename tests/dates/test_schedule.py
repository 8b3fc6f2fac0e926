import csv
from datetime import date

from indexsmith.dates.calendars import Calendar
from indexsmith.dates.months import Month
from indexsmith.dates.schedule import Schedule

MONTHLY = tuple(range(1, 13))

# Each guideline's calendar and selection offset.
GUIDELINES = {
    "SOLUT": (("nyse", "sifma"), 7),
    "SOLUT20": (("nyse", "sifma"), 7),
    "SOLLCWGB": (("nyse", "sifma"), 6),
    "SOLJPSOV": (("european_banking", "nyse"), 6),
    "SOLDSOV": (("european_banking", "sifma"), 3),
    "SOLGDGA": (("european_banking", "sifma"), 3),
    "SOLEUSOV": (("european_banking",), 3),
}


def test_days_match_solactives_notices(shared):
    with (shared / "expected" / "solactive-notices.csv").open() as file:
        notices = list(csv.DictReader(file))
    assert notices
    for notice in notices:
        names, offset = GUIDELINES[notice["index"]]
        schedule = Schedule(Calendar(names), int(notice["selection_offset"] or offset), MONTHLY)
        month = Month.parse(notice["month"])
        assert str(schedule.selection_day(month)) == notice["selection_day"], notice
        assert str(schedule.rebalance_day(month)) == notice["rebalance_day"], notice


def test_a_quarterly_schedule_steps_back_from_good_friday():
    schedule = Schedule(Calendar(("nyse",)), 3, (3, 6, 9, 12))
    march = Month(2024, 3)
    assert schedule.rebalances_in(march)
    assert not schedule.rebalances_in(march + 1)
    assert schedule.rebalance_day(march) == date(2024, 3, 28)
    assert schedule.selection_day(march) == date(2024, 3, 25)
