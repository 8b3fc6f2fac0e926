"""The lists and thresholds of the five guidelines."""


def _codes(text):
    return text.split()


def _numbers(text):
    words = text.split()
    return dict(zip(words[::2], map(float, words[1::2]), strict=True))


EURO_SINCE = dict.fromkeys(_codes("AT BE DE ES FI FR GR IE IT LU NL PT"), 2001) | _numbers(
    "SI 2007 CY 2008 MT 2008 SK 2009 EE 2011 LV 2014 LT 2015 HR 2023 BG 2026"
)
# A currency's code starts with its country's.
DEVELOPED_OUTSIDE_EURO = _codes("AU CA CH DK GB HK IL JP NO NZ PL SE SG US")
BORROWS_CURRENCY = {"LI": "CH"}
OUTSIDE_EUROPE = _codes("AU CA HK JP NZ SG US")

DEVELOPED_SIZE = _numbers(
    """AUD 1.5e9 CAD 1.5e9 CHF 1.5e9 EUR 1.5e9 GBP 1.5e9 ILS 1.5e9 NZD 1.5e9 PLN 1.5e9 SGD 1.5e9
    USD 1.5e9 DKK 15e9 HKD 15e9 NOK 15e9 SEK 15e9 JPY 150e9"""
)
WORLD_GOVERNMENT_SIZE = _numbers(
    """ARS 57.5e9 BRL 12e9 CLP 300e9 COP 4500e9 DOP 250e9 MXN 30e9 CZK 30e9 HUF 275e9 RON 4e9
    RUB 100e9 TRY 6e9 PLN 5e9 ZAR 20e9 MYR 3e9 IDR 15000e9 PEN 1.5e6 PHP 30e9 THB 30e9 TWD 40e9
    EUR 1.5e9 DKK 15e9 USD 1.5e9 GBP 1.5e9 CAD 1.5e9 ILS 15e9 NOK 15e9 CHF 1.5e9 SEK 15e9
    AUD 1.5e9 JPY 150e9 SGD 1.5e9 NZD 1.5e9 HKD 15e9"""
)

ALL_BOND_COUNTRIES = _codes(
    """AU AT BE CA CL CN CO HR CZ DK FI FR DE GR HK HU IN ID IE IL IT JP KR LU MY MX NL NZ NO PE PH
    PL PT QA SA SG SK SI ES SE CH TW TH AE GB US"""
)
SOVEREIGN_SIZE = _numbers(
    """CAD 1e9 USD 1e9 CLP 200e9 COP 1000e9 MXN 10e9 UYU 70e9 PEN 1e9 CHF 500e6 CZK 10e9 DKK 5e9
    EUR 1e9 GBP 1e9 HUF 200e9 ISK 200e9 ILS 2e9 NOK 5e9 PLN 2e9 RON 1e9 RUB 20e9 SEK 5e9 AUD 500e6
    CNY 5e9 HKD 4e9 IDR 4000e9 INR 125e9 JPY 80e9 KZT 600e9 KRW 2000e9 MYR 2e9 NZD 700e6 SAR 10e9
    SGD 500e6 PHP 300e9 TWD 40e9 THB 30e9"""
)
OTHER_SIZE = _numbers(
    """CAD 300e6 USD 400e6 CLP 400e9 COP 2000e9 MXN 10e9 UYU 20e9 PEN 2e9 CHF 500e6 CZK 10e9 DKK 3e9
    EUR 500e6 GBP 250e6 HUF 200e9 ISK 70e9 ILS 1.5e9 NOK 4e9 PLN 2e9 RON 2e9 RUB 35e9 SEK 1.5e9
    AUD 500e6 CNY 10e9 HKD 3e9 IDR 7000e9 INR 40e9 JPY 50e9 KZT 210e9 KRW 600e9 MYR 2e9 NZD 700e6
    SAR 2e9 SGD 700e6 PHP 25e9 TWD 15e9 THB 15e9"""
)
DEAL_SIZE = {"abs": 1e9, "cmbs": 750e6, "mbs": 0}
TRANCHE_SIZE = {"abs": 25e6, "cmbs": 100e6, "mbs": 1e9}
MORTGAGE_AGENCIES = ("GNMA", "FHLMC", "FNMA")
POLICY_BANKS = (
    "China Development Bank",
    "Export-Import Bank of China",
    "Agricultural Development Bank of China",
)
