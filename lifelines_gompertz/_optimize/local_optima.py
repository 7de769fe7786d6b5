"""Judging where runs have ended: whether each has settled or is a spike, and which are worth going on with."""

import numpy as np

from .._likelihood.coarsening import sketch
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._likelihood.terms import TIME_ZERO, Exits
from .._typing import Array
from .newton import Runs
from .objective import PULL, Objective

#: In units of log-likelihood, a run with less than this left to gain has found its maximum.
SETTLED = 1e-3
# Per failure, a smaller gain is rounding error.
_ROUNDING_SETTLED = 1e-10
#: Ends whose log-likelihoods differ by less are the same maximum.
SAME_MAXIMUM = 1e-4
#: A spike gains at least 1 in log-likelihood each time that it narrows by a factor of e. A limit gains ever less.
SPIKE_GROWTH = 0.5


def best_ends(objective: Objective, runs: Runs, most: int, margin: float) -> tuple[Runs, Array]:
    """The best few distinct ends of each problem in order, and the value of its best spike."""
    count, evidence = objective.problem.count, objective.evidence[:, None]
    spike, spike_values = is_spike(objective, runs), np.full(count, np.inf)
    np.minimum.at(spike_values, runs.rows[spike], runs.values[spike])
    order = np.lexsort((runs.values, spike, ~np.isfinite(runs.values), runs.rows)).reshape(count, -1)
    values = runs.values[order] * evidence
    worthy = (values < values[:, :1] + margin * objective.pull_strength[:, None] * evidence / PULL) & ~spike[order]
    worthy[:, 1:] &= np.diff(values, axis=1) > SAME_MAXIMUM
    worthy[:, 0] = True
    worthy &= worthy.cumsum(axis=1) <= most
    # The pull handicaps a remote end, which may still have the highest likelihood.
    unpulled = runs.values - objective.pull(runs.points[:, None], runs.rows)[:, 0]
    unpulled = np.where(spike | np.isnan(unpulled), np.inf, unpulled)[order] * evidence
    overlooked = unpulled.min(axis=1) < unpulled.min(axis=1, where=worthy, initial=np.inf) - SETTLED
    worthy[overlooked, unpulled[overlooked].argmin(axis=1)] = True
    return runs.take(order[worthy]), spike_values


def is_settled(objective: Objective, runs: Runs) -> Array:
    return runs.shortfall < np.maximum(SETTLED / objective.evidence[runs.rows], _ROUNDING_SETTLED)


def is_spike(objective: Objective, runs: Runs) -> Array:
    """A spike is a narrow peak of the density that was still growing apace when the run had to stop."""
    is_growing = objective.gain_beyond_wall(runs.points, runs.rows) > SPIKE_GROWTH
    if objective.problem.design.effect is Effect.TIME:
        # Time scales can gather a few failures so nearly on one time that a spike on them stops growing.
        is_growing |= objective.at_wall(runs.points, runs.rows)
    if objective.problem.family.threshold:
        values = objective.coordinates.unpack(runs.points, runs.rows).values
        is_growing |= loss_beside_threshold(objective.problem, values, runs.rows) > SPIKE_GROWTH
    return with_narrow_peak(objective, runs, (is_growing | ~is_settled(objective, runs)) & np.isfinite(runs.values))


def with_narrow_peak(objective: Objective, runs: Runs, chosen: Array) -> Array:
    if chosen.any():
        values = objective.coordinates.unpack(runs.points[chosen], runs.rows[chosen]).values
        chosen[chosen] = has_narrow_peak(objective.problem, values, runs.rows[chosen])
    return chosen


def rank_within(rows: Array) -> Array:
    """0, 1, 2, ... within each stretch of equal, sorted rows."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)


# A peak is narrow if the density falls by e to both sides within this share of the time, or half the
# interquartile range of the failures if that is less.
_WIDEST_WINDOW = 0.05
# A failure at time zero has only one side, which lies at this share of a typical lifetime.
_BESIDE_ZERO = 1e-3
# A move of a threshold, in logs, that no real data could notice.
_IMPERCEPTIBLE = 1e-9


def loss_beside_threshold(problem: Problem, values: Array, rows: Array) -> Array:
    """What is lost by a tiny move of the threshold away from the failures. Only a spike against it loses much."""
    family = problem.family
    move = (_IMPERCEPTIBLE if family.ends_at_threshold else -_IMPERCEPTIBLE) * np.isin(
        problem.names, [str(family.threshold)]
    )
    here, beside = problem.log_likelihood(np.stack([values, values + move], axis=1), rows).T
    return here - beside


def has_narrow_peak(problem: Problem, values: Array, rows: Array) -> Array:
    """For values of shape (runs, parameters). Without exact failures the likelihood is bounded, and there is none."""
    exits = problem.likelihood.terms[0]
    if problem.design.predictors or problem.design.has_frailty:
        cut = problem.coefficients
        alone = (sketch(problem.select(rows[[run]]), each[cut])[0] for run, each in enumerate(values))
        return np.concatenate(
            [
                has_narrow_peak(one, each[None, : cut.start], rows[:1] * 0)
                for one, each in zip(alone, values, strict=True)
            ]
        )
    if not (isinstance(exits, Exits) and exits.deaths.size):
        return np.zeros(len(rows), dtype=bool)
    exits, scale = exits.select(rows), np.broadcast_to(problem.likelihood.scale, problem.count)[rows]
    times, failed = np.broadcast_arrays(exits.times[:, : exits.deaths.shape[1]], exits.deaths > 0)
    ranks = np.rint((failed.sum(axis=1, keepdims=True) - 1) * np.array([0.25, 0.75])).astype(int)
    quartiles = np.take_along_axis(np.sort(np.where(failed, times, np.inf), axis=1), ranks, axis=1)
    spread = np.diff(np.log(quartiles)) / 2
    window = np.exp(np.where(spread > 0, np.minimum(spread, _WIDEST_WINDOW), _WIDEST_WINDOW))
    sides = [
        np.where(times > TIME_ZERO, side, _BESIDE_ZERO * scale[:, None]) for side in (times / window, times * window)
    ]

    def log_density(at: Array) -> Array:
        log_cumulative, log_hazard = problem.family.log_hazards(values.T[..., None, None], at[:, None])
        return np.fmax(log_hazard - np.exp(log_cumulative), -np.inf)[:, 0]

    prominence = log_density(times) - np.maximum(*map(log_density, sides))
    return ((prominence > 1) & failed).any(axis=1)
