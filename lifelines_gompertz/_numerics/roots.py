"""The times at which a cumulative hazard reaches a value, and at which a curve turns."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._typing import Array, Numeric
from .._warnings import quietly
from .evaluation import EARLIEST, LATEST

# Newton's method doubles the digits, so a last step this small in both log t and log H leaves only rounding error.
_LAST_STEP = 1e-9
# The relative distance between neighbouring floats, with room for rounding.
_RESOLUTION = 4e-16
# Bisection alone narrows all of time to that in 62 steps, and Newton's steps come between them.
_MAX_STEPS = 200

# A smaller relative change in the log of a curve may be rounding error.
_ROUNDING = 1e-9
# The steps and weights of the five-point central difference.
_STEPS, _SLOPE_WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1])


@quietly
def invert_cumulative_hazard(
    log_hazards: Callable[[Array, Array], tuple[Array, Array]],
    cumulative: Array,
    low: Numeric = 0.0,
    high: Numeric = np.inf,
) -> Array:
    """Solve ``H(t) = cumulative`` for each entry, by Newton's method on ``log H`` against ``log t``, with bisection.

    ``log_hazards(times, entries)`` gives ``log H`` and ``log h`` for the entries that are not yet solved. Without a
    bracket, one grows from ``t = 1``, since a plain formula may have collapsed at the ends of time. A root beyond those
    ends is zero or infinite.
    """
    roots = np.where(cumulative > 0, np.inf, 0.0)
    entries = np.flatnonzero((cumulative > 0) & (cumulative < np.inf))
    target = np.log(cumulative[entries])
    low, high = (np.broadcast_to(each, len(roots))[entries] for each in (low, high))
    times = np.where(high < np.inf, np.sqrt(low) * np.sqrt(high), 1.0)
    last_move = np.full(len(entries), np.inf)
    for _ in range(_MAX_STEPS):
        if not len(entries):
            break
        log_cumulative, log_hazard = log_hazards(times, entries)
        miss = log_cumulative - target
        low = np.where(miss < 0, times, low)
        high = np.where(miss < 0, high, times)

        log_times = np.log(times)
        slope = np.exp(log_times + log_hazard - log_cumulative)
        step = np.where(slope < np.inf, miss / slope, np.nan)
        newton = times * np.exp(-step)
        has_converged = np.maximum(np.abs(step), np.abs(miss)) < _LAST_STEP
        has_converged |= (np.abs(step) < _RESOLUTION) & (np.abs(miss) < 1)
        has_closed = (high <= low * (1 + _RESOLUTION)) | (low >= LATEST) | (high <= EARLIEST)
        roots[entries] = np.where(has_converged, newton, np.where(high <= EARLIEST, 0.0, high))

        is_useful = (low < newton) & (newton < high) & (np.abs(step) < last_move / 2)
        following = np.where(is_useful, newton, np.sqrt(low) * np.sqrt(high))
        # A move at most doubles the distance from t = 1 in log time, so an open bracket grows in a few steps.
        reach = np.exp(2 + np.abs(log_times))
        following = following.clip(np.maximum(times / reach, EARLIEST), np.minimum(times * reach, LATEST))
        last_move = np.abs(np.log(following / times))
        is_open = ~(has_converged | has_closed)
        entries, target, low, high, times, last_move = (
            each[is_open] for each in (entries, target, low, high, following, last_move)
        )
    return roots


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
