"""What the search minimizes: the negative log-likelihood per failure, in coordinates."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._likelihood.effects import Absorber, Effect, find_absorber
from .._likelihood.problem import Problem
from .._likelihood.terms import Exits
from .._numerics import differences
from .._numerics.differences import Axes, Derivatives
from .._typing import Array
from .coordinates import Coordinates, Unpacked

#: A smooth wall bounds the log of every parameter. The near one lies at the end of floating point, and stops
#: spikes. At the far one, logs that cancel keep nine digits.
NEAR_WALL, FAR_WALL = 690.0, 1e7
# As shares of its distance: the width of a wall, and where it starts to be felt.
_WALL_WIDTH, _WALL_FOOT = 1 / 230, 0.87
#: What the pull costs per unit of a coordinate, in log-likelihood: too little to move a real maximum far.
PULL = 2e-3
# Per failure, a weaker pull would be lost in the error of the differences.
_WEAKEST_PULL = 2e-6
# The pull grows as a square within this distance of the usual values, and in proportion beyond it.
_PULL_CORE = 2.0


@dataclass(frozen=True)
class Objective:
    """A batch of problems. Its methods take points, and the ``rows`` that say which problem each belongs to."""

    problem: Problem
    #: Adds a faint pull towards ordinary parameter values, so that every problem has a minimum.
    is_pulled: bool = False
    wall: float = NEAR_WALL

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.problem)

    @cached_property
    def failures(self) -> Array:
        return np.broadcast_to(self.problem.likelihood.failures, self.problem.count)

    @cached_property
    def evidence(self) -> Array:
        """Converts the objective to units of log-likelihood. Tiny weights count as ones."""
        return np.maximum(self.failures, self.problem.likelihood.distinct_failures)

    @cached_property
    def pull_strength(self) -> Array:
        return np.maximum(PULL / self.evidence, _WEAKEST_PULL)

    def __call__(self, points: Array, rows: Array) -> Array:
        """Values of shape (runs, points), infinite wherever the model has none."""
        unpacked = self.coordinates.unpack(points, rows)
        per_failure = self.log_likelihood(unpacked.values, rows) / self.failures[rows, None]
        values = self.restraint(points, rows, unpacked) - per_failure
        return np.where(np.isfinite(values), values, np.inf)

    def log_likelihood(self, values: Array, rows: Array) -> Array:
        return self.problem.log_likelihood(values, rows)

    def at(self, values: Array | None) -> Array:
        """The objective at one vector of values per problem, without the wall or the pull. It is NaN for none."""
        if values is None or np.isnan(values).all():
            return np.full(self.problem.count, np.nan)
        return -self.problem.log_likelihood(values[:, None], np.arange(len(values)))[:, 0] / self.failures

    def restraint(self, points: Array, rows: Array, unpacked: Unpacked) -> Array:
        """The wall, and any pull."""
        return self._wall(unpacked) + (self.pull(points, rows) if self.is_pulled else 0.0)

    def pull(self, points: Array, rows: Array) -> Array:
        """Coefficients are left alone: the checks on the input see that each has a finite maximum."""
        distances = np.sqrt((points - self.coordinates.typical[0]) ** 2 + _PULL_CORE**2)
        return self.pull_strength[rows, None] * (distances @ ~self.coordinates.is_coefficient)

    def derivatives(self, points: Array, rows: Array, axes: Axes, stretch: float = 1.0) -> Derivatives:
        return differences.derivatives(partial(self, rows=rows), points, axes, stretch)

    def slopes(self, points: Array, rows: Array, axes: Axes) -> Array:
        return differences.slopes(partial(self, rows=rows), points, axes)

    def gain_beyond_wall(self, points: Array, rows: Array) -> Array:
        """For points at rest, the log-likelihood that a wall e times as far would allow them to gain."""
        return self._wall(self.coordinates.unpack(points, rows)) / _WALL_WIDTH * self.evidence[rows]

    def _wall(self, unpacked: Unpacked) -> Array:
        reach = self.coordinates.reach(unpacked)
        if reach.max(initial=0) < self.wall / 2:  # It is below 1e-50 there.
            return np.zeros(reach.shape[:-1])
        return np.exp((reach / self.wall - 1) / _WALL_WIDTH).sum(axis=-1)

    def at_wall(self, points: Array, rows: Array) -> Array:
        """Whether the wall holds each point back."""
        return self.coordinates.reach(self.coordinates.unpack(points, rows)).max(axis=1) > _WALL_FOOT * self.wall


@dataclass(frozen=True, kw_only=True)
class LevelledObjective(Objective):
    """The multiplier is held at 1, and the hazard then scaled so that it expects as many deaths as there are."""

    absorber: Absorber

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None unless the rows are right-censored, and one free parameter among several is such a multiplier."""
        family, (first, *others) = problem.family, problem.likelihood.terms
        if others or not isinstance(first, Exits) or first.rows is not None or not family.is_in_logs:
            return None
        absorber = find_absorber(family, Effect.HAZARD, frozenset(problem.fixed), frozenset())
        if absorber is None or family.cure or problem.is_free.sum() < 2:
            return None
        values = family.ordinary_values(1)[0]
        name, *more = np.compress(absorber(values, 1.0) != values, family.names).tolist()
        return None if more else cls(problem.restated(fixed={**problem.fixed, name: 1.0}), absorber=absorber)

    def log_likelihood(self, values: Array, rows: Array) -> Array:
        log_factor, log_hazards = self._log_factor(values, rows)
        return log_hazards + self.failures[rows, None] * (log_factor - 1)

    def ends(self, points: Array, rows: Array, kept: Array) -> Array:
        """The values with the best multiplier, by problem and start. They are NaN for a run that was dropped."""
        values = self.coordinates.unpack(points, rows).values
        values[kept] = self.absorber(values[kept], self._log_factor(values[kept, None], rows[kept])[0])
        return np.where(kept[:, None], values, np.nan).reshape(self.problem.count, -1, values.shape[1])

    def _log_factor(self, values: Array, rows: Array) -> tuple[Array, Array]:
        """The log of the deaths over those expected, and the sum of the log hazards at the deaths."""
        problem, (expected, log_hazards) = self.problem, np.zeros((2, *values.shape[:2]))
        for runs, terms in problem.likelihood.blocks(rows, values.shape[1]):
            cumulative, log_hazard = terms.parts(problem.likelihood_family, problem.row_values(values[runs], None))
            expected[runs] -= cumulative.total
            log_hazards[runs] += log_hazard.total
        return np.log(self.failures[rows, None] / expected), log_hazards
