"""The logs of common baselines at ``t = 1``, for ``Parameter(anchor=...)``."""

import numpy as np

from .._typing import Array


def gompertz_level(b: Array) -> Array:
    """``log((exp(b) - 1) / b)``."""
    size = -np.maximum(np.abs(b), 1e-300)
    return np.maximum(b, 0.0) + np.log(np.expm1(size) / size)


def expm1_level(c: Array) -> Array:
    """``log(exp(c) - 1)``."""
    return c + np.log(-np.expm1(-c))
