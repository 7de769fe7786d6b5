"""Percentile bootstrap intervals."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.columns import read_count
from .._fitters.reporting import NeedsDataError
from .._resampling import schemes
from .._resampling.parallel import replicate
from .._resampling.refits import refit_like, warn_of_losses
from .._results.solution import Solution
from .._typing import Array, Seed
from ._target import Quantity, Target


def bootstrap_intervals(
    fit: Any,
    quantity: Quantity = None,
    *,
    n_resamples: int = 999,
    alpha: float | None = None,
    method: str | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Percentile bootstrap intervals.

    Parameters
    ----------
    fit : fitted model or prediction, or list of them
        Predictions of one regression share its resamples. Separate fits are independent.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array. By default, the parameters.
    n_resamples : int
    alpha : float, optional
        One minus the level. By default, the first fit's.
    method : {"parametric", "cases"}, optional
        Simulate from the fit under the data's own censoring scheme, or draw units with replacement.
        Clusters and frailty groups are drawn whole. The default is parametric, except with robust
        errors, a background rate, fractional weights, or left or interval censoring.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``estimate``, ``lower`` and ``upper``. ``n_boundary`` counts refits at an edge, which are
        used. ``n_failed`` counts those left out: unusable fits, and undefined values.
    """
    if method not in (None, "parametric", "cases"):
        raise ValueError(f"method must be 'parametric' or 'cases', not {method!r}.")
    target, count = Target(fit, quantity, alpha, "A bootstrap"), read_count(n_resamples, "n_resamples")
    draws = [_scheme(each, method) for each in target.solutions]
    job = partial(_resample, target, draws), max(each.size for each in draws)
    chunks = replicate([job], count, rng, n_jobs, progress, "Bootstrap")[0]
    values, at_edge = (np.concatenate(part) for part in zip(*chunks, strict=True))
    n_failed = np.isnan(values).sum(axis=0)
    warn_of_losses(n_failed.max(initial=0), count)
    lower, upper = np.reshape([_percentiles(column, target.alpha) for column in values.T], (-1, 2)).T
    table = {"estimate": target.estimate, "lower": lower, "upper": upper, "n_boundary": at_edge.sum()}
    return pd.DataFrame({**table, "n_failed": n_failed}, index=target.labels)


def _scheme(solution: Solution, method: str | None) -> schemes.Scheme:
    problem = solution.problem
    if not problem.data_sets:
        raise NeedsDataError.of("A bootstrap")
    data = problem.data
    doubts_model = data.has_sample_size and (data.is_robust or data.why_not_simulated)
    if method == "cases" or (method is None and doubts_model):
        return schemes.cases(problem)
    return schemes.parametric(solution)


def _resample(
    target: Target, draws: Sequence[schemes.Scheme], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    refits = [
        refit_like(each, scheme.problem, scheme.draw(count, rng))
        for each, scheme in zip(target.solutions, draws, strict=True)
    ]
    usable, values = np.all([each.is_usable for each in refits], axis=0), np.full((count, len(target.estimate)), np.nan)
    for row in np.flatnonzero(usable):
        values[row] = target.at([each.values[row] for each in refits])
    return values, usable & np.any([each.is_at_edge for each in refits], axis=0)


def _percentiles(values: Array, alpha: float) -> Array:
    """Order statistics, without interpolation, so that an infinite value stays infinite."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.full(2, np.nan)
    rank = max(int((len(ordered) + 1) * alpha / 2 + 1e-9), 1)
    return ordered[[rank - 1, -rank]]
