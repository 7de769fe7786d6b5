"""Many damped Newton runs at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from .._typing import Array
from .differences import principal_axes
from .objective import Objective

# Curvature below this is rounding noise.
_FLATTEST = 1e-9
_LARGEST_RADIUS = 2.0
# Each trial is a multiple of the step, and says whether it bends with the valley.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1, 4, 1 / 2, 1, 2, 4])[:, None]
_BENDS = np.array([0, 0, 0, 0, 1, 1, 1, 1])[:, None]


@dataclass
class Runs:
    """The state of a batch of runs. ``rows`` says which problem each one solves."""

    rows: Array
    points: Array
    values: Array
    hessians: Array
    #: What a full Newton step would still gain.
    shortfall: Array

    @classmethod
    def starting_at(cls, points: Array, rows: Array) -> "Runs":
        count, size = points.shape
        unknown = np.full(count, np.inf)
        return cls(rows, points, unknown, np.tile(np.eye(size), (count, 1, 1)), unknown.copy())

    def take(self, chosen: Array) -> "Runs":
        return Runs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def put(self, chosen: Array, other: "Runs") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(other, field.name)


def minimize(
    objective: Objective,
    start: Runs,
    tolerance: Array,
    precision: Array,
    max_iterations: int,
    hopeless: Callable[[Runs, Array, Array], Array] | None = None,
) -> Runs:
    """Descend from every start.

    A run ends when it has less than ``precision`` left to gain, or when its steps gain less than
    ``tolerance``; both are given per problem. ``hopeless(runs, active, gains)`` may end others.
    """
    count = len(start.rows)
    active: Array = np.arange(count)
    runs = start.take(active)
    curvature, axes = principal_axes(runs.points, runs.hessians)
    radius: Array = np.ones(count)
    stalls: Array = np.zeros(count)
    for _ in range(max_iterations):
        points, rows = runs.points[active], runs.rows[active]
        values, gradient, hessian = objective.derivatives(points, rows, curvature / _size(runs.values[active]), axes)
        usable = np.isfinite(hessian).all(axis=(1, 2))
        hessian[~usable] = runs.hessians[active[~usable]]
        curvature, axes = principal_axes(points, hessian)
        slope = (axes @ gradient[..., None])[..., 0]
        step = -slope / np.maximum(np.abs(curvature), _FLATTEST)
        shortfall = np.where(usable, -(slope * step).sum(axis=1) / 2, np.inf)
        runs.values[active], runs.hessians[active], runs.shortfall[active] = values, hessian, shortfall

        slow = (stalls > 0) & (shortfall < 10 * tolerance[rows])
        going = usable & (shortfall > precision[rows]) & ~slow & (stalls < 3)
        if not going.any():
            break
        active, points, rows, values, slope, step, curvature, axes, radius, stalls = (
            each[going] for each in (active, points, rows, values, slope, step, curvature, axes, radius, stalls)
        )
        step = step.clip(-radius[:, None], radius[:, None])
        moves = _trial_moves(objective, points, rows, slope, step, curvature, axes, _size(values))
        trials = points[:, None] + moves @ axes
        reached = objective(trials, rows)
        best = np.arange(len(active)), reached.argmin(axis=1)
        gains = values - reached[best]
        better = gains > 0
        runs.points[active[better]], runs.values[active[better]] = trials[best][better], reached[best][better]

        length = np.abs(moves[best]).max(axis=1)
        full = _MULTIPLES[best[1], 0] >= 1
        grown = np.minimum(np.where(full, np.maximum(radius, length), 2 * length), _LARGEST_RADIUS)
        radius = np.where(better, grown, np.abs(moves[:, 0]).max(axis=1) / 4)
        stalls = np.where(gains > tolerance[rows], 0, stalls + 1)
        if hopeless is not None:
            going = ~hopeless(runs, active, gains)
            if not going.any():
                break
            active, curvature, axes, radius, stalls = (
                each[going] for each in (active, curvature, axes, radius, stalls)
            )
    return runs


def _size(values: Array) -> Array:
    """Far up an exponential wall, steps sized for ordinary values would vanish in rounding."""
    return np.where((values > 100) & (values < np.inf), values / 100, 1.0)[:, None]


def _trial_moves(
    objective: Objective,
    points: Array,
    rows: Array,
    slope: Array,
    step: Array,
    curvature: Array,
    axes: Array,
    size: Array,
) -> Array:
    """Shorter and longer versions of each step, along the axes: straight, and bent with the valley.

    The bend is the part of the gradient at the step's end that the Hessian did not foresee.
    Without it, steps along a narrow curved valley are only as long as the valley is wide.
    """
    length = np.abs(step).max(axis=1, keepdims=True)
    # Short components settle stiff directions, which a longer step would only overshoot.
    stretch = np.where(np.abs(step)[:, None] > length[:, None] / 4, np.maximum(_MULTIPLES, 1), 1)
    limit = np.minimum(_MULTIPLES * length[:, None], 2 * _LARGEST_RADIUS)
    moves = (step[:, None] * stretch).clip(-limit, limit)
    if length.max() < 1e-3:
        return moves[:, :3]
    ahead = objective.slopes(points + (step[:, None] @ axes)[:, 0], rows, curvature / size, axes)
    surprise = ahead - slope - curvature * step
    damping = np.abs(surprise).max(axis=1, keepdims=True) / length
    bend = np.nan_to_num(-surprise / (np.abs(curvature) + damping))
    return moves + _BENDS * (limit / length[:, None]) ** 2 * bend[:, None]
