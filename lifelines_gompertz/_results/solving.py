"""From a problem to its solution, whatever its data and design."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.life_tables import Table
from .._likelihood.problem import Problem
from .._likelihood.residuals import band_residuals
from .._optimize.estimation import estimate
from .._optimize.options import Options
from .._typing import Array
from .._warnings import quietly
from .jumps import likelihood_jumps, stopped_at_a_jump
from .solution import Solution, with_sandwich
from .strata import solve_strata


def solve(problem: Problem, start: Array | None = None, options: Options = Options()) -> Solution:  # noqa: B008
    """The maximum, with the standard errors that the data call for. ``start`` joins the usual ones."""
    if problem.design.strata:
        solution = solve_strata(problem, start, options)
    else:
        solution = Solution.of(problem, estimate(problem, None if start is None else start[None, None], options))
    return stopped_at_a_jump(solution) if likelihood_jumps(problem) else with_errors(solution)


def with_errors(solution: Solution) -> Solution:
    """Replace the model's own standard errors, where they do not apply."""
    data = solution.problem.data
    if not isinstance(data, Table):
        return with_sandwich(solution) if data.is_robust else solution
    if data.published:
        return replace(solution, log_likelihood=np.nan, directions=None)
    if data.scale_errors and solution.directions:
        inflation = np.sqrt(np.fmax(table_statistics(solution).dispersion, 1.0))
        return replace(
            solution,
            directions=tuple(each._replace(fraction=each.fraction / inflation) for each in solution.directions),
        )
    return solution


def with_model_errors(solution: Solution) -> Solution:
    """The same maximum, without any sandwich or scaling."""
    data = solution.problem.data
    if not (data.scale_errors if isinstance(data, Table) else data.is_robust):
        return solution
    plain = replace(data, scale_errors=False) if isinstance(data, Table) else replace(data, is_robust=False)
    return solve(solution.problem.resampled([plain]), solution.values, Options(is_local=True))


@quietly
def height_of(solution: Solution) -> float:
    """What the search maximized. It has any penalty in it, and exists for a published column too."""
    problem = solution.problem
    if np.isnan(solution.log_likelihood):
        return problem.log_likelihood(solution.values[None, None], np.zeros(1, dtype=int)).item()
    return solution.log_likelihood - (float(problem.penalty(solution.values)) if problem.design.penalty.any() else 0.0)


class TableStatistics(NamedTuple):
    deviance: float
    pearson: float
    degrees_of_freedom: int

    @property
    def dispersion(self) -> float:
        """Near 1 if chance explains the misfit."""
        return self.pearson / self.degrees_of_freedom if self.degrees_of_freedom > 0 else np.nan


def table_statistics(solution: Solution) -> TableStatistics:
    _, pearson, deviance = band_residuals(solution.problem, solution.values)
    return TableStatistics(float(deviance @ deviance), float(pearson @ pearson), len(pearson) - solution.n_free)
