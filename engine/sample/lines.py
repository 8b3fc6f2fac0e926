"""A line is an issuer's standing need for one bond: when the bond ends, a like one replaces it.

So the number of live bonds is the number of lines, however long the sample runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import polars as pl

from indexsmith.sample.economies import COUNTRIES, CURRENCIES

_NUMBERS: dict[object, type] = {int: int, int | None: int, float: float, float | None: float}


@dataclass(frozen=True)
class Line:
    """What the bonds of a line have in common. Names shared with `bonds` mean the same."""

    issuer: str
    country: str
    currency: str
    issuer_type: str
    rating: str
    sector: str
    size: float  # billions of dollars
    frequency: int
    day_count: str
    agencies: str = "sp moodys fitch"
    instrument: str = "bond"
    coupon_type: str = "fixed"
    features: str = ""
    placement: str = "public"
    country_of_risk: str | None = None
    program: str | None = None
    deal_size: float | None = None  # billions of dollars
    ex_dividend_days: int | None = None
    ex_dividend_calendar: str | None = None

    tenor: int = 120  # months from issue to maturity, or to the call that ends the bond
    when: float = 0.0  # the moment, as a part of the sample's length, of `age` and `event`
    age: int = 2  # months
    day: int = 15  # of the month, for coupons and for `event`; 31 is the month's end
    stub: int = 0  # days by which interest starts late (a short first coupon) or early (a long one)
    when_issued: int = 0  # days of quotes before the issue date
    quoted: int = 1  # 0 for a bond that no vendor prices
    twinned: int = 0  # 1 for a Reg S bond that also comes in 144A format
    premium: float = 0.0  # of the coupon over the yield at issue, in percent
    held: float = 0.0  # the part that the central bank holds
    paydown: float = 0.0  # the factor is the part of the tenor that remains, to this power

    event: str | None = None
    share: float = 1.0
    mandatory: int = 1
    call_risk: float = 0.0  # the chance that a bond is bought back early, `event` apart

    def but(self, **changes: Any) -> "Line":
        return replace(self, **changes)


def frame_of(lines: Sequence[Line]) -> pl.DataFrame:
    """One row a line."""
    schema = {field.name: _NUMBERS.get(field.type, str) for field in fields(Line)}
    return pl.DataFrame([vars(line) for line in lines], schema=schema)


def government(country: str) -> Line:
    """A plain ten-year government bond, in the country's own currency and conventions."""
    economy = COUNTRIES[country]
    market = CURRENCIES[economy.currency]
    return Line(
        issuer=f"Government of {country}",
        country=country,
        currency=economy.currency,
        issuer_type="central_government",
        rating=economy.rating,
        sector="Government",
        size=economy.bond_size,
        frequency=market.frequency,
        day_count=market.day_count,
        features="far" if economy.currency == "INR" else "",
        ex_dividend_days=market.ex_dividend_days,
        ex_dividend_calendar=market.ex_dividend_calendar,
        when_issued=5,
        held=economy.held,
    )


def company(country: str, currency: str | None = None) -> Line:
    """A plain ten-year corporate bond."""
    currency = currency or COUNTRIES[country].currency
    market = CURRENCIES[currency]
    return Line(
        issuer=f"Sample Holdings {country}",
        country=country,
        currency=currency,
        issuer_type="corporate",
        rating="A",
        sector="Industrials",
        size=1.0,
        frequency=market.frequency,
        day_count="30/360" if currency == "USD" else market.day_count,
        agencies="sp moodys dbrs" if country == "CA" else "sp moodys fitch",
        country_of_risk=country,
    )


def public_body(country: str, issuer_type: str = "government_related") -> Line:
    """A bond of an agency, a region or a central bank."""
    title = {"government_related": "Agency", "local_government": "Region", "central_bank": "Bank"}
    return company(country).but(
        issuer=f"Sample State {title[issuer_type]} {country}",
        issuer_type=issuer_type,
        rating="AA-",
        sector="Public sector",
        size=2.0,
    )


def policy_bank(name: str) -> Line:
    """A bond of one of the banks that need no rating."""
    return public_body("CN").but(issuer=name, agencies="", size=12.0)


def pool(instrument: str, issuer: str) -> Line:
    """A dollar mortgage pool or tranche that pays down every month."""
    line = company("US").but(
        issuer=issuer,
        issuer_type="securitized",
        instrument=instrument,
        rating="AA+",
        sector="Securitized",
        frequency=12,
        day=25,
    )
    if instrument == "mbs":
        return line.but(program="30y", tenor=360, size=14.0, paydown=1.5)
    if instrument == "cmbs":
        return line.but(deal_size=1.2, tenor=144, size=0.4, paydown=0.25)
    return line.but(deal_size=1.5, tenor=96, size=0.35, paydown=0.5)


MORTGAGE_AGENCIES = ("FNMA", "FHLMC", "GNMA")
POLICY_BANKS = (
    "China Development Bank",
    "Export-Import Bank of China",
    "Agricultural Development Bank of China",
)
FLOATER: dict[str, Any] = {"coupon_type": "floating", "frequency": 4, "day_count": "ACT/360"}
ZERO: dict[str, Any] = {
    "coupon_type": "zero",
    "frequency": 0,
    "ex_dividend_days": None,
    "ex_dividend_calendar": None,
}
