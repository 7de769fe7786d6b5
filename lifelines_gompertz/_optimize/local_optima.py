"""Judging where runs have ended: whether each has settled or is a spike, and which are worth going on with."""

import numpy as np

from .._likelihood.coarsening import baseline_only
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._likelihood.terms import TIME_ZERO, Exits
from .._typing import Array
from .objective import CENTRING, Objective
from .runs import Runs

#: In units of log-likelihood, a run with less than this left to gain has found its maximum.
SETTLED = 1e-3
# Per failure, a smaller gain is rounding error.
_ROUNDING_SETTLED = 1e-10
#: Optima whose log-likelihoods differ by less are the same maximum.
SAME_MAXIMUM = 1e-4
#: A spike gains at least 1 in log-likelihood each time that it narrows by a factor of e. A limit gains ever less.
SPIKE_GROWTH = 0.5
# A peak is narrow if the density falls by e to both sides within this share of the time, or half the
# interquartile range of the failures if that is less.
_WIDEST_WINDOW = 0.05
# A failure at time zero has only one side, which lies at this share of a typical lifetime.
_BESIDE_ZERO = 1e-3
# A move of a threshold, in logs, that no real data could notice.
_IMPERCEPTIBLE = 1e-9


def best_optima(objective: Objective, runs: Runs, most: int, margin: float) -> tuple[Runs, Array]:
    """The best few distinct optima of each problem in order, and the loss at its best spike.

    ``runs`` has as many for every problem. Those within ``margin`` of the best, in log-likelihood, are kept.
    """
    count, events = objective.problem.count, objective.effective_events[:, None]
    spike = is_spike(objective, runs)
    spike_losses = np.full(count, np.inf)
    np.minimum.at(spike_losses, runs.which[spike], runs.losses[spike])

    order = np.lexsort((runs.losses, spike, ~np.isfinite(runs.losses), runs.which)).reshape(count, -1)
    losses = runs.losses[order] * events
    # On many failures the centring penalty is stronger, and the margin widens with it.
    widening = objective.centring_strength[:, None] * events / CENTRING
    is_kept = (losses < losses[:, :1] + margin * widening) & ~spike[order]
    is_kept[:, 1:] &= np.diff(losses, axis=1) > SAME_MAXIMUM
    is_kept[:, 0] = True
    is_kept &= is_kept.cumsum(axis=1) <= most

    # The penalty handicaps a remote optimum, which may still have the highest likelihood.
    bare = runs.losses - objective.centring_penalty(runs.points[:, None], runs.which)[:, 0]
    bare = np.where(spike | np.isnan(bare), np.inf, bare)[order] * events
    is_overlooked = bare.min(axis=1) < bare.min(axis=1, where=is_kept, initial=np.inf) - SETTLED
    is_kept[is_overlooked, bare[is_overlooked].argmin(axis=1)] = True
    return runs.take(order[is_kept]), spike_losses


def is_settled(objective: Objective, runs: Runs) -> Array:
    """Whether each run has next to nothing left to gain."""
    return runs.shortfall < np.maximum(SETTLED / objective.effective_events[runs.which], _ROUNDING_SETTLED)


def is_spike(objective: Objective, runs: Runs) -> Array:
    """Whether each run is on a narrow peak of the density that was still growing apace when it had to stop."""
    problem = objective.problem
    is_growing = objective.gain_beyond_barrier(runs.points, runs.which) > SPIKE_GROWTH
    if problem.design.effect is Effect.TIME:
        # Time scales can gather a few failures so nearly on one time that a spike on them stops growing.
        is_growing |= objective.is_at_barrier(runs.points, runs.which)
    if problem.family.threshold:
        values = objective.values(runs.points, runs.which)
        is_growing |= _loss_beside_threshold(problem, values, runs.which) > SPIKE_GROWTH
    return with_narrow_peak(objective, runs, (is_growing | ~is_settled(objective, runs)) & np.isfinite(runs.losses))


def with_narrow_peak(objective: Objective, runs: Runs, chosen: Array) -> Array:
    """Which of the chosen runs have one."""
    if chosen.any():
        values = objective.values(runs.points[chosen], runs.which[chosen])
        chosen[chosen] = has_narrow_peak(objective.problem, values, runs.which[chosen])
    return chosen


def has_narrow_peak(problem: Problem, values: Array, which: Array) -> Array:
    """Whether the density at some failure is e times that just beside it, for values of shape (runs, parameters).

    Without exact failures the likelihood is bounded, and there is none. Each stratum is judged by its own search.
    """
    design, exits = problem.design, problem.likelihood.terms[0]
    if not design.strata and (design.predictors or design.has_frailty):
        return np.array([_baseline_has_peak(problem.select(which[[run]]), each) for run, each in enumerate(values)])
    if design.strata or not (isinstance(exits, Exits) and exits.deaths.size):
        return np.zeros(len(which), dtype=bool)
    exits = exits.select(which)
    times, has_failed = np.broadcast_arrays(exits.times[:, : exits.deaths.shape[1]], exits.deaths > 0)
    window = _window(times, has_failed)
    beside_zero = _BESIDE_ZERO * problem.per_problem(problem.likelihood.scale)[which, None]

    def log_density(at: Array) -> Array:
        log_cumulative, log_hazard = problem.family.log_hazards(values.T[..., None, None], at[:, None])
        return np.fmax(log_hazard - np.exp(log_cumulative), -np.inf)[:, 0]

    before = log_density(np.where(times > TIME_ZERO, times / window, beside_zero))
    after = log_density(np.where(times > TIME_ZERO, times * window, beside_zero))
    prominence = log_density(times) - np.maximum(before, after)
    return ((prominence > 1) & has_failed).any(axis=1)


def _baseline_has_peak(problem: Problem, values: Array) -> bool:
    baseline, _ = baseline_only(problem, values[problem.coefficients])
    return has_narrow_peak(baseline, values[None, : problem.coefficients.start], np.zeros(1, dtype=int))[0]


def _window(times: Array, has_failed: Array) -> Array:
    """The factor on a time within which a peak counts as narrow."""
    ranks = np.rint((has_failed.sum(axis=1, keepdims=True) - 1) * np.array([0.25, 0.75])).astype(int)
    quartiles = np.take_along_axis(np.sort(np.where(has_failed, times, np.inf), axis=1), ranks, axis=1)
    spread = np.diff(np.log(quartiles)) / 2
    return np.exp(np.where(spread > 0, np.minimum(spread, _WIDEST_WINDOW), _WIDEST_WINDOW))


def _loss_beside_threshold(problem: Problem, values: Array, which: Array) -> Array:
    """What is lost by a tiny move of the threshold away from the failures. Only a spike against it loses much."""
    family = problem.family
    is_threshold = np.isin(problem.names, [str(family.threshold)])
    move = is_threshold * (_IMPERCEPTIBLE if family.ends_at_threshold else -_IMPERCEPTIBLE)
    here, beside = problem.log_likelihood(np.stack([values, values + move], axis=1), which).T
    return here - beside
