"""Check digits of security identifiers."""

import re


def isin_fault(isin: str) -> str | None:
    """Why `isin` is not an ISIN (ISO 6166), or None if it is one."""
    if not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", isin):
        return "an ISIN is two capitals, nine capitals or digits, and a check digit"
    digits = "".join(str(int(character, 36)) for character in isin[:-1])
    products = "".join(str(int(d) * (2 - place % 2)) for place, d in enumerate(reversed(digits)))
    expected = -sum(map(int, products)) % 10
    return None if expected == int(isin[-1]) else f"its check digit should be {expected}"
