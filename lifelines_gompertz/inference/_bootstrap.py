"""Bootstrap intervals: the calibrated profile likelihood, or else quantiles of the resampled values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri

from .._data.columns import read_count
from .._distribution.arguments import as_generator
from .._fitters.reporting import NeedsDataError
from .._resampling import schemes
from .._resampling.refits import refit_like, warn_of_losses
from .._results.solution import Solution, scores
from .._results.solving import with_model_errors
from .._typing import Array, Seed
from .._warnings import quietly, warn
from ._calibration import Resampler, calibrated_limits
from ._noted_table import NotedTable
from ._target import Fits, Quantity, Target

_INTERVALS = {
    "calibrated": "the profile likelihood, with its cut on each side calibrated by",
    "bca": "bias-corrected and accelerated (BCa) percentiles of",
    "percentile": "percentiles of",
}
# Quantiles in the tails need many resamples. Calibration needs only a mean and a spread, and refits for each entry.
_FOR_QUANTILES, _FOR_CALIBRATION, _FOR_DEAR_CALIBRATION, _FEW_ENTRIES = 999, 199, 99, 2


@quietly
def bootstrap_intervals(
    fit: Fits,
    quantity: Quantity = None,
    *,
    n_resamples: int | None = None,
    alpha: float | None = None,
    method: str | None = None,
    interval: str | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Bootstrap intervals that are accurate on each side, so that a lower limit at ``alpha=0.1`` is a 95% bound.

    Parameters
    ----------
    fit : fitted model or prediction, or list of them
        Predictions of one regression share its resamples. Separate fits are independent.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array. By default, the parameters.
    n_resamples : int, optional
        By default 999, or for calibration 199. That is 99 for over two intervals at once, or for a quantity that
        is more than a survival, a hazard or a quantile.
    alpha : float, optional
        One minus the level. By default, the first fit's.
    method : {"parametric", "cases"}, optional
        Simulate from the fit under the data's own censoring scheme, or draw units with replacement.
        Clusters and frailty groups are drawn whole. The default is parametric, except with robust
        errors, a background rate, fractional weights, or left or interval censoring.
    interval : {"calibrated", "bca", "percentile"}, optional
        By default, the profile likelihood with a cut that the resamples calibrate. With ``method="cases"``, robust
        errors or sampling weights the default is BCa, and with a penalty or a threshold it is percentiles.
        "percentile" gives the default of earlier releases, which in small samples misses too often on one side.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``estimate``, ``lower`` and ``upper``. ``n_boundary`` counts refits at an edge, which are
        used. ``n_failed`` counts those left out: unusable fits, and undefined values. ``attrs["interval"]`` and
        ``attrs["method"]`` say what was done, and so does a line below the printed table.
    """
    if method not in (None, "parametric", "cases"):
        raise ValueError(f"method must be 'parametric' or 'cases', not {method!r}.")
    if interval is not None and interval not in _INTERVALS:
        raise ValueError(f"interval must be one of {', '.join(map(repr, _INTERVALS))}, not {interval!r}.")
    target = Target(fit, quantity, alpha, "A bootstrap")
    count = None if n_resamples is None else read_count(n_resamples, "n_resamples")
    methods = [_method_for(each, method) for each in target.solutions]
    resampler = Resampler(target, methods, as_generator(rng), n_jobs, progress)
    doubt = next(filter(None, map(_doubt_of_likelihood, target.solutions)), None)
    if interval == "calibrated" and doubt:
        raise ValueError(f"The profile likelihood cannot be calibrated, because {doubt}. Use interval='bca'.")
    is_plain = interval == "percentile"
    if not is_plain:
        target.check_variable()
    if interval is None and (doubt or method == "cases"):
        interval = "bca" if "cases" in methods else "percentile"
    interval = interval or "calibrated"

    if interval == "calibrated":
        is_cheap = target.is_cheap and target.is_variable.sum() <= _FEW_ENTRIES
        used = count or (_FOR_CALIBRATION if is_cheap else _FOR_DEAR_CALIBRATION)
        table = calibrated_limits(resampler, used)
    else:
        used = count or _FOR_QUANTILES
        table = _from_quantiles(resampler, used, is_corrected=interval == "bca")
    note = f"Intervals: {_INTERVALS[interval]} {used} resamples ({' and '.join(dict.fromkeys(methods))})."
    has_failed = table[["lower", "upper"]].isna().any(axis=1)
    if interval == "calibrated" and has_failed.any():
        table[has_failed] = _from_quantiles(resampler, count or _FOR_QUANTILES, is_corrected=False)[has_failed]
        names = ", ".join(map(str, table.index[has_failed]))
        remark = f"The search for a limit of {names} failed, so percentiles stand in."
        cause = "The resamples may be too few, or the quantity or the likelihood not smooth"
        warn(f"{remark} In a small sample they may miss too often on one side. {cause}.")
        note = f"{note} {remark}"
    table.insert(0, "estimate", target.estimate)
    table = table if is_plain else NotedTable.of(table, note)
    table.attrs.update(interval=interval, method=" and ".join(dict.fromkeys(methods)))
    return table


def _method_for(solution: Solution, method: str | None) -> str:
    if not solution.problem.data_sets:
        raise NeedsDataError.of("A bootstrap")
    data = solution.problem.data
    doubts_model = data.has_sample_size and (data.is_robust or data.why_not_simulated)
    return method or ("cases" if doubts_model else "parametric")


def _doubt_of_likelihood(solution: Solution) -> str | None:
    """Why the signed root of the likelihood ratio need not be nearly normal, if there is a reason."""
    problem = solution.problem
    if problem.data.is_robust or problem.data.has_sampling_weights:
        return "with robust errors or sampling weights the likelihood is not taken to be that of the data"
    if problem.design.penalty.any():
        return "a penalized fit is not at the maximum of its likelihood"
    if problem.family.threshold or solution.findings.is_lower_bound:
        return "the likelihood jumps, or its maximum was not reached"
    return "the fit is only a local maximum" if solution.findings.shortfall else None


def _from_quantiles(resampler: Resampler, count: int, is_corrected: bool) -> pd.DataFrame:
    target, draws = resampler.target, resampler.schemes()
    values, is_at_edge = resampler.replicate(partial(_resample, target, draws), draws, count)
    n_failed = np.isnan(values).sum(axis=0)
    warn_of_losses(n_failed.max(initial=0), count)
    tails = np.full((len(target.estimate), 2), target.alpha / 2)
    if is_corrected:
        tails = _bca_tails(target, values, resampler.methods)
    lower, upper = np.reshape(list(map(_percentiles, values.T, tails)), (-1, 2)).T
    table = {"lower": lower, "upper": upper, "n_boundary": is_at_edge.sum(), "n_failed": n_failed}
    return pd.DataFrame(table, index=target.labels)


def _resample(
    target: Target, draws: Sequence[schemes.Scheme], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The entries in each resample, and whether any of its fits is at an edge."""
    pairs = zip(target.solutions, draws, strict=True)
    refits = [refit_like(solution, scheme.problem, scheme.draw(count, rng)) for solution, scheme in pairs]
    is_usable = np.all([each.is_usable for each in refits], axis=0)
    values = np.full((count, len(target.estimate)), np.nan)
    for row in np.flatnonzero(is_usable):
        values[row] = target.at([each.values[row] for each in refits])
    return values, is_usable & np.any([each.is_at_edge for each in refits], axis=0)


def _percentiles(values: Array, tails: Array) -> Array:
    """The order statistics that leave these shares below and above. An infinite value stays infinite."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.full(2, np.nan)
    below, above = ((len(ordered) + 1) * tails + 1e-9).astype(int).clip(1, len(ordered))
    return ordered[[below - 1, -above]]


def _bca_tails(target: Target, values: Array, methods: Sequence[str]) -> Array:
    """Efron's corrected shares for each entry. With few independent units, they are widened as Student's t is."""
    has_value = ~np.isnan(values)
    below = (values < target.estimate).sum(axis=0) + (values == target.estimate).sum(axis=0) / 2
    bias = ndtri((below + 0.5) / (has_value.sum(axis=0) + 1))

    plain = list(map(with_model_errors, target.solutions))
    squares, cubes = np.zeros((2, len(target.estimate)))
    n_units = np.inf
    for solution, own, moves, method in zip(target.solutions, plain, target.deviations_at(plain), methods, strict=True):
        if method == "cases" and own.directions:
            # Along the model's own directions the information is the identity, so these are the influences.
            unit_scores, copies = scores(replace(own, problem=solution.problem))
            influences = unit_scores.T @ moves
            squares += copies @ influences**2
            cubes += copies @ influences**3
            n_units = min(n_units, copies.sum())
    acceleration = np.nan_to_num(cubes / (6 * squares**1.5))

    critical = stats.t.isf(target.alpha / 2, n_units - 1) / np.sqrt(1 - 1 / n_units)
    lower, upper = (bias + each / (1 - acceleration * each).clip(0) for each in (bias - critical, bias + critical))
    return np.column_stack([ndtr(lower), ndtr(-upper)])
