"""Trying shorter, longer and bent versions of each Newton step, all in one call of the objective."""

import numpy as np

from .._numerics.number import anywhere
from .._typing import Array
from .runs import Loss, Steps

# The longest step along any axis.
_LARGEST_RADIUS = 2.0
# Each trial is a multiple of the step: four straight, and four that bend with the valley. A first step knows of no
# valley, so it takes the six distinct multiples straight.
_MULTIPLES = np.array([1 / 16, 1 / 4, 1, 4, 1 / 2, 2, 1, 4])[:, None]
_SHORTER, _WHOLE, _BENT, _FIRST_TRIALS = slice(2), slice(2, 3), slice(4, None), slice(6)
LONGEST_TRIAL = _MULTIPLES.max()


def line_search(objective: Loss, steps: Steps, is_first: bool) -> tuple[Array, Array, Array]:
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


def _losses(objective: Loss, steps: Steps, moves: Array) -> Array:
    return objective(steps.moved(moves), steps.which)


def _losses_until_gain(objective: Loss, steps: Steps, moves: Array) -> Array:
    """For a dear objective: the whole step, and the shorter trials only where that does not gain."""
    losses = np.full(moves.shape[:2], np.inf)
    losses[:, _WHOLE] = _losses(objective, steps, moves[:, _WHOLE])
    if anywhere(has_failed := ~(losses.min(axis=1) < steps.losses)):
        losses[has_failed, _SHORTER] = _losses(objective, steps.take(has_failed), moves[has_failed, _SHORTER])
    return losses


def _trial_moves(steps: Steps, is_bent: bool) -> Array:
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


def _bend(steps: Steps, step: Array, length: Array) -> Array:
    """How far the floor of the valley lies from the end of each step.

    The Hessian does not foresee all of the gradient at the last point, and the rest grows as the square of the
    distance. Without a bend, steps along a narrow curved valley are only as long as the valley is wide.
    """
    back = np.linalg.solve(steps.directions.swapaxes(1, 2), steps.way_back[..., None])[..., 0]
    share = (back * step).sum(axis=1, keepdims=True) / (back * back).sum(axis=1, keepdims=True)
    surprise = share**2 * (steps.along_axes(steps.gradient_change) - steps.curvature * back)
    damping = np.abs(surprise).max(axis=1, keepdims=True) / length
    bend = -surprise / (np.abs(steps.curvature) + damping)
    return np.where(np.isfinite(bend), bend, 0.0)
