"""Moments of a lifetime, and the curves and transforms made from them.

``model`` is a distribution or any fitted lifelines parametric fitter. A moment that diverges is
infinite. A quantity that is undefined is NaN, with a ``StatisticalWarning``.
"""

from math import comb

import numpy as np

from ._distribution.arguments import as_floats, as_order, as_probabilities, as_times, at_each, undefined
from ._distribution.distribution import Distribution, has_cure, mesh_of, moment_about
from ._distribution.quadrature import fourier_transform, log_integral, log_integrals_before
from ._fitters.access import as_distribution
from ._typing import Array, Column, ModelLike, Numeric
from ._warnings import quietly

__all__ = [
    "bonferroni_curve",
    "central_moment",
    "characteristic_function",
    "cumulant",
    "incomplete_moment",
    "kurtosis",
    "lorenz_curve",
    "mean_deviation",
    "median_deviation",
    "moment_generating_function",
    "raw_moment",
    "skewness",
]

# The limit of a hazard is rounded, so a rate within this relative distance of it counts as on it.
_AT_RADIUS = 1e-11


def raw_moment(model: ModelLike, order: float) -> float:
    """``E[T ** order]``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Zero or more, and not necessarily whole.

    Returns
    -------
    float
    """
    return as_distribution(model).moment(order)


def central_moment(model: ModelLike, order: int) -> float:
    """``E[(T - mean) ** order]``.

    Parameters
    ----------
    model : distribution or fitted model
    order : int
        Zero or more.

    Returns
    -------
    float
        With an infinite mean the variance is infinite, and the other orders are undefined.
    """
    distribution, power = as_distribution(model), as_order(order, whole=True)
    if power == 0:
        return 1.0
    if power == 2:
        return distribution.var()
    if distribution.mean() == np.inf:
        return undefined("The central moment", "the mean is infinite")
    return 0.0 if power == 1 else moment_about(distribution, distribution.mean(), power)


@quietly
def incomplete_moment(model: ModelLike, order: float, t: Column) -> Numeric:
    """The integral of ``x ** order * f(x)`` from 0 to ``t``.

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
    distribution, order = as_distribution(model), as_order(order)

    def log_integrand(x: Array) -> Array:
        return order * np.log(x) + distribution.logpdf(x)

    return np.exp(log_integrals_before(log_integrand, mesh_of(distribution), as_times(t)))[()]


def cumulant(model: ModelLike, order: int) -> float:
    """A cumulant: the mean, the variance, the third central moment, and so on.

    Parameters
    ----------
    model : distribution or fitted model
    order : int
        One or more.

    Returns
    -------
    float
        Infinite if the moment of this order is the first to diverge, and undefined after that.
    """
    distribution, last = as_distribution(model), int(as_order(order, whole=True, positive=True))
    if last <= 2:
        return distribution.mean() if last == 1 else distribution.var()
    central = [1.0, 0.0, distribution.var()]
    cumulants = [0.0, 0.0, central[2]]
    for n in range(3, last + 1):
        # Only the moments up to order n - 2 are subtracted.
        if np.inf in (distribution.mean(), central[n - 2]):
            return undefined("The cumulant", "a lower moment is infinite")
        central.append(moment_about(distribution, distribution.mean(), n))
        lower_terms = sum(comb(n - 1, j - 1) * cumulants[j] * central[n - j] for j in range(2, n - 1))
        cumulants.append(central[n] - lower_terms)
    return cumulants[last]


def skewness(model: ModelLike) -> float:
    """The third central moment over the cubed standard deviation.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    return _standardized_moment(as_distribution(model), 3, "The skewness")


def kurtosis(model: ModelLike) -> float:
    """The fourth central moment over the squared variance. It is not the excess: a normal has 3.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    return _standardized_moment(as_distribution(model), 4, "The kurtosis")


def _standardized_moment(distribution: Distribution, order: int, name: str) -> float:
    deviation = distribution.std()
    if deviation == np.inf:
        return undefined(name, "the variance is infinite")
    return moment_about(distribution, distribution.mean(), order, unit=deviation)


def mean_deviation(model: ModelLike) -> float:
    """The mean deviation about the mean, ``E|T - mean|``.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    distribution = as_distribution(model)
    return _deviation_about(distribution, distribution.mean())


def median_deviation(model: ModelLike) -> float:
    """The mean deviation about the median, ``E|T - median|``.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    distribution = as_distribution(model)
    return _deviation_about(distribution, distribution.median())


def _deviation_about(distribution: Distribution, centre: float) -> float:
    return np.inf if distribution.mean() == np.inf else moment_about(distribution, centre, 1, absolute=True)


@quietly
def moment_generating_function(model: ModelLike, s: Column) -> Numeric:
    """``E[exp(s T)]``.

    Parameters
    ----------
    model : distribution or fitted model
    s : float or array-like

    Returns
    -------
    float or ndarray
        Infinite from the radius on, which is the limit of the hazard.
    """
    distribution = as_distribution(model)
    radius = distribution.hazard(np.inf) * (1 - _AT_RADIUS)

    def at(rate: float) -> float:
        if rate == 0:
            return 1.0
        if rate >= radius:
            return np.inf
        # By parts, so that the integrand is bounded at zero and nothing cancels.
        log_tail = distribution.logsf if rate > 0 else distribution.logcdf
        log_area = log_integral(lambda t: np.fmax(rate * t + log_tail(t), -np.inf), mesh_of(distribution))
        area = np.exp(np.log(abs(rate)) + log_area)
        return 1 + area if rate > 0 else area

    return at_each(at, _finite(s, "s"))


@quietly
def characteristic_function(model: ModelLike, s: Column) -> Numeric:
    """``E[exp(i s T)]``, to an absolute error of about 1e-12.

    Parameters
    ----------
    model : distribution or fitted model
    s : float or array-like

    Returns
    -------
    complex or ndarray
    """
    distribution, frequencies = as_distribution(model), _finite(s, "s")
    if has_cure(distribution):
        return undefined("The characteristic function", "a fraction never fails", 1 + 0j, frequencies != 0)
    transform = fourier_transform(distribution.pdf, distribution.cdf, mesh_of(distribution))
    return at_each(transform, frequencies, complex)


def _finite(values: Column, name: str) -> Array:
    array = as_floats(values, name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite.")
    return array


def lorenz_curve(model: ModelLike, p: Column) -> Numeric:
    """The share of all lifetime that belongs to the fraction ``p`` who fail first.

    Parameters
    ----------
    model : distribution or fitted model
    p : float or array-like
        Between 0 and 1.

    Returns
    -------
    float or ndarray
    """
    distribution, p = as_distribution(model), as_probabilities(p, "p")
    if distribution.mean() == np.inf:
        return undefined("The Lorenz curve", "the mean is infinite", p)
    share = incomplete_moment(distribution, 1, distribution.ppf(p)) / distribution.mean()
    return np.where(p == 1, 1.0, share)[()]


def bonferroni_curve(model: ModelLike, p: Column) -> Numeric:
    """The Lorenz curve over ``p``: the mean life of those who fail first, relative to the mean.

    Parameters
    ----------
    model : distribution or fitted model
    p : float or array-like
        Between 0 and 1.

    Returns
    -------
    float or ndarray
    """
    p = as_probabilities(p, "p")
    return lorenz_curve(model, p) / np.where(p > 0, p, 1.0)[()]
