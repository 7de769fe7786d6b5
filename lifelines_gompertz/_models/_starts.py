"""Starting points for remote shapes that several models share, when a typical lifetime is 1."""

import numpy as np

from .._typing import Array


def switch_on(first: Array) -> tuple[Array, Array, Array]:
    """A Gompertz hazard that switches on just before the first failure.

    Returns ``b``, ``b`` times the switching time, and the factor that slows ``H0`` to a mean life of 1.
    """
    first = first.clip(1e-3, 0.98)
    b = 8 / np.minimum(first, 1 - first)
    return b, b * first - 2, b * (1 - first)


def delayed_gompertz(first: Array, b: float) -> tuple[Array, float, Array, Array]:
    """The ``a``, ``b``, ``alpha`` and ``beta`` that hold a Gompertz hazard back until the first failure."""
    first = first.clip(1e-3, 0.98)
    reached = switch_on(first)[1] + 2
    level = reached / np.expm1(b * first)
    return level * b, b, np.exp(reached - 2), 1 / (level * np.expm1(b) - reached)


def late_rise(last: Array, steepness: float) -> tuple[Array, Array]:
    """The ``a`` and ``b`` of a Gompertz hazard that matters only near the last failure."""
    return steepness / last * np.exp(-steepness), steepness / last
