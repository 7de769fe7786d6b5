"""Many damped Newton runs at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.differences import Axes, Derivatives, principal_axes
from .._numerics.number import anywhere
from .._progress import count_step
from .._typing import Array
from .line_search import LONGEST_TRIAL, line_search
from .runs import Loss, Runs, Steps

# Curvature below this is rounding noise.
_FLATTEST = 1e-9
# A step is taken on trust if it is shorter than this, and than this share of the last: the quadratic model then
# holds. One that slides down an exponential is as long as the last, and does better with trials.
_SHORT_STEP, _CONTRACTION = 0.4, 0.5
# A run ends after so many steps in a row without gain.
_MOST_STALLS = 3
# A run is too slow to catch up if that would take this many steps: at the pace that it promises, or that it has kept.
_PATIENCE, _LONG_PATIENCE = 20, 150
# The loss is seldom larger than this, except far up an exponential slope.
_ORDINARY_LOSS = 100.0


class Stopping(NamedTuple):
    """When a run ends. Each array is in units of loss, and has an entry per problem."""

    max_steps: int
    #: A step that gains less has stalled.
    tolerance: Array
    #: A run with less left to gain is done.
    precision: Array
    #: A run that is too slow ever to pass this loss is left where it is. It may be infinite.
    to_beat: Array
    #: Each takes the state and the rows of the runs that go on, and says which to give up: before a step, or after it.
    is_futile: Callable[[Runs, Array], Array] | None = None
    is_redundant: Callable[[Runs, Array], Array] | None = None
    #: A step on trust that gains less than this is the last, and where it ends is not measured.
    last_gain: Array | None = None


def minimize(objective: Loss, start: Runs, stopping: Stopping) -> Runs:
    """Descend by Newton's method, within a trust radius, from every start that is a point."""
    runs = start.take(np.arange(len(start.which)))
    steps = Steps.starting(runs)
    for number in range(stopping.max_steps + 1):
        if not len(steps.rows):
            break
        count_step()
        _measure(objective, runs, steps, stopping, is_first=number == 0)
        is_done = _is_done(steps, runs.shortfall[steps.rows], stopping) | (number == stopping.max_steps)
        steps = _going_on(runs, steps, is_done, stopping.is_futile)
        if not len(steps.rows):
            break
        is_trusted = _advance(objective, runs, steps, is_first=number == 0)
        if stopping.last_gain is not None:
            is_last = is_trusted & (runs.shortfall[steps.rows] < stopping.last_gain[steps.which])
            runs.shortfall[steps.rows[is_last]] = 0.0
            steps = _going_on(runs, steps, is_last, stopping.is_redundant)
    return runs


def _going_on(runs: Runs, steps: Steps, is_done: Array, is_hopeless: Callable[[Runs, Array], Array] | None) -> Steps:
    """Without the runs that are done, and those that are given up."""
    if is_hopeless is not None:
        is_given_up = is_hopeless(runs, steps.rows)
        runs.losses[steps.rows[is_given_up]] = np.inf
        is_done = is_done | is_given_up
    return steps.take(~is_done) if anywhere(is_done) else steps


def _is_done(steps: Steps, shortfall: Array, stopping: Stopping) -> Array:
    """Whether each run has converged, has stalled, or lags too far behind."""
    which = steps.which
    is_done = (shortfall <= stopping.precision[which]) | ~np.isfinite(shortfall)
    if anywhere(steps.stalls):
        is_done |= steps.stalls >= np.where(shortfall < 10 * stopping.tolerance[which], 1, _MOST_STALLS)
    within_reach = np.minimum(_PATIENCE * np.maximum(shortfall, steps.pace), _LONG_PATIENCE * steps.pace)
    return is_done | (steps.losses - stopping.to_beat[which] > within_reach)


def _measure(objective: Loss, runs: Runs, steps: Steps, stopping: Stopping, is_first: bool) -> None:
    """Work out the Newton step where each run now is. One whose step on trust has lost ground goes back."""
    rows, tolerance = steps.rows, stopping.tolerance[steps.which]
    points = runs.points[rows]
    losses, gradient, hessian = _derivatives(objective, points, steps, runs.losses[rows])
    if anywhere(has_lost := losses > steps.losses + tolerance):
        points[has_lost], steps.longest_on_trust[has_lost] = steps.points[has_lost], 0.0
        runs.points[rows] = points
        losses, gradient, hessian = _derivatives(objective, points, steps, steps.losses)
    if not is_first:
        gain = steps.losses - losses
        steps.stalls = (steps.stalls + 1) * (gain <= tolerance)
        steps.pace = np.maximum(gain, np.where(steps.pace < np.inf, steps.pace / 2, 0.0))
        steps.way_back, steps.gradient_change = steps.points - points, steps.gradient - gradient
    if anywhere(~np.isfinite(hessian)):
        is_unknown = ~np.isfinite(hessian).all(axis=(1, 2))
        hessian[is_unknown], gradient[is_unknown] = runs.hessians[rows[is_unknown]], np.inf

    steps.points, steps.losses, steps.gradient = points, losses, gradient
    steps.curvature, steps.directions = principal_axes(points, hessian)
    slope = steps.along_axes(gradient)
    steps.step = -slope / np.maximum(np.abs(steps.curvature), _FLATTEST)
    runs.losses[rows], runs.hessians[rows] = losses, hessian
    decrement = np.fmin(-(slope * steps.step).sum(axis=1), np.inf)
    runs.shortfall[rows] = decrement / 2
    if anywhere(decrement > _ORDINARY_LOSS):
        # Down an exponential, Newton's step gains only a factor of e. The longest trial should reach its foot.
        steps.step *= 1 + np.log(_excess(np.minimum(losses, decrement))) / LONGEST_TRIAL


def _derivatives(objective: Loss, points: Array, steps: Steps, losses: Array) -> Derivatives:
    """By differences along the last axes, given roughly the losses. Far up an exponential slope they are longer."""
    curvature = steps.curvature / _excess(losses) if anywhere(losses > _ORDINARY_LOSS) else steps.curvature
    found = objective.derivatives(points, steps.which, Axes(curvature, steps.directions))
    # Just off a very steep slope, differences that were sized for it vanish in rounding.
    if anywhere(found.hessian == 0) and anywhere(is_level := ~found.hessian.any(axis=(1, 2)) & (curvature[:, -1] > 1)):
        afresh = principal_axes(points[is_level], found.hessian[is_level] + np.eye(points.shape[1]))
        again = objective.derivatives(points[is_level], steps.which[is_level], afresh)
        found.gradient[is_level], found.hessian[is_level] = again.gradient, again.hessian
    return found


def _excess(losses: Array) -> Array:
    """How many times an ordinary loss each one is, as a column. It is 1 except far up an exponential slope."""
    return np.maximum(np.where(losses < np.inf, losses, 0.0) / _ORDINARY_LOSS, 1.0)[:, None]


def _advance(objective: Loss, runs: Runs, steps: Steps, is_first: bool) -> Array:
    """Move each run by its step, or else by the best trial that gains. Returns which took their step on trust."""
    length = np.abs(steps.step).max(axis=1)
    is_trusted = (length < steps.longest_on_trust) & (steps.curvature[:, 0] > 0) & (not objective.is_dear)
    move, reached = steps.step, steps.losses - runs.shortfall[steps.rows]
    if anywhere(is_unsure := ~is_trusted):
        unsure = steps.take(is_unsure) if anywhere(is_trusted) else steps
        move[is_unsure], reached[is_unsure], steps.radius[is_unsure] = line_search(objective, unsure, is_first)
        length = np.abs(move).max(axis=1)
    steps.longest_on_trust = np.minimum(np.minimum(_CONTRACTION * length, _SHORT_STEP), steps.radius)
    runs.points[steps.rows], runs.losses[steps.rows] = steps.moved(move[:, None])[:, 0], reached
    return is_trusted
