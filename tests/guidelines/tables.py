"""The guidelines' tables of countries and sizes. test_texts.py holds them against the texts."""

MILLION, BILLION = 10**6, 10**9

# 2.1 Broad (f), in billions.
DEVELOPED_FLOORS = {
    **dict.fromkeys(["AUD", "CAD", "CHF", "EUR", "GBP", "ILS", "NZD", "PLN", "SGD", "USD"], 1.5),
    **dict.fromkeys(["DKK", "HKD", "NOK", "SEK"], 15),
    "JPY": 150,
}

# 2.1, in billions.
WORLD_GOVERNMENT_FLOORS = {
    "ARS": 57.5, "BRL": 12, "CLP": 300, "COP": 4500, "DOP": 250, "MXN": 30, "CZK": 30, "HUF": 275,
    "RON": 4, "RUB": 100, "TRY": 6, "PLN": 5, "ZAR": 20, "MYR": 3, "IDR": 15000, "PEN": 1.5,
    "PHP": 30, "THB": 30, "TWD": 40, "EUR": 1.5, "DKK": 15, "USD": 1.5, "GBP": 1.5, "CAD": 1.5,
    "ILS": 15, "NOK": 15, "CHF": 1.5, "SEK": 15, "AUD": 1.5, "JPY": 150, "SGD": 1.5, "NZD": 1.5,
    "HKD": 15,
}  # fmt: skip

# 2.1, in millions: a sovereign's, and any other issuer's.
ALL_BOND_FLOORS = {
    "CAD": (1000, 300), "USD": (1000, 400), "CLP": (200_000, 400_000),
    "COP": (1_000_000, 2_000_000), "MXN": (10_000, 10_000), "UYU": (70_000, 20_000),
    "PEN": (1000, 2000), "CHF": (500, 500), "CZK": (10_000, 10_000), "DKK": (5000, 3000),
    "EUR": (1000, 500), "GBP": (1000, 250), "HUF": (200_000, 200_000), "ISK": (200_000, 70_000),
    "ILS": (2000, 1500), "NOK": (5000, 4000), "PLN": (2000, 2000), "RON": (1000, 2000),
    "RUB": (20_000, 35_000), "SEK": (5000, 1500), "AUD": (500, 500), "CNY": (5000, 10_000),
    "HKD": (4000, 3000), "IDR": (4_000_000, 7_000_000), "INR": (125_000, 40_000),
    "JPY": (80_000, 50_000), "KZT": (600_000, 210_000), "KRW": (2_000_000, 600_000),
    "MYR": (2000, 2000), "NZD": (700, 700), "SAR": (10_000, 2000), "SGD": (500, 700),
    "PHP": (300_000, 25_000), "TWD": (40_000, 15_000), "THB": (30_000, 15_000),
}  # fmt: skip

ALL_BOND_COUNTRIES = {
    "AU": "Australia", "AT": "Austria", "BE": "Belgium", "CA": "Canada", "CL": "Chile",
    "CN": "China", "CO": "Colombia", "HR": "Croatia", "CZ": "Czechia", "DK": "Denmark",
    "FI": "Finland", "FR": "France", "DE": "Germany", "GR": "Greece", "HK": "Hong Kong",
    "HU": "Hungary", "IN": "India", "ID": "Indonesia", "IE": "Ireland", "IL": "Israel",
    "IT": "Italy", "JP": "Japan", "KR": "Korea, Republic of", "LU": "Luxembourg", "MY": "Malaysia",
    "MX": "Mexico", "NL": "Netherlands", "NZ": "New Zealand", "NO": "Norway", "PE": "Peru",
    "PH": "Philippines", "PL": "Poland", "PT": "Portugal", "QA": "Qatar", "SA": "Saudi Arabia",
    "SG": "Singapore", "SK": "Slovakia", "SI": "Slovenia", "ES": "Spain", "SE": "Sweden",
    "CH": "Switzerland", "TW": "Taiwan", "TH": "Thailand", "AE": "United Arab Emirates",
    "GB": "United Kingdom", "US": "United States",
}  # fmt: skip


def home_of(currency):
    """ISO 4217 starts a national currency's code with its country's."""
    return "DE" if currency == "EUR" else currency[:2]
