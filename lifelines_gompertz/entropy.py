"""Entropies of a lifetime, in nats.

``model`` is a distribution or any fitted lifelines parametric fitter. Entropies depend on the time
unit. One that diverges is infinite. One that is undefined, as the entropies of a density are when
a fraction never fails, is NaN with a ``StatisticalWarning``.
"""

import numpy as np

from ._distribution.arguments import as_order, undefined
from ._distribution.derived import mean_life_lost
from ._distribution.distribution import has_cure, log_hazards, log_integral_of_density, mesh_of, surprisal_moment
from ._distribution.quadrature import log_integral
from ._fitters.access import as_distribution
from ._typing import Array, ModelLike
from ._warnings import quietly

__all__ = ["delta", "mathai_haubold", "relative", "renyi", "shannon", "survival", "tsallis"]

# Within this distance of a removable singularity, a quotient loses more digits than two terms of its series do.
_NEAR = 1e-5
# A log mean within the error of its integral from zero is that of a mean of 1.
_LOG_MEAN_ERROR = 1e-10
# Below this log of f / g, f is lost against g.
_LOG_LOST = -50.0
# A log density below this is about to overflow.
_LOG_VANISHED = -1e200


def shannon(model: ModelLike) -> float:
    """``E[-log f(T)]``.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
    """
    return as_distribution(model).entropy()


def renyi(model: ModelLike, order: float) -> float:
    """``log(integral of f ** order) / (1 - order)``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Positive. Order 1 gives the limit, Shannon's entropy.

    Returns
    -------
    float
        Minus infinity where a density that is infinite at zero makes the integral diverge.
    """
    distribution, order = as_distribution(model), as_order(order, positive=True)
    if order == 1 or has_cure(distribution):
        return distribution.entropy()
    if abs(order - 1) < _NEAR:
        limit = distribution.entropy()
        return limit + (1 - order) / 2 * surprisal_moment(distribution, 2, limit)
    return log_integral_of_density(distribution, order) / (1 - order)


@quietly
def tsallis(model: ModelLike, order: float) -> float:
    """``(1 - integral of f ** order) / (order - 1)``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Positive. Order 1 gives the limit, Shannon's entropy.

    Returns
    -------
    float
    """
    entropy = renyi(model, order)
    return entropy if order == 1 else float(np.expm1((1 - order) * entropy) / (1 - order))


def mathai_haubold(model: ModelLike, order: float) -> float:
    """``(integral of f ** (2 - order) - 1) / (order - 1)``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        From 0 up to, but not including, 2. Order 1 gives the limit, Shannon's entropy.

    Returns
    -------
    float
    """
    if as_order(order) >= 2:
        raise ValueError(f"The order of the Mathai-Haubold entropy must be below 2, not {order!r}.")
    return tsallis(model, 2 - order)


def delta(model: ModelLike, order: float) -> float:
    """The delta-entropy of the EGD paper, ``log(1 - (1 - order) * renyi) / (order - 1)``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Positive. Order 1 gives the limit, Shannon's entropy.

    Returns
    -------
    float
        Undefined where the integral of ``f ** order`` is ``e`` or more, which depends on the time unit.
    """
    entropy = renyi(model, order)
    if order == 1:
        return entropy
    if (1 - order) * entropy >= 1:
        return undefined("The delta-entropy", "it takes the log of a negative number at this order and time unit")
    return float(np.log1p((order - 1) * entropy) / (order - 1))


def survival(model: ModelLike, order: float) -> float:
    """``log(integral of S ** order) / (1 - order)``.

    Parameters
    ----------
    model : distribution or fitted model
    order : float
        Positive. At order 1 the integral is the mean, so a limit exists only if the mean is 1.

    Returns
    -------
    float
    """
    distribution, order = as_distribution(model), as_order(order, positive=True)
    log_area = log_integral(lambda t: order * distribution.logsf(t), mesh_of(distribution))
    if order != 1:
        return log_area / (1 - order)
    if abs(log_area) > _LOG_MEAN_ERROR:
        return undefined("The survival entropy of order 1", "it tends to opposite infinities from the two sides")
    return mean_life_lost(distribution)


@quietly
def relative(model: ModelLike, reference: ModelLike) -> float:
    """The Kullback-Leibler divergence ``E[log(f / g)]``, with ``f`` from ``model``.

    Parameters
    ----------
    model, reference : distribution or fitted model
        A fraction that never fails counts as a point mass.

    Returns
    -------
    float
    """
    own, other = as_distribution(model), as_distribution(reference)

    def log_term(log_own: Array, log_other: Array, log_other_cumulative: Array) -> Array:
        """``f log(f / g) - f + g``, which is never negative and has the same integral."""
        gap = log_own - log_other
        relative_term = np.where(np.abs(gap) < _NEAR, gap**2 / 2 * (1 - gap / 3), gap + np.expm1(-gap))
        # Where H overflows, its log still gives the size of the gap.
        term = log_own + np.where(log_other == -np.inf, log_other_cumulative, np.log(relative_term))
        return np.where((gap < _LOG_LOST) | (log_own == -np.inf), log_other, term)

    def log_integrand(t: Array) -> Array:
        log_own = own.logpdf(t)
        log_other_cumulative = log_hazards(other, t)[0]
        # Two tails that both overflow a float leave nothing to compare.
        is_lost = (log_own < _LOG_VANISHED) & (log_other_cumulative == np.inf)
        return np.where(is_lost, -np.inf, log_term(log_own, other.logpdf(t), log_other_cumulative))

    log_cured = log_term(own.logsf(np.inf), other.logsf(np.inf), np.array(np.inf))
    log_failing = log_integral(log_integrand, mesh_of(own, other))
    return float(np.exp(log_failing) + np.exp(log_cured))
