"""Reviews and rules: which bonds an index takes. Each rule is one boolean column."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import polars as pl

from indexsmith.arrays import day_number, flags
from indexsmith.definitions.model import Expression, Rule
from indexsmith.rules.vocabulary import LOCK_OUT
from indexsmith.selection.candidates import Candidates
from indexsmith.selection.fallbacks import fallbacks, together


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Each rule's verdict on each bond, in the order applied. Null is unknown, and fails."""

    passes: dict[str, pl.Series]
    pools: dict[str, pl.Series]  # for a rule with a group function, the bonds that it counted
    eligible: pl.Series  # passes every `require`, whatever the index holds

    @cached_property
    def overall(self) -> pl.Series:
        return self.ignoring(())

    def ignoring(self, names: Iterable[str]) -> pl.Series:
        ignored = set(names)
        return _all(verdict for name, verdict in self.passes.items() if name not in ignored)


def _all(verdicts: Iterable[pl.Series]) -> pl.Series:
    return reduce(operator.and_, verdicts)


def hold_reviews(candidates: Candidates) -> list[str]:
    """Draws up anew each list that is due, new or triggered, and gives their names."""
    priced = candidates["bid"].is_not_null()
    month = candidates.universe.occasion.month.month
    held = []
    for review in candidates.index.reviews:
        due = review.name not in candidates.reviews or month in review.months
        if due or (review.trigger and (candidates.value(review.trigger.term) & priced).any()):
            passing = candidates.value(review.by.term).filter(
                candidates.value(review.require.term) & priced
            )
            candidates.reviews[review.name] = tuple(passing.drop_nulls().unique().sort())
            held.append(review.name)
    return held


def judge(candidates: Candidates) -> Verdicts:
    """Rules on single bonds come first, so that a group counts the bonds that pass all of them."""
    passes = _built_in(candidates)
    required, pools = list(passes.values()), {}
    membership = candidates.index.membership
    if membership.lock_out:
        out_long_enough = (candidates["months_since_exit"] >= membership.lock_out).fill_null(True)
        passes[LOCK_OUT] = candidates["in_index"] | out_long_enough
    for rule in sorted(candidates.index.rules, key=_is_grouped):
        pool = None
        if _is_grouped(rule):
            pool = pools[rule.name] = _all(passes.values()).fill_null(False)
        parts = []
        if rule.require:
            parts.append(candidates.value(rule.require.term, pool))
            required.append(parts[0])
        if rule.to_enter:
            parts.append(candidates["in_index"] | candidates.value(rule.to_enter.term, pool))
        passes[rule.name] = _all(parts)
        if pool is not None:
            # A bond that is already out has no rank, which is no second reason.
            passes[rule.name] |= passes[rule.name].is_null() & ~pool
        if membership.minimum_stay and rule.name not in membership.despite_stay:
            passes[rule.name] |= candidates["in_index"] & (
                candidates["months_in_index"] < membership.minimum_stay
            )
    return Verdicts(passes, pools, _all(required).fill_null(False))


def _is_grouped(rule: Rule) -> bool:
    return any(test.term.grouped for test in (rule.require, rule.to_enter) if test)


def _built_in(candidates: Candidates) -> dict[str, pl.Series]:
    universe, occasion = candidates.universe, candidates.universe.occasion
    settles = day_number(occasion.settlement(occasion.rebalance_day))
    amount = candidates.value(candidates.index.weighting.amount.term)
    return {
        "no_event": pl.Series(
            universe.events.barred_day[universe.keys] > day_number(occasion.as_of)
        ),
        "not_matured": pl.Series(universe.view.maturity[universe.keys] > settles),
        "has_price": universe["bid"].is_not_null(),
        "has_amount": (amount > 0) & (universe["factor"] > 0),
    }


def losses(candidates: Candidates, verdicts: Verdicts) -> pl.DataFrame:
    """The bonds that no rule turned down, and that are out for want of a price or another value."""
    universe = candidates.universe
    day, found = universe.occasion.as_of, []
    unpriced = ~verdicts.passes["has_price"]
    if unpriced.any():
        unpriced &= verdicts.ignoring(["has_price"]).fill_null(True)
        found.append(fallbacks("unpriced", day, universe["id"].filter(unpriced), ""))
    waiting = verdicts.overall.is_null()
    for name, test in _tests(candidates, verdicts) if waiting.any() else ():
        pool = verdicts.pools.get(name)
        lost = waiting & verdicts.passes[name].is_null()
        if lost.any() and (lost := lost & candidates.value(test.term, pool).is_null()).any():
            wanted = (
                "for want of " + candidates.wanting(test.term, lost, pool) + f", by rule '{name}'"
            )
            found.append(
                fallbacks("unknown", day, universe.view.ids(universe.keys[flags(lost)]), wanted)
            )
            waiting &= ~lost
    return together(found)


def _tests(candidates: Candidates, verdicts: Verdicts) -> list[tuple[str, Expression]]:
    index = candidates.index
    tests = [(r.name, test) for r in index.rules for test in (r.require, r.to_enter) if test]
    order = list(verdicts.passes)
    return sorted(
        [("has_amount", index.weighting.amount), *tests], key=lambda test: order.index(test[0])
    )


def emptying_rule(verdicts: Verdicts) -> tuple[str, int]:
    """The rule that turned down the last bonds left, and how many those were."""
    left = np.ones(len(verdicts.overall), dtype=bool)
    for name, verdict in verdicts.passes.items():
        if not (left & flags(verdict)).any():
            return (name if left.any() else "has_price"), int(left.sum())
        left &= flags(verdict)
    raise AssertionError("the selection is not empty")
