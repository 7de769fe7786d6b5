"""Replacing many weighted times by a few with nearly the same likelihood."""

import numpy as np

from .._typing import Array

# The extremes decide thresholds and spikes, so they stay as they are.
_KEPT_AT_EACH_END = 4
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
