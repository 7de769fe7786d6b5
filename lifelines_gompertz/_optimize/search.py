"""The best run of each problem in a batch: from one start, or from many."""

from dataclasses import replace

import numpy as np

from .._likelihood.coarsening import stages
from .._likelihood.problem import Problem
from .._typing import Array
from .exploring import explore, side_by_side
from .local_optima import SAME_MAXIMUM, SPIKE_GROWTH, best_optima, is_spike, with_narrow_peak
from .newton import Options, Runs, minimize
from .objective import FAR_BARRIER, Objective
from .predictors import objective_for

# In units of log-likelihood: a step that gains less than the tolerance has stalled, and a run with less than the
# precision left to gain is done.
_TOLERANCE, _PRECISION = 1e-7, 1e-9
# Per failure, smaller gains than these are rounding error.
_ROUNDING_TOLERANCE, _ROUNDING_PRECISION = 1e-13, (1e-17, 1e-14)
# How many penalized optima go on without the penalty, and how far below the best they may lie.
_FINALISTS, _FINALIST_MARGIN = 3, 3.0


def descend(problem: Problem, starts: Array | None, options: Options) -> tuple[Objective, Runs]:
    """The nearest optimum to one start per problem: by default, the middle of the usual region."""
    objectives = [objective_for(stage) for stage in stages(problem)]
    coordinates = objectives[0].coordinates
    points = coordinates.typical[0][None, None] if starts is None else coordinates.locate(starts[:, :1])
    runs = Runs.starting_at(side_by_side([points], problem.count))
    if starts is not None and problem.family.is_in_logs and objectives[0].is_at_barrier(runs.points, runs.which).any():
        objectives = [replace(each, barrier=FAR_BARRIER) for each in objectives]
    for objective in objectives:
        runs = converge(objective, runs, options)
    return objectives[-1], runs


def search(problem: Problem, given: Array | None, limit: Array | None, options: Options) -> tuple[Objective, Runs]:
    """The best optimum of each problem that is not a spike, and the objective that it obeys.

    1. Explore from many starts on coarse data, under the centring penalty.
    2. Remove the penalty from the best few optima. One that then slides away is heading for a boundary.
    3. Keep the best that is not a spike, and finish it on the whole data.

    ``given`` holds extra starts, with shape (problems or 1, starts, parameters). ``limit`` holds
    values at the best limit that is known. A run that heads there, or lags behind it, is given up.
    """
    coarse, *finer = (objective_for(stage) for stage in stages(problem))
    explored = explore(coarse, given, limit, options)
    finalists, spike_losses = best_optima(coarse, explored, _FINALISTS, _FINALIST_MARGIN)

    finalists.penalized_optimum[:] = finalists.points
    finalists = converge(coarse, finalists, options, limit)
    finalists.is_spike[:] = spike = is_spike(coarse, finalists)
    np.minimum.at(spike_losses, finalists.which[spike], finalists.losses[spike])

    # Among equal likelihoods the finalists' own order decides, so rounding cannot.
    handicap = SAME_MAXIMUM / 10 * _rank_within(finalists.which)
    scores = finalists.losses * coarse.effective_events[finalists.which] + handicap
    best = _first_of_each_problem(finalists, scores, spike, ~np.isfinite(scores))
    # Where there is nothing but spikes, the highest that was seen stands for them.
    highest = _first_of_each_problem(explored, explored.losses)
    highest.is_spike[:], highest.penalized_optimum[:] = True, best.penalized_optimum
    surpassed = np.flatnonzero(best.is_spike & (highest.losses < best.losses))
    best.put(surpassed, highest.take(surpassed))
    best.has_spike_elsewhere[:] = ~best.is_spike & (spike_losses < best.losses)

    for objective in finer:
        alive = np.flatnonzero(np.isfinite(best.losses))
        best.put(alive, converge(objective, best.take(alive), options, limit))
    objective = [coarse, *finer][-1]
    final = _pass_near_barrier(objective, best, options, limit)

    # A run that stalls beyond the barrier, with much left to gain and a spike above it, is on its way to that spike.
    is_rising = best.shortfall * objective.effective_events[best.which] > SPIKE_GROWTH
    stalled = np.flatnonzero(best.has_spike_elsewhere & is_rising & objective.is_at_barrier(best.points, best.which))
    if len(stalled):
        best.put(stalled, converge(objective, highest.take(stalled), options))
    return final, best


def converge(objective: Objective, runs: Runs, options: Options, limit: Array | None = None) -> Runs:
    """Descend until there is nothing left to gain."""
    tolerance = np.maximum(_TOLERANCE / objective.effective_events, _ROUNDING_TOLERANCE)
    precision = np.clip(_PRECISION / objective.effective_events, *_ROUNDING_PRECISION)
    return minimize(objective, runs, tolerance, precision, options.maxiter, objective.loss_to_beat(limit))


def _pass_near_barrier(objective: Objective, runs: Runs, options: Options, limit: Array | None) -> Objective:
    """Let the runs that the near barrier holds back go on in logs. Returns the objective that they then obey."""
    is_held = objective.is_at_barrier(runs.points, runs.which) & ~runs.is_spike & np.isfinite(runs.losses)
    if not (is_held.any() and objective.problem.family.is_in_logs):
        return objective
    held = np.flatnonzero(is_held)
    roomier = replace(objective, barrier=FAR_BARRIER)
    onward = converge(roomier, runs.take(held), options, limit)
    gain = (runs.losses[held] - onward.losses) * objective.effective_events[onward.which]
    spike = with_narrow_peak(roomier, onward, gain > SPIKE_GROWTH * np.log(FAR_BARRIER / objective.barrier))
    runs.put(held[~spike], onward.take(~spike))
    runs.is_spike[held] = spike
    return roomier


def _first_of_each_problem(runs: Runs, *keys: Array) -> Runs:
    """By these keys, of which the last counts most."""
    order = np.lexsort((*keys, runs.which))
    return runs.take(order[_rank_within(runs.which[order]) == 0])


def _rank_within(which: Array) -> Array:
    """0, 1, 2, ... within each stretch of equal, sorted numbers."""
    return np.arange(len(which)) - np.searchsorted(which, which)
