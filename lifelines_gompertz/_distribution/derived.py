"""Distributions made from another: residual life, inactivity time and order statistics."""

from functools import cached_property, partial

import numpy as np
from scipy.special import roots_legendre

from .._numerics.incomplete_beta import log_beta_tails
from .._numerics.special import log_cdf, log_complement, log_hazard_sum
from .._typing import Array, LogHazards, Numeric
from .distribution import Distribution

_NODES, _WEIGHTS = roots_legendre(8)


def log_increase(log_curve: LogHazards, start: Numeric, step: Array) -> tuple[Array, Array]:
    """The log of how much a monotone curve changes over a step of either sign, and its last log slope.

    A small change would be lost in subtraction, so there the slope is integrated instead.
    """
    start, step = np.broadcast_arrays(start, step)
    (before, first_slope), (after, last_slope) = log_curve(start), log_curve(start + step)
    gap = np.abs(after - before)
    change = np.array(np.maximum(before, after) + np.log(-np.expm1(-gap)))
    small = (gap < 1e-3) & (np.abs(last_slope - first_slope) < 1) & (np.abs(step) < start / 3)
    if small.any():
        slopes = log_curve(start[small, None] + step[small, None] * (_NODES + 1) / 2)[1]
        mean = np.exp(slopes - first_slope[small, None]) @ _WEIGHTS / 2
        change[small] = first_slope[small] + np.log(mean) + np.log(np.abs(step[small]))
    return np.where(after == np.inf, np.inf, change), last_slope


def residual_life(base: Distribution, age: float) -> Distribution:
    """``T - age`` given ``T > age``."""
    if age == 0:
        return base
    description = f"residual life at {age:g} of {base._description}"
    return Distribution(partial(log_increase, base._log_hazards, age), description, end=base._end - age)


def _log_reversed_hazards(base: Distribution, times: Array) -> tuple[Array, Array]:
    """The logs of ``-log F`` and of ``f / F``."""
    return log_complement(base._log_hazards(times)[0]), base.logpdf(times) - base.logcdf(times)


def _log_inactivity_hazards(base: Distribution, age: float, times: Array) -> tuple[Array, Array]:
    return log_increase(partial(_log_reversed_hazards, base), age, -times)


class _Truncated(Distribution):
    """``T`` given ``T <= age``, which needs only its density."""

    def __init__(self, base: Distribution, age: float) -> None:
        super().__init__(base._formula, base._description, end=age)
        self._log_mass = base.logcdf(age)

    def logpdf(self, t: Array) -> Array:
        return super().logpdf(t) - self._log_mass


class InactivityTime(Distribution):
    """``age - T`` given ``T <= age``."""

    def __init__(self, base: Distribution, age: float) -> None:
        description = f"inactivity time at {age:g} of {base._description}"
        super().__init__(partial(_log_inactivity_hazards, base, age), description, end=age)
        self._base = base

    @cached_property
    def _same_entropies(self) -> Distribution:
        # Floats cannot resolve a density that is infinite at the upper end, but can at zero.
        return _Truncated(self._base, self._end)


def order_statistic(base: Distribution, rank: int, size: int) -> Distribution:
    """The ``rank``-th smallest of ``size`` independent lifetimes."""
    description = f"order statistic {rank} of {size} from {base._description}"
    return Distribution(partial(_log_order_hazards, base, rank, size), description, end=base._end)


def _log_order_hazards(base: Distribution, rank: int, size: int, times: Array) -> tuple[Array, Array]:
    log_sum, log_rate = base._log_hazards(times)
    if rank == 1:
        return log_sum + np.log(size), log_rate + np.log(size)
    held = log_sum.clip(-1e300, 600)
    log_failed = log_cdf(held)
    failed, surviving, log_ratio = log_beta_tails(float(rank), size - rank + 1.0, log_failed, -np.exp(held))
    return log_hazard_sum(failed, surviving) + np.fmax(log_sum - 600, 0), log_rate + log_ratio - log_failed
