"""From a problem to its solution, whatever its data and design."""

from dataclasses import replace

import numpy as np

from .._likelihood.problem import Problem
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
    if not data.has_sample_size:
        return replace(solution, log_likelihood=np.nan, directions=None)
    if data.is_robust:
        return with_sandwich(solution)
    if not solution.directions or (inflation := data.variance_inflation(solution.model)) == 1:
        return solution
    wider = tuple(each._replace(fraction=each.fraction / np.sqrt(inflation)) for each in solution.directions)
    return replace(solution, directions=wider)


def with_model_errors(solution: Solution) -> Solution:
    """The same maximum, without any sandwich or scaling."""
    problem = solution.problem
    if (plain := problem.data.unadjusted()) is problem.data:
        return solution
    return solve(problem.resampled([plain]), solution.values, Options(is_local=True))


@quietly
def height_of(solution: Solution) -> float:
    """What the search maximized. It has any penalty in it, and exists for a published column too."""
    problem = solution.problem
    if np.isnan(solution.log_likelihood):
        return problem.log_likelihood(solution.values[None, None], np.zeros(1, dtype=int)).item()
    return solution.log_likelihood - (float(problem.penalty(solution.values)) if problem.design.penalty.any() else 0.0)
