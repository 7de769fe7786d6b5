"""The likelihood of rows with covariates, and its derivatives through the linear predictor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from .._estimation import differences
from .._estimation.model import Model
from .._estimation.objective import Objective
from .._estimation.sample import ENTRY_CREDIT, TIME_ZERO, Sample, log_failure_between, resolve_intervals
from .._input.observations import Observations
from .._typing import Array, LogHazards, Numeric
from .link import Link

_ROWS_PER_BLOCK = 2000


@dataclass(frozen=True)
class Block:
    """Rows that are all exact, all right-censored or all intervals."""

    rows: Observations
    matrix: Array

    def log_likelihoods(self, link: Link, baseline: LogHazards, eta: Array) -> Array:
        """One value per row, on the last axis."""
        rows = self.rows

        def at(times: Array) -> tuple[Array, Array]:
            log_sum, log_rate = link.log_hazards(baseline, eta, np.maximum(times, TIME_ZERO))
            return log_sum if times.all() else np.where(times > 0, log_sum, -np.inf), log_rate

        log_sum, log_rate = at(rows.lower)
        total = -np.exp(log_sum)
        if rows.lower[0] == rows.upper[0]:
            total += log_rate
        elif rows.upper[0] < np.inf:
            total += log_failure_between(log_sum, at(rows.upper)[0])
        return total + ENTRY_CREDIT * np.exp(at(rows.entry)[0]) if rows.entry.any() else total


@dataclass(frozen=True)
class CovariateSample:
    """One data set. Its model's parameters are the baseline's, then one coefficient per column."""

    rows: Observations
    matrix: Array
    link: Link
    #: The ridge penalty on each coefficient, in units of log-likelihood.
    penalty: Array

    @cached_property
    def marginal(self) -> Sample:
        """The rows without their covariates."""
        return Sample.of(self.rows)

    scale = property(lambda self: self.marginal.scale)
    failures = property(lambda self: self.marginal.failures)
    has_late_entry = property(lambda self: self.marginal.has_late_entry)
    failure_range = property(lambda self: self.marginal.failure_range)
    distinct_failures = property(lambda self: self.marginal.distinct_failures)

    @property
    def size(self) -> int:
        return min(len(self.matrix), _ROWS_PER_BLOCK)

    @cached_property
    def mean_squares(self) -> Array:
        return np.maximum(np.einsum("ij,ij->j", self.matrix, self.matrix) / len(self.matrix), 1.0)

    @cached_property
    def _resolved(self) -> tuple[Observations, float]:
        lower, upper, constant = resolve_intervals(self.rows)
        return replace(self.rows, lower=lower, upper=upper), constant

    @cached_property
    def blocks(self) -> list[Block]:
        rows = self._resolved[0]
        kinds = np.where(rows.exact, 0, 1 + (rows.upper < np.inf))
        groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        parts = [part for group in groups for part in np.array_split(group, len(group) // _ROWS_PER_BLOCK + 1)]
        return [Block(rows.take(part), self.matrix[part]) for part in parts]

    def split(self, params: Numeric) -> tuple[Numeric, Numeric]:
        cut = len(params) - self.matrix.shape[1]
        return params[:cut], params[cut:]

    def row_log_likelihoods(self, model: Model, values: Array) -> Array:
        """In the order of the blocks."""
        shape, coefficients = self.split(values)
        baseline = partial(model.log_hazards, shape)
        return np.concatenate(
            [each.log_likelihoods(self.link, baseline, each.matrix @ coefficients) for each in self.blocks]
        )

    def log_likelihood(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        shape, columns = self.split(params)
        coefficients = np.concatenate([np.zeros((*np.broadcast_shapes(*map(np.shape, params))[:-1], 0)), *columns], -1)
        total = self._resolved[1] - coefficients**2 @ self.penalty / 2
        for block in self.blocks:
            each = block.log_likelihoods(self.link, partial(model.log_hazards, shape), coefficients @ block.matrix.T)
            total = total + each @ block.rows.weights
        return total

    def given(self, coefficients: Array) -> Sample:
        """A sample whose likelihood is that of the baseline at these coefficients, or close to it."""
        rows, factor = self.rows, np.exp((self.matrix @ coefficients).clip(-30, 30))
        if self.link.accelerates:
            return Sample.of(
                replace(rows, lower=rows.lower / factor, upper=rows.upper / factor, entry=rows.entry / factor)
            )
        if rows.censoring != "right":
            return self.marginal
        # A failure counts once in the hazard, and its time at risk is scaled.
        failed = rows.take(rows.exact)
        exposed = rows.lower, np.full(len(factor), np.inf), rows.entry, rows.weights * factor
        instants = failed.lower, failed.upper, failed.lower, failed.weights
        lower, upper, entry, weights = map(np.concatenate, zip(exposed, instants, strict=True))
        return Sample.of(Observations(lower, upper, entry, weights))

    def has_narrow_peak(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        peaks = []
        for values in np.stack(np.broadcast_arrays(*params), axis=-1)[:, 0, 0]:
            shape, coefficients = self.split(values)
            sample = self.given(coefficients) if self.link.accelerates else self.marginal
            peaks.append(sample.has_narrow_peak(model, shape[:, None, None, None], rows[:1])[0])
        return np.array(peaks)

    def stages(self) -> list["CovariateSample"]:
        return [self]


class CovariateObjective(Objective):
    """Differences in the baseline's coordinates and in the predictor, so that columns add almost no cost."""

    def derivatives(
        self, points: Array, rows: Array, curvature: Array, axes: Array, stretch: float = 1.0
    ) -> tuple[Array, Array, Array]:
        back = np.linalg.inv(axes)
        guesses = (back * np.abs(curvature)[:, None]) @ back.swapaxes(1, 2)
        found = [self._derivatives(point, guess, stretch) for point, guess in zip(points, guesses, strict=True)]
        values, gradients, hessians = map(np.array, zip(*found, strict=True))
        return np.where(np.isfinite(values), values, np.inf), gradients, hessians

    def slopes(self, points: Array, rows: Array, curvature: Array, axes: Array) -> Array:
        return (axes @ self.derivatives(points, rows, curvature, axes)[1][..., None])[..., 0]

    def _derivatives(self, point: Array, guess: Array, stretch: float) -> tuple[float, Array, Array]:
        data, row = cast(CovariateSample, self.data), np.zeros(1, dtype=int)
        size, cut = len(point), len(point) - data.matrix.shape[1]
        own, others = slice(cut), slice(cut, None)
        beta, rate = np.sinh(point[others]), np.cosh(point[others])
        curvature, axes = differences.principal_axes(point[None, own], guess[None, own, own])
        steps = axes[0] * stretch * differences.step_lengths(curvature[0])[:, None]
        shift = stretch * differences.step_lengths(
            (guess.diagonal()[others] / rate**2 / data.mean_squares).max(initial=1.0)
        )

        offsets, slope_weights, curvature_weights = differences.stencil(cut + 1)
        around = np.tile(point, (1, len(offsets), 1))
        around[0, :, own] += offsets[:, :cut] @ steps
        logs, params = self.coordinates.unpack(around, row)
        baseline = partial(self.coordinates.model.log_hazards, [each[0] for each in data.split(params)[0]])
        # Per row: the slope in the predictor, then its derivatives along each step and in the predictor again.
        by_predictor = np.vstack([slope_weights[:, cut], curvature_weights[:, -cut - 1 :].T]) / shift
        totals, mixed, bends = np.zeros(len(offsets)), np.zeros((cut + 1, size - cut)), np.diag(-data.penalty)
        for block in data.blocks:
            each = block.log_likelihoods(data.link, baseline, block.matrix @ beta + shift * offsets[:, cut:])
            per_row = by_predictor @ (each[1:] - each[0]) * block.rows.weights
            totals += each @ block.rows.weights
            mixed += per_row[:-1] @ block.matrix
            bends += (block.matrix.T * per_row[-1]) @ block.matrix / shift

        failures, back = data.failures[0], np.linalg.inv(steps)
        values = self.restraint(around, row, logs, params)[0] - totals / failures
        rises, slope = values[1:] - values[0], (data.penalty * beta - mixed[0]) / failures
        gradient, hessian = np.append(back @ (rises @ slope_weights)[own], slope * rate), np.empty((size, size))
        hessian[own, own] = back @ (rises @ curvature_weights).reshape(cut + 1, cut + 1)[own, own] @ back.T
        hessian[own, others] = -back @ mixed[1:] * rate / failures
        hessian[others, own] = hessian[own, others].T
        hessian[others, others] = np.diag(slope * beta) - bends * np.outer(rate, rate) / failures
        if self.pulled:
            distance = np.sqrt(4 + point[others] ** 2)
            gradient[others] += self.pull[0] * point[others] / distance
            hessian[others, others] += np.diag(4 * self.pull[0] / distance**3)
        return values[0] - (data._resolved[1] - data.penalty @ beta**2 / 2) / failures, gradient, hessian
