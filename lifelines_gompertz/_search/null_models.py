"""Fits without the coefficients or without the frailty, and likelihood ratios against them."""

from dataclasses import replace

import numpy as np
from lifelines.exceptions import ConvergenceError
from scipy.stats import chi2

from .._problem.design import Design
from .._problem.problem import Problem
from .._typing import Array
from .solution import Solution
from .solving import solve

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
    return (
        float(chi2.sf(statistic, freedom) + (chi2.sf(statistic, freedom - 1) if freedom > 1 else 0)) / 2
        if statistic
        else 1.0
    )
