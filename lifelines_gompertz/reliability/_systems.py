"""Measures of a unit under stress, under repair or in a redundant system."""

from collections.abc import Sequence

import numpy as np

from .._data.columns import read_count
from .._distribution import competing, derived
from .._distribution.arguments import as_times, undefined
from .._distribution.distribution import Distribution, mesh_of
from .._distribution.quadrature import log_integral
from .._fitters.access import as_distribution
from .._typing import Column, ModelLike, Numeric

# The incomplete beta function is accurate while the smaller of its two shapes is below this.
_MOST_FROM_AN_END = 50_000


def cure_fraction(model: ModelLike) -> float:
    """The fraction that never fails.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    return float(as_distribution(model).sf(np.inf))


def stress_strength(strength: ModelLike, stress: ModelLike) -> float:
    """``P(Y < X)`` for an independent strength ``X`` and stress ``Y``.

    Parameters
    ----------
    strength, stress : distribution or fitted model

    Returns
    -------
    float
    """
    x, y = as_distribution(strength), as_distribution(stress)
    log_probability = log_integral(lambda t: y.logpdf(t) + x.logsf(t), mesh_of(x, y))
    return min(float(np.exp(log_probability)), 1.0)


def order_statistic(model: ModelLike, k: int, n: int) -> Distribution:
    """The distribution of the ``k``-th failure among ``n`` independent units.

    Parameters
    ----------
    model : distribution or fitted model
    k, n : int
        ``k = 1`` is a series system, and ``k = n`` a parallel one.

    Returns
    -------
    Distribution
    """
    k, n = read_count(k, "k"), read_count(n, "n")
    if k > n or min(k, n - k) > _MOST_FROM_AN_END:
        raise ValueError(
            f"k must lie between 1 and n = {n}, and within {_MOST_FROM_AN_END:,} of either, but it is {k}."
        )
    return derived.order_statistic(as_distribution(model), k, n)


def series(*models: ModelLike) -> Distribution:
    """The time to the first of independent causes of failure, whose hazards add.

    An excess model and a population's mortality give all-cause survival in this way. Both must count
    time from the same origin: ``residual_life(population, 65)`` is that of people who are 65 at the start.

    Parameters
    ----------
    *models : distribution or fitted model
        Predictions over many rows must have the same rows. They are combined row by row, and then averaged.

    Returns
    -------
    Distribution
    """
    if not models:
        raise ValueError("A series system needs at least one model.")
    return competing.Series([as_distribution(each) for each in models])


def cumulative_incidence(cause: ModelLike, others: Sequence[ModelLike], t: Column) -> Numeric:
    """The probability of failing by ``t`` from one cause, while others compete with it.

    It is the integral of the cause's hazard times the survival from all causes. The cause's own ``cdf`` is
    larger, since it takes those who fail otherwise to be still at risk.

    Parameters
    ----------
    cause : distribution or fitted model
        Fitted with the failures from other causes as censored.
    others : list of distribution or fitted model
        Every other cause, each fitted likewise. Predictions over many rows must have the same rows, and are
        combined row by row, and then averaged. Any other model applies to every row.
    t : float or array-like
        Infinity gives the share that ever fails from this cause.

    Returns
    -------
    float or ndarray
    """
    if not isinstance(others, list | tuple):
        raise TypeError("others must be a list of the other causes, as in cumulative_incidence(relapse, [death], t).")
    rivals = [as_distribution(each) for each in others]
    return competing.cumulative_incidence(as_distribution(cause), rivals, as_times(t))[()]


def mttf(model: ModelLike) -> float:
    """The mean time to failure. Of a repair model, it is the mean time to repair.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    return as_distribution(model).mean()


def mtbf(failure: ModelLike, repair: ModelLike) -> float:
    """The mean time between failures, MTTF + MTTR.

    Parameters
    ----------
    failure, repair : distribution or fitted model
        The time to failure and the time to repair, in the same unit.

    Returns
    -------
    float
    """
    return mttf(failure) + mttf(repair)


def availability(failure: ModelLike, repair: ModelLike) -> float:
    """The long-run fraction of time in service, MTTF / (MTTF + MTTR).

    Parameters
    ----------
    failure, repair : distribution or fitted model
        The time to failure and the time to repair, in the same unit.

    Returns
    -------
    float
    """
    up, down = mttf(failure), mttf(repair)
    if up == down == np.inf:
        return undefined("The availability", "both mean times are infinite")
    return 1 / (1 + down / up)


def maintainability(repair: ModelLike, t: Column) -> Numeric:
    """The probability that a repair is complete within ``t``.

    Parameters
    ----------
    repair : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    return as_distribution(repair).cdf(as_times(t))
