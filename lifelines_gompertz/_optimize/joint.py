"""The likelihood of several independent fits, as one function of one vector of coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._likelihood.coarsening import finely_binned
from .._likelihood.problem import Problem
from .._numerics.differences import Derivatives, principal_axes
from .._typing import Array
from .objective import FAR_BARRIER, NEAR_BARRIER, Objective
from .predictors import objective_for
from .strata import split_strata


class _Block(NamedTuple):
    """One fit, or one of its strata. The strata of a fit share the coordinates of its coefficients."""

    objective: Objective
    #: The fit that it belongs to, and where its parameters lie among that fit's values.
    owner: int
    columns: Array
    #: Where its coordinates lie in a point.
    places: Array

    def problems(self, which: Array) -> Array:
        return which % self.objective.problem.count


class JointLikelihood:
    """Each problem is a batch with one data set for every run, or one for all. A loss is minus the log-likelihood."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._sizes = [len(each.names) for each in problems]
        self._blocks = []
        self.size = 0
        for owner, problem in enumerate(problems):
            places = self.size + problem.is_free.cumsum() - 1
            barrier = FAR_BARRIER if problem.family.is_in_logs else NEAR_BARRIER
            for part, columns in _parts(problem):
                objective = replace(objective_for(finely_binned(part)), barrier=barrier)
                self._blocks.append(_Block(objective, owner, columns, places[columns[part.is_free]]))
            self.size += int(problem.is_free.sum())

    def locate(self, values: Sequence[Array]) -> Array:
        """The point of each run, given each fit's values with a row per run."""
        points = np.empty((len(values[0]), self.size))
        for block in self._blocks:
            own = values[block.owner][:, None, block.columns]
            points[:, block.places] = block.objective.coordinates.locate(own)[:, 0]
        return points

    def values(self, points: Array, which: Array) -> list[Array]:
        """Each fit's values at points of shape (runs, ..., coordinates)."""
        values = [np.empty((*points.shape[:-1], size)) for size in self._sizes]
        for block in self._blocks:
            own = block.objective.values(points[..., block.places], block.problems(which))
            values[block.owner][..., block.columns] = own
        return values

    def nearer_to_usual(self, points: Array, margin: float) -> Array:
        """With each coordinate of a baseline at most this far outside the usual region."""
        points = points.copy()
        for block in self._blocks:
            coordinates = block.objective.coordinates
            centre, width = coordinates.typical
            reach = np.where(coordinates.is_coefficient, np.inf, width + margin)
            points[:, block.places] = points[:, block.places].clip(centre - reach, centre + reach)
        return points

    def loss_at(self, values: Sequence[Array]) -> Array:
        """Given each fit's values with a row per run. They may lie beyond the barrier."""
        which = np.arange(len(values[0]))
        parts = (
            block.objective.log_likelihood(values[block.owner][:, None, block.columns], block.problems(which))
            for block in self._blocks
        )
        return -sum(parts, np.zeros((len(which), 1)))[:, 0]

    def loss(self, points: Array, which: Array) -> Array:
        """At points of shape (runs, points, coordinates)."""
        total = np.zeros(points.shape[:2])
        for block in self._blocks:
            objective, own = block.objective, block.problems(which)
            total += objective(points[..., block.places], own) * objective.failures[own, None]
        return total

    def derivatives(self, points: Array, which: Array, hessians: Array) -> Derivatives:
        """Of the loss at one point per run, given roughly its Hessians."""
        total = Derivatives(np.zeros(len(points)), np.zeros(points.shape), np.zeros(hessians.shape))
        for block in self._blocks:
            if not len(block.places):
                total.value[:] += block.objective.problem.per_problem(_constant_loss(block))[block.problems(which)]
                continue
            own, square = block.problems(which), np.ix_(np.arange(len(points)), block.places, block.places)
            failures = block.objective.failures[own]
            axes = principal_axes(points[:, block.places], hessians[square] / failures[:, None, None])
            found = block.objective.derivatives(points[:, block.places], own, axes)
            total.value[:] += found.value * failures
            total.gradient[:, block.places] += found.gradient * failures[:, None]
            total.hessian[square] += found.hessian * failures[:, None, None]
        return total


def _constant_loss(block: _Block) -> Array:
    """That of a fit with no free parameter."""
    objective, count = block.objective, block.objective.problem.count
    return objective(np.empty((count, 1, 0)), np.arange(count))[:, 0] * objective.failures


def _parts(problem: Problem) -> list[tuple[Problem, Array]]:
    """The problem or its strata, each with the columns of its parameters. Strata share a time scale and the penalty."""
    columns = np.arange(len(problem.names))
    if not problem.design.strata:
        return [(problem, columns)]
    strata, cut = split_strata(problem), problem.coefficients.start
    parts = []
    for stratum, own in zip(strata, np.split(columns[:cut], len(strata)), strict=True):
        design = replace(stratum.design, penalty=problem.design.penalty / len(strata))
        likelihood = replace(stratum.likelihood, scale=problem.likelihood.scale)
        parts.append((replace(stratum, design=design, given_likelihood=likelihood), np.append(own, columns[cut:])))
    return parts
