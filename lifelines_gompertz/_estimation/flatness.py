"""Which directions the likelihood does not curve along, and where they lead."""

import numpy as np

from .._typing import Array
from .differences import magnitudes, principal_axes
from .search import Outcome


def survey(outcome: Outcome) -> tuple[Array, Array, Array, Array]:
    """The principal curvatures and axes, which of them are flat, and whether each run is known to have settled."""
    objective, runs = outcome.objective, outcome.runs
    is_plain = not objective.coordinates.model.is_in_logs
    # A plain formula is noisy near its limits: it takes longer steps to see a curvature, and more of it to count.
    coarseness = 7 if is_plain else 1
    curvature, axes, measured = _sharpened_axes(outcome, coarseness)
    flat = curvature < np.maximum(1e-4 / objective.evidence, 1e-7)[:, None] * coarseness**2
    if is_plain:
        # Noise can pose as curvature, but a run that slid far when released met none.
        slide = np.linalg.solve(axes.swapaxes(1, 2), (runs.points - outcome.rest)[..., None])[..., 0]
        flat[:, 0] |= (np.abs(slide[:, 0]) > 1) & (objective.evidence < 1e4)
    # At the foot of a steep slope the curvature is all on one side.
    run, axis = np.nonzero(~flat & (curvature * objective.evidence[:, None] < 0.05))
    if len(run):
        heights = objective(
            runs.points[run, None] + np.array([[0], [0.5], [-0.5]]) * axes[run, axis, None], runs.rows[run]
        )
        flat[run, axis] = heights[:, 1:].min(axis=1) - heights[:, 0] < curvature[run, axis] / 100
    return curvature, axes, flat, outcome.settled & (measured | (not is_plain))


def _sharpened_axes(outcome: Outcome, coarseness: int) -> tuple[Array, Array, Array]:
    """The principal axes, with Richardson extrapolation wherever a direction may be flat, and where that worked."""
    runs = outcome.runs
    curvature, axes = principal_axes(runs.points, runs.hessians)
    doubtful = np.flatnonzero(((curvature[:, 0] < 1e-3) | (coarseness > 1)) & ~outcome.at_wall.any(axis=1))
    measured = np.ones(len(curvature), dtype=bool)
    if len(doubtful):
        points, rows = runs.points[doubtful], runs.rows[doubtful]
        near, far = (
            outcome.objective.derivatives(points, rows, curvature[doubtful], axes[doubtful], stretch)[2]
            for stretch in (3.0 * coarseness, 6.0 * coarseness)
        )
        finite = measured[doubtful] = np.isfinite(far + near).all(axis=(1, 2))
        better = doubtful[finite]
        curvature[better], axes[better] = principal_axes(points[finite], (4 * near - far)[finite] / 3)
    return curvature, axes, measured


def edges(outcome: Outcome, curvature: Array, axes: Array, flat: Array, held: Array) -> tuple[Array, Array]:
    """Which parameters move along a flat direction, and to which side each runs off."""
    coordinates, points, rows = outcome.objective.coordinates, outcome.runs.points, outcome.runs.rows
    logs, params = coordinates.unpack(points[:, None] + np.pad(1e-6 * axes, [(0, 0), (1, 0), (0, 0)]), rows)
    motion = (logs[:, 1:] - logs[:, :1]) / 1e-6
    relative = np.abs(motion) / magnitudes(logs[:, :1])
    loose = (flat[..., None] & (relative > 3e-3 * relative.max(axis=2, keepdims=True))).any(axis=1)
    # Released from the pull, a run slides along a flat direction only if the likelihood rises there.
    slide = logs[:, 0] - coordinates.unpack(outcome.rest, rows)[0]
    drift = np.sign(slide) * (loose & (np.abs(slide) > 0.5))

    # For a run that was held back, see what would follow if its remotest parameter went as far again.
    reach = coordinates.reach(logs, params, rows, any_unit=True)
    remotest = np.take_along_axis(reach, reach[:, :1].argmax(axis=2)[..., None], axis=2)[..., 0]
    push = (remotest[:, 1:] - remotest[:, :1]) / 1e-6
    response = np.where(flat & outcome.at_wall.any(axis=1, keepdims=True), 0.0, push / np.abs(curvature))
    heading = (response[:, None] @ motion)[:, 0] * remotest[:, :1] / (response * push).sum(axis=1, keepdims=True)
    return loose, np.where(held[:, None] & (np.abs(heading) > 0.3), np.sign(heading), drift)
