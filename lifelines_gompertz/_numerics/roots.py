"""The times at which a curve turns."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._typing import Array

# A smaller relative change in the log of a curve may be rounding error.
_ROUNDING = 1e-9
# The steps and weights of the five-point central difference.
_STEPS, _SLOPE_WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1])


def turning_points(log_function: Callable[[Array], Array], grid: Array) -> tuple[int, list[float]]:
    """The first direction (1, -1, or 0 if flat) and the times of every turn within the grid."""
    values = log_function(grid)
    is_finite = np.isfinite(values)
    grid, values = grid[is_finite], values[is_finite]
    first = direction = extreme = 0
    turns = []
    for index, value in enumerate(values.tolist()):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > _ROUNDING * (1 + abs(value)):
            if direction:
                turns.append(_stationary_point(log_function, *grid[extreme - 1 : extreme + 2]))
            direction = int(np.sign(change))
            extreme = index
            first = first or direction
    return first, turns


def _stationary_point(log_function: Callable[[Array], Array], before: float, near: float, after: float) -> float:
    """Where the slope vanishes between two times, or ``near`` if it has the same sign at both."""
    step = min(after / before - 1, 1.0) / 50

    def slope(time: float) -> float:
        return float(log_function(time * np.exp(step * _STEPS)) @ _SLOPE_WEIGHTS)

    if not slope(before) * slope(after) < 0:
        return float(near)
    return brentq(slope, before, after, xtol=before * 1e-12)
