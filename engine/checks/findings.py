"""What the checks find, before and after it is weighed against the indices."""

from collections.abc import Iterable

import polars as pl

ERROR, WARNING, INFO = SEVERITIES = ("error", "warning", "info")

# Those that a user may accept. Data that cannot be read, or selected from, has to be mended.
CHECKS = (
    "missing_day", "missing_currency", "partial_delivery", "missing_price", "market_holiday",
    "repeated_day", "stale_price", "price_jump", "price_scale", "crossed_quote", "wide_spread",
    "accrued", "amount_jump", "fx_jump", "fx_inverted", "fx_forward", "missing_fx", "check_digit",
    "shifted_day", "rounded_day", "coupon_scale", "holding_scale", "late_holdings",
)  # fmt: skip

FINDINGS = pl.Schema(
    {
        "severity": pl.String(),
        "check": pl.String(),
        "date": pl.Date(),
        "subject": pl.String(),
        "message": pl.String(),
        "index": pl.String(),
        "weight": pl.Float64(),
    }
)

# A fault has a row for each bond that it touches, and the severity that it has if one is held.
# `index` is set where it concerns that index alone; one with no `key` is weighed already.
FAULTS = pl.Schema({**FINDINGS, "key": pl.UInt32()})
_NO_FAULTS = FAULTS.to_frame()


def faults(
    rows: pl.DataFrame, check: str | pl.Expr, severity: str | pl.Expr, message: pl.Expr
) -> pl.DataFrame:
    """`rows` have `date` and `subject`, and may have any other column of `FAULTS`."""
    if rows.is_empty():
        return _NO_FAULTS
    rows = rows.with_columns(
        check=pl.lit(check) if isinstance(check, str) else check,
        severity=pl.lit(severity) if isinstance(severity, str) else severity,
        message=message,
    )
    return rows.select(
        (pl.col(name) if name in rows else pl.lit(None)).cast(kind).alias(name)
        for name, kind in FAULTS.items()
    )


def together(parts: Iterable[pl.DataFrame], schema: pl.Schema = FAULTS) -> pl.DataFrame:
    return pl.concat([schema.to_frame(), *(part for part in parts if part.height)])


def general(severity: str, check: str, subject: str, message: str) -> pl.DataFrame:
    """A finding about no day in particular."""
    return pl.DataFrame(
        [(severity, check, None, subject, message, None, None)], FINDINGS, orient="row"
    )


def in_order(findings: pl.DataFrame) -> pl.DataFrame:
    """The gravest first, then by date."""
    gravity = pl.col("severity").cast(pl.Enum(SEVERITIES))
    return findings.sort(gravity, "date", "check", "subject", "index", "message")


def error_if(test: pl.Expr) -> pl.Expr:
    return pl.when(test).then(pl.lit(ERROR)).otherwise(pl.lit(WARNING))


def figure(column: str) -> pl.Expr:
    return pl.col(column).round_sig_figs(8).cast(pl.String).str.strip_suffix(".0")


def percent(share: pl.Expr) -> pl.Expr:
    """With its sign."""
    shown = (100 * share).round(2) + 0.0
    return pl.format("{}{}%", pl.when(shown > 0).then(pl.lit("+")).otherwise(pl.lit("")), shown)
