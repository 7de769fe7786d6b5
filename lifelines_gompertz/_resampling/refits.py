"""Fitting many data sets in one batch, and keeping count of how each fit ended."""

from collections.abc import Sequence

import numpy as np

from .._data.interface import Data
from .._likelihood.problem import Problem
from .._optimize.maxima import Maxima
from .._optimize.maximizing import maximize
from .._optimize.runs import Options
from .._results.solution import Solution
from .._typing import Array
from .._warnings import warn

# Losing more than this share of the resamples may bias what the rest say.
_MOST_LOST = 0.05


def refit(problem: Problem, data_sets: Sequence[Data | None], start: Array, options: Options = Options()) -> Maxima:  # noqa: B008
    """The problem on each of other data sets. One that is missing, or has too few failures, has failed."""
    refits = Maxima.failed(problem, len(data_sets))
    kept = {row: data for row, data in enumerate(data_sets) if data is not None and data.has_failures}
    if kept:
        found = maximize(problem.resampled(list(kept.values())), start[None, None], options)
        refits.put(np.array(list(kept)), found)
    refits.status[refits.has_too_few_failures & (refits.status != "unbounded")] = "failed"
    # The submodels hold their data, which need not travel back from a worker.
    refits.limit[:] = refits.strata[:] = None
    return refits


def refit_like(solution: Solution, problem: Problem, data_sets: Sequence[Data | None]) -> Maxima:
    return refit(problem, data_sets, solution.values, Options(is_local=solution.can_stay_local))


def warn_of_losses(n_failed: int, n_resamples: int) -> None:
    if n_failed > _MOST_LOST * n_resamples:
        message = f"{n_failed} of {n_resamples} resamples gave no usable result and are left out, which may bias this."
        warn(message)


def monte_carlo_p(observed: Array | float, simulated: Array) -> Array:
    """The share of resamples at least as extreme, counting the data as one of them."""
    valid = (~np.isnan(simulated)).sum(axis=0)
    return np.where(np.isnan(observed) | (valid == 0), np.nan, (1 + (simulated >= observed).sum(axis=0)) / (1 + valid))
