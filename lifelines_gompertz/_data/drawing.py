"""Drawing rows: lifetimes from a model, the follow-up that censors them, and cases from a sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .._warnings import quietly
from .interface import Truth
from .nonparametric import discrete_hazards, sum_at_risk
from .rows import Rows, SomeRows


def on_test(removals: Array) -> Array:
    """The number of units on a progressive test just before each failure."""
    return np.cumsum(removals[::-1] + 1)[::-1]


def ordered_failures(inverse: Callable[[Array], Array], removals: Array, count: int, rng: np.random.Generator) -> Array:
    """The failure times of progressive tests. On the scale of ``H``, their gaps are independent exponentials."""
    gaps = rng.standard_exponential((count, len(removals))) / on_test(removals)
    return inverse(gaps.cumsum(axis=1))


@quietly
def lifetimes(rows: Rows, truth: Truth, count: int, rng: np.random.Generator) -> Array:
    """Lifetimes of these units, given their survival to entry and their failure by any truncation bound."""
    at_entry = truth.cumulative_hazard(rows.entry)
    gains = rng.standard_exponential((count, len(rows.entry)))
    if rows.latest is not None:
        share_inside = -np.expm1(at_entry - truth.cumulative_hazard(rows.latest))
        gains = np.where(np.isfinite(rows.latest), -np.log1p(np.expm1(-gains) * share_inside), gains)
    if rows.frailty_groups is not None:
        # A group that has survived to its entries is the less frail for it.
        shape = np.reciprocal(truth.frailty_variance)
        rates = shape + np.bincount(rows.frailty_groups, at_entry)
        gains /= rng.gamma(shape, 1 / rates, (count, len(rates)))[:, rows.frailty_groups]
    return truth.inverse(at_entry + gains).clip(rows.entry, rows.latest)


def right_censored(like: SomeRows, lifetimes: Array, stops: Array) -> list[SomeRows]:
    """One data set per row of lifetimes. A unit that neither fails nor is censored is watched as long as any other."""
    durations = np.minimum(lifetimes, stops)
    longest = durations.max(axis=1, keepdims=True, where=durations < np.inf, initial=like.entry.max())
    durations = np.minimum(durations, longest)
    uppers = np.where(lifetimes <= durations, durations, np.inf)
    return [replace(like, lower=lower, upper=upper) for lower, upper in zip(durations, uppers, strict=True)]


def cases(rows: SomeRows, count: int, rng: np.random.Generator) -> list[SomeRows]:
    """Units drawn with replacement, within any strata. Clusters, frailty groups and subjects are drawn whole."""
    if rows.clusters is not None:
        return [replace(rows, weights=each * rows.weights) for each in _copies_by_group(rows.clusters, count, rng)]
    if rows.frailty_groups is not None:
        return [replace(rows, copies=each) for each in _copies_by_group(rows.frailty_groups, count, rng)]
    if rows.subjects is not None:
        firsts = np.flatnonzero(rows.is_first)
        owners = np.bincount(rows.subjects[firsts], np.arange(len(firsts))).astype(int)[rows.subjects]
        drawn_firsts = cases(replace(rows.take(firsts), subjects=None), count, rng)
        return [replace(rows, weights=each.weights[owners]) for each in drawn_firsts]
    # Whole weights count units. Others are sampling weights, which stay with their rows.
    units = np.ones(len(rows.weights)) if rows.has_sampling_weights else rows.weights
    draws = np.empty((count, len(units)))
    for members in rows.by_stratum():
        total = units[members].sum()
        draws[:, members] = rng.multinomial(max(round(total), 1), units[members] / total, count)
    return [replace(rows, weights=drawn * rows.weights / units) for drawn in draws]


def _copies_by_group(groups: Array, count: int, rng: np.random.Generator) -> Array:
    """How many times each row's group is drawn."""
    labels, group = np.unique(groups, return_inverse=True)
    size = len(labels)
    return rng.multinomial(size, np.full(size, 1 / size), count)[:, group].astype(float)


@dataclass(frozen=True)
class FollowUp:
    """A censored unit keeps its censoring time. One that failed draws a later one from the reverse Kaplan-Meier.

    With late entry, a study may stop at an age or at a time since entry. The clock is the one on which
    censoring depends the less on the time of entry.
    """

    #: The rows on that clock, and where it starts for each.
    rows: Rows
    origins: Array

    @classmethod
    def of(cls, rows: Rows) -> "FollowUp":
        by_age = cls(rows, np.zeros(len(rows.entry)))
        if np.ptp(rows.entry) == 0 or rows.exact.all():
            return by_age
        # Rounding would split the ties of a fixed length of follow-up.
        unit = rows.lower.max()
        since_entry = np.round((rows.lower - rows.entry) / unit, 12) * unit
        by_duration = cls(Rows.of(since_entry, rows.exact, rows.weights), rows.entry)
        return min(by_age, by_duration, key=lambda each: each._dependence_on(rows.entry))

    @quietly
    def _dependence_on(self, covariate: Array) -> float:
        """The score statistic of a Cox model for the censoring."""
        rows, censored = self.rows, ~self.rows.exact
        centred = covariate - covariate.mean()
        times, group = np.unique(rows.lower[censored], return_inverse=True)
        at_risk, sums, squares = (sum_at_risk(rows, times, censored, rows.exact, centred**k)[group] for k in range(3))
        means = sums / at_risk
        score = (centred[censored] - means).sum()
        variance = (squares / at_risk - means**2).sum()
        return float(np.nan_to_num(score**2 / variance))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """The time at which each unit's follow-up stops, in each of so many data sets."""
        rows = self.rows
        times, hazards = discrete_hazards(rows, ~rows.exact, leave_first=rows.exact)
        cumulative = np.cumsum(-np.log1p(-hazards.clip(max=1 - 1e-16)))
        at_exit = np.append(0, cumulative)[np.searchsorted(times, rows.lower)]
        at_stop = at_exit + rng.standard_exponential((count, len(rows.lower)))
        later = np.append(times, np.inf)[np.searchsorted(cumulative, at_stop)]
        return self.origins + np.where(rows.exact, later, rows.lower)
