"""Turns lines into the bonds that follow one another on them."""

import numpy as np
import polars as pl

from indexsmith.sample.credit import DISTRESS
from indexsmith.sample.economies import CURRENCIES
from indexsmith.sample.span import Span, day_in, month_of, plus_days

# A tender or exchange for at least this share leaves nothing worth quoting.
_WHOLE = 0.9
_MONTHS_IN_DEFAULT = 4
_MONTHS_AS_TRANCHE = 3


def has(feature: str) -> pl.Expr:
    """Whether a bond has a feature."""
    return pl.col("features").str.contains(feature, literal=True)


def place(lines: pl.DataFrame, span: Span) -> pl.DataFrame:
    """Adds the month of each line's event, and the month in which its first bond was born."""
    # An event waits for the second month, when an index holds a basket for it to act on.
    offset = (pl.col("when") * span.months).cast(pl.Int64).clip(1, None)
    moment = span.first_month + pl.when(pl.col("when") > 0).then(offset).otherwise(0)
    born = moment - pl.col("age")
    bonds_before = ((born - span.first_month) // pl.col("tenor") + 1).clip(0, None)
    return lines.with_row_index("line").with_columns(
        event_month=moment, born=born - bonds_before * pl.col("tenor")
    )


def issue(lines: pl.DataFrame, span: Span, rng: np.random.Generator) -> pl.DataFrame:
    """A row for each bond that is live in the span, with its line's columns and these:

    `known` (when it is first heard of), `due` (its maturity, or the call that it is priced to),
    `end` (when it ceases to be), `event` and `event_day` (null for most), `parent` (of a tranche).
    """
    generations = []
    lines = lines.with_columns(replaces=False)
    while len(lines):
        bonds = _live_out(lines, span, rng)
        generations.append(bonds)
        following = bonds.select(
            "line",
            born=month_of(pl.col("end")),
            replaces=pl.col("ends_early"),
            folded=pl.col("event").is_in(DISTRESS).fill_null(False),
        )
        lines = lines.with_columns(following).filter(~pl.col("folded")).drop("folded")
        lines = lines.filter(pl.col("born") <= span.last_month + 1)
    bonds = _with_dates(pl.concat(generations))
    bonds = bonds.filter(pl.col("end") > span.first, pl.col("known") <= span.last)
    return _with_copies(bonds.sort("line", "born"))


def _live_out(lines: pl.DataFrame, span: Span, rng: np.random.Generator) -> pl.DataFrame:
    """The present bond of each line, with the way in which it ends."""
    born, tenor, event = pl.col("born"), pl.col("tenor"), pl.col("event")
    chance, moment = (pl.Series(rng.random(len(lines))) for _ in range(2))
    call_month = born + 12 + (moment * (tenor - 24)).cast(pl.Int64)
    called = (pl.col("call_risk") > chance) & (call_month > span.first_month)
    scripted = pl.col("event_month").is_between(born + 1, born + tenor - 1)
    scripted &= event != "withdrawal"
    way = pl.when(pl.col("call_risk") > 8 * chance).then(pl.lit("exchange"))
    bonds = lines.with_columns(
        event=pl.when(called).then(way.otherwise(pl.lit("buyback"))).when(scripted).then(event),
        event_month=pl.when(called).then(call_month).when(scripted).then("event_month"),
    )
    month = pl.col("event_month")
    taken_out = event.is_in(["buyback", "redemption", "tender", "exchange", "distressed_exchange"])
    early = (
        pl.when(taken_out & (pl.col("share") >= _WHOLE))
        .then(month)
        .when(event.is_in(DISTRESS))
        .then(month + _MONTHS_IN_DEFAULT)
    )
    return bonds.with_columns(
        event_day=pl.when(event.is_not_null()).then(day_in(month, pl.col("day"))),
        due=day_in(born + tenor, pl.col("day")),
        end=day_in(early.otherwise(born + tenor), pl.col("day")),
        ends_early=early.is_not_null(),
    )


def _with_dates(bonds: pl.DataFrame) -> pl.DataFrame:
    born, day, due = pl.col("born"), pl.col("day"), pl.col("due")
    stub = pl.when("replaces").then(0).otherwise("stub")
    start = plus_days(day_in(born, day), stub)
    issued = start.dt.add_business_days(0, roll="forward")
    period = 12 // pl.col("frequency").clip(1, None)
    pays = pl.col("frequency") > 0
    resets = pl.col("coupon_type") == "fix_to_float"
    first_coupon = pl.when(pays & (has("perpetual") | (stub < 0))).then(day_in(born + period, day))
    last_months = day_in(born + pl.col("tenor") - 3, day)
    return bonds.with_columns(
        accrual_start=start,
        issue_date=issued,
        known=plus_days(issued, -pl.col("when_issued")),
        first_coupon=first_coupon,
        maturity=pl.when(resets)
        .then(day_in(born + pl.col("tenor") + 12, day))
        .when(~has("perpetual"))
        .then(due),
        float_date=pl.when(resets).then(due),
        next_call=pl.when(resets | has("perpetual"))
        .then(due)
        .when(has("callable"))
        .then(last_months),
        next_put=pl.when(has("putable")).then(last_months),
        amount=_in_currency(pl.col("size")),
        deal_size=_in_currency(pl.col("deal_size")),
    )


def _in_currency(billions_of_dollars: pl.Expr) -> pl.Expr:
    rates = {currency: market.per_dollar for currency, market in CURRENCIES.items()}
    amount = 1e9 * billions_of_dollars * pl.col("currency").replace_strict(rates)
    return amount.round_sig_figs(2).round().cast(pl.Int64)


def _with_copies(bonds: pl.DataFrame) -> pl.DataFrame:
    """Gives ids, and adds the 144A twins and the tranches that are to be funged."""
    bonds = bonds.with_row_index("original").with_columns(copy=pl.lit(False))
    twins = bonds.filter(pl.col("twinned") == 1).with_columns(placement=pl.lit("144a"), copy=True)
    opened = day_in(pl.col("event_month") - _MONTHS_AS_TRANCHE, pl.col("day"))
    opened = opened.dt.add_business_days(0, roll="forward")
    tranches = bonds.filter(pl.col("event") == "funge").with_columns(
        issue_date=opened,
        known=opened,
        # Vendors drop a funged tranche at the month's end.
        end=day_in(pl.col("event_month") + 1, 1),
        ends_early=True,
        copy=True,
    )
    own_event = pl.when(pl.col("event") != "funge").then(pl.col("event", "event_day"))
    bonds = pl.concat([bonds.with_columns(own_event), twins, tranches]).sort("original", "copy")
    # Ten characters, so that no id passes for a CUSIP or an ISIN.
    bonds = bonds.with_columns(id="SYN" + pl.int_range(1, pl.len() + 1).cast(str).str.zfill(7))
    before, after = pl.col("id").shift(1), pl.col("id").shift(-1)
    return bonds.with_columns(
        twin=pl.when(pl.col("twinned") == 1).then(pl.when("copy").then(before).otherwise(after)),
        parent=pl.when(pl.col("event") == "funge").then(before),
        new_id=pl.when("ends_early", pl.col("event") == "exchange").then(after.over("line")),
    )
