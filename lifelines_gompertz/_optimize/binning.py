"""Working on a large sample in narrow bins, wherever its likelihood shows that they are as good as the rows."""

from collections.abc import Callable

import numpy as np

from .._likelihood.coarsening import in_narrow_bins
from .._likelihood.problem import Problem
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
        # A run that was given up has no likelihood to confirm.
        rows = np.flatnonzero(found.status != "failed")
        exact = problem.log_likelihood(found.values[rows, None], rows)[:, 0]
        if _agree(problem, exact, found, rows):
            found.log_likelihood[rows] = exact
            return found
    return diagnose(climb(problem))


def gains_over(problem: Problem, values: Array, simpler: Problem, found: Estimates, rows: Array) -> Array:
    """The log-likelihood at values of shape (rows, points, parameters), less that of a simpler fit close by."""
    if (binned := in_narrow_bins(simpler)) is not simpler:
        heights = binned.log_likelihood(found.values[rows, None], rows)[:, 0]
        if _agree(problem, heights, found, rows):
            return in_narrow_bins(problem).log_likelihood(values, rows) - heights[:, None]
    return problem.log_likelihood(values, rows) - found.log_likelihood[rows, None]


def _agree(problem: Problem, heights: Array, found: Estimates, rows: Array) -> bool:
    """Whether these log-likelihoods of some problems of a batch are those that were found."""
    failures = np.broadcast_to(problem.likelihood.failures, problem.count)[rows]
    return bool((np.abs(heights - found.log_likelihood[rows]) < _BINNING_ERROR * np.sqrt(failures)).all())
