"""A run from selections to levels: selections in order, periods on the side, then the chain."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from indexsmith.arrays import day_numbers
from indexsmith.dates.months import Month
from indexsmith.definitions.catalog import Catalog
from indexsmith.definitions.model import Definition
from indexsmith.errors import DataError, UsageError
from indexsmith.levels.chain import OPENING_LEVEL, Link, Series, rounded
from indexsmith.levels.periods import Order, Period
from indexsmith.levels.workers import Pending, valuer
from indexsmith.market.market import Market
from indexsmith.selection.baskets import Basket
from indexsmith.selection.fallbacks import NONE, Summary, carried, together
from indexsmith.selection.history import Selector, tracks
from indexsmith.selection.view import MarketView


@dataclass(frozen=True)
class Checkpoint:
    """A run as `month` begins. Resumed from here, it gives the same bits from that month on."""

    month: Month
    baskets: Mapping[str, Basket]  # by track: see `selection.history.tracks`
    links: Mapping[str, Link]  # by index, components of composites included


@dataclass(frozen=True)
class Run:
    levels: pl.DataFrame  # date, index, level (as shown), unrounded
    notices: list[str]
    checkpoint: Checkpoint  # at the start of the last month calculated


def calculate(
    catalog: Catalog,
    market: Market,
    names: Sequence[str],
    *,
    start: date | None = None,
    start_level: float | None = None,
    to: date | None = None,
    resume: Checkpoint | None = None,
    detailed: bool = False,
    on_period: Callable[[Period], None] = lambda period: None,
    on_fallbacks: Callable[[str, pl.DataFrame], None] = lambda code, fallbacks: None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    scheduler: str | None = None,
) -> Run:
    """Levels up to `to`. The callbacks get periods in order, and may get days after `to`: a base
    date that lies after it must be reached, since it scales every level.
    """
    if start_level is not None and not (0 < start_level <= 1e12):
        raise UsageError(f"the start level must be above 0 and at most 1e12, not {start_level:g}.")
    asked = list({catalog[name].code: catalog[name] for name in names}.values())
    view = MarketView(market, whole_months=scheduler is None)
    last_day = view.price_span[1]
    based = start is None and start_level is None
    bases = [d.base.date for d in asked if based and d.base and d.base.date <= last_day]
    end = max([min(to or last_day, last_day), *bases])
    series = {
        definition.code: Series(
            definition,
            start_level or OPENING_LEVEL,
            resume.links.get(definition.code) if resume else None,
        )
        for definition in calculated(catalog, asked)
    }
    holders = {
        code: catalog.holder(code).code
        for code, its in series.items()
        if not its.definition.latest.composite
    }
    selector = Selector(view, tracks(catalog, holders), start, resume.baskets if resume else {})
    first, last = resume.month if resume else selector.first_month, Month.of(end)
    summary = Summary()

    latest: dict[str, pl.DataFrame] = {}

    def report(code: str, fallbacks: pl.DataFrame) -> None:
        # A rebalance day belongs to two periods, and what it lacks counts once.
        if fallbacks.height and (before := latest.get(code, NONE)).height:
            days = day_numbers(before["date"])
            if days.max() in day_numbers(fallbacks["date"]):
                on_last_day = before.filter(days == days.max())
                fallbacks = fallbacks.join(
                    on_last_day, on=NONE.columns, how="anti", maintain_order="left"
                )
        latest[code] = fallbacks
        summary.add(code, fallbacks)
        on_fallbacks(code, fallbacks)

    baskets = dict(selector.baskets)
    with valuer(view, catalog, scheduler) as workers:
        pending: deque[tuple[Pending, Mapping[str, pl.DataFrame]]] = deque()

        def order(opened: Mapping[str, Basket], fallbacks: Mapping[str, pl.DataFrame]) -> None:
            held = {name: tuple(c for c in holders if holders[c] == name) for name in opened}
            orders = [Order(name, opened[name], codes) for name, codes in held.items() if codes]
            pending.append((workers.submit(orders, end, detailed), fallbacks))

        def collect(leaving: int) -> None:
            while len(pending) > leaving:
                job, selecting = pending.popleft()
                for period in job():
                    series[period.code].extend(period)
                    on_period(period)
                    report(
                        period.code,
                        together([selecting.get(holders[period.code], NONE), period.fallbacks]),
                    )

        order(baskets, {})
        for step in range(last - first + 1):
            baskets = dict(selector.baskets)
            if first + step < last:
                workers.read_ahead((first + step + 1).first_day)
            made = selector.advance(first + step, until=end)
            order(
                {name: s.basket for name, s in made.items()},
                {name: s.fallbacks for name, s in made.items()},
            )
            collect(leaving=workers.ahead)
            progress(step + 1, last - first + 1)
        collect(leaving=0)

    for code, its in series.items():
        if its.definition.latest.composite:
            its.compose(series, first, end, start)
            report(code, carried("component", its.carried))
        holder = holders.get(code, code)
        if not its.links and (end == last_day or holder in selector.obstacles):
            raise selector.not_open(holder, end)
    openings: dict[str, list[str]] = {}
    for code in (definition.code for definition in asked if not resume):
        obstacle = selector.obstacles.get(holders.get(code, code))
        if series[code].links and (said := _opening(series[code], based, end, obstacle)):
            openings.setdefault(said, []).append(code)
    shown = [
        _shown(
            series[d.code], based, end, resume.month.first_day if resume else date.min, to or end
        )
        for d in asked
    ]
    links = {
        code: replace(earlier[-1], at_base=_passed_base(its, last))
        for code, its in series.items()
        if (earlier := [link for link in its.links if link.month < last])
    }
    notices = [
        *(f"{', '.join(codes)}: {said}" for said, codes in openings.items()),
        *market.warnings,
        *summary.lines(),
    ]
    return Run(
        pl.concat(shown).sort("date", maintain_order=True),
        notices,
        Checkpoint(last, baskets, links),
    )


def calculated(catalog: Catalog, definitions: Sequence[Definition]) -> list[Definition]:
    """These indices, each composite after its components."""
    found: dict[str, Definition] = {}
    for definition in definitions:
        codes = dict.fromkeys(code for index in definition.versions for code in index.composite)
        for needed in (
            *calculated(catalog, [catalog[code] for code in codes if code not in found]),
            definition,
        ):
            found[needed.code] = needed
    return list(found.values())


def _passed_base(series: Series, month: Month) -> float | None:
    """A base date inside `month` is left for the resumed run to find again."""
    base = series.definition.base
    return series.at_base(month.first_day) if base and base.date < month.first_day else None


def _shown(series: Series, based: bool, end: date, first: date, last: date) -> pl.DataFrame:
    definition = series.definition
    levels = {day: level for day, level in series.levels.items() if first <= day <= last}
    if levels and based and definition.base and (at_base := series.at_base(end)):
        levels = {day: definition.base.level * (level / at_base) for day, level in levels.items()}
    return pl.DataFrame(
        {
            "date": list(levels),
            "index": [definition.code] * len(levels),
            "level": [
                float(rounded(level, decimals_on(definition, day))) for day, level in levels.items()
            ],
            "unrounded": list(levels.values()),
        },
        schema={"date": pl.Date, "index": pl.String, "level": pl.Float64, "unrounded": pl.Float64},
    )


def decimals_on(definition: Definition, day: date) -> int:
    """Those of the period that the day lies in."""
    if len({index.calculation.decimals for index in definition.versions}) == 1:
        return definition.latest.calculation.decimals
    return definition.at(definition.last_rebalance(Month.of(day))).calculation.decimals


def _opening(series: Series, based: bool, end: date, obstacle: DataError | None) -> str:
    """What the user should know of where and how a series opens, if anything."""
    base, link = series.definition.base, series.links[0]
    earlier = f" It could not open a month before. {obstacle}" if obstacle else ""
    if based and series.at_base(end):
        return earlier and f"opened on {link.opened}.{earlier}"
    why = "as asked"
    if based:
        why = "since the run does not cover the base date" if base else "with no base date"
    return f"opened on {link.opened} at {link.level:.10g}, {why}.{earlier}"
