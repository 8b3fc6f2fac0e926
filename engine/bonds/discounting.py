"""Present values of many bonds' payments at once, and the rates that give their prices.

Time is in coupon periods, and `growth` is log(1 + yield / frequency): a payment `t` periods away is
worth exp(-growth * t). The log of a price is then convex in `growth`, and its slope is minus the
payments' mean time, so Newton's method converges from any start and needs no bracket.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_STEPS = 50

# Each step squares the error, so the one from here leaves only rounding.
_LAST_STEP_BELOW = 1e-8
_PRICE_TOLERANCE = 1e-11

# Nearer to zero the closed forms cancel, and their series are exact to rounding.
_SERIES_BELOW = 0.05


class Value(NamedTuple):
    log_price: Floats
    mean_time: Floats


class Payments(Protocol):
    def value(self, growth: Floats) -> Value:
        """The price, and the payments' mean time weighted by present value."""

    def mean_square_time(self, growth: Floats) -> Floats:
        """The mean of the squares of those times."""


@dataclass(frozen=True)
class Annuities:
    """`next_coupon` after `wait`; then `count` of `coupon`, `spacing` apart; 100 with the last."""

    wait: Floats
    next_coupon: Floats
    coupon: Floats
    count: Floats
    spacing: Floats

    def value(self, growth: Floats) -> Value:
        step, coupons, principal, total = self._worth(growth)
        mean_number = (coupons * self._mean_number(step) + principal * self.count) / total
        return Value(np.log(total) - growth * self.wait, self.wait + self.spacing * mean_number)

    def mean_square_time(self, growth: Floats) -> Floats:
        step, coupons, principal, total = self._worth(growth)
        mean, count, spacing = self._mean_number(step), self.count, self.spacing
        variance = count**2 * _remainder_slope(count * step) - _remainder_slope(step)
        time = spacing * (coupons * mean + principal * count) / total
        square = spacing**2 * (coupons * (variance + mean**2) + principal * count**2) / total
        return np.asarray(self.wait**2 + 2 * self.wait * time + square)

    def _worth(self, growth: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The growth over one spacing; the later coupons, principal and all at the next coupon."""
        step = growth * self.spacing
        decay = -self.count * step
        coupons = self.coupon * np.where(step == 0, self.count, -np.expm1(decay) / np.expm1(step))
        principal = 100 * np.exp(decay)
        return step, coupons, principal, self.next_coupon + coupons + principal

    def _mean_number(self, step: Floats) -> Floats:
        """The mean of 1, 2 ... `count`, weighted by exp(-step * number)."""
        return 1 + _remainder(step) - self.count * _remainder(self.count * step)


@dataclass(frozen=True)
class Listed:
    """Payments one by one, for bonds whose periods differ. `bond` numbers the rows from 0."""

    bond: NDArray[np.intp]
    time: Floats
    amount: Floats

    def value(self, growth: Floats) -> Value:
        worth = self._worth(growth)
        price = self._sum(worth)
        return Value(np.log(price), self._sum(worth * self.time) / price)

    def mean_square_time(self, growth: Floats) -> Floats:
        worth = self._worth(growth)
        return self._sum(worth * self.time**2) / self._sum(worth)

    def _worth(self, growth: Floats) -> Floats:
        return self.amount * np.exp(-growth[self.bond] * self.time)

    def _sum(self, terms: Floats) -> Floats:
        return np.bincount(self.bond, terms).astype(np.float64, copy=False)


def solve(payments: Payments, price: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
    """The growth that gives each price, or NaN; and there the mean time and mean square time.

    A row stops moving once it has converged, so its bits do not depend on the other rows.
    """
    target, growth = np.log(price), guess.copy()
    moving = np.ones(len(price), dtype=bool)
    for _ in range(_MOST_STEPS):
        log_price, mean_time = payments.value(growth)
        gap = log_price - target
        np.add(growth, gap / mean_time, out=growth, where=moving)
        moving &= np.abs(gap) > _LAST_STEP_BELOW
        if not moving.any():
            break
    log_price, mean_time = payments.value(growth)
    growth[~(np.abs(log_price - target) < _PRICE_TOLERANCE)] = np.nan
    return growth, mean_time, payments.mean_square_time(growth)


def _remainder(z: Floats) -> Floats:
    """1 / (exp(z) - 1) - 1 / z, which is smooth through zero."""
    square = z * z
    series = z * (1 / 12 - square * (1 / 720 - square / 30240)) - 0.5
    return np.where(np.abs(z) < _SERIES_BELOW, series, 1 / np.expm1(z) - 1 / z)


def _remainder_slope(z: Floats) -> Floats:
    """The derivative of `_remainder`."""
    square, inverse = z * z, 1 / np.expm1(z)
    series = 1 / 12 - square * (1 / 240 - square / 6048)
    return np.where(np.abs(z) < _SERIES_BELOW, series, 1 / square - inverse * (1 + inverse))
