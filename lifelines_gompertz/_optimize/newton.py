"""Many damped Newton runs at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Protocol

import numpy as np

from .._numerics.differences import Axes, Derivatives, principal_axes
from .._progress import count_step
from .._typing import Array
from .objective import Objective

# Curvature below this is rounding noise.
_FLATTEST = 1e-9
# The longest step along any axis.
_LARGEST_RADIUS = 2.0
# Each trial is a multiple of the step, and says whether it bends with the valley.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1, 4, 1 / 2, 1, 2, 4])[:, None]
_LONGEST_TRIAL = _MULTIPLES.max()
_BENDS = np.array([0, 0, 0, 0, 1, 1, 1, 1])[:, None]
# A short step is taken without trials if it gains within this range of what was foreseen. One that slides
# down an exponential gains 1.26 times that, and does better with a longer one.
_SHORT_STEP, _AS_FORESEEN = 0.4, (0.7, 1.15)
# Where others need trials anyway, it takes so many short steps to repay a separate call of the objective.
_WORTH_A_CALL = 8
# Over a step this short, no valley bends.
_STRAIGHT_STEP = 1e-3
# A run ends after so many steps in a row without gain.
_MOST_STALLS = 3
# A run is too slow to catch up if that would take this many steps: at the pace that it promises, or that it has kept.
_PATIENCE, _LONG_PATIENCE = 20, 150
# A run within this of a known limit, and heading for it to a tenth of the way, could pass it by 1e-4 at most.
_NEAR_LIMIT = 0.05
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


@dataclass
class Runs:
    """The state of the optimizer. Every array has a row per run."""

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

    def take(self, chosen: Array) -> "Runs":
        return Runs(*(array[chosen] for array in vars(self).values()))

    def put(self, chosen: Array, other: "Runs") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(other, field.name)


class Loss(Protocol):
    """What Newton's method needs of a function. ``Objective`` describes each."""

    @property
    def is_dear(self) -> bool: ...

    def __call__(self, points: Array, which: Array) -> Array: ...

    def derivatives(self, points: Array, which: Array, axes: Axes) -> Derivatives: ...

    def slopes(self, points: Array, which: Array, axes: Axes) -> Array: ...


class Step(NamedTuple):
    """A Newton step from each point, with the slope there, both measured along the principal axes."""

    points: Array
    which: Array
    losses: Array
    axes: Axes
    slope: Array
    step: Array

    def take(self, chosen: Array) -> "Step":
        if chosen.all():
            return self
        points, which, losses, axes, slope, step = self
        return Step(points[chosen], which[chosen], losses[chosen], axes.take(chosen), slope[chosen], step[chosen])

    def moved(self, moves: Array) -> Array:
        """The points after moves of shape (runs, trials, axes)."""
        return self.points[:, None] + moves @ self.axes.directions


def minimize(
    objective: Loss,
    start: Runs,
    tolerance: Array,
    precision: Array,
    max_iterations: int,
    to_beat: Array,
    is_redundant: Callable[[Runs, Array], Array] | None = None,
) -> Runs:
    """Descend by Newton's method, within a trust radius, from every start that is a point.

    A run ends when it has less than ``precision`` left to gain, or when its steps gain less than
    ``tolerance``, or when it is too slow ever to pass the loss ``to_beat``, which may be infinite. Those three
    are given per problem. ``is_redundant(runs, active)`` may give up others.
    """
    count = len(start.which)
    runs = start.take(np.arange(count))
    active = np.flatnonzero(np.isfinite(runs.points).all(axis=1))
    axes = principal_axes(runs.points[active], runs.hessians[active])
    radius, stalls, pace = np.ones(count), np.zeros(count), np.full(count, np.inf)
    for _ in range(max_iterations):
        if not len(active):
            break
        count_step()
        here = _measure(objective, runs, active, axes)
        shortfall, which = runs.shortfall[active], here.which
        lag = here.losses - to_beat[which]

        is_done = ~((precision[which] < shortfall) & (shortfall < np.inf))
        is_done |= stalls[active] >= np.where(shortfall < 10 * tolerance[which], 1, _MOST_STALLS)
        is_done |= lag > _PATIENCE * np.maximum(shortfall, pace[active])
        is_done |= lag > _LONG_PATIENCE * pace[active]
        if isinstance(objective, Objective) and not objective.is_centred:
            is_at_limit = _is_sliding_to(lag, shortfall, objective.effective_events[which])
            runs.losses[active[is_at_limit]] = np.inf
            is_done |= is_at_limit
        if is_done.all():
            break
        active, here = active[~is_done], here.take(~is_done)

        move, reached, radius[active] = _advance(objective, here, radius[active])
        gain = here.losses - reached
        is_better = gain > 0
        runs.points[active[is_better]] = here.moved(move[:, None])[is_better, 0]
        runs.losses[active[is_better]] = reached[is_better]
        stalls[active] = np.where(gain > tolerance[here.which], 0, stalls[active] + 1)
        pace[active] = np.maximum(gain, np.where(pace[active] < np.inf, pace[active] / 2, 0.0))
        axes = here.axes
        if is_redundant is not None and (dropped := is_redundant(runs, active)).any():
            runs.losses[active[dropped]] = np.inf
            active, axes = active[~dropped], axes.take(~dropped)
    return runs


def _is_sliding_to(lag: Array, shortfall: Array, effective_events: Array) -> Array:
    """Whether each run is on its way to a loss that lies ``lag`` below. A slide has twice its shortfall to gain."""
    return (lag * effective_events < _NEAR_LIMIT) & (np.abs(lag - 2 * shortfall) < lag / 10)


def _measure(objective: Loss, runs: Runs, active: Array, axes: Axes) -> Step:
    """The Newton step of each active run. It records the loss, the Hessian and the shortfall."""
    points, which = runs.points[active], runs.which[active]
    known = _softened(axes, runs.losses[active])
    losses, gradient, hessian = objective.derivatives(points, which, known)
    # Just off a very steep slope, differences that were sized for it vanish in rounding.
    if (is_level := ~hessian.any(axis=(1, 2)) & (known.curvature[:, -1] > 1)).any():
        afresh = principal_axes(points[is_level], hessian[is_level] + np.eye(points.shape[1]))
        _, gradient[is_level], hessian[is_level] = objective.derivatives(points[is_level], which[is_level], afresh)
    is_finite = np.isfinite(hessian).all(axis=(1, 2))
    hessian[~is_finite] = runs.hessians[active[~is_finite]]
    axes = principal_axes(points, hessian)
    slope = (axes.directions @ gradient[..., None])[..., 0]
    step = -slope / np.maximum(np.abs(axes.curvature), _FLATTEST)
    runs.losses[active], runs.hessians[active] = losses, hessian
    runs.shortfall[active] = np.where(is_finite, -(slope * step).sum(axis=1) / 2, np.inf)
    # Down an exponential, Newton's step gains only a factor of e. The longest trial should reach its foot.
    step *= 1 + np.log(_excess(losses)) / _LONGEST_TRIAL
    return Step(points, which, losses, axes, slope, step)


def _excess(losses: Array) -> Array:
    """How many times an ordinary loss each one is, as a column. It is 1 except far up an exponential slope."""
    return np.maximum(np.where(losses < np.inf, losses, 0.0) / _ORDINARY_LOSS, 1.0)[:, None]


def _softened(axes: Axes, losses: Array) -> Axes:
    """Axes for longer differences. Far up an exponential slope, ordinary ones would vanish in rounding."""
    return Axes(axes.curvature / _excess(losses), axes.directions)


def _advance(objective: Loss, here: Step, radius: Array) -> tuple[Array, Array, Array]:
    """The best move of each run within its radius, the loss that it reaches, and the radius of the next step."""
    here = here._replace(step=here.step.clip(-radius[:, None], radius[:, None]))
    move, length = here.step.copy(), np.abs(here.step).max(axis=1)
    reached = np.full(len(radius), np.inf)
    is_tried = ((length < _SHORT_STEP) & (here.axes.curvature[:, 0] > 0)) | objective.is_dear
    if is_tried.sum() >= min(len(is_tried), _WORTH_A_CALL):
        tried = here.take(is_tried)
        reached[is_tried] = objective(tried.moved(tried.step[:, None]), tried.which)[:, 0]
    gain = here.losses - reached
    foreseen = -((here.slope + here.axes.curvature * move / 2) * move).sum(axis=1)
    is_as_foreseen = (_AS_FORESEEN[0] * foreseen < gain) & (gain < _AS_FORESEEN[1] * foreseen) & (length < radius)
    unsure = ~is_as_foreseen
    if objective.is_dear:
        unsure = ~(gain > 0)
        radius[~unsure] = _LARGEST_RADIUS
    if unsure.any():
        move[unsure], reached[unsure], radius[unsure] = _best_trial(objective, here.take(unsure), radius[unsure])
    return move, reached, radius


def _best_trial(objective: Loss, here: Step, radius: Array) -> tuple[Array, Array, Array]:
    """A line search. The radius follows the best move, or shrinks below the shortest if none gains."""
    moves = _trial_moves(objective, here)
    losses = objective(here.moved(moves), here.which)
    best = losses.argmin(axis=1)
    move, reached = moves[np.arange(len(best)), best], losses.min(axis=1)
    length = np.abs(move).max(axis=1)
    grown = np.where(_MULTIPLES[best, 0] >= 1, np.maximum(radius, length), 2 * length)
    shrunk = np.abs(moves[:, 0]).max(axis=1) / 4
    return move, reached, np.where(reached < here.losses, np.minimum(grown, _LARGEST_RADIUS), shrunk)


def _trial_moves(objective: Loss, here: Step) -> Array:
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
    if objective.is_dear:
        return moves[:, :2]
    if length.max() < _STRAIGHT_STEP:
        return moves[:, :3]
    slope_at_end = objective.slopes(here.moved(step[:, None])[:, 0], here.which, _softened(here.axes, here.losses))
    surprise = slope_at_end - here.slope - curvature * step
    damping = np.abs(surprise).max(axis=1, keepdims=True) / length
    bend = -surprise / (np.abs(curvature) + damping)
    bend[~np.isfinite(bend)] = 0.0
    return moves + _BENDS * (limit / length[:, None]) ** 2 * bend[:, None]
