"""Distributions made from another: residual life, inactivity time, series systems and order statistics."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.special import roots_laguerre, roots_legendre

from .._numerics.incomplete_beta import log_beta_tails
from .._numerics.special import log_cdf, log_complement, log_cumulative_from_tails
from .._typing import Array, LogHazards, Numeric
from .._warnings import quietly
from .distribution import Distribution
from .quadrature import log_integral, log_integrals_after

_NODES, _WEIGHTS = roots_legendre(8)
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = roots_laguerre(12)
# Beyond this, a ratio of survival probabilities has lost too many digits even in logs.
LARGEST_CUMULATIVE = 1e5


def log_increase(log_curve: LogHazards, start: Numeric, step: Array) -> tuple[Array, Array]:
    """The log of how much a monotone curve changes over a step of either sign, and its last log slope.

    A small change would be lost in subtraction, so there the slope is integrated instead.
    """
    start, step = np.broadcast_arrays(start, step)
    (before, first_slope), (after, last_slope) = log_curve(start), log_curve(start + step)
    gap = np.abs(after - before)
    change = np.maximum(before, after) + np.log(-np.expm1(-gap))
    small = (gap < 1e-3) & (np.abs(last_slope - first_slope) < 1) & (np.abs(step) < start / 3)
    if small.any():
        # The nodes take a leading axis, since the curve may have parameters on the last.
        slopes = log_curve(start + np.multiply.outer((_NODES + 1) / 2, step))[1]
        mean = np.tensordot(_WEIGHTS / 2, np.exp(slopes - first_slope), axes=1)
        change = np.where(small, first_slope + np.log(mean) + np.log(np.abs(step)), change)
    return np.where(after == np.inf, np.inf, change), last_slope


def residual_life(base: Distribution, age: float) -> Distribution:
    """``T - age`` given ``T > age``."""
    if age == 0:
        return base
    description = f"residual life at {age:g} of {base._description}"
    return Distribution(
        partial(log_increase, base._log_hazards, age), description, end=base._end - age, jumps=base._jumps - age
    )


@quietly
def mean_remaining_lives(distribution: Distribution, ages: Array) -> Array:
    alive = ages < distribution._end
    lives = np.full(len(ages), np.inf)
    if distribution.mean() < np.inf:
        log_cumulative, log_hazard = distribution._log_hazards(ages)
        window = 40 * np.exp(-log_hazard)
        is_steady = np.abs(distribution._log_hazards(ages + window)[1] - log_hazard) < 1
        # A hazard may be infinite at time zero and still leave a long life.
        brief = alive & (window < ages / 3) & (is_steady | (log_hazard == np.inf))
        usual = alive & ~brief & (log_cumulative < np.log(LARGEST_CUMULATIVE))
        other = alive & ~brief & ~usual
        if brief.any():
            lives[brief] = _brief_residual_life(distribution, ages[brief], np.exp(-log_hazard[brief]))
        if usual.any():
            log_areas = log_integrals_after(distribution.logsf, distribution._mesh, ages[usual])
            lives[usual] = np.exp(log_areas + np.exp(log_cumulative[usual]))
        lives[other] = [residual_life(distribution, age).mean() for age in ages[other]]
    return lives


def _brief_residual_life(distribution: Distribution, ages: Array, scales: Array) -> Array:
    """Where the hazard barely changes before all have failed, the residual life is nearly exponential."""
    increase = np.exp(log_increase(distribution._log_hazards, ages[:, None], scales[:, None] * _LAGUERRE_NODES)[0])
    return np.where(scales > 1e-300, scales * (np.exp(_LAGUERRE_NODES - increase) @ _LAGUERRE_WEIGHTS), scales)


@quietly
def mean_life_lost(distribution: Distribution) -> float:
    """The mean of the life that remains at death, which is the integral of ``S H``."""

    def log_integrand(times: Array) -> Array:
        return np.fmax(distribution._log_hazards(times)[0] + distribution.logsf(times), -np.inf)

    return float(np.exp(log_integral(log_integrand, distribution._mesh)))


def given_survival(base: Distribution, age: float) -> Distribution:
    """``T`` given ``T > age``."""
    if age == 0:
        return base
    description = f"{base._description} given survival to {age:g}"
    return Distribution(partial(_log_hazards_from, base, age), description, end=base._end, jumps=[age, *base._jumps])


def _log_hazards_from(base: Distribution, age: float, times: Array) -> tuple[Array, Array]:
    log_cumulative, log_hazard = log_increase(base._log_hazards, age, np.maximum(times - age, 0))
    return np.where(times > age, log_cumulative, -np.inf), np.where(times >= age, log_hazard, -np.inf)


def series(parts: Sequence[Distribution]) -> Distribution:
    """The first of independent lifetimes."""
    description, jumps = (
        " + ".join(each._description for each in parts),
        np.concatenate([each._jumps for each in parts]),
    )
    return Distribution(
        partial(_log_summed_hazards, parts), description, end=min(each._end for each in parts), jumps=jumps
    )


def _log_summed_hazards(parts: Sequence[Distribution], times: Array) -> tuple[Array, Array]:
    log_cumulative, log_hazard = np.logaddexp.reduce([np.broadcast_arrays(*each._log_hazards(times)) for each in parts])
    return log_cumulative, log_hazard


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
    return Distribution(partial(_log_order_hazards, base, rank, size), description, end=base._end, jumps=base._jumps)


def _log_order_hazards(base: Distribution, rank: int, size: int, times: Array) -> tuple[Array, Array]:
    log_cumulative, log_hazard = base._log_hazards(times)
    if rank == 1:
        return log_cumulative + np.log(size), log_hazard + np.log(size)
    held = log_cumulative.clip(-1e300, 600)
    log_failed = log_cdf(held)
    failed, surviving, log_ratio = log_beta_tails(float(rank), size - rank + 1.0, log_failed, -np.exp(held))
    return log_cumulative_from_tails(failed, surviving) + np.fmax(
        log_cumulative - 600, 0
    ), log_hazard + log_ratio - log_failed
