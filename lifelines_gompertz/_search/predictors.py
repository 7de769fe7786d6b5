"""Derivatives through the linear predictors, so that the columns of a design add almost no cost.

Each row's likelihood is differenced in the baseline's coordinates and in each predictor. The chain rule
then gives the derivatives in the coefficients exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.differences import Axes, Derivatives, from_stencil, principal_axes, stencil, step_lengths, steps_along
from .._problem.problem import BLOCK, Problem
from .._typing import Array
from .objective import NEAR_WALL, Objective


def objective_for(problem: Problem, is_pulled: bool = False, wall: float = NEAR_WALL) -> Objective:
    """A frailty ties rows together, so it is differenced in every coordinate."""
    has_predictors = problem.is_free[problem.coefficients].any() and not problem.design.has_frailty
    return (PredictorObjective if has_predictors else Objective)(problem, is_pulled, wall)


@dataclass(frozen=True)
class PredictorObjective(Objective):
    def derivatives(self, points: Array, rows: Array, axes: Axes, stretch: float = 1.0) -> Derivatives:
        problem, (count, size) = self.problem, points.shape
        n_own, n_predictors = size - len(self._free), len(problem.design.predictors)
        own, others = slice(n_own), slice(n_own, None)
        steps, shifts = self._steps(points, axes, stretch)
        weights = stencil(n_own + n_predictors)
        around = np.repeat(points[:, None], len(weights.offsets), axis=1)
        around[..., own] += weights.offsets[:, own] @ steps
        unpacked = self.coordinates.unpack(around, rows)
        totals, scores, mixed, information = self._sums(unpacked.values, rows, shifts, n_own)

        failures, units = self.failures[rows, None], problem.coefficient_units
        standardized = unpacked.values[:, 0, problem.coefficients] * units
        heights = self.restraint(around, rows, unpacked) - totals / failures
        padded = np.tile(np.eye(n_own + n_predictors), (count, 1, 1))
        padded[:, own, own] = steps
        baseline = from_stencil(heights, padded)
        slope = (problem.design.penalty * standardized - scores / units) / failures
        hessian = np.empty((count, size, size))
        hessian[:, own, own] = baseline.hessian[:, own, own]
        hessian[:, own, others] = -np.linalg.solve(steps, (mixed / units)[..., self._free]) / failures[..., None]
        hessian[:, others, own] = hessian[:, own, others].swapaxes(1, 2)
        curvature = (information / np.outer(units, units) + np.diag(problem.design.penalty)) / failures[..., None]
        hessian[:, others, others] = curvature[:, self._free][..., self._free]
        value = baseline.value + problem.penalty(unpacked.values[:, 0]) / failures[:, 0]
        gradient = np.hstack([baseline.gradient[:, own], slope[:, self._free]])
        return Derivatives(np.where(np.isfinite(value), value, np.inf), gradient, hessian)

    def slopes(self, points: Array, rows: Array, axes: Axes) -> Array:
        n_own = points.shape[1] - len(self._free)
        if 2 * points.shape[1] < len(stencil(n_own + len(self.problem.design.predictors)).offsets):
            return super().slopes(points, rows, axes)
        return (axes.directions @ self.derivatives(points, rows, axes).gradient[..., None])[..., 0]

    @cached_property
    def _free(self) -> Array:
        """Which of the coefficients are free."""
        return np.flatnonzero(self.problem.is_free[self.problem.coefficients])

    def _steps(self, points: Array, axes: Axes, stretch: float) -> tuple[Array, Array]:
        """Steps along the baseline's own axes, and in each predictor, sized by the last known curvature."""
        design, n_own = self.problem.design, points.shape[1] - len(self._free)
        back = np.linalg.inv(axes.directions)
        guess = (back * np.abs(axes.curvature)[:, None]) @ back.swapaxes(1, 2)
        steps = steps_along(principal_axes(points[:, :n_own], guess[:, :n_own, :n_own]), stretch)
        mean_squares = 1 + ((design.means - self.problem.origin) / design.spreads) ** 2
        curvature = np.ones((len(points), len(design.names)))
        curvature[:, self._free] = guess.diagonal(axis1=1, axis2=2)[:, n_own:] / mean_squares[self._free]
        time_units = self.problem.coefficient_units / design.spreads
        shifts = [
            step_lengths(curvature[:, each].max(axis=1, initial=1.0)) / time_units[each.start] for each in design.slices
        ]
        return steps, stretch * np.column_stack(shifts)

    def _sums(self, values: Array, rows: Array, shifts: Array, n_own: int) -> tuple[Array, Array, Array, Array]:
        """The log-likelihood on the stencil; its slopes in the coefficients; how those change along each of the
        baseline's steps; and the information on the coefficients."""
        problem, design, likelihood = self.problem, self.problem.design, self.problem.likelihood
        (count, n_points, _), width, size = values.shape, len(design.names), n_own + shifts.shape[1]
        weights, is_batch = stencil(size), len(likelihood.constant) > 1
        by_predictor = weights.curvature_weights.reshape(-1, size, size)[:, n_own:]
        # For each predictor: its slope, then its second derivatives with every step.
        differencing = (
            np.concatenate([weights.slope_weights[:, n_own:, None], by_predictor], axis=2).reshape(n_points - 1, -1).T
        )
        totals = np.zeros((count, n_points)) + likelihood.constant[rows if is_batch else 0, None]
        first, information = np.zeros((count, 1 + n_own, width)), np.zeros((count, width, width))
        for terms in likelihood.terms:
            step = max(BLOCK // (n_points * len(terms)), 1)
            for runs in (slice(start, start + step) for start in range(0, count, step)):
                baseline = [values[runs, :, column, None] for column in range(problem.coefficients.start)]
                moves = (weights.offsets[:, n_own:] * shifts[runs, None]).transpose(2, 0, 1)[..., None]
                for block in (terms.select(rows[runs]) if is_batch else terms).blocks(max(BLOCK // n_points, 256)):
                    matrix = design.matrix[block.rows] - problem.origin
                    centres = design.predict(values[runs, :1, problem.coefficients], matrix)
                    row_values = design.row_values(problem.family, baseline, list(map(np.add, centres, moves)))
                    each = block.each(problem.likelihood_family, row_values)
                    totals[runs] += each.sum(axis=-1)
                    per_row = (differencing @ (each[:, 1:] - each[:, :1])).reshape(len(each), -1, 1 + size, len(matrix))
                    per_row /= shifts[runs, :, None, None]
                    for j, columns in enumerate(design.slices):
                        first[runs, :, columns] += per_row[:, j, : 1 + n_own] @ matrix[:, columns]
                        for k, others in enumerate(design.slices):
                            bends = per_row[:, j, 1 + n_own + k, None] / shifts[runs, k, None, None]
                            information[runs, columns, others] -= (matrix[:, columns].T * bends) @ matrix[:, others]
        return totals, first[:, 0], first[:, 1:], information
