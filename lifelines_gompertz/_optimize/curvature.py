"""Which directions the likelihood does not curve along, and where they lead."""

from typing import NamedTuple

import numpy as np

from .._numerics.differences import Axes, magnitudes, principal_axes
from .._typing import Array
from .search import Outcome

# A direction is flat if its curvature gives a standard error of over 100 in logs, or, per failure, is
# within the error of the differences.
_FLAT, _FLAT_PER_FAILURE = 1e-4, 1e-7
# Per failure, a curvature below this is measured again with longer steps and Richardson extrapolation.
_DOUBTFUL, _LONGER_STEPS = 1e-3, (3.0, 6.0)
# A plain formula is noisy near its limits. It takes steps this much longer, and their square more curvature.
_PLAIN_COARSENESS = 7.0
# Below this curvature, a direction is also probed this far to each side. It is flat if either side rises
# by less than this share of what the curvature foretells.
_WEAK, _PROBE, _SHARE_OF_FORETOLD = 0.05, 0.5, 0.08
# A parameter takes part in a flat direction if it moves by this share of the one that moves most.
_TAKES_PART = 3e-3
# It does not, if that direction's measured curvature would add less than this share to its variance.
_TILT = 0.01
# Released from the pull, a log that slides this far is running off to a bound. So is one that would move
# this far if the remotest went as far again.
_SLIDE, _HEADING = 0.5, 0.3
# A plain formula's noise can pose as curvature. A run that slid this far on release was held by the pull alone,
# unless the data are so many that the pull is no longer faint.
_LONG_SLIDE, _FAINT_PULL_EVIDENCE = 1.0, 1e4
# The step by which the logs are differenced along each axis.
_NUDGE = 1e-6


class Curvature(NamedTuple):
    axes: Axes
    is_flat: Array
    #: Whether each run is known to have reached its maximum.
    is_settled: Array


class Edges(NamedTuple):
    """For each free parameter: whether it moves along a flat direction, and -1 or 1 if it runs off to that side."""

    is_loose: Array
    drift: Array


def measure_curvature(outcome: Outcome) -> Curvature:
    objective, runs = outcome.objective, outcome.runs
    is_plain, evidence = not objective.problem.family.is_in_logs, objective.evidence[:, None]
    coarseness = _PLAIN_COARSENESS if is_plain else 1.0
    axes, is_measured = _sharpened_axes(outcome, coarseness)
    is_flat = axes.curvature < np.maximum(_FLAT / evidence, _FLAT_PER_FAILURE) * coarseness**2
    if is_plain:
        slide = np.linalg.solve(axes.directions.swapaxes(1, 2), (runs.points - outcome.rest)[..., None])[..., 0]
        is_flat[:, 0] |= (np.abs(slide[:, 0]) > _LONG_SLIDE) & (objective.evidence < _FAINT_PULL_EVIDENCE)
    # At the foot of a steep slope the curvature is all on one side.
    run, axis = np.nonzero(~is_flat & (axes.curvature * evidence < _WEAK))
    if len(run):
        probes = np.array([[0], [_PROBE], [-_PROBE]]) * axes.directions[run, axis, None]
        heights = objective(runs.points[run, None] + probes, runs.rows[run])
        foretold = axes.curvature[run, axis] * _PROBE**2 / 2
        is_flat[run, axis] = heights[:, 1:].min(axis=1) - heights[:, 0] < _SHARE_OF_FORETOLD * foretold
        # A straight probe leaves a curved valley, so the standard errors that the curvature implies are checked too.
        logs = objective.coordinates.unpack(runs.points[run, None] + _NUDGE * probes, runs.rows[run]).logs
        errors = np.abs(logs[:, 1] - logs[:, 0]) / _NUDGE / np.sqrt(2 * foretold * evidence[runs.rows[run], 0])[:, None]
        relative = errors / magnitudes(logs[:, 0])
        takes_part = relative >= _TAKES_PART * relative.max(axis=1, keepdims=True)
        is_flat[run, axis] |= errors.min(axis=1, where=takes_part, initial=np.inf) > _FLAT**-0.5
    return Curvature(axes, is_flat, outcome.settled & (is_measured | (not is_plain)))


def _sharpened_axes(outcome: Outcome, coarseness: float) -> tuple[Axes, Array]:
    """The principal axes, measured again wherever a direction may be flat, and where that worked."""
    runs = outcome.runs
    axes, is_measured = principal_axes(np.nan_to_num(runs.points), runs.hessians), np.ones(len(runs.rows), dtype=bool)
    is_doubtful = (axes.curvature[:, 0] < _DOUBTFUL) | (coarseness > 1)
    doubtful = np.flatnonzero(is_doubtful & ~outcome.at_wall & np.isfinite(runs.values))
    if len(doubtful):
        points, rows = runs.points[doubtful], runs.rows[doubtful]
        near, far = (
            outcome.objective.derivatives(points, rows, axes.take(doubtful), stretch * coarseness).hessian
            for stretch in _LONGER_STEPS
        )
        is_finite = is_measured[doubtful] = np.isfinite(far + near).all(axis=(1, 2))
        sharper = principal_axes(points[is_finite], (4 * near - far)[is_finite] / 3)
        axes.curvature[doubtful[is_finite]], axes.directions[doubtful[is_finite]] = sharper
    return axes, is_measured


def find_edges(outcome: Outcome, curvature: Curvature, is_held: Array) -> Edges:
    coordinates, points, rows = outcome.objective.coordinates, outcome.runs.points, outcome.runs.rows
    axes, is_flat = curvature.axes, curvature.is_flat
    around = coordinates.unpack(points[:, None] + np.pad(_NUDGE * axes.directions, [(0, 0), (1, 0), (0, 0)]), rows)
    motion = (around.logs[:, 1:] - around.logs[:, :1]) / _NUDGE
    relative = np.abs(motion) / magnitudes(around.logs[:, :1])
    takes_part = relative > _TAKES_PART * relative.max(axis=2, keepdims=True)
    # The curvature of a flat direction is all error, which also tilts it towards parameters that have no part in it.
    variances = motion**2 / np.abs(axes.curvature[..., None])
    takes_part &= ~(variances < _TILT * variances.sum(axis=1, where=~is_flat[..., None], keepdims=True))
    is_loose = (is_flat[..., None] & takes_part).any(axis=1)
    # Released from the pull, a run slides along a flat direction only if the likelihood rises there.
    slide = around.logs[:, 0] - coordinates.unpack(outcome.rest, rows).logs
    drift = np.where(is_loose & (np.abs(slide) > _SLIDE), np.sign(slide), 0.0)

    # For a run that was held back, see what would follow if its remotest parameter went as far again.
    reach = coordinates.reach(around)
    remotest = np.take_along_axis(reach, reach[:, :1].argmax(axis=2)[..., None], axis=2)[..., 0]
    push = (remotest[:, 1:] - remotest[:, :1]) / _NUDGE
    response = np.where(is_flat & outcome.at_wall[:, None], 0.0, push / np.abs(axes.curvature))
    heading = (response[:, None] @ motion)[:, 0] * remotest[:, :1] / (response * push).sum(axis=1, keepdims=True)
    return Edges(is_loose, np.where(is_held[:, None] & (np.abs(heading) > _HEADING), np.sign(heading), drift))


def is_steady_at_zero(outcome: Outcome, curvature: Curvature) -> Array:
    """Which parameters run off for the average subject, yet not for the reported one, as when one group does."""
    coordinates, runs = outcome.objective.coordinates, outcome.runs
    nudges = _NUDGE * curvature.axes.directions * curvature.is_flat[..., None]
    values = coordinates.unpack(runs.points[:, None] + np.pad(nudges, [(0, 0), (1, 0), (0, 0)]), runs.rows).values
    centred, reported = (
        np.abs(each[:, 1:] - each[:, :1]).max(axis=1) for each in (values, coordinates.problem.to_zero(values))
    )
    return reported < _TAKES_PART * centred
