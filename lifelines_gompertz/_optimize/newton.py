"""Many damped Newton runs at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .._numerics.differences import Axes, principal_axes
from .._progress import count_step
from .._typing import Array
from .objective import Objective

# Curvature below this is rounding noise.
_FLATTEST = 1e-9
# The longest step along any axis.
_LARGEST_RADIUS = 2.0
# Each trial is a multiple of the step, and says whether it bends with the valley.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1, 4, 1 / 2, 1, 2, 4])[:, None]
_BENDS = np.array([0, 0, 0, 0, 1, 1, 1, 1])[:, None]
# A short step is taken without trials if it gains within this range of what was foreseen. One that slides
# down an exponential gains 1.26 times that, and does better with a longer one.
_SHORT_STEP, _AS_FORESEEN = 0.4, (0.7, 1.15)
# Over a step this short, no valley bends.
_STRAIGHT_STEP = 1e-3
# A run ends after so many steps in a row without gain.
_MOST_STALLS = 3
# A run is too slow to catch up if that would take this many steps at its recent pace.
_PATIENCE = 20
# A run within this of a known limit, and heading for it to a tenth of the way, could pass it by 1e-4 at most.
_NEAR_LIMIT = 0.05
# The objective is seldom larger than this, except far up an exponential slope.
_ORDINARY_VALUE = 100.0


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
    def starting_at(cls, points: Array) -> "Runs":
        """From points of shape (problems, starts, coordinates)."""
        n_problems, n_starts, size = points.shape
        rows, unknown = np.repeat(np.arange(n_problems), n_starts), np.full(n_problems * n_starts, np.inf)
        return cls(
            rows,
            points.reshape(len(rows), size).copy(),
            unknown,
            np.tile(np.eye(size), (len(rows), 1, 1)),
            unknown.copy(),
        )

    def take(self, chosen: Array) -> "Runs":
        return Runs(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def put(self, chosen: Array, other: "Runs") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(other, field.name)


class Step(NamedTuple):
    """A Newton step from each point, with the slope there, both measured along the principal axes."""

    points: Array
    rows: Array
    values: Array
    axes: Axes
    slope: Array
    step: Array

    def take(self, chosen: Array) -> "Step":
        points, rows, values, axes, slope, step = self
        return Step(points[chosen], rows[chosen], values[chosen], axes.take(chosen), slope[chosen], step[chosen])


def minimize(
    objective: Objective,
    start: Runs,
    tolerance: Array,
    precision: Array,
    max_iterations: int,
    to_beat: Array,
    redundant: Callable[[Runs, Array], Array] | None = None,
) -> Runs:
    """Descend from every start that is a point.

    A run ends when it has less than ``precision`` left to gain, or when its steps gain less than
    ``tolerance``, or when it is too slow ever to pass the value ``to_beat``, which may be NaN. Those three
    are given per problem. ``redundant(runs, active)`` may drop others. A dropped run's value is infinite.
    """
    runs = start.take(np.arange(len(start.rows)))
    active = np.flatnonzero(np.isfinite(runs.points).all(axis=1))
    axes = principal_axes(runs.points[active], runs.hessians[active])
    radius, stalls, pace = np.ones(len(runs.rows)), np.zeros(len(runs.rows)), np.full(len(runs.rows), np.inf)
    for _ in range(max_iterations):
        if not len(active):
            break
        count_step()
        here = _measure(objective, runs, active, axes)
        shortfall, rows = runs.shortfall[active], here.rows
        is_slow = (stalls[active] > 0) & (shortfall < 10 * tolerance[rows])
        is_slow |= here.values - to_beat[rows] > _PATIENCE * np.maximum(shortfall, pace[active])
        going = (precision[rows] < shortfall) & (shortfall < np.inf) & ~is_slow & (stalls[active] < _MOST_STALLS)
        if not objective.is_pulled:
            is_there = _is_sliding_to(here.values - to_beat[rows], shortfall, objective.evidence[rows])
            runs.values[active[is_there]] = np.inf
            going &= ~is_there
        if not going.any():
            break
        if not going.all():
            active, here = active[going], here.take(going)
        here = here._replace(step=here.step.clip(-radius[active, None], radius[active, None]))
        move, reached, radius[active] = _advance(objective, here, radius[active])
        better = reached < here.values
        runs.points[active[better]] = (here.points + (move[:, None] @ here.axes.directions)[:, 0])[better]
        runs.values[active[better]] = reached[better]
        stalls[active] = np.where(here.values - reached > tolerance[here.rows], 0, stalls[active] + 1)
        pace[active] = np.maximum(here.values - reached, np.nan_to_num(pace[active], posinf=0.0) / 2)
        axes = here.axes
        if redundant is not None and (dropped := redundant(runs, active)).any():
            runs.values[active[dropped]] = np.inf
            active, axes = active[~dropped], axes.take(~dropped)
    return runs


def _is_sliding_to(gap: Array, shortfall: Array, evidence: Array) -> Array:
    """Whether each run is on its way to a value that lies ``gap`` below. A slide has twice its shortfall to gain."""
    return (gap * evidence < _NEAR_LIMIT) & (np.abs(gap - 2 * shortfall) < gap / 10)


def _measure(objective: Objective, runs: Runs, active: Array, axes: Axes) -> Step:
    """Record the value, the Hessian and the shortfall of each active run."""
    points, rows = runs.points[active], runs.rows[active]
    values, gradient, hessian = objective.derivatives(points, rows, _softened(axes, runs.values[active]))
    usable = np.isfinite(hessian).all(axis=(1, 2))
    hessian[~usable] = runs.hessians[active[~usable]]
    axes = principal_axes(points, hessian)
    slope = (axes.directions @ gradient[..., None])[..., 0]
    step = -slope / np.maximum(np.abs(axes.curvature), _FLATTEST)
    runs.values[active], runs.hessians[active] = values, hessian
    runs.shortfall[active] = np.where(usable, -(slope * step).sum(axis=1) / 2, np.inf)
    return Step(points, rows, values, axes, slope, step)


def _softened(axes: Axes, values: Array) -> Axes:
    """Far up an exponential slope, differences sized for ordinary values would vanish in rounding."""
    excess = np.where((values > _ORDINARY_VALUE) & (values < np.inf), values / _ORDINARY_VALUE, 1.0)
    return Axes(axes.curvature / excess[:, None], axes.directions)


def _advance(objective: Objective, here: Step, radius: Array) -> tuple[Array, Array, Array]:
    """The best move of each run, the value that it reaches, and the radius of the next step."""
    move, reached, radius = here.step.copy(), np.full(len(radius), np.inf), radius.copy()
    is_short = (np.abs(move).max(axis=1) < _SHORT_STEP) & (here.axes.curvature[:, 0] > 0)
    if is_short.any():
        short = here if is_short.all() else here.take(is_short)
        reached[is_short] = objective(short.points[:, None] + short.step[:, None] @ short.axes.directions, short.rows)[
            :, 0
        ]
    foreseen = -((here.slope + here.axes.curvature * move / 2) * move).sum(axis=1)
    gain = here.values - reached
    unsure = ~(
        (_AS_FORESEEN[0] * foreseen < gain) & (gain < _AS_FORESEEN[1] * foreseen) & (np.abs(move).max(axis=1) < radius)
    )
    if unsure.any():
        move[unsure], reached[unsure], radius[unsure] = _best_trial(
            objective, here if unsure.all() else here.take(unsure), radius[unsure]
        )
    return move, reached, radius


def _best_trial(objective: Objective, here: Step, radius: Array) -> tuple[Array, Array, Array]:
    moves = _trial_moves(objective, here)
    reached = objective(here.points[:, None] + moves @ here.axes.directions, here.rows)
    best = np.arange(len(moves)), reached.argmin(axis=1)
    length, is_full = np.abs(moves[best]).max(axis=1), _MULTIPLES[best[1], 0] >= 1
    grown = np.minimum(np.where(is_full, np.maximum(radius, length), 2 * length), _LARGEST_RADIUS)
    return moves[best], reached[best], np.where(reached[best] < here.values, grown, np.abs(moves[:, 0]).max(axis=1) / 4)


def _trial_moves(objective: Objective, here: Step) -> Array:
    """Shorter and longer versions of each step, along the axes: straight, and bent with the valley.

    The bend is the part of the gradient at the step's end that the Hessian did not foresee.
    Without it, steps along a narrow curved valley are only as long as the valley is wide.
    """
    step, curvature = here.step, here.axes.curvature
    length = np.abs(step).max(axis=1, keepdims=True)
    # Short components settle stiff directions, which a longer step would only overshoot.
    stretch = np.where(np.abs(step)[:, None] > length[:, None] / 4, np.maximum(_MULTIPLES, 1), 1)
    limit = np.minimum(_MULTIPLES * length[:, None], 2 * _LARGEST_RADIUS)
    moves = (step[:, None] * stretch).clip(-limit, limit)
    if length.max() < _STRAIGHT_STEP:
        return moves[:, :3]
    ends = here.points + (step[:, None] @ here.axes.directions)[:, 0]
    surprise = objective.slopes(ends, here.rows, _softened(here.axes, here.values)) - here.slope - curvature * step
    damping = np.abs(surprise).max(axis=1, keepdims=True) / length
    bend = np.nan_to_num(-surprise / (np.abs(curvature) + damping))
    return moves + _BENDS * (limit / length[:, None]) ** 2 * bend[:, None]
