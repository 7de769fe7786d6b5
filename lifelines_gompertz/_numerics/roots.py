"""The times at which a curve turns."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._typing import Array


def turning_points(log_function: Callable[[Array], Array], grid: Array) -> tuple[int, list[float]]:
    """The first direction (1, -1, or 0 if flat) and the times of every turn within the grid."""
    values = log_function(grid)
    grid, values = grid[np.isfinite(values)], values[np.isfinite(values)]
    first = direction = extreme = 0
    turns = []
    for index, value in enumerate(values.tolist()):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > 1e-9 * (1 + abs(value)):  # More than rounding error.
            if direction:
                turns.append(_refine(log_function, *grid[extreme - 1 : extreme + 2]))
            direction, extreme = int(np.sign(change)), index
            first = first or direction
    return first, turns


def _refine(log_function: Callable[[Array], Array], before: float, near: float, after: float) -> float:
    step = min(after / before - 1, 1.0) / 50

    def slope(time: float) -> float:
        return float(log_function(time * np.exp(step * np.array([-2, -1, 1, 2]))) @ [1, -8, 8, -1])

    if not slope(before) * slope(after) < 0:
        return float(near)
    return brentq(slope, before, after, xtol=before * 1e-12)
