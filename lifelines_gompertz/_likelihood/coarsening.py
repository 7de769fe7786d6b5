"""Smaller problems with much the same maximum, on which the search does most of its work."""

from dataclasses import replace

import numpy as np

from .._data.observations import Observations
from .._typing import Array
from .effects import Effect
from .likelihood import Likelihood, Merged, Tally, of_merged
from .problem import Problem
from .terms import Bands, Exits, Intervals

# Enough bins to show the basins; and enough to rank them, and then to place the maximum closely.
_BINS_IN_OUTLINE, _BINS_BY_STAGE = 16, (48, 1500)
# Rows that stand for the rest: enough to place the maximum closely, and enough to show its basins.
_ROWS_IN_STAGE, _ROWS_IN_SKETCH = 3000, 240
# The extremes decide thresholds and spikes.
_KEPT_AT_EACH_END = 4
# A larger effect, in logs, only comes from a failed fit.
_LARGEST_PREDICTOR = 30.0


def stages(problem: Problem) -> list[Problem]:
    """Ever closer approximations, ending with the problem itself."""
    likelihood = problem.likelihood
    first = likelihood.terms[0]
    if isinstance(first, Bands):
        if not len(first.grid.bands):
            return [problem]
        if "rough" not in likelihood.kept:
            rough = replace(first, grid=first.table.age_grid(is_rough=True))
            likelihood.kept["rough"] = replace(likelihood, terms=(rough,))
        return [replace(problem, given_likelihood=likelihood.kept["rough"]), problem]
    if first.rows is not None:
        can_thin = len(problem.data_sets) == 1 and not problem.design.has_frailty
        return (
            [_thinned(problem, _ROWS_IN_STAGE), problem]
            if can_thin and _is_large(problem, _ROWS_IN_STAGE)
            else [problem]
        )
    found = [problem]
    for n_bins in reversed(_BINS_BY_STAGE):
        if (smaller := _in_bins(found[0], n_bins)) is not found[0]:
            found.insert(0, smaller)
    return found


def in_narrow_bins(problem: Problem) -> Problem:
    """A large sample as a smooth model can hardly tell it from its rows. Any other problem is left as it is."""
    return _in_bins(problem, _BINS_BY_STAGE[-1])


def outline(problem: Problem) -> Problem:
    """Rougher than any stage: it shows where the maxima lie, and not which is the highest."""
    return _in_bins(problem, _BINS_IN_OUTLINE)


def _in_bins(problem: Problem, n_bins: int) -> Problem:
    """The problem itself, if it is a table or is taken row by row, or if bins would not make it much smaller."""
    likelihood = problem.likelihood
    first = likelihood.terms[0]
    if isinstance(first, Bands) or first.rows is not None or likelihood.size <= 4 * n_bins:
        return problem
    if n_bins not in likelihood.kept:
        terms = of_merged([_compressed(likelihood, each, n_bins) for each in range(len(likelihood.scale))]).terms
        likelihood.kept[n_bins] = replace(likelihood, terms=terms)
    smaller = likelihood.kept[n_bins]
    return replace(problem, given_likelihood=smaller) if smaller.size < 0.7 * likelihood.size else problem


def sketch(problem: Problem, coefficients: Array) -> tuple[Problem, Array]:
    """A small problem for the baseline alone, and the coefficients to which it belongs: these, if it can."""
    rows, design, family = replace(problem.rows, frailty_groups=None, copies=None), problem.design, problem.family
    can_weigh = rows.is_plain and rows.censoring == "right" and not family.cure
    coefficients = np.nan_to_num(coefficients) * design.is_effect * (can_weigh or design.effect is Effect.TIME)
    if coefficients.any():
        predictor = design.matrix @ coefficients - problem.origin @ coefficients
        factor = np.exp(predictor.clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR))
        rows = rows.rescaled(1 / factor) if design.effect is Effect.TIME else _with_weighted_exposure(rows, factor)
    alone = Problem(
        family, [rows], fixed={name: np.ravel(v)[:1] for name, v in problem.fixed.items() if name in family.names}
    )
    return _thinned(alone, _ROWS_IN_SKETCH) if not rows.is_plain and _is_large(
        alone, _ROWS_IN_SKETCH
    ) else alone, coefficients


def _with_weighted_exposure(rows: Observations, factor: Array) -> Observations:
    """A failure counts once in the hazard, and its time at risk is scaled."""
    failed = rows.take(rows.exact)
    exposed = rows.lower, np.full(len(factor), np.inf), rows.entry, rows.weights * factor
    instants = failed.lower, failed.upper, failed.lower, failed.weights
    lower, upper, entry, weights = map(np.concatenate, zip(exposed, instants, strict=True))
    return Observations(lower, upper, entry, weights)


def _is_large(problem: Problem, size: int) -> bool:
    return len(problem.rows.weights) > 2 * size


def _thinned(problem: Problem, size: int) -> Problem:
    """Failures and survivors that stand for the rest. Unusual rows, as of a rare category, are the likelier kept."""
    rows, design = problem.rows, problem.design
    leverage = np.ones(len(rows.weights))
    for column, mean, spread in zip(design.matrix.T, design.means, design.spreads, strict=True):
        leverage += ((column - mean) / spread) ** 2 / len(design.means)
    weights, order = np.zeros(len(leverage)), np.lexsort((rows.entry, rows.lower, rows.upper))
    for group in (order[rows.upper[order] < np.inf], order[rows.upper[order] == np.inf]):
        middle = group[_KEPT_AT_EACH_END:-_KEPT_AT_EACH_END] if len(group) > size // 2 else group[:0]
        weights[group] = rows.weights[group]
        if len(middle):
            reached = (rows.weights * leverage)[middle].cumsum()
            share = reached[-1] / (size // 2)
            drawn = np.searchsorted(reached, np.arange(share / 2, reached[-1], share))
            weights[middle] = np.bincount(drawn, minlength=len(middle)) * share / leverage[middle]
    kept = order[weights[order] > 0]
    thin = problem.resampled([replace(rows.take(kept), weights=weights[kept])], design.take(kept))
    return replace(thin, given_likelihood=replace(problem.likelihood, terms=thin.likelihood.terms))


def _compressed(likelihood: Likelihood, which: int, n_bins: int) -> Merged:
    tallies, intervals = [Tally(np.empty(0), np.empty(0))] * 3, [np.empty(0)] * 3
    for terms in likelihood.terms:
        if isinstance(terms, Exits):
            times, exits = terms.times[which], terms.exits[which]
            n_failed, n_exits = np.count_nonzero(terms.deaths[which]), np.count_nonzero(exits > 0)
            parts = slice(n_failed), slice(n_failed, n_exits), slice(n_exits, np.count_nonzero(exits))
            tallies = [Tally(*compress_points(times[part], np.abs(exits[part]), n_bins)) for part in parts]
        elif isinstance(terms, Intervals):
            ranged = terms.weights[which] > 0
            lower, upper, weights = (each[which, ranged] for each in (terms.lower, terms.upper, terms.weights))
            intervals = list(compress_intervals(lower, upper, weights, n_bins))
    return Merged(tallies[0], tallies[1], tallies[2], intervals, likelihood.constant[which])


_POINTS_AT_A_TIME = 30_000


def compress_points(times: Array, weights: Array, n_bins: int) -> tuple[Array, Array]:
    """Give each bin of sorted, distinct times two points that keep its first three moments."""
    if len(times) <= 3 * n_bins:
        return times, weights
    starts = _bin_starts(times, n_bins)
    # A few bins at a time, so that the work stays in the cache.
    groups = np.split(starts, np.flatnonzero(np.diff(starts // _POINTS_AT_A_TIME)) + 1)
    ends = [*(group[0] for group in groups[1:]), len(times)]
    parts = [_two_points(times[g[0] : end], weights[g[0] : end], g - g[0]) for g, end in zip(groups, ends, strict=True)]
    points, shares = zip(*parts, strict=True)
    return np.concatenate(points), np.concatenate(shares)


def _two_points(times: Array, weights: Array, starts: Array) -> tuple[Array, Array]:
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


def compress_intervals(lower: Array, upper: Array, weights: Array, n_bins: int) -> tuple[Array, Array, Array]:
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
