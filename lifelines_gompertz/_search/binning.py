"""Working on a large sample in narrow bins, wherever its likelihood shows that they are as good as the rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._problem.approximations import in_narrow_bins
from .._problem.problem import Problem
from .._typing import Array
from .estimates import Estimates, diagnose
from .search import Outcome

# Bins that change the log-likelihood by less than this times the root of the number of failures move no estimate
# by a thousandth of its standard error. A smooth model is well within it, and a step in the hazard is not.
_BINNING_ERROR = 1e-6


def climbed(problem: Problem, climb: Callable[[Problem], Outcome]) -> Estimates:
    """The diagnosed end of a climb. If the bins will do, the rows take only one pass."""
    if (binned := in_narrow_bins(problem)) is not problem:
        found = diagnose(climb(binned))
        exact = problem.log_likelihood(found.values[:, None], np.arange(problem.count))[:, 0]
        is_given_up = found.status == "failed"
        if (is_given_up | _agree(problem, exact, found.log_likelihood)).all():
            return replace(found, log_likelihood=np.where(is_given_up, found.log_likelihood, exact))
    return diagnose(climb(problem))


def gains_over(problem: Problem, values: Array, simpler: Problem, found: Estimates, rows: Array) -> Array:
    """The log-likelihood at values of shape (rows, points, parameters), less that of a simpler fit close by."""
    if (binned := in_narrow_bins(simpler)) is not simpler:
        heights = binned.log_likelihood(found.values[:, None], np.arange(simpler.count))[:, 0]
        if _agree(problem, heights, found.log_likelihood)[rows].all():
            return in_narrow_bins(problem).log_likelihood(values, rows) - heights[rows, None]
    return problem.log_likelihood(values, rows) - found.log_likelihood[rows, None]


def _agree(problem: Problem, one: Array, other: Array) -> Array:
    return np.abs(one - other) < _BINNING_ERROR * np.sqrt(problem.likelihood.failures)
