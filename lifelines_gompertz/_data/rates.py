"""Failure rates by age, which assume only that the hazard is constant within each bin."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from .._typing import Array, Column
from .._warnings import quietly
from .rows import Rows

# A bin that is given less than this share of one failure has none: the iteration never quite reaches zero.
_NO_FAILURES = 0.02
_FAILURES_IN_LAST_BIN = 5
# The upper 95% bound of a Poisson count of zero, over that of a standard normal.
_ZERO_COUNT_RATIO = 3.69 / 1.96
_MOST_ITERATIONS, _SETTLED_FAILURES = 2000, 1e-5
# Bins that no inspection parts have no information of their own, and with this much get an endless interval.
_RIDGE = 1e-6
# A rate is left out if the inspections leave less than this share of the information that exact times would give.
_LEAST_INFORMATION = 0.02


class Rates(NamedTuple):
    """Observed rates, each as precise as a Poisson count over ``exposures``. Those are NaN if there is no sample."""

    times: Array
    rates: Array
    exposures: Array

    def intervals(self, alpha: float) -> Array:
        """Garwood's exact bounds."""
        counts = self.rates * self.exposures
        lower = np.where(counts == 0, 0.0, gammaincinv(counts, alpha / 2))
        upper = gammaincinv(counts + 1, 1 - alpha / 2)
        return np.array([lower, upper]) / self.exposures


def bin_edges(rows: Rows, bins: Column = None, pool_tail: bool = True) -> Array:
    """The edges given, or those of even bins. Where times lie on a grid, as censuses do, each bin ends on it."""
    rows = rows.collapsed()
    start, end = rows.entry.min(), rows.span[1]
    failed = rows.take(rows.upper < np.inf)
    failures, ends = failed.weights.sum(), np.unique(failed.upper)
    wanted = _default_bins(failures, ends, end - start) if bins is None else bins
    edges = np.histogram_bin_edges([], wanted, (start, end))
    if not np.ndim(bins) and (rows.censoring == "interval" or len(ends) < failures / 2):
        grid = np.concatenate([[start, end], ends, failed.lower[failed.lower > start]])
        edges = grid[np.abs(grid - edges[:, None]).argmin(axis=1)]
    if bins is None and pool_tail:
        # The few who outlive the rest share one bin, or their rates would be the largest thing in sight.
        later_failures = np.array([failed.weights.sum(where=failed.lower >= edge) for edge in edges])
        edges = np.append(edges[later_failures >= min(_FAILURES_IN_LAST_BIN, failures / 5)], [start, end])
    return np.unique(edges)


def _default_bins(failures: float, times: Array, follow_up: float) -> int:
    """Rice's rule, for the part of the follow-up in which there are failures."""
    occupied = max(np.ptp(times) / follow_up, 0.2) if len(times) > 1 else 1.0
    return int(np.clip(min(2 * np.cbrt(failures), failures / 3) / occupied, 3, 50))


@quietly
def piecewise_rates(rows: Rows, edges: Array) -> Rates:
    """The maximum likelihood estimate of a hazard that is constant between edges, with its observed information.

    Under right censoring that is the failures over the time at risk. Between censuses it is ``-log(1 - q) / width``.
    Each rate stands at the mean age of the time lived in its bin.
    """
    rows = rows.collapsed()
    # The failures and the time outside the edges given need bins too.
    padded = np.union1d(edges, [0, rows.span[1]])
    starts, ends = padded[:-1], padded[1:]
    alive_until = np.maximum(rows.lower, rows.entry)
    integrals = [[rows.weights @ np.clip(edge, rows.entry, alive_until) ** k / k for edge in padded] for k in (1, 2)]
    # The time known to have been lived in each bin, and the sum of the ages over that time.
    survived, ages = np.diff(integrals)
    exact = np.bincount(np.searchsorted(ends, rows.lower[rows.exact]), rows.weights[rows.exact], len(ends))
    ranged = rows.take(~rows.exact & (rows.upper < np.inf))
    # How much of each bin lies within the interval of each failure.
    overlaps = np.diff(np.clip(padded, np.maximum(ranged.lower, ranged.entry)[:, None], ranged.upper[:, None]))
    watched = survived + ranged.weights @ overlaps

    # EM, in which an interval holds one or more events of a Poisson process.
    failures = np.ones(len(ends))
    for _ in range(_MOST_ITERATIONS):
        rates = np.where(watched > 0, failures / watched, 0.0)
        chances = -np.expm1(-overlaps @ rates)
        previous, failures = failures, exact + rates * ((ranged.weights / chances) @ overlaps)
        if np.abs(failures - previous).max() < _SETTLED_FAILURES:
            break
    rates = np.where(failures > _NO_FAILURES * min(rows.weights.min(), 1), failures / watched, 0.0)

    # A bin that no one is known to have lived in has no finite rate.
    is_known = survived > 0
    # Where no failure can have come, the count is known to be zero. The other counts share one information matrix.
    is_free = is_known & ((exact > 0) | overlaps.any(axis=0))
    shares = (overlaps / watched)[:, is_free]
    information = (shares.T * ranged.weights * (1 - chances) / chances**2) @ shares
    information += np.diag(np.where(exact > 0, exact / failures**2, 0.0)[is_free])
    variances = np.zeros(len(ends))
    variances[is_free] = np.diag(np.linalg.inv(information + _RIDGE * np.diag(1 / failures[is_free].clip(1))))
    # The exposure at which a Poisson count is as precise. For a count of zero, it is as wide a 95% interval.
    thinning = np.where(rates > 0, failures / variances, np.minimum(_ZERO_COUNT_RATIO / np.sqrt(variances), 1))
    exposures = watched * thinning
    is_vague = thinning < _LEAST_INFORMATION
    kept = is_known & ~is_vague & (starts >= edges[0]) & (ends <= edges[-1])
    return Rates((ages / survived)[kept], rates[kept], exposures[kept])
