"""The search for the maximum of each problem in a batch.

1. Explore from many starts on compressed data, under a faint pull towards ordinary values.
2. Release the pull on the best few ends. One that slides away is heading for a boundary.
3. Keep the best that is not a spike, and finish it on the whole data.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._likelihood.coarsening import stages
from .._likelihood.problem import Problem
from .._typing import Array
from .exploring import explore
from .local_optima import SAME_MAXIMUM, SPIKE_GROWTH, best_ends, is_settled, is_spike, rank_within, with_narrow_peak
from .newton import Runs, minimize
from .objective import FAR_WALL, Objective
from .options import Options
from .predictors import objective_for
from .starts import side_by_side

# In units of log-likelihood: a step that gains less than the tolerance has stalled, and a run with less than the
# precision left to gain is done.
_TOLERANCE, _PRECISION = 1e-7, 1e-9
# Per failure, smaller gains than these are rounding error.
_ROUNDING_TOLERANCE, _ROUNDING_PRECISION = 1e-13, (1e-17, 1e-14)
# How many ends are released, and how far below the best they may lie.
_FINALISTS, _FINALIST_MARGIN = 3, 3.0


@dataclass(frozen=True)
class Outcome:
    """The best run of each problem, with what the diagnosis needs to know of its past."""

    objective: Objective
    runs: Runs
    #: Where the run rested under the pull.
    rest: Array
    spike: Array
    #: A spike reached a higher likelihood, and was set aside.
    spike_elsewhere: Array
    at_wall: Array

    @property
    def settled(self) -> Array:
        return is_settled(self.objective, self.runs)


def descend(problem: Problem, starts: Array | None, options: Options) -> Outcome:
    """Climb to the nearest maximum from one start per problem: by default, the middle of the usual region."""
    objectives = [objective_for(stage) for stage in stages(problem)]
    coordinates = objectives[0].coordinates
    points = coordinates.typical[0][None, None] if starts is None else coordinates.locate(starts[:, :1])
    first = runs = Runs.starting_at(side_by_side([points], problem.count))
    for objective in objectives:
        runs = _finish(objective, runs, options)
    no = np.zeros(problem.count, dtype=bool)
    return Outcome(objectives[-1], runs, first.points, no, no, objectives[-1].at_wall(runs.points, runs.rows))


def search(problem: Problem, given: Array | None, best_limit: Array | None, options: Options) -> Outcome:
    """Solve every problem.

    ``given`` holds extra starts, with shape (problems or 1, starts, parameters). ``best_limit`` holds
    values at the best limit that is known. A run that heads there, or lags behind it, is given up.
    """
    coarse, *finer = (objective_for(stage) for stage in stages(problem))
    rested = explore(coarse, given, best_limit, options)
    finalists, spike_values = best_ends(coarse, rested, _FINALISTS, _FINALIST_MARGIN)
    released = _finish(coarse, finalists, options, best_limit)
    spike = is_spike(coarse, released)
    np.minimum.at(spike_values, released.rows[spike], released.values[spike])

    # Among equal likelihoods the finalists' own order decides, so rounding cannot.
    ranked = released.values * coarse.evidence[released.rows] + SAME_MAXIMUM / 10 * rank_within(released.rows)
    order = np.lexsort((ranked, spike, ~np.isfinite(ranked), released.rows))
    winners = order[rank_within(released.rows[order]) == 0]
    best, spike = released.take(winners), spike[winners]
    # Where there is nothing but spikes, the highest that was seen stands for them.
    highest = rested.take(np.lexsort((rested.values, rested.rows))[rank_within(rested.rows) == 0])
    surpassed = np.flatnonzero(spike & (highest.values < best.values))
    best.put(surpassed, highest.take(surpassed))
    spike_elsewhere = ~spike & (spike_values < best.values)
    for stage in finer:
        alive = np.flatnonzero(np.isfinite(best.values))
        best.put(alive, _finish(stage, best.take(alive), options, best_limit))
    objective = _pass_near_wall([coarse, *finer][-1], best, spike, options, best_limit)
    return Outcome(
        objective, best, finalists.points[winners], spike, spike_elsewhere, objective.at_wall(best.points, best.rows)
    )


def _finish(objective: Objective, runs: Runs, options: Options, limit: Array | None = None) -> Runs:
    tolerance = np.maximum(_TOLERANCE / objective.evidence, _ROUNDING_TOLERANCE)
    precision = np.clip(_PRECISION / objective.evidence, *_ROUNDING_PRECISION)
    return minimize(objective, runs, tolerance, precision, options.maxiter, objective.at(limit))


def _pass_near_wall(objective: Objective, runs: Runs, spike: Array, options: Options, limit: Array | None) -> Objective:
    """Let the runs that the near wall holds back go on in logs. Returns the objective that they then obey."""
    held = np.flatnonzero(objective.at_wall(runs.points, runs.rows) & ~spike & np.isfinite(runs.values))
    if not (len(held) and objective.problem.family.is_in_logs):
        return objective
    roomier = replace(objective, wall=FAR_WALL)
    onward = _finish(roomier, runs.take(held), options, limit)
    gain = (runs.values[held] - onward.values) * objective.evidence[onward.rows]
    spike[held] = with_narrow_peak(roomier, onward, gain > SPIKE_GROWTH * np.log(FAR_WALL / objective.wall))
    runs.put(held[~spike[held]], onward.take(~spike[held]))
    return roomier
