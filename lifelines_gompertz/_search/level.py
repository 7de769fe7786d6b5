"""Profiling out a parameter that only multiplies the hazard, whose best value has a closed form."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._problem.effects import Absorber, Effect, find_absorber
from .._problem.problem import Problem
from .._problem.terms import Exits
from .._typing import Array
from .newton import Runs
from .objective import Objective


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

    def ends(self, runs: Runs) -> Array:
        """The values with the best multiplier, by problem and start. They are NaN for a run that was dropped."""
        kept, values = np.isfinite(runs.values), self.coordinates.unpack(runs.points, runs.rows).values
        values[kept] = self.absorber(values[kept], self._log_factor(values[kept, None], runs.rows[kept])[0])
        return np.where(kept[:, None], values, np.nan).reshape(self.problem.count, -1, values.shape[1])

    def _log_factor(self, values: Array, rows: Array) -> tuple[Array, Array]:
        """The log of the deaths over those expected, and the sum of the log hazards at the deaths."""
        problem, (expected, log_hazards) = self.problem, np.zeros((2, *values.shape[:2]))
        for runs, terms in problem.likelihood.blocks(rows, values.shape[1]):
            cumulative, log_hazard = terms.parts(problem.likelihood_family, problem.row_values(values[runs], None))
            expected[runs] -= cumulative.total
            log_hazards[runs] += log_hazard.total
        return np.log(self.failures[rows, None] / expected), log_hazards
