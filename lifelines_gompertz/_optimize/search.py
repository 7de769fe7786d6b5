"""The best run of each problem in a batch: from one start, or from many."""

from dataclasses import replace

import numpy as np

from .._likelihood.coarsening import stages
from .._likelihood.problem import Problem
from .._typing import Array
from .exploring import explore, side_by_side
from .local_optima import SAME_MAXIMUM, SETTLED, SPIKE_GROWTH, best_optima, is_spike, with_narrow_peak
from .newton import Stopping, minimize
from .objective import FAR_BARRIER, Objective
from .predictors import objective_for
from .runs import Options, Runs

# In units of log-likelihood: a step that gains less than the tolerance has stalled, and a run with less than the
# precision left to gain is done.
_TOLERANCE, _PRECISION = 1e-7, 1e-9
# Per failure, smaller gains than these are rounding error.
_ROUNDING_TOLERANCE, _ROUNDING_PRECISION = 1e-13, (1e-17, 1e-14)
# With fewer terms than this, one run's time is nearly all overhead, which coarser data would only add to.
_SMALL = 1000
# How many penalized optima go on without the penalty, and how far below the best they may lie.
_FINALISTS, _FINALIST_MARGIN = 3, 3.0
# On a slide towards a known limit, Newton's step foresees half of the way. A run that is this near, and foresees that
# so closely, can pass the limit by only about 1e-4. So can one that is all but there, and foresees less than the rest.
_NEAR_LIMIT, _SLIDING_TOLERANCE, _CREEPING = 0.05, 0.05, 0.8


def descend(problem: Problem, starts: Array | None, options: Options) -> tuple[Objective, Runs]:
    """The nearest optimum to one start per problem: by default, the middle of the usual region."""
    is_small = problem.count * problem.likelihood.size < _SMALL
    objectives = [objective_for(stage) for stage in ([problem] if is_small else stages(problem))]
    coordinates = objectives[0].coordinates
    points = coordinates.typical[0][None, None] if starts is None else coordinates.locate(starts[:, :1])
    runs = Runs.starting_at(side_by_side([points], problem.count))
    if starts is not None and problem.family.is_in_logs and objectives[0].is_at_barrier(runs.points, runs.which).any():
        objectives = [replace(each, barrier=FAR_BARRIER) for each in objectives]
    for objective in objectives:
        runs = converge(objective, runs, options)
    return objectives[-1], runs


def search(problem: Problem, given: Array | None, options: Options) -> tuple[Objective, Runs]:
    """The best optimum of each problem that is not a spike, and the objective that it obeys.

    1. Explore from many starts on coarse data, under the centring penalty.
    2. Remove the penalty from the best few optima. One that then slides away is heading for a boundary.
    3. Keep the best that is not a spike, and finish it on the whole data.

    ``given`` holds extra starts, with shape (problems or 1, starts, parameters). A run that heads for the
    problem's ``rival``, or lags behind it, is given up.
    """
    coarse, *finer = (objective_for(stage) for stage in stages(problem))
    explored = explore(coarse, given, options)
    finalists, spike_losses = best_optima(coarse, explored, _FINALISTS, _FINALIST_MARGIN)

    finalists.penalized_optimum[:] = finalists.points
    finalists = converge(coarse, finalists, options)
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
        best.put(alive, converge(objective, best.take(alive), options))
    objective = [coarse, *finer][-1]
    final = _pass_near_barrier(objective, best, options)

    # A run that stalls beyond the barrier, with much left to gain and a spike above it, is on its way to that spike.
    is_rising = best.shortfall * objective.effective_events[best.which] > SPIKE_GROWTH
    stalled = np.flatnonzero(best.has_spike_elsewhere & is_rising & objective.is_at_barrier(best.points, best.which))
    if len(stalled):
        best.put(stalled, converge(objective, highest.take(stalled), options))
    return final, best


def converge(objective: Objective, runs: Runs, options: Options) -> Runs:
    """Descend until there is nothing left to gain."""
    events, to_beat = objective.effective_events, objective.loss_to_beat
    tolerance = np.maximum(_TOLERANCE / events, _ROUNDING_TOLERANCE)
    precision = np.clip(_PRECISION / events, *_ROUNDING_PRECISION)

    def is_sliding_to_limit(runs: Runs, rows: Array) -> Array:
        which = runs.which[rows]
        lag = runs.losses[rows] - to_beat[which]
        foreseen = runs.shortfall[rows] / lag
        is_sliding = (lag * events[which] < _NEAR_LIMIT) & (np.abs(foreseen - 0.5) < _SLIDING_TOLERANCE)
        is_creeping = (lag * events[which] < SETTLED) & (foreseen < _CREEPING)
        # A run that has drawn level may be a maximum that ties with the limit.
        return ((lag > 0) & is_sliding) | ((lag > 10 * tolerance[which]) & is_creeping)

    is_futile = is_sliding_to_limit if (to_beat < np.inf).any() else None
    return minimize(objective, runs, Stopping(options.maxiter, tolerance, precision, to_beat, is_futile))


def _pass_near_barrier(objective: Objective, runs: Runs, options: Options) -> Objective:
    """Let the runs that the near barrier holds back go on in logs. Returns the objective that they then obey."""
    is_held = objective.is_at_barrier(runs.points, runs.which) & ~runs.is_spike & np.isfinite(runs.losses)
    if not (is_held.any() and objective.problem.family.is_in_logs):
        return objective
    held = np.flatnonzero(is_held)
    roomier = replace(objective, barrier=FAR_BARRIER)
    onward = converge(roomier, runs.take(held), options)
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
