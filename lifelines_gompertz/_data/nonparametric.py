"""Estimates that assume no model: survival curves, and Harrell's concordance.

lifelines' estimators take milliseconds, too long for every resample. Its Turnbull estimator does not accept
late entry, nor its concordance weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .rows import Rows


@dataclass(frozen=True)
class Empirical:
    """A step function, conditional on survival to the first entry."""

    start: float
    #: Where the curve drops, and its height after each drop.
    times: Array
    survival: Array
    #: The last time that the data speak of.
    end: float

    @classmethod
    def of(cls, rows: Rows) -> "Empirical":
        """Kaplan-Meier's estimate under right censoring, and Turnbull's otherwise."""
        rows = rows if rows.weights.all() else rows.take(rows.weights > 0)
        if rows.censoring == "right":
            times, hazards = discrete_hazards(rows, rows.exact)
            return cls(rows.entry.min(), times, np.cumprod(1 - hazards), rows.lower.max())
        return cls(rows.entry.min(), *_turnbull(rows.collapsed()), rows.span[1])

    @property
    def masses(self) -> Array:
        return -np.diff(self.survival, prepend=1.0)

    def at(self, times: Array) -> Array:
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times, side="right")]

    def area(self, times: Array) -> Array:
        """The area under the curve from the start."""
        knots = np.concatenate([[self.start], self.times, [self.end]])
        return np.interp(times, knots, np.append(0, np.cumsum(np.diff(knots) * np.append(1.0, self.survival))))


def greenwood_band(rows: Rows, times: Array, alpha: float) -> Array:
    """Pointwise bounds on the Kaplan-Meier curve, symmetric in the log of its cumulative hazard as lifelines' are."""
    rows = rows.take(rows.weights > 0)
    failures, hazards = discrete_hazards(rows, rows.exact)
    at_risk = sum_at_risk(rows, failures, rows.exact, None, rows.weights)
    survival = np.cumprod(1 - hazards)
    errors = np.sqrt(np.cumsum(hazards / (1 - hazards) / at_risk)) / -np.log(survival)
    bounds = survival ** np.exp(np.outer([1, -1], ndtri(1 - alpha / 2) * errors))
    return np.column_stack([np.ones(2), bounds])[:, np.searchsorted(failures, times, side="right")]


def discrete_hazards(rows: Rows, ending: Array, leave_first: Array | None = None) -> tuple[Array, Array]:
    """The times at which the chosen rows end, and the share of those at risk who end there.

    ``leave_first`` marks rows that are gone before a tied ending.
    """
    ends = rows.lower[ending]
    times = np.unique(ends)
    ended = np.bincount(times.searchsorted(ends), rows.weights[ending], len(times))
    return times, np.minimum(ended / sum_at_risk(rows, times, ending, leave_first, rows.weights), 1.0)


def sum_at_risk(rows: Rows, times: Array, ending: Array, leave_first: Array | None, values: Array) -> Array:
    """A row is at risk after its entry, and always at its own end."""
    last = times.searchsorted(rows.lower, side="right")
    if leave_first is not None:
        last = np.where(leave_first, times.searchsorted(rows.lower), last)
    first = np.minimum(times.searchsorted(rows.entry, side="right"), last - ending)
    first[rows.entry == 0] = 0
    size = len(times) + 1
    return (np.bincount(first, values, size) - np.bincount(last, values, size)).cumsum()[:-1]


def _turnbull(rows: Rows) -> tuple[Array, Array]:
    """The self-consistent estimate, with each interval's mass at its middle."""
    lower = np.maximum(rows.lower, rows.entry)
    ends = np.unique(np.concatenate([lower, rows.upper, rows.entry, [np.inf]]))
    # Even cells are the ends themselves, and odd cells the gaps between them.
    first = 2 * np.searchsorted(ends, lower) + (lower < rows.upper)
    after = 2 * np.searchsorted(ends, rows.upper) + 1
    entered = np.minimum(2 * np.searchsorted(ends, rows.entry) + 1, first)
    size = 2 * len(ends)
    cells = np.append(np.column_stack([ends[:-1], (ends[:-1] + ends[1:]) / 2]), [np.inf, np.inf])
    masses = np.isin(np.arange(size), first) / len(np.unique(first))
    for _ in range(5000):
        before = np.append(0, masses.cumsum())
        inside = rows.weights / np.maximum(before[after] - before[first], 1e-300)
        seen = rows.weights / np.maximum(1 - before[entered], 1e-12)
        claims = (np.bincount(first, inside, size) - np.bincount(after, inside, size)).cumsum()
        previous, masses = masses, masses * claims / np.maximum(np.bincount(entered, seen, size).cumsum(), 1e-300)
        masses = masses.clip(0) / masses.sum()
        if np.abs(masses - previous).max() < 1e-8:
            break
    kept = (masses > 1e-6) & (cells < np.inf)
    return cells[kept], (1 - masses.cumsum())[kept].clip(0)


def concordance(rows: Rows, longevity: Array) -> float:
    """The share of comparable pairs in which the unit with the greater ``longevity`` lived longer. Ties count half."""
    if rows.censoring != "right":
        raise ValueError(f"The concordance is not defined under {rows.censoring} censoring.")
    if len(later := rows.steps[1]):
        # A subject is compared by the row that it had at the time. A negative exit takes each later one out until then.
        times, events = np.append(rows.lower, rows.entry[later]), np.pad(rows.exact, (0, len(later)))
        rows = Rows.of(times, events, np.append(rows.weights, -rows.weights[later]))
        longevity = np.append(longevity, longevity[later])
    # A unit censored at a failure's time outlived it. Two failures at one time are no pair.
    ends = 2 * np.unique(rows.lower, return_inverse=True)[1] + ~rows.exact
    ranks, failures, span = np.unique(longevity, return_inverse=True)[1], rows.weights * rows.exact, ends.max() + 1

    def outlived_by(groups: Array, weights: Array) -> Array:
        """For each row, the weight of the rows in its group that end later."""
        keys = groups * span + ends
        order = keys.argsort()
        before = np.append(0, weights[order].cumsum())
        group_ends = np.searchsorted(keys[order], (groups + 1) * span)
        return before[group_ends] - before[np.searchsorted(keys[order], keys, "right")]

    if not (pairs := failures @ outlived_by(0 * ranks, rows.weights)):
        raise ValueError("No two rows can be compared, so there is no concordance.")
    agreeing = failures @ outlived_by(ranks, rows.weights) / 2
    # Two ranks differ first at one bit, where the greater has a one.
    for bit in range(int(ranks.max()).bit_length()):
        is_set = (ranks >> bit) & 1
        agreeing += (failures * (1 - is_set)) @ outlived_by(ranks >> (bit + 1), rows.weights * is_set)
    return float(agreeing / pairs)
