"""The life that remains at a given age, and the time since failure for those already failed."""

import numpy as np

from .._distribution import derived
from .._distribution.arguments import as_order, as_times, at_each, undefined
from .._distribution.derived import LARGEST_CUMULATIVE, mean_remaining_lives
from .._distribution.distribution import Distribution, mesh_of, restricted_means, warn_before_first_age
from .._distribution.quadrature import log_integrals_before
from .._fitters.access import as_distribution
from .._typing import Column, ModelLike, Numeric
from .._warnings import quietly


def residual_life(model: ModelLike, t: float) -> Distribution:
    """The distribution of ``T - t`` among those who survive to ``t``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float

    Returns
    -------
    Distribution
    """
    distribution, age = as_distribution(model), _one_time(t)
    if age >= distribution.support()[1]:
        raise ValueError(f"Nothing survives to t = {age:g}, so there is no residual life.")
    warn_before_first_age(distribution, np.asarray(age))
    return derived.residual_life(distribution, age)


def reversed_residual_life(model: ModelLike, t: float) -> Distribution:
    """The distribution of the inactivity time ``t - T`` among those who failed by ``t``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float
        Positive and finite.

    Returns
    -------
    Distribution
    """
    age = _one_time(t)
    if not 0 < age < np.inf:
        raise ValueError(f"The inactivity time needs a positive, finite t, not {age:g}.")
    return derived.InactivityTime(as_distribution(model), age)


def _one_time(t: float) -> float:
    if np.ndim(t):
        raise ValueError("A distribution is for one time. Pass a single t, or use the functions for its moments.")
    return float(as_times(t))


@quietly
def mean_residual_life(model: ModelLike, t: Column) -> Numeric:
    """``E[T - t | T > t]``, exact even where the survival underflows.

    Parameters
    ----------
    model : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    distribution, ages = as_distribution(model), as_times(t)
    warn_before_first_age(distribution, ages)
    lives = mean_remaining_lives(distribution, ages.ravel()).reshape(ages.shape)
    return undefined("The residual life", "nothing survives that long", lives, ages >= distribution.support()[1])


@quietly
def mean_inactivity_time(model: ModelLike, t: Column) -> Numeric:
    """``E[t - T | T <= t]``, the mean reversed residual life. It is 0 at ``t = 0``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    distribution, ages = as_distribution(model), as_times(t)
    mesh = mesh_of(distribution)
    log_failed = distribution.logcdf(ages)
    means = np.exp(log_integrals_before(distribution.logcdf, mesh, ages) - log_failed)
    since_last_failure = np.maximum(ages - mesh[-1], 0)
    means = np.where(ages > 0, means + since_last_failure, 0.0)
    # Where log F is huge the ratio has lost its digits, and the reversed hazard is steady.
    is_remote = (ages > 0) & (log_failed < -LARGEST_CUMULATIVE)
    means[is_remote] = [derived.InactivityTime(distribution, age).mean() for age in ages[is_remote]]
    return means[()]


def residual_life_moment(model: ModelLike, order: float, t: Column) -> Numeric:
    """``E[(T - t) ** order | T > t]``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Zero or more.
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    if as_order(order) == 1:
        return mean_residual_life(model, t)
    base = as_distribution(model)
    return at_each(lambda age: residual_life(base, age).moment(order), as_times(t))


def residual_life_variance(model: ModelLike, t: Column) -> Numeric:
    """The variance of the residual life at ``t``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    base = as_distribution(model)
    return at_each(lambda age: residual_life(base, age).var(), as_times(t))


def reversed_residual_life_moment(model: ModelLike, order: float, t: Column) -> Numeric:
    """``E[(t - T) ** order | T <= t]``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Zero or more.
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    if as_order(order) == 1:
        return mean_inactivity_time(model, t)
    base = as_distribution(model)
    return at_each(lambda age: reversed_residual_life(base, age).moment(order) if age else 0.0**order, as_times(t))


def reversed_residual_life_variance(model: ModelLike, t: Column) -> Numeric:
    """The variance of the inactivity time at ``t``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    base = as_distribution(model)
    return at_each(lambda age: reversed_residual_life(base, age).var() if age else 0.0, as_times(t))


def restricted_mean(model: ModelLike, t: Column) -> Numeric:
    """``E[min(T, t)]``, the area under the survival curve up to ``t``.

    Parameters
    ----------
    model : distribution or fitted model
    t : float or array-like

    Returns
    -------
    float or ndarray
    """
    return restricted_means(as_distribution(model), as_times(t))[()]
