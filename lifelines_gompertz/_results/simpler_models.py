"""Fits of simpler models: without the coefficients, without the frailty, or at the limit of a boundary fit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from lifelines.exceptions import ConvergenceError
from scipy.stats import chi2

from .._likelihood.design import Design
from .._likelihood.effects import FRAILTY
from .._likelihood.family import Family, KnownLimit
from .._likelihood.parameters import OnLink
from .._likelihood.problem import Problem
from .._optimize.local_optima import SETTLED
from .._optimize.newton import Options
from .._typing import Array
from .solution import Solution
from .solving import solve, with_errors

# A boundary fit is only this close to its supremum, so a smaller statistic is zero.
_NEGLIGIBLE_STATISTIC = 1e-5


def null_log_likelihood(problem: Problem) -> float:
    """That of the same model without coefficients, or NaN if it has no usable fit."""
    design = Design(problem.design.effect, strata=problem.design.strata, has_frailty=problem.design.has_frailty)
    fixed = {name: value for name, value in problem.fixed.items() if name not in problem.design.names}
    try:
        null = solve(Problem(problem.family, [replace(problem.rows, is_robust=False)], design, fixed))
    except ConvergenceError:
        return np.nan
    return null.log_likelihood if null.is_usable else np.nan


def without_frailty(solution: Solution) -> Solution:
    problem = solution.problem
    rows, design = replace(problem.rows, frailty_groups=None), replace(problem.design, has_frailty=False)
    return solve(problem.resampled([rows], design), solution.values[:-1])


def frailty_test(solution: Solution) -> tuple[float, float]:
    """The likelihood-ratio statistic against no frailty, and its p-value."""
    statistic = ratio_statistic(without_frailty(solution).log_likelihood, solution.log_likelihood).item()
    return statistic, boundary_p_value(statistic)


def ratio_statistic(null: Array | float, alternative: Array | float) -> Array:
    statistic = 2 * np.subtract(alternative, null)
    return np.where(statistic < _NEGLIGIBLE_STATISTIC, 0.0, statistic)


def boundary_p_value(statistic: float, freedom: int = 1) -> float:
    """With one parameter on its bound, the reference evenly mixes the chi-square and that with one degree less."""
    if not statistic:
        return 1.0
    with_one_less = chi2.sf(statistic, freedom - 1) if freedom > 1 else 0.0
    return float(chi2.sf(statistic, freedom) + with_one_less) / 2


def simplest(solution: Solution, family_named: Callable[[str], Family | None]) -> Solution:
    """Follow a chain of limits to its end. Each has fewer free parameters, and as high a likelihood."""
    while solution.status in ("boundary", "unidentified") and solution.is_usable:
        floor = solution.penalized_log_likelihood - SETTLED
        found = (each for each in _simpler(solution, family_named) if each.is_usable and each.n_free < solution.n_free)
        if (simpler := next((each for each in found if each.penalized_log_likelihood > floor), None)) is None:
            break
        solution = simpler
    return solution


def _simpler(solution: Solution, family_named: Callable[[str], Family | None]) -> Iterator[Solution]:
    """The ways to simplify, from the surest."""
    problem, diagnosis = solution.problem, solution.findings
    if solution.limit:
        yield with_errors(solution.limit)
    if FRAILTY.name in diagnosis.parameters:
        yield without_frailty(solution)
    family = diagnosis.limit and (_own_limit(problem.family, diagnosis.limit) or family_named(diagnosis.limit))
    if family and not problem.design.varied:
        found = solve(problem.restated(family=family, fixed={}).centred())
        # A higher likelihood would belong to a model that this one cannot reach.
        if found.penalized_log_likelihood < solution.penalized_log_likelihood + SETTLED or not problem.fixed:
            yield found
    # Where the limit has no name, the remotest parameter is held where it has got to.
    loose = [name for name in diagnosis.parameters if name.partition("[")[0] != problem.family.threshold]
    # A coefficient would then be measured from an arbitrary point, and an unsettled search has found no edge.
    if (
        loose
        and not solution.findings.is_lower_bound
        and set(diagnosis.parameters) <= set(loose) - set(problem.design.names)
    ):
        column = max(map(problem.names.index, loose), key=lambda column: np.abs(solution.values[column]))
        if solution.is_beyond_floats[column]:
            return
        held = problem.holding({problem.names[column]: OnLink(solution.links[column])}).centred()
        with suppress(ConvergenceError):
            yield solve(held, held.from_zero(solution.links), Options(is_local=True))


def _own_limit(family: Family, name: str) -> Family | None:
    """Under a cure, a limit of the base keeps the cure, which its name does not say."""
    return next((each.family for each in family.limits if isinstance(each, KnownLimit) and each.name == name), None)
