"""Which directions the likelihood does not curve along, and where they lead."""

from typing import NamedTuple

import numpy as np

from .._numerics.differences import Axes, magnitudes, principal_axes
from .._typing import Array
from .coordinates import Unpacked
from .local_optima import is_settled
from .objective import Objective
from .runs import Runs

#: A direction is flat if its curvature is below this, which gives a standard error of over 100 in logs.
FLAT = 1e-4
# Per failure, a smaller curvature is within the error of the differences.
_FLAT_PER_FAILURE = 1e-7
# Per failure, a curvature below this is measured again with longer steps and Richardson extrapolation.
_DOUBTFUL, _LONGER_STEPS = 1e-3, (3.0, 6.0)
# A plain formula is noisy near its limits. It takes steps this much longer, and their square more curvature.
_PLAIN_COARSENESS = 7.0
# Below this curvature, a direction is also probed this far to each side. It is flat if either side rises
# by less than this share of what the curvature foretells.
_WEAK, _PROBE, _SHARE_OF_FORETOLD = 0.05, 0.5, 0.08
# A weak curvature that is less than this share of the largest is only the error of measuring that one.
_SHARE_OF_STIFFEST = 1e-10
# A parameter takes part in a flat direction if it moves by this share of the one that moves most.
_TAKES_PART = 3e-3
# It does not, if that direction's measured curvature would add less than this share to its variance.
_TILT = 0.01
# If removing the centring penalty moves a log this far, it is running off to a bound. So is one that would move
# this far if the remotest went as far again.
_SLIDE, _HEADING = 0.5, 0.3
# On the way to a limit that is not fitted, noise can pose as curvature: in a built-in formula, up to the first.
# If removing the penalty moves the estimate as far as the second, the direction is then flat, unless the failures are
# so many that the penalty is no longer faint.
_NOISE, _LONG_SLIDE, _MANY_EVENTS = 2e-3, 1.0, 1e4
# The step by which the logs are differenced along each axis.
_NUDGE = 1e-6


class Curvature(NamedTuple):
    """The principal axes of the loss at each run, and which of them are flat."""

    axes: Axes
    is_flat: Array
    #: Whether each run is known to have reached its maximum, and whether the barrier holds it back.
    is_settled: Array
    is_at_barrier: Array

    @property
    def is_held_back(self) -> Array:
        return self.is_at_barrier | ~self.is_settled


def measure_curvature(objective: Objective, runs: Runs) -> Curvature:
    family, events = objective.problem.family, objective.effective_events
    # Without a unit rule the coordinates may be badly scaled, and differences are then as noisy.
    is_plain = not (family.is_in_logs and family.has_unit_rule)
    coarseness = _PLAIN_COARSENESS if is_plain else 1.0
    is_at_barrier = objective.is_at_barrier(runs.points, runs.which)
    axes, is_measured = _sharpened_axes(objective, runs, ~is_at_barrier, coarseness)
    is_flat = axes.curvature < np.maximum(FLAT / events, _FLAT_PER_FAILURE)[:, None] * coarseness**2
    may_be_noise = (axes.curvature[:, 0] * events < _NOISE) | (not family.is_built_in)
    if may_be_noise.any():
        slide = np.linalg.solve(axes.directions.swapaxes(1, 2), (runs.points - runs.penalized_optimum)[..., None])
        is_flat[:, 0] |= may_be_noise & (np.abs(slide[:, 0, 0]) > _LONG_SLIDE) & (events < _MANY_EVENTS)
    is_weak = axes.curvature * events[:, None] < _WEAK
    is_flat |= is_weak & (axes.curvature < _SHARE_OF_STIFFEST * axes.curvature[:, -1:])
    run, axis = np.nonzero(is_weak & ~is_flat)
    if len(run):
        weak = axes.curvature[run, axis], axes.directions[run, axis]
        is_flat[run, axis] = _is_flat_further_out(objective, runs.take(run), *weak)
    return Curvature(axes, is_flat, is_settled(objective, runs) & (is_measured | (not is_plain)), is_at_barrier)


def _sharpened_axes(objective: Objective, runs: Runs, is_clear: Array, coarseness: float) -> tuple[Axes, Array]:
    """The principal axes, measured again wherever a direction may be flat, and where that worked."""
    axes = principal_axes(np.nan_to_num(runs.points), runs.hessians)
    is_measured = np.ones(len(runs.which), dtype=bool)
    is_doubtful = (axes.curvature[:, 0] < _DOUBTFUL) | (coarseness > 1)
    doubtful = np.flatnonzero(is_doubtful & is_clear & np.isfinite(runs.losses))
    if len(doubtful):
        points, which, known = runs.points[doubtful], runs.which[doubtful], axes.take(doubtful)
        near, far = (objective.derivatives(points, which, known, each * coarseness).hessian for each in _LONGER_STEPS)
        extrapolated = (4 * near - far) / 3
        is_measured[doubtful] = is_finite = np.isfinite(extrapolated).all(axis=(1, 2))
        sharper = principal_axes(points[is_finite], extrapolated[is_finite])
        axes.curvature[doubtful[is_finite]], axes.directions[doubtful[is_finite]] = sharper
    return axes, is_measured


def _is_flat_further_out(objective: Objective, runs: Runs, curvature: Array, direction: Array) -> Array:
    """For one weakly curved direction of each run. At the foot of a steep slope the curvature is all on one side."""
    probes = np.array([[0], [_PROBE], [-_PROBE]]) * direction[:, None]
    losses = objective(runs.points[:, None] + probes, runs.which)
    least_rise = losses[:, 1:].min(axis=1) - losses[:, 0]
    foretold = curvature * _PROBE**2 / 2
    # A straight probe leaves a curved valley, so the standard errors that the curvature implies are checked too.
    logs = objective.coordinates.unpack(runs.points[:, None] + _NUDGE * probes, runs.which).logs
    probe_in_errors = np.sqrt(2 * foretold * objective.effective_events[runs.which])
    errors = np.abs(logs[:, 1] - logs[:, 0]) / _NUDGE / probe_in_errors[:, None]
    relative = errors / magnitudes(logs[:, 0])
    takes_part = relative >= _TAKES_PART * relative.max(axis=1, keepdims=True)
    least_error = errors.min(axis=1, where=takes_part, initial=np.inf)
    return (least_rise < _SHARE_OF_FORETOLD * foretold) | (least_error > FLAT**-0.5)


def find_edges(objective: Objective, runs: Runs, curvature: Curvature) -> tuple[Array, Array]:
    """For each free parameter: whether it moves along a flat direction, and -1 or 1 if it runs off to that side."""
    coordinates, axes, is_flat = objective.coordinates, curvature.axes, curvature.is_flat
    around = _nudged(objective, runs, axes.directions)
    motion = (around.logs[:, 1:] - around.logs[:, :1]) / _NUDGE
    relative = np.abs(motion) / magnitudes(around.logs[:, :1])
    takes_part = relative > _TAKES_PART * relative.max(axis=2, keepdims=True)
    # The curvature of a flat direction is all error, which also tilts it towards parameters that have no part in it.
    variances = motion**2 / np.abs(axes.curvature[..., None])
    takes_part &= ~(variances < _TILT * variances.sum(axis=1, where=~is_flat[..., None], keepdims=True))
    is_loose = (is_flat[..., None] & takes_part).any(axis=1)

    # Without the penalty, a run slides along a flat direction only if the likelihood rises there.
    slide = around.logs[:, 0] - coordinates.unpack(runs.penalized_optimum, runs.which).logs
    drift = np.where(is_loose & (np.abs(slide) > _SLIDE), np.sign(slide), 0.0)

    # For a run that was held back, see what would follow if its remotest parameter went as far again.
    reach = coordinates.reach(around)
    remotest = np.take_along_axis(reach, reach[:, :1].argmax(axis=2)[..., None], axis=2)[..., 0]
    push = (remotest[:, 1:] - remotest[:, :1]) / _NUDGE
    response = np.where(is_flat & curvature.is_at_barrier[:, None], 0.0, push / np.abs(axes.curvature))
    heading = (response[:, None] @ motion)[:, 0] * remotest[:, :1] / (response * push).sum(axis=1, keepdims=True)
    is_heading_off = curvature.is_held_back[:, None] & (np.abs(heading) > _HEADING)
    return is_loose, np.where(is_heading_off, np.sign(heading), drift)


def is_steady_at_zero(objective: Objective, runs: Runs, curvature: Curvature) -> Array:
    """Which parameters run off for the average subject, yet not for the reported one, as when one group does."""
    centred = _nudged(objective, runs, curvature.axes.directions * curvature.is_flat[..., None]).values
    reported = objective.problem.to_zero(centred)
    centred_motion, reported_motion = (np.abs(each[:, 1:] - each[:, :1]).max(axis=1) for each in (centred, reported))
    return reported_motion < _TAKES_PART * centred_motion


def _nudged(objective: Objective, runs: Runs, directions: Array) -> Unpacked:
    """Each run's own point, and then one a little way along each direction."""
    nudges = np.concatenate([np.zeros_like(directions[:, :1]), _NUDGE * directions], axis=1)
    return objective.coordinates.unpack(runs.points[:, None] + nudges, runs.which)
