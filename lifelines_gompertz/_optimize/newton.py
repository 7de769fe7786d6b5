"""Many damped Newton runs at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from .._numerics.differences import Axes, Derivatives, principal_axes
from .._numerics.number import anywhere
from .._progress import count_step
from .._typing import Array

# Curvature below this is rounding noise.
_FLATTEST = 1e-9
# The longest step along any axis.
_LARGEST_RADIUS = 2.0
# Each trial is a multiple of the step. Some bend with the valley, of which a first step knows nothing.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1, 4, 1 / 2, 2, 1, 4])[:, None]
_SHORTER, _WHOLE, _BENT, _FIRST_TRIALS = slice(2), slice(2, 3), slice(4, None), slice(6)
# A step is taken on trust if it is shorter than this, and than this share of the last: the quadratic model then
# holds. One that slides down an exponential is as long as the last, and does better with trials.
_SHORT_STEP, _CONTRACTION, _SHORT_FIRST_STEP = 0.4, 0.5, 0.1
# A run ends after so many steps in a row without gain.
_MOST_STALLS = 3
# A run is too slow to catch up if that would take this many steps: at the pace that it promises, or that it has kept.
_PATIENCE, _LONG_PATIENCE = 20, 150
# The loss is seldom larger than this, except far up an exponential slope.
_ORDINARY_LOSS = 100.0


@dataclass(frozen=True)
class Options:
    """How to search."""

    #: Newton steps per stage.
    maxiter: int = 150
    #: Multiplies the number of starting points.
    thoroughness: int = 1
    #: Whether the nearest maximum to the first start will do, if it is a regular one.
    is_local: bool = False
    #: Whether it will also do at an edge, though no limit is then fitted or named.
    accepts_edge: bool = False

    @property
    def widely(self) -> "Options":
        return replace(self, is_local=False, accepts_edge=False)


#: The nearest maximum, inside or at an edge.
NEAREST = Options(is_local=True, accepts_edge=True)


class _RowPerRun:
    """A record of arrays that each have a row per run."""

    def take(self, chosen: Array) -> Self:
        return type(self)(*[array[chosen] for array in vars(self).values()])

    def put(self, chosen: Array, other: Self) -> None:
        for name, array in vars(self).items():
            array[chosen] = getattr(other, name)


@dataclass
class Runs(_RowPerRun):
    """The state of the optimizer."""

    #: The problem of the batch that each run solves.
    which: Array
    points: Array
    #: Infinite for a run that was given up.
    losses: Array
    hessians: Array
    #: What a full Newton step would still gain.
    shortfall: Array
    #: Where the run was when the centring penalty was removed, or else where it started.
    penalized_optimum: Array
    is_spike: Array
    #: Whether another run reached a higher likelihood on a spike, and was set aside.
    has_spike_elsewhere: Array

    @classmethod
    def starting_at(cls, points: Array) -> "Runs":
        """From points of shape (problems, starts, coordinates)."""
        n_problems, n_starts, size = points.shape
        count = n_problems * n_starts
        return cls(
            which=np.repeat(np.arange(n_problems), n_starts),
            points=points.reshape(count, size).copy(),
            losses=np.full(count, np.inf),
            hessians=np.tile(np.eye(size), (count, 1, 1)),
            shortfall=np.full(count, np.inf),
            penalized_optimum=points.reshape(count, size).copy(),
            is_spike=np.zeros(count, dtype=bool),
            has_spike_elsewhere=np.zeros(count, dtype=bool),
        )


class Loss(Protocol):
    """What Newton's method needs of a function. ``Objective`` describes each."""

    @property
    def is_dear(self) -> bool: ...

    def __call__(self, points: Array, which: Array) -> Array: ...

    def derivatives(self, points: Array, which: Array, axes: Axes) -> Derivatives: ...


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


@dataclass
class _Steps(_RowPerRun):
    """The Newton step of each run that is still going, and what it remembers of the last."""

    rows: Array
    which: Array
    points: Array
    losses: Array
    gradient: Array
    #: The principal axes of the Hessian, along which the step is measured.
    curvature: Array
    directions: Array
    step: Array
    radius: Array
    longest_on_trust: Array
    #: The number of steps in a row that have stalled, and about the most that a recent one has gained.
    stalls: Array
    pace: Array
    #: The way back to the last point, and how the gradient differs there.
    way_back: Array
    gradient_change: Array

    @classmethod
    def starting(cls, runs: Runs) -> "_Steps":
        rows = np.flatnonzero(np.isfinite(runs.points).all(axis=1))
        points, ones = runs.points[rows], np.ones(len(rows))
        unknown = np.nan * points
        curvature, directions = principal_axes(points, runs.hessians[rows])
        memory = ones, _SHORT_FIRST_STEP * ones, 0 * ones, np.inf * ones, unknown, unknown
        return cls(rows, runs.which[rows], points, np.inf * ones, unknown, curvature, directions, unknown, *memory)

    def moved(self, moves: Array) -> Array:
        """The points after moves of shape (runs, trials, axes)."""
        return self.points[:, None] + moves @ self.directions


def minimize(objective: Loss, start: Runs, stopping: Stopping) -> Runs:
    """Descend by Newton's method, within a trust radius, from every start that is a point."""
    runs = start.take(np.arange(len(start.which)))
    steps = _Steps.starting(runs)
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


def _going_on(runs: Runs, steps: _Steps, is_done: Array, is_hopeless: Callable[[Runs, Array], Array] | None) -> _Steps:
    """Without the runs that are done, and those that are given up."""
    if is_hopeless is not None:
        is_given_up = is_hopeless(runs, steps.rows)
        runs.losses[steps.rows[is_given_up]] = np.inf
        is_done = is_done | is_given_up
    return steps.take(~is_done) if anywhere(is_done) else steps


def _is_done(steps: _Steps, shortfall: Array, stopping: Stopping) -> Array:
    """Whether each run has converged, has stalled, or lags too far behind."""
    which = steps.which
    is_done = (shortfall <= stopping.precision[which]) | ~np.isfinite(shortfall)
    if anywhere(steps.stalls):
        is_done |= steps.stalls >= np.where(shortfall < 10 * stopping.tolerance[which], 1, _MOST_STALLS)
    within_reach = np.minimum(_PATIENCE * np.maximum(shortfall, steps.pace), _LONG_PATIENCE * steps.pace)
    return is_done | (steps.losses - stopping.to_beat[which] > within_reach)


def _measure(objective: Loss, runs: Runs, steps: _Steps, stopping: Stopping, is_first: bool) -> None:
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
    slope = _along(steps.directions, gradient)
    steps.step = -slope / np.maximum(np.abs(steps.curvature), _FLATTEST)
    runs.losses[rows], runs.hessians[rows] = losses, hessian
    decrement = np.fmin(-(slope * steps.step).sum(axis=1), np.inf)
    runs.shortfall[rows] = decrement / 2
    if anywhere(decrement > _ORDINARY_LOSS):
        # Down an exponential, Newton's step gains only a factor of e. The longest trial should reach its foot.
        steps.step *= 1 + np.log(_excess(np.minimum(losses, decrement))) / _MULTIPLES.max()


def _derivatives(objective: Loss, points: Array, steps: _Steps, losses: Array) -> Derivatives:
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


def _along(directions: Array, gradient: Array) -> Array:
    return (directions @ gradient[..., None])[..., 0]


def _advance(objective: Loss, runs: Runs, steps: _Steps, is_first: bool) -> Array:
    """Move each run by its step, or else by the best trial that gains. Returns which took their step on trust."""
    length = np.abs(steps.step).max(axis=1)
    is_trusted = (length < steps.longest_on_trust) & (steps.curvature[:, 0] > 0) & (not objective.is_dear)
    move, reached = steps.step, steps.losses - runs.shortfall[steps.rows]
    if anywhere(is_unsure := ~is_trusted):
        unsure = steps.take(is_unsure) if anywhere(is_trusted) else steps
        move[is_unsure], reached[is_unsure], steps.radius[is_unsure] = _line_search(objective, unsure, is_first)
        length = np.abs(move).max(axis=1)
    steps.longest_on_trust = np.minimum(np.minimum(_CONTRACTION * length, _SHORT_STEP), steps.radius)
    runs.points[steps.rows], runs.losses[steps.rows] = steps.moved(move[:, None])[:, 0], reached
    return is_trusted


def _line_search(objective: Loss, steps: _Steps, is_first: bool) -> tuple[Array, Array, Array]:
    """The best trial move, if any gains, with its loss; and a radius that follows it, or shrinks below the shortest."""
    moves = _trial_moves(steps, is_bent=not (is_first or objective.is_dear))
    losses = (_losses_until_gain if objective.is_dear else _losses)(objective, steps, moves)
    best, reached = losses.argmin(axis=1), losses.min(axis=1)
    move = moves[np.arange(len(best)), best]
    length = np.abs(move).max(axis=1)
    grown = _LARGEST_RADIUS if objective.is_dear else np.maximum(steps.radius, length)
    radius = np.minimum(np.where(_MULTIPLES[best, 0] >= 1, grown, 2 * length), _LARGEST_RADIUS)
    if anywhere(has_failed := ~(reached < steps.losses)):
        radius[has_failed] = np.abs(moves[has_failed, 0]).max(axis=1) / 4
        move[has_failed], reached[has_failed] = 0.0, steps.losses[has_failed]
    return move, reached, radius


def _losses(objective: Loss, steps: _Steps, moves: Array) -> Array:
    return objective(steps.moved(moves), steps.which)


def _losses_until_gain(objective: Loss, steps: _Steps, moves: Array) -> Array:
    """For a dear objective: the whole step, and the shorter trials only where that does not gain."""
    losses = np.full(moves.shape[:2], np.inf)
    losses[:, _WHOLE] = _losses(objective, steps, moves[:, _WHOLE])
    if anywhere(has_failed := ~(losses.min(axis=1) < steps.losses)):
        losses[has_failed, _SHORTER] = _losses(objective, steps.take(has_failed), moves[has_failed, _SHORTER])
    return losses


def _trial_moves(steps: _Steps, is_bent: bool) -> Array:
    """Shorter and longer versions of each step within its radius, along the axes."""
    multiples = _MULTIPLES if is_bent else _MULTIPLES[_FIRST_TRIALS]
    radius = steps.radius[:, None]
    step = np.minimum(np.maximum(steps.step, -radius), radius)
    sizes = np.abs(step)[:, None]
    length = sizes.max(axis=2, keepdims=True)
    # Short components settle stiff directions, which a longer step would only overshoot.
    stretch = np.where(sizes > length / 4, np.maximum(multiples, 1), 1)
    limit = np.minimum(multiples * length, 2 * _LARGEST_RADIUS)
    moves = np.minimum(np.maximum(step[:, None] * stretch, -limit), limit)
    if is_bent:
        moves[:, _BENT] += (limit[:, _BENT] / length) ** 2 * _bend(steps, step, length[:, 0])[:, None]
    return moves


def _bend(steps: _Steps, step: Array, length: Array) -> Array:
    """How far the floor of the valley lies from the end of each step.

    The Hessian does not foresee all of the gradient at the last point, and the rest grows as the square of the
    distance. Without a bend, steps along a narrow curved valley are only as long as the valley is wide.
    """
    back = np.linalg.solve(steps.directions.swapaxes(1, 2), steps.way_back[..., None])[..., 0]
    share = (back * step).sum(axis=1, keepdims=True) / (back * back).sum(axis=1, keepdims=True)
    surprise = share**2 * (_along(steps.directions, steps.gradient_change) - steps.curvature * back)
    damping = np.abs(surprise).max(axis=1, keepdims=True) / length
    bend = -surprise / (np.abs(steps.curvature) + damping)
    return np.where(np.isfinite(bend), bend, 0.0)
