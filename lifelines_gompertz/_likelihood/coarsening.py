"""Smaller problems with much the same maximum, on which the search does most of its work."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.observations import Observations
from .._typing import Array
from .effects import Effect
from .likelihood import Likelihood, Merged, Tally, of_merged
from .problem import Problem
from .terms import Bands, Exits, Intervals


class Size(NamedTuple):
    """So many bins where tied rows can be merged, and otherwise so many rows."""

    bins: int
    rows: int


#: Enough to show where the maxima lie, to rank them, and to place the best closely.
TO_EXPLORE, TO_RANK, TO_PLACE = Size(16, 240), Size(48, 3000), Size(1500, 3000)
# Bins are worth their error only if they leave less than this share of the terms.
_WORTHWHILE_SHARE = 0.7
# Bins that change the log-likelihood by less than this times the root of the number of failures move no estimate
# by a thousandth of its standard error. A smooth model is well within it, and a step in the hazard is not.
_BINNING_ERROR = 1e-6
# The extremes decide thresholds and spikes, so they stay as they are.
_KEPT_AT_EACH_END = 4
# So many points at a time stay in the cache.
_POINTS_AT_A_TIME = 30_000
# A larger effect, in logs, only comes from a failed fit.
_LARGEST_PREDICTOR = 30.0


def coarsened(problem: Problem, size: Size) -> Problem:
    """The problem on data of about this size, or the problem itself if that would not be much smaller."""
    likelihood = problem.likelihood
    if likelihood.is_by_row:
        can_thin = len(problem.data_sets) == 1 and not problem.design.has_frailty
        return _thinned(problem, size.rows) if can_thin and problem.data.size > 2 * size.rows else problem
    if size not in likelihood.kept:
        likelihood.kept[size] = _with_fewer_terms(likelihood, size)
    smaller = likelihood.kept[size]
    return problem if smaller is None else replace(problem, given_likelihood=smaller, floor=-np.inf)


def stages(problem: Problem) -> list[Problem]:
    """Ever closer approximations, ending with the problem itself."""
    finer = coarsened(problem, TO_PLACE)
    return list(dict.fromkeys([coarsened(finer, TO_RANK), finer, problem]))


def finely_binned(problem: Problem) -> Problem:
    """A large sample as a smooth model can hardly tell it from its rows. Rows that cannot be merged stay."""
    return problem if problem.likelihood.is_by_row else coarsened(problem, TO_PLACE)


def bins_agree(problem: Problem, on_bins: Array, on_rows: Array, which: Array) -> bool:
    """Whether these log-likelihoods of some problems of a batch are the same, for every purpose."""
    failures = problem.per_problem(problem.likelihood.failures)[which]
    return bool((np.abs(on_bins - on_rows) < _BINNING_ERROR * np.sqrt(failures)).all())


def baseline_only(problem: Problem, coefficients: Array) -> tuple[Problem, Array]:
    """The baseline's own problem, with an effect taken into the rows; and the coefficients that could be so taken."""
    design, family = problem.design, problem.family
    rows = replace(problem.rows, frailty_groups=None, copies=None)
    can_weigh = rows.is_plain and rows.censoring == "right" and not family.cure
    coefficients = np.nan_to_num(coefficients) * design.is_effect * (can_weigh or design.effect is Effect.TIME)
    if coefficients.any():
        predictor = design.matrix @ coefficients - problem.origin @ coefficients
        factor = np.exp(predictor.clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR))
        rows = rows.rescaled(1 / factor) if design.effect is Effect.TIME else _with_weighted_exposure(rows, factor)
    fixed = {name: np.ravel(value)[:1] for name, value in problem.fixed.items() if name in family.names}
    alone = Problem(family, [rows], fixed=fixed)
    return alone if rows.is_plain else coarsened(alone, TO_EXPLORE), coefficients


def _with_weighted_exposure(rows: Observations, factor: Array) -> Observations:
    """A failure counts once in the hazard, and its time at risk is scaled."""
    failed = rows.take(rows.exact)
    exposed = rows.lower, np.full(len(factor), np.inf), rows.entry, rows.weights * factor
    instants = failed.lower, failed.upper, failed.lower, failed.weights
    lower, upper, entry, weights = map(np.concatenate, zip(exposed, instants, strict=True))
    return Observations(lower, upper, entry, weights)


def _thinned(problem: Problem, size: int) -> Problem:
    """Failures and survivors that stand for the rest. Unusual rows, as of a rare category, are the likelier kept."""
    rows, design = problem.rows, problem.design
    leverage = np.ones(len(rows.weights))
    for column, mean, spread in zip(design.matrix.T, design.means, design.spreads, strict=True):
        leverage += ((column - mean) / spread) ** 2 / len(design.means)
    weights = rows.weights.copy()
    order = np.lexsort((rows.entry, rows.lower, rows.upper))
    has_failed = rows.upper[order] < np.inf
    for group in (order[has_failed], order[~has_failed]):
        if len(group) > size // 2:
            middle = group[_KEPT_AT_EACH_END:-_KEPT_AT_EACH_END]
            weights[middle] = _systematic_sample(weights[middle] * leverage[middle], size // 2) / leverage[middle]
    kept = order[weights[order] > 0]
    thin = problem.resampled([replace(rows.take(kept), weights=weights[kept])], design.take(kept))
    return replace(thin, given_likelihood=replace(problem.likelihood, terms=thin.likelihood.terms))


def _systematic_sample(weights: Array, count: int) -> Array:
    """The same total weight, on so many evenly spaced draws."""
    reached = weights.cumsum()
    share = reached[-1] / count
    drawn = np.searchsorted(reached, np.arange(share / 2, reached[-1], share))
    return np.bincount(drawn, minlength=len(weights)) * share


def _with_fewer_terms(likelihood: Likelihood, size: Size) -> Likelihood | None:
    """Merged rows in bins, or a table with a rougher rule for the time lived, which will do to rank the maxima."""
    first = likelihood.terms[0]
    if isinstance(first, Bands):
        if size != TO_RANK or not len(first.grid.bands):
            return None
        return replace(likelihood, terms=(replace(first, grid=first.table.age_grid(is_rough=True)),))
    if likelihood.size <= 4 * size.bins:
        return None
    binned = of_merged([_binned(likelihood, each, size.bins) for each in range(len(likelihood.scale))])
    return replace(likelihood, terms=binned.terms) if binned.size < _WORTHWHILE_SHARE * likelihood.size else None


def _binned(likelihood: Likelihood, which: int, n_bins: int) -> Merged:
    """One data set of the batch."""
    failed = survived = entered = Tally(np.empty(0), np.empty(0))
    intervals = np.empty(0), np.empty(0), np.empty(0)
    for terms in likelihood.terms:
        if isinstance(terms, Exits):
            times, exits = terms.times[which], terms.exits[which]
            n_failed, n_exits = np.count_nonzero(terms.deaths[which]), np.count_nonzero(exits > 0)
            parts = slice(n_failed), slice(n_failed, n_exits), slice(n_exits, np.count_nonzero(exits))
            failed, survived, entered = (_binned_points(times[part], np.abs(exits[part]), n_bins) for part in parts)
        elif isinstance(terms, Intervals):
            counted = terms.weights[which] > 0
            lower, upper, weights = (each[which, counted] for each in (terms.lower, terms.upper, terms.weights))
            intervals = _binned_intervals(lower, upper, weights, n_bins)
    return Merged(failed, survived, entered, intervals, likelihood.constant[which])


def _binned_points(times: Array, weights: Array, n_bins: int) -> Tally:
    """Give each bin of sorted, distinct times two points that keep its first three moments."""
    if len(times) <= 3 * n_bins:
        return Tally(times, weights)
    starts = _bin_starts(times, n_bins)
    groups = np.split(starts, np.flatnonzero(np.diff(starts // _POINTS_AT_A_TIME)) + 1)
    ends = [*(group[0] for group in groups[1:]), len(times)]
    parts = []
    for group, end in zip(groups, ends, strict=True):
        own = slice(group[0], end)
        parts.append(_two_points(times[own], weights[own], group - group[0]))
    return Tally(*map(np.concatenate, zip(*parts, strict=True)))


def _two_points(times: Array, weights: Array, starts: Array) -> tuple[Array, Array]:
    """The two-point Gauss rule of each bin. A bin with one time keeps it."""
    sizes = np.diff(starts, append=len(times))
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * times, starts) / total
    unit = np.maximum(times[starts + sizes - 1] - times[starts], 1e-300)
    deviation = (times - np.repeat(mean, sizes)) / np.repeat(unit, sizes)
    term = weights * deviation * deviation
    spread = sizes > 1
    variance = np.add.reduceat(term, starts)[spread] / total[spread]
    third = np.add.reduceat(term * deviation, starts)[spread] / total[spread]
    half_skew = third / variance / 2
    root = np.sqrt(variance + half_skew**2)
    share = total[spread] * (root + half_skew) / (2 * root)
    nodes = [mean[spread] + unit[spread] * (half_skew + side * root) for side in (-1, 1)]
    points = np.concatenate([times[starts[~spread]], *nodes])
    order = points.argsort()
    return points[order], np.concatenate([total[~spread], share, total[spread] - share])[order]


def _bin_starts(times: Array, n_bins: int) -> Array:
    """Bins that are narrow in rank, most of all in the tails, and narrow in log time."""
    size = len(times)
    depth = np.log(size)
    by_rank = size / (1 + np.exp(-np.linspace(-depth, depth, n_bins // 2)))
    evenly = np.linspace(0, size, n_bins // 3)
    by_time = np.searchsorted(times, np.geomspace(times[1], times[-1], n_bins // 3))
    ends = np.arange(_KEPT_AT_EACH_END + 1)
    starts = np.unique(np.concatenate([by_rank, evenly, by_time, ends, size - ends]).astype(int))
    return starts[starts < size]


def _binned_intervals(lower: Array, upper: Array, weights: Array, n_bins: int) -> tuple[Array, Array, Array]:
    """Average the intervals that have much the same end and much the same relative width."""
    if len(upper) <= 3 * n_bins:
        return lower, upper, weights
    ends = np.unique(upper)
    by_end = np.searchsorted(ends[_bin_starts(ends, n_bins)] if len(ends) > n_bins else ends, upper, side="right")
    n_widths = int(np.sqrt(n_bins) / 2)
    by_width = np.ceil(lower / upper * n_widths).astype(int)
    group = np.unique(by_end * (n_widths + 1) + by_width, return_inverse=True)[1]
    total = np.bincount(group, weights)
    return np.bincount(group, weights * lower) / total, np.bincount(group, weights * upper) / total, total
