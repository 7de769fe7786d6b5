"""Fitting many data sets in one batch, and keeping count of how each fit ended."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from lifelines.exceptions import ConvergenceError

from .._data.interface import Data
from .._likelihood.problem import Problem
from .._optimize.estimation import estimate
from .._optimize.options import Options
from .._results.solution import Solution, norm
from .._results.solving import height_of
from .._results.strata import solve_strata
from .._typing import Array
from .._warnings import quietly, warn

# Losing more than this share of the resamples may bias what the rest say.
_MOST_LOST = 0.05


@dataclass(frozen=True)
class Refits:
    """One row per problem. The figures of an unusable fit are NaN. Values and errors are on the scale of the links."""

    values: Array
    errors: Array
    #: With any penalty in it.
    log_likelihood: Array
    status: Array
    at_wall: Array

    @classmethod
    def unknown(cls, count: int, size: int) -> "Refits":
        values, errors = np.full((2, count, size), np.nan)
        return cls(
            values, errors, np.full(count, np.nan), np.full(count, "failed", dtype="U12"), np.zeros(count, dtype=bool)
        )

    @classmethod
    @quietly
    def solving(cls, problem: Problem, starts: Array, is_local: bool) -> "Refits":
        """``starts`` has the shape (problems or 1, starts, parameters)."""
        refits, options = cls.unknown(problem.count, len(problem.names)), Options(is_local=is_local)
        if problem.design.strata:
            for row in range(problem.count):
                refits._record_strata(
                    row, problem.select(np.array([row])), starts[min(row, len(starts) - 1), 0], options
                )
            return refits
        found = estimate(problem, starts, options)
        slopes = (found.neighbours[:, 0] - found.neighbours[:, 1]) / (2 * found.fractions[..., None])
        refits.status[:], refits.at_wall[:] = (
            np.where(found.too_few_failures & (found.status != "unbounded"), "failed", found.status),
            found.at_wall,
        )
        for own, figures in [
            (refits.values, found.values),
            (refits.errors, norm(slopes, axis=1)),
            (refits.log_likelihood, found.log_likelihood),
        ]:
            own[found.usable] = figures[found.usable]
        return refits

    def _record_strata(self, row: int, problem: Problem, start: Array, options: Options) -> None:
        rows = problem.rows
        assert rows.strata is not None
        if not np.bincount(rows.strata, rows.weights * (rows.upper < np.inf)).all():
            return
        try:
            solution = solve_strata(problem, start, options)
        except ConvergenceError:
            return
        if solution.is_usable:
            self.values[row], self.log_likelihood[row], self.status[row] = (
                solution.values,
                height_of(solution),
                solution.diagnosis.status,
            )

    @classmethod
    def of(cls, problem: Problem, data_sets: Sequence[Data | None], start: Array, is_local: bool = False) -> "Refits":
        """The problem on each of other data sets. ``start`` joins the usual starting points."""
        refits = cls.unknown(len(data_sets), len(problem.names))
        kept = {row: data for row, data in enumerate(data_sets) if data is not None and data.has_failures}
        if kept:
            found = cls.solving(problem.resampled(list(kept.values())), start[None, None], is_local)
            for field in fields(cls):
                getattr(refits, field.name)[list(kept)] = getattr(found, field.name)
        return refits

    @classmethod
    def like(cls, solution: Solution, problem: Problem, data_sets: Sequence[Data | None]) -> "Refits":
        return cls.of(problem, data_sets, solution.values, can_stay_local(solution))

    @classmethod
    def join(cls, chunks: Sequence["Refits"]) -> "Refits":
        return cls(*(np.concatenate([getattr(chunk, field.name) for chunk in chunks]) for field in fields(cls)))

    @property
    def usable(self) -> Array:
        return ~np.isnan(self.log_likelihood)

    @property
    def at_edge(self) -> Array:
        """Boundary and unidentified fits, whose curves are still right."""
        return self.usable & (self.status != "interior")


def can_stay_local(solution: Solution) -> bool:
    """A regular regression is refitted from its estimates: a whole search is dear where rows cannot be merged."""
    return solution.diagnosis.status == "interior" and bool(solution.problem.design.effect)


def warn_of_losses(n_failed: int, n_resamples: int) -> None:
    if n_failed > _MOST_LOST * n_resamples:
        message = f"{n_failed} of {n_resamples} resamples gave no usable result and are left out, which may bias this."
        warn(message)


def monte_carlo_p(observed: Array | float, simulated: Array) -> Array:
    """The share of resamples at least as extreme, counting the data as one of them."""
    valid = (~np.isnan(simulated)).sum(axis=0)
    return np.where(np.isnan(observed) | (valid == 0), np.nan, (1 + (simulated >= observed).sum(axis=0)) / (1 + valid))
