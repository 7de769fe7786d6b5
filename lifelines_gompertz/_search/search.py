"""The search for the maximum of each problem in a batch.

1. Explore from many starts on compressed data, under a faint pull towards ordinary values.
2. Release the pull on the best few ends. One that slides away is heading for a boundary.
3. Keep the best that is not a spike, and finish it on the whole data.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._input.options import Options
from .._numerics.differences import magnitudes
from .._problem.approximations import outline, sketch, stages
from .._problem.problem import Problem
from .._typing import Array
from .level import LevelledObjective
from .newton import Runs, minimize
from .objective import FAR_WALL, PULL, Objective
from .predictors import objective_for
from .spikes import has_narrow_peak, loss_beside_threshold
from .starts import choose_starts, side_by_side

# These are in units of log-likelihood. A step that gains less than the tolerance has stalled. A run with less
# than the precision left to gain is done, and one with less than SETTLED has found its maximum.
_TOLERANCE, _PRECISION, SETTLED = 1e-7, 1e-9, 1e-3
# Per failure, smaller gains than these are rounding error.
_ROUNDING_TOLERANCE, _ROUNDING_PRECISION, _ROUNDING_SETTLED = 1e-13, (1e-17, 1e-14), 1e-10
# Ends whose likelihoods differ by less are the same maximum.
_SAME_MAXIMUM = 1e-4
# How many ends are released, and how far below the best they may lie. A sketch ranks them less surely.
_FINALISTS, _FINALIST_MARGIN, _SKETCHED_ENDS, _SKETCH_MARGIN = 3, 3.0, 4, 12.0
# Two runs this close in every coordinate are in the same basin.
_SAME_BASIN = 0.25
# A spike gains at least 1 in log-likelihood each time that it narrows by a factor of e. A limit gains ever less.
_SPIKE_GROWTH = 0.5
# The baseline is explored again if the predictor has moved by more than this, per standard deviation.
_MOVED_PREDICTOR = 0.3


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
        return _is_settled(self.objective, self.runs)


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
    rested = _explore_problem(coarse, given, best_limit, options)
    finalists, spike_values = _best_ends(coarse, rested, _FINALISTS, _FINALIST_MARGIN)
    released = _finish(coarse, finalists, options, best_limit)
    spike = _is_spike(coarse, released)
    np.minimum.at(spike_values, released.rows[spike], released.values[spike])

    # Among equal likelihoods the finalists' own order decides, so rounding cannot.
    ranked = released.values * coarse.evidence[released.rows] + _SAME_MAXIMUM / 10 * _rank_within(released.rows)
    order = np.lexsort((ranked, spike, ~np.isfinite(ranked), released.rows))
    winners = order[_rank_within(released.rows[order]) == 0]
    best, spike = released.take(winners), spike[winners]
    spike_elsewhere = ~spike & (spike_values < best.values)
    for stage in finer:
        alive = np.flatnonzero(np.isfinite(best.values))
        best.put(alive, _finish(stage, best.take(alive), options, best_limit))
    objective = _pass_near_wall([coarse, *finer][-1], best, spike, options, best_limit)
    return Outcome(
        objective, best, finalists.points[winners], spike, spike_elsewhere, objective.at_wall(best.points, best.rows)
    )


def _explore_problem(objective: Objective, given: Array | None, best_limit: Array | None, options: Options) -> Runs:
    """Where each start comes to rest under the pull, with the same number of runs for every problem."""
    problem, coordinates = objective.problem, objective.coordinates
    if problem.likelihood.terms[0].rows is None:
        return _explore_outline(problem, given, options, best_limit)

    # Rows that cannot be merged are dear, so the baseline's basins are found on a sketch of them.
    known = [
        each[0, problem.coefficients]
        for each in (best_limit, None if given is None else given[:, 0])
        if each is not None
    ]
    coefficients = next((each for each in known if np.isfinite(each).all()), np.zeros(len(problem.design.names)))
    starts, sketched = _sketched_starts(problem, coefficients, options)
    rested = _explore(
        objective, [coordinates.locate(each) for each in (starts, given) if each is not None], options, best_limit
    )
    best = rested.take(rested.values.argmin(axis=0, keepdims=True))
    coefficients = coordinates.unpack(best.points, best.rows).values[0, problem.coefficients]
    if np.abs((sketch(problem, coefficients)[1] - sketched) * problem.design.spreads).sum() < _MOVED_PREDICTOR:
        return rested
    ends = np.where(np.isfinite(rested.values)[:, None], rested.points, np.nan).reshape(
        problem.count, -1, best.points.shape[1]
    )
    starts = _sketched_starts(problem, coefficients, options)[0]
    return _explore(objective, [ends, coordinates.locate(starts)], options, best_limit)


def _sketched_starts(problem: Problem, coefficients: Array, options: Options) -> tuple[Array, Array]:
    """Values with shape (1, starts, parameters), and the coefficients that they share."""
    alone, coefficients = sketch(problem, coefficients)
    objective = objective_for(stages(alone)[0])
    points, rows = np.empty((1, 0)), np.zeros(1, dtype=int)
    if alone.is_free.any():
        rested = _explore_outline(objective.problem, None, options, None)
        ends = _best_ends(objective, rested, _SKETCHED_ENDS, _SKETCH_MARGIN)[0]
        points, rows = ends.points, ends.rows
    baselines = objective.coordinates.unpack(points, rows).values
    others = np.append(coefficients, [np.log(0.5)] * problem.design.has_frailty)
    return np.hstack([baselines, np.tile(others, (len(baselines), 1))])[None], coefficients


def _explore_outline(problem: Problem, given: Array | None, options: Options, limit: Array | None) -> Runs:
    """Explore from the usual starts and any others. The ends have their values on the problem itself."""
    rough = objective_for(outline(problem))
    levelled = LevelledObjective.of(rough.problem)
    first = levelled or rough
    starts = [choose_starts(first, options.thoroughness), *([] if given is None else [first.coordinates.locate(given)])]
    if levelled:
        starts = [rough.coordinates.locate(levelled.ends(_explore(levelled, starts, options, limit)))]
    rested = _explore(rough, starts, options, limit)
    if rough.problem is not problem:
        ends = np.flatnonzero(np.isfinite(rested.values))
        rested.values[ends] = Objective(problem, is_pulled=True)(rested.points[ends, None], rested.rows[ends])[:, 0]
    return rested


def _explore(objective: Objective, starts: list[Array], options: Options, limit: Array | None) -> Runs:
    points = side_by_side(starts, objective.problem.count)
    # A hundredth of what the pull costs per unit: enough to rest within a tenth of a unit.
    tolerance, n_starts = objective.pull_strength / 100, points.shape[1]

    def has_joined_a_better_run(runs: Runs, active: Array) -> Array:
        rows, here = runs.rows[active], runs.points[active]
        rivals = runs.points.reshape(points.shape)[rows]
        is_near = (np.abs(rivals - here[:, None]) < _SAME_BASIN * magnitudes(here)[:, None]).all(axis=2)
        return (is_near & (runs.values.reshape(-1, n_starts)[rows] < runs.values[active, None])).any(axis=1)

    pulled = replace(objective, is_pulled=True)
    runs, to_beat = Runs.starting_at(points), _value_at(objective, limit)
    return minimize(pulled, runs, tolerance, tolerance, options.maxiter, to_beat, has_joined_a_better_run)


def _best_ends(objective: Objective, runs: Runs, most: int, margin: float) -> tuple[Runs, Array]:
    """The best few distinct ends of each problem in order, and the value of its best spike."""
    count, evidence = objective.problem.count, objective.evidence[:, None]
    spike, spike_values = _is_spike(objective, runs), np.full(count, np.inf)
    np.minimum.at(spike_values, runs.rows[spike], runs.values[spike])
    order = np.lexsort((runs.values, spike, ~np.isfinite(runs.values), runs.rows)).reshape(count, -1)
    values = runs.values[order] * evidence
    worthy = (values < values[:, :1] + margin * objective.pull_strength[:, None] * evidence / PULL) & ~spike[order]
    worthy[:, 1:] &= np.diff(values, axis=1) > _SAME_MAXIMUM
    worthy[:, 0] = True
    worthy &= worthy.cumsum(axis=1) <= most
    # The pull handicaps a remote end, which may still have the highest likelihood.
    unpulled = runs.values - objective.pull(runs.points[:, None], runs.rows)[:, 0]
    unpulled = np.where(spike | np.isnan(unpulled), np.inf, unpulled)[order] * evidence
    overlooked = unpulled.min(axis=1) < unpulled.min(axis=1, where=worthy, initial=np.inf) - SETTLED
    worthy[overlooked, unpulled[overlooked].argmin(axis=1)] = True
    return runs.take(order[worthy]), spike_values


def _finish(objective: Objective, runs: Runs, options: Options, limit: Array | None = None) -> Runs:
    tolerance = np.maximum(_TOLERANCE / objective.evidence, _ROUNDING_TOLERANCE)
    precision = np.clip(_PRECISION / objective.evidence, *_ROUNDING_PRECISION)
    return minimize(objective, runs, tolerance, precision, options.maxiter, _value_at(objective, limit))


def _value_at(objective: Objective, values: Array | None) -> Array:
    problem = objective.problem
    if values is None or np.isnan(values).all():
        return np.full(problem.count, np.nan)
    return -problem.log_likelihood(values[:, None], np.arange(problem.count))[:, 0] / objective.failures


def _is_settled(objective: Objective, runs: Runs) -> Array:
    return runs.shortfall < np.maximum(SETTLED / objective.evidence[runs.rows], _ROUNDING_SETTLED)


def _is_spike(objective: Objective, runs: Runs) -> Array:
    """A spike is a narrow peak of the density that was still growing apace when the run had to stop."""
    is_growing = objective.gain_beyond_wall(runs.points, runs.rows) > _SPIKE_GROWTH
    if objective.problem.family.threshold:
        values = objective.coordinates.unpack(runs.points, runs.rows).values
        is_growing |= loss_beside_threshold(objective.problem, values, runs.rows) > _SPIKE_GROWTH
    return _with_narrow_peak(objective, runs, (is_growing | ~_is_settled(objective, runs)) & np.isfinite(runs.values))


def _with_narrow_peak(objective: Objective, runs: Runs, chosen: Array) -> Array:
    if chosen.any():
        values = objective.coordinates.unpack(runs.points[chosen], runs.rows[chosen]).values
        chosen[chosen] = has_narrow_peak(objective.problem, values, runs.rows[chosen])
    return chosen


def _pass_near_wall(objective: Objective, runs: Runs, spike: Array, options: Options, limit: Array | None) -> Objective:
    """Let the runs that the near wall holds back go on in logs. Returns the objective that they then obey."""
    held = np.flatnonzero(objective.at_wall(runs.points, runs.rows) & ~spike & np.isfinite(runs.values))
    if not (len(held) and objective.problem.family.is_in_logs):
        return objective
    roomier = replace(objective, wall=FAR_WALL)
    onward = _finish(roomier, runs.take(held), options, limit)
    gain = (runs.values[held] - onward.values) * objective.evidence[onward.rows]
    spike[held] = _with_narrow_peak(roomier, onward, gain > _SPIKE_GROWTH * np.log(FAR_WALL / objective.wall))
    runs.put(held[~spike[held]], onward.take(~spike[held]))
    return roomier


def _rank_within(rows: Array) -> Array:
    """0, 1, 2, ... within each stretch of equal, sorted rows."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
