import pytest

from tests.guidelines.cases import (
    COUNTRIES,
    EURO_JOINERS,
    EURO_USERS,
    GOVERNMENT,
    around_floors,
    disagreements,
    euro_area,
)
from tests.guidelines.tables import BILLION, WORLD_GOVERNMENT_FLOORS, home_of


def test_every_floor():
    """`size`"""
    bonds = {
        currency: {"country": home_of(currency), "currency": currency, "amount": floor * BILLION}
        for currency, floor in WORLD_GOVERNMENT_FLOORS.items()
    }
    assert disagreements("SOLLCWGB", "2025-08", GOVERNMENT, *around_floors(bonds)) == []


def test_every_country_in_euros():
    """`country`, `currency`"""
    members, listed = euro_area(2025), set(map(home_of, WORLD_GOVERNMENT_FLOORS))
    inside = {country: {"country": country} for country in members}
    outside = {
        c: {"country": c, "fails": ["currency"] if c in listed else ["currency", "country"]}
        for c in COUNTRIES
        if c not in members
    }
    outside |= {c: {"country": c, "fails": ["country"]} for c in EURO_USERS}
    bond = GOVERNMENT | {"currency": "EUR"}
    assert disagreements("SOLLCWGB", "2025-08", bond, inside, outside) == []


@pytest.mark.parametrize("year", sorted(set(EURO_JOINERS.values())))
def test_a_country_comes_in_with_the_euro(year):
    """`country`"""
    joiners = {c: {"country": c} for c, since in EURO_JOINERS.items() if since == year}
    bond = GOVERNMENT | {"currency": "EUR"}
    fails = ["country", "currency"]
    assert disagreements("SOLLCWGB", f"{year - 1}-12", bond, {}, joiners, fails=fails) == []
    assert disagreements("SOLLCWGB", f"{year}-01", bond, joiners, {}) == []
