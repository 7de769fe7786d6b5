"""Scalar functions that neither overflow nor cancel, with their autograd derivatives."""

from collections.abc import Callable

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f

from .._typing import Numeric

_HUGE = np.finfo(float).max
# Below e^-40 a term is lost against 1.
NEGLIGIBLE = -40.0


def _with_slope(slope: Callable[[Numeric, Numeric], Numeric]) -> Callable[..., Callable[..., Numeric]]:
    """Make an elementwise function an autograd primitive, given ``slope(result, argument)``."""

    def register(function: Callable[[Numeric], Numeric]) -> Callable[..., Numeric]:
        wrapped = primitive(function)
        defvjp(wrapped, lambda result, x: lambda g: g * slope(result, x))
        return wrapped

    return register


def _mean_decay_slope(_: Numeric, z: Numeric) -> Numeric:
    small = anp.abs(z) < 0.02
    near, far = where(small, z, 0.0), where(small, 1.0, z)
    series = -0.5 + near / 12 - near**3 / 720 + near**5 / 30240
    return where(small, series, anp.exp(-far) / -anp.expm1(-far) - 1 / far)


@_with_slope(_mean_decay_slope)
def log_mean_decay(z: Numeric) -> Numeric:
    """``log((1 - exp(-z)) / z)`` for ``z >= 0``, which is 0 at zero."""
    z = np.maximum(np.minimum(-z, -1e-300), -_HUGE)
    return np.log(np.expm1(z) / z)


@primitive
def where(condition: Numeric, x: Numeric, y: Numeric) -> Numeric:
    """NumPy's ``where``. Autograd's own cannot differentiate an argument that broadcasts."""
    return np.where(condition, x, y)


defvjp(
    where,
    None,
    lambda _, condition, x, __: unbroadcast_f(x, lambda g: where(condition, g, 0.0)),
    lambda _, condition, __, y: unbroadcast_f(y, lambda g: where(condition, 0.0, g)),
)


def log_exprel(x: Numeric) -> Numeric:
    """``log((exp(x) - 1) / x)`` for ``x`` of either sign."""
    growth = where(x > 0, x, 0.0)
    return growth + log_mean_decay(where(x > 0, x, -x))


@_with_slope(lambda _, x: anp.exp(-softplus(-x)))
def softplus(x: Numeric) -> Numeric:
    """``log(1 + exp(x))``."""
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


@_with_slope(lambda result, _: anp.exp(log_mean_decay(anp.exp(result))))
def log_softplus(x: Numeric) -> Numeric:
    """``log(log(1 + exp(x)))``."""
    # Past either cut the softplus is exp(x) or x to machine precision.
    middle = np.minimum(np.maximum(x, NEGLIGIBLE), -NEGLIGIBLE)
    return np.log(np.maximum(np.log1p(np.exp(middle)), x)) + np.minimum(x - NEGLIGIBLE, 0.0)


@primitive
def logaddexp(x: Numeric, y: Numeric) -> Numeric:
    """``log(exp(x) + exp(y))``, several times faster than NumPy's."""
    larger = np.maximum(x, y)
    return larger + np.log1p(np.exp(np.fmin(np.minimum(x, y) - larger, 0.0)))


defvjp(
    logaddexp,
    lambda total, x, _: unbroadcast_f(x, lambda g: g * anp.exp(x - total)),
    lambda total, _, y: unbroadcast_f(y, lambda g: g * anp.exp(y - total)),
)


def log_complement_slope(result: Numeric, x: Numeric) -> Numeric:
    """Log of minus the derivative of ``result = log_complement(x)``."""
    return log_mean_decay(anp.exp(result)) - log_mean_decay(anp.exp(x))


@_with_slope(lambda result, x: -anp.exp(log_complement_slope(result, x)))
def log_complement(x: Numeric) -> Numeric:
    """Map ``log(-log S)`` to ``log(-log(1 - S))``. It is its own inverse."""
    hazard = np.exp(np.maximum(x, NEGLIGIBLE))
    middle = np.minimum(hazard, -NEGLIGIBLE)
    return np.log(np.maximum(np.log1p(1 / np.expm1(middle)), -x)) + (middle - hazard)


def log_cdf(log_cumulative_hazard: Numeric) -> Numeric:
    """``log(1 - exp(-H))`` from ``log H``."""
    return -anp.exp(log_complement(log_cumulative_hazard))


def log_cumulative_from_tails(log_failed: Numeric, log_surviving: Numeric) -> Numeric:
    """``log H`` from ``log F`` and ``log S``, each used where it is the more precise."""
    return log_softplus(log_failed - log_surviving)


@_with_slope(lambda result, x: anp.exp(x - softplus(-x) - result))
def log_excess(x: Numeric) -> Numeric:
    """``log(w - log(1 + w))`` from ``x = log w``."""
    cut = -4.6
    w = np.exp(np.minimum(x, cut))
    series = 1 / 2 - w * (1 / 3 - w * (1 / 4 - w * (1 / 5 - w * (1 / 6 - w * (1 / 7 - w * (1 / 8 - w / 9))))))
    large = np.exp(np.minimum(np.maximum(x, cut), 50.0))
    return x + np.where(x < cut, x + np.log(series), np.log1p(-np.log1p(large) / large))
