"""The order in which units fail on a life test."""

import numpy as np

from .._typing import Array
from .distribution import Distribution


def ordered_failures(distribution: Distribution, removals: Array, count: int, rng: np.random.Generator) -> Array:
    """On the scale of ``H``, the gaps between failures are independent exponentials."""
    gaps = rng.standard_exponential((count, len(removals))) / on_test(removals)
    return distribution._inverse(gaps.cumsum(axis=1))


def on_test(removals: Array) -> Array:
    return np.cumsum(removals[::-1] + 1)[::-1]
