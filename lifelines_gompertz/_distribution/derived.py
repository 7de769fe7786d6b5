"""Distributions made from another: the residual life and its summaries, inactivity time, and order statistics."""

from functools import cached_property, partial

import numpy as np
from scipy.special import roots_laguerre, roots_legendre

from .._numerics.evaluation import EARLIEST
from .._numerics.incomplete_beta import log_beta_tails
from .._numerics.special import log_cdf, log_complement, log_cumulative_from_tails
from .._typing import Array, LogHazards, Numeric
from .._warnings import quietly
from .distribution import Distribution, inverse_cumulative_hazard, log_hazards
from .quadrature import log_integral, log_integrals_after

_NODES, _WEIGHTS = roots_legendre(8)
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = roots_laguerre(12)
#: Beyond this cumulative hazard, a ratio of survival probabilities has lost too many digits even in logs.
LARGEST_CUMULATIVE = 1e5
# A smaller relative change of a curve would lose three digits or more in subtraction.
_SMALL_CHANGE = 1e-3
# A rise that is this small a part of the cumulative hazard is lost in rounding, and the hazard is constant over it.
_LOST_RISE = 1e-7
# After so many mean lives at a constant hazard, the survivors are lost against 1.
_MEAN_LIVES = 40
# The incomplete beta function takes log H within these. Beyond the second, an order statistic's H is a multiple of it.
_LOG_LEAST, _LOG_MOST = -1e300, 600.0


def log_increase(log_curve: LogHazards, start: Numeric, step: Array) -> tuple[Array, Array]:
    """The log of how much a monotone curve changes over a step of either sign, and its last log slope.

    A small change would be lost in subtraction, so there the slope is integrated instead.
    """
    start, step = np.broadcast_arrays(start, step)
    before, first_slope = log_curve(start)
    after, last_slope = log_curve(start + step)
    gap = np.abs(after - before)
    change = np.maximum(before, after) + np.log(-np.expm1(-gap))
    is_smooth = (np.abs(last_slope - first_slope) < 1) & (np.abs(step) < start / 3)
    is_small = is_smooth & (gap < _SMALL_CHANGE)
    if is_small.any():
        # The nodes take a leading axis, since the curve may have parameters on the last.
        slopes = log_curve(start + np.multiply.outer((_NODES + 1) / 2, step))[1]
        mean = np.tensordot(_WEIGHTS / 2, np.exp(slopes - first_slope), axes=1)
        change = np.where(is_small, first_slope + np.log(mean) + np.log(np.abs(step)), change)
    return np.where(after == np.inf, np.inf, change), last_slope


def residual_life(base: Distribution, age: float) -> Distribution:
    """``T - age`` given ``T > age``."""
    if age == 0:
        return base
    formula = partial(log_increase, partial(log_hazards, base), age)
    description = f"residual life at {age:g} of {{}}"
    return Distribution(formula, description, parts=[base], end=base._end - age, jumps=base._jumps - age)


@quietly
def mean_remaining_lives(distribution: Distribution, ages: Array) -> Array:
    """``E[T - age | T > age]`` at many ages, exact even where the survival underflows."""
    lives = np.full(len(ages), np.inf)
    if not distribution.mean() < np.inf:
        return lives
    log_cumulative, log_hazard = log_hazards(distribution, ages)
    scales = np.exp(-log_hazard)
    window = _MEAN_LIVES * scales
    is_steady = np.abs(log_hazards(distribution, ages + window)[1] - log_hazard) < 1
    is_alive = ages < distribution._end
    # A hazard may be infinite at time zero and still leave a long life.
    is_brief = is_alive & (window < ages / 3) & (is_steady | (log_hazard == np.inf))
    is_usual = is_alive & ~is_brief & (log_cumulative < np.log(LARGEST_CUMULATIVE))
    is_remote = is_alive & ~is_brief & ~is_usual
    if is_brief.any():
        lives[is_brief] = _nearly_exponential_means(distribution, ages[is_brief], scales[is_brief])
    if is_usual.any():
        log_areas = log_integrals_after(distribution.logsf, distribution._mesh, ages[is_usual])
        lives[is_usual] = np.exp(log_areas + np.exp(log_cumulative[is_usual]))
    lives[is_remote] = [residual_life(distribution, age).mean() for age in ages[is_remote]]
    return lives


def _nearly_exponential_means(distribution: Distribution, ages: Array, scales: Array) -> Array:
    """Mean remaining lives by the Gauss-Laguerre rule, where the hazard stays near ``1 / scales`` until all fail."""
    steps = scales[:, None] * _LAGUERRE_NODES
    rises = np.exp(log_increase(partial(log_hazards, distribution), ages[:, None], steps)[0])
    means = scales * (np.exp(_LAGUERRE_NODES - rises) @ _LAGUERRE_WEIGHTS)
    return np.where(scales > EARLIEST, means, scales)


@quietly
def median_remaining_lives(distribution: Distribution, ages: Array) -> Array:
    """The median of ``T - age`` given ``T > age``, at many ages."""
    rise, cumulative = np.log(2), distribution.cumulative_hazard(ages)
    medians = inverse_cumulative_hazard(distribution, cumulative + rise) - ages
    return np.where(rise < _LOST_RISE * cumulative, rise / distribution.hazard(ages), medians)


@quietly
def mean_life_lost(distribution: Distribution) -> float:
    """The mean of the life that remains at death, which is the integral of ``S H``."""

    def log_integrand(times: Array) -> Array:
        log_product = log_hazards(distribution, times)[0] + distribution.logsf(times)
        return np.fmax(log_product, -np.inf)  # Where H is infinite, the product is zero and not NaN.

    return float(np.exp(log_integral(log_integrand, distribution._mesh)))


def given_survival(base: Distribution, age: float) -> Distribution:
    """``T`` given ``T > age``."""
    if age == 0:
        return base
    formula = partial(_log_hazards_from, base, age)
    description = f"{{}} given survival to {age:g}"
    return Distribution(formula, description, parts=[base], end=base._end, jumps=[age, *base._jumps])


def _log_hazards_from(base: Distribution, age: float, times: Array) -> tuple[Array, Array]:
    log_cumulative, log_hazard = log_increase(partial(log_hazards, base), age, np.maximum(times - age, 0))
    return np.where(times > age, log_cumulative, -np.inf), np.where(times >= age, log_hazard, -np.inf)


class InactivityTime(Distribution):
    """``age - T`` given ``T <= age``. Its hazard is the reversed hazard of ``T``, read backwards from that age."""

    def __init__(self, base: Distribution, age: float) -> None:
        formula = partial(_log_inactivity_hazards, base, age)
        super().__init__(formula, f"inactivity time at {age:g} of {{}}", parts=[base], end=age)

    @cached_property
    def _same_entropies(self) -> Distribution:
        # Floats cannot resolve a density that is infinite at the upper end, but can at zero.
        return _Truncated(self._parts[0], self._end)


def _log_inactivity_hazards(base: Distribution, age: float, times: Array) -> tuple[Array, Array]:
    def log_reversed_hazards(at: Array) -> tuple[Array, Array]:
        """The logs of ``-log F`` and of ``f / F``."""
        return log_complement(log_hazards(base, at)[0]), base.logpdf(at) - base.logcdf(at)

    return log_increase(log_reversed_hazards, age, -times)


class _Truncated(Distribution):
    """``T`` given ``T <= age``, which needs only its density."""

    def __init__(self, base: Distribution, age: float) -> None:
        super().__init__(base._formula, "{}", parts=[base], end=age)
        self._log_mass = base.logcdf(age)

    def logpdf(self, t: Array) -> Array:
        return super().logpdf(t) - self._log_mass


def order_statistic(base: Distribution, rank: int, size: int) -> Distribution:
    """The ``rank``-th smallest of ``size`` independent lifetimes."""
    formula = partial(_log_order_hazards, base, rank, size)
    description = f"order statistic {rank} of {size} from {{}}"
    return Distribution(formula, description, parts=[base], end=base._end, jumps=base._jumps)


def _log_order_hazards(base: Distribution, rank: int, size: int, times: Array) -> tuple[Array, Array]:
    """The distribution function of an order statistic is an incomplete beta function of ``F``."""
    log_cumulative, log_hazard = log_hazards(base, times)
    if rank == 1:
        return log_cumulative + np.log(size), log_hazard + np.log(size)
    clipped = log_cumulative.clip(_LOG_LEAST, _LOG_MOST)
    excess = np.fmax(log_cumulative - _LOG_MOST, 0)
    log_failed, log_surviving = log_cdf(clipped), -np.exp(clipped)
    log_lower, log_upper, log_ratio = log_beta_tails(float(rank), size - rank + 1.0, log_failed, log_surviving)
    return log_cumulative_from_tails(log_lower, log_upper) + excess, log_hazard + log_ratio - log_failed
