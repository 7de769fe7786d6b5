"""Derivatives through the linear predictors, so that the columns of a design add almost no cost.

Each row's likelihood is differenced in the baseline's coordinates and in each predictor. The chain rule
then gives the derivatives in the coefficients exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._likelihood.terms import Terms
from .._numerics.differences import Axes, Derivatives, from_stencil, principal_axes, stencil, step_lengths, steps_along
from .._typing import Array
from .objective import Objective

# For a column this many standard deviations from its origin, the chain rule's error swamps the least curvature.
_FARTHEST = 100.0


def objective_for(problem: Problem) -> Objective:
    """The quickest that applies. A frailty ties rows together, so it is differenced in every coordinate."""
    design = problem.design
    has_predictors = problem.is_free[problem.coefficients].any() and not design.has_frailty
    if not has_predictors or (np.abs(design.means - problem.origin) > _FARTHEST * design.spreads).any():
        return Objective(problem)
    only_multiplies = design.effect is Effect.HAZARD and not (design.varied or problem.family.cure)
    if only_multiplies and problem.likelihood.only_exits:
        return MultiplierObjective(problem)
    return PredictorObjective(problem)


class Sums(NamedTuple):
    """Over the rows, for each run."""

    #: The log-likelihood at each point of the stencil.
    totals: Array
    #: Its slopes in the coefficients, and then how those change along each of the baseline's steps.
    slopes: Array
    #: The information on the coefficients.
    information: Array


@dataclass(frozen=True)
class PredictorObjective(Objective):
    """The same loss, with its derivatives in the coefficients by the chain rule."""

    def derivatives(self, points: Array, which: Array, axes: Axes, stretch: float = 1.0) -> Derivatives:
        problem, free = self.problem, self._free
        count, size = points.shape
        own, others = slice(self._n_own), slice(self._n_own, None)
        failures, units, ridge = self.failures[which, None], problem.coefficient_units, problem.design.penalty

        # One pass over the rows, on a stencil in the baseline's coordinates and the predictors.
        steps, shifts = self._steps(points, axes, stretch)
        offsets = stencil(self._n_differenced).offsets
        around = np.repeat(points[:, None], len(offsets), axis=1)
        around[..., own] += offsets[:, own] @ steps
        unpacked = self.coordinates.unpack(around, which)
        totals, slopes, information = self._sums(unpacked.values, which, shifts)

        # The baseline's own derivatives come from the totals.
        padded = np.tile(np.eye(self._n_differenced), (count, 1, 1))
        padded[:, own, own] = steps
        baseline = from_stencil(self.restraint(around, which, unpacked) - totals / failures, padded)

        # Those in the standardized coefficients come from the sums, with the ridge penalty.
        values = unpacked.values[:, 0]
        slope = (ridge * values[:, problem.coefficients] * units - slopes[:, 0] / units) / failures
        mixed = -np.linalg.solve(steps, (slopes[:, 1:] / units)[..., free]) / failures[..., None]
        curvature = (information / np.outer(units, units) + np.diag(ridge)) / failures[..., None]

        hessian = np.empty((count, size, size))
        hessian[:, own, own] = baseline.hessian[:, own, own]
        hessian[:, own, others] = mixed
        hessian[:, others, own] = mixed.swapaxes(1, 2)
        hessian[:, others, others] = curvature[:, free][..., free]
        loss = baseline.value + problem.penalty(values) / failures[:, 0]
        gradient = np.hstack([baseline.gradient[:, own], slope[:, free]])
        return Derivatives(np.where(np.isfinite(loss), loss, np.inf), gradient, hessian)

    @cached_property
    def _free(self) -> Array:
        """Which of the coefficients are free."""
        return np.flatnonzero(self.problem.is_free[self.problem.coefficients])

    @cached_property
    def _n_own(self) -> int:
        """The number of the baseline's coordinates."""
        return len(self.coordinates.columns) - len(self._free)

    @property
    def _n_differenced(self) -> int:
        return self._n_own + len(self.problem.design.predictors)

    def _steps(self, points: Array, axes: Axes, stretch: float) -> tuple[Array, Array]:
        """Steps along the baseline's own axes, and in each predictor, sized by the last known curvature."""
        design, n_own = self.problem.design, self._n_own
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

    def _sums(self, values: Array, which: Array, shifts: Array) -> Sums:
        """The sums over all rows, for values of shape (runs, points of the stencil, parameters)."""
        problem, width = self.problem, len(self.problem.design.names)
        count, n_points, _ = values.shape
        totals = np.zeros((count, n_points)) + problem.per_problem(problem.likelihood.constant)[which, None]
        sums = Sums(totals, np.zeros((count, 1 + self._n_own, width)), np.zeros((count, width, width)))
        for runs, terms in problem.likelihood.blocks(which, n_points):
            matrix = problem.design.matrix.take(terms.owners, axis=0) - problem.origin
            baseline = [values[runs, :, column, None] for column in range(problem.coefficients.start)]
            predictors = problem.design.predict(values[runs, :1, problem.coefficients], matrix)
            self._add(Sums(*(each[runs] for each in sums)), terms, matrix, baseline, predictors, shifts[runs])
        return sums

    def _add(
        self, sums: Sums, terms: Terms, matrix: Array, baseline: list[Array], predictors: list[Array], shifts: Array
    ) -> None:
        """Add one block of terms to the sums."""
        problem, design = self.problem, self.problem.design
        n_own, size = self._n_own, self._n_differenced
        moves = (stencil(size).offsets[:, n_own:] * shifts[:, None]).transpose(2, 0, 1)[..., None]
        values = design.row_values(problem.family, baseline, list(map(np.add, predictors, moves)))
        each = terms.each(problem.likelihood_family, values)
        sums.totals[:] += each.sum(axis=-1)
        rises = each[:, 1:] - each[:, :1]
        per_row = (self._differencing @ rises).reshape(len(each), -1, 1 + size, len(matrix))
        per_row /= shifts[..., None, None]
        for j, columns in enumerate(design.slices):
            sums.slopes[..., columns] += per_row[:, j, : 1 + n_own] @ matrix[:, columns]
            for k, others in enumerate(design.slices):
                bends = per_row[:, j, 1 + n_own + k, None] / shifts[:, k, None, None]
                sums.information[:, columns, others] -= (matrix[:, columns].T * bends) @ matrix[:, others]

    @cached_property
    def _differencing(self) -> Array:
        """Turns rises on the stencil into each predictor's slope, and then its second derivatives with every step."""
        weights, size = stencil(self._n_differenced), self._n_differenced
        second = weights.curvature_weights.reshape(-1, size, size)[:, self._n_own :]
        both = np.concatenate([weights.slope_weights[:, self._n_own :, None], second], axis=2)
        return both.reshape(len(both), -1).T


@dataclass(frozen=True)
class MultiplierObjective(PredictorObjective):
    """Under proportional hazards a row's score is its deaths less those expected, so it needs no differences."""

    @property
    def _n_differenced(self) -> int:
        return self._n_own

    def _add(
        self, sums: Sums, terms: Terms, matrix: Array, baseline: list[Array], predictors: list[Array], shifts: Array
    ) -> None:
        cumulative, log_hazard = terms.parts(self.problem.likelihood_family, [*baseline, *predictors])
        expected, deaths = cumulative.values * -cumulative.weights[:, None], log_hazard.weights
        sums.totals[:] += log_hazard.total - expected.sum(axis=-1)
        by_column = expected @ matrix
        sums.slopes[:, 0] += deaths @ matrix[: deaths.shape[1]] - by_column[:, 0]
        sums.slopes[:, 1:] -= stencil(self._n_own).slope_weights.T @ (by_column[:, 1:] - by_column[:, :1])
        sums.information[:] += (matrix.T * expected[:, :1]) @ matrix
