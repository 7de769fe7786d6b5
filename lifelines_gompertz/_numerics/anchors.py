"""The logs of common baselines at ``t = 1``, for ``Parameter(anchor=...)``."""

import numpy as np

from .._typing import Array
from .curve import Curve
from .special import log_complement
from .transforms import power_of_cdf


def gompertz_level(b: Array) -> Array:
    """``log((exp(b) - 1) / b)``."""
    size = -np.maximum(np.abs(b), 1e-300)
    return np.maximum(b, 0.0) + np.log(np.expm1(size) / size)


def expm1_level(c: Array) -> Array:
    """``log(exp(c) - 1)``."""
    return c + np.log(-np.expm1(-c))


def exponentiated_level(theta: Array) -> Array:
    """Minus the log of the ``H0`` at which ``F = F0 ** theta`` has a cumulative hazard of 1."""
    return -log_complement(log_complement(0.0) - np.log(theta))


def exponentiated_expm1_level(c: Array, theta: Array) -> Array:
    return expm1_level(c) + exponentiated_level(theta)


def exponentiated_slope(theta: Array) -> Array:
    """The log of the factor by which ``F0 ** theta`` steepens a cumulative hazard, there."""
    return power_of_cdf(Curve(-exponentiated_level(theta)), theta).log_slope
