"""Finding the basins of the likelihood, from many starts, under a faint pull towards ordinary values."""

from dataclasses import replace

import numpy as np

from .._likelihood.coarsening import outline, sketch, stages
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._numerics.differences import magnitudes
from .._typing import Array
from .local_optima import best_ends
from .newton import Runs, minimize
from .objective import LevelledObjective, Objective
from .options import Options
from .predictors import objective_for
from .starts import choose_starts, side_by_side

# How many ends of a sketch are kept, and how far below the best they may lie: a sketch ranks them roughly.
_SKETCHED_ENDS, _SKETCH_MARGIN = 4, 12.0
# Two runs this close in every coordinate are in the same basin.
_SAME_BASIN = 0.25
# The baseline is explored again if the predictor has moved by more than this, per standard deviation.
_MOVED_PREDICTOR = 0.3
# With more failures than this, different baselines agree roughly on the time scales.
_FEW_FAILURES = 100
# A strong effect changes the log of the time scale by this much, per standard deviation.
_STRONG_EFFECT = 2.0


def explore(objective: Objective, given: Array | None, limit: Array | None, options: Options) -> Runs:
    """Where each start comes to rest, with the same number of runs for every problem."""
    if objective.problem.likelihood.terms[0].rows is None:
        return _explore_outline(objective.problem, given, limit, options)
    return _explore_rows(objective, given, limit, options)


def _explore_rows(objective: Objective, given: Array | None, limit: Array | None, options: Options) -> Runs:
    """Rows that cannot be merged are dear, so the baseline's basins are found on a sketch of them."""
    problem, locate = objective.problem, objective.coordinates.locate

    def has_moved(one: Array, other: Array) -> bool:
        return np.abs((one - other) * problem.design.spreads).sum() > _MOVED_PREDICTOR

    no_effect = np.zeros(len(problem.design.names))
    known = [
        each.reshape(-1, len(problem.names))[0, problem.coefficients] for each in (limit, given) if each is not None
    ]
    starts, sketched = _sketched_starts(problem, next((x for x in known if np.isfinite(x).all()), no_effect), options)
    points = [locate(each) for each in (starts, given) if each is not None]
    has_few_failures = problem.likelihood.failures.min() < _FEW_FAILURES
    if problem.design.effect is Effect.TIME and has_few_failures:
        # Time scales that suit a simpler baseline can smear a feature which this one would fit.
        others = [no_effect] if has_moved(sketched, no_effect) else []
        if problem.rows.entry.all():
            # With nobody seen from time 0 the hazard may be near 1 / t, which no time scale alters.
            others += _strong_effects(problem)
        points += [locate(_sketched_starts(problem, each, options)[0]) for each in others]
    rested = _come_to_rest(objective, points, options, limit)

    best = rested.take(rested.values.argmin(axis=0, keepdims=True))
    coefficients = objective.coordinates.unpack(best.points, best.rows).values[0, problem.coefficients]
    if not has_moved(sketch(problem, coefficients)[1], sketched):
        return rested
    ends = np.where(np.isfinite(rested.values)[:, None], rested.points, np.nan)
    points = [
        ends.reshape(problem.count, -1, ends.shape[1]),
        locate(_sketched_starts(problem, coefficients, options)[0]),
    ]
    return _come_to_rest(objective, points, options, limit)


def _strong_effects(problem: Problem) -> list[Array]:
    """Coefficients that give each free column of the effect in turn a strong one, of either sign."""
    design = problem.design
    singles = np.diag(_STRONG_EFFECT / design.spreads)[design.is_effect & problem.is_free[problem.coefficients]]
    return [*singles, *-singles]


def _sketched_starts(problem: Problem, coefficients: Array, options: Options) -> tuple[Array, Array]:
    """Values with shape (1, starts, parameters), and the coefficients that they share."""
    alone, coefficients = sketch(problem, coefficients)
    objective = objective_for(stages(alone)[0])
    points, rows = np.empty((1, 0)), np.zeros(1, dtype=int)
    if alone.is_free.any():
        rested = _explore_outline(objective.problem, None, None, options)
        ends = best_ends(objective, rested, _SKETCHED_ENDS, _SKETCH_MARGIN)[0]
        points, rows = ends.points, ends.rows
    baselines = objective.coordinates.unpack(points, rows).values
    others = np.append(coefficients, [np.log(0.5)] * problem.design.has_frailty)
    return np.hstack([baselines, np.tile(others, (len(baselines), 1))])[None], coefficients


def _explore_outline(problem: Problem, given: Array | None, limit: Array | None, options: Options) -> Runs:
    """Explore from the usual starts and any others. The ends have their values on the problem itself."""
    rough = objective_for(outline(problem))
    levelled = LevelledObjective.of(rough.problem)
    first = levelled or rough
    starts = [choose_starts(first, options.thoroughness), *([] if given is None else [first.coordinates.locate(given)])]
    if levelled:
        runs = _come_to_rest(levelled, starts, options, limit)
        starts = [rough.coordinates.locate(levelled.ends(runs.points, runs.rows, np.isfinite(runs.values)))]
    rested = _come_to_rest(rough, starts, options, limit)
    if rough.problem is not problem:
        ends = np.flatnonzero(np.isfinite(rested.values))
        rested.values[ends] = Objective(problem, is_pulled=True)(rested.points[ends, None], rested.rows[ends])[:, 0]
    return rested


def _come_to_rest(objective: Objective, starts: list[Array], options: Options, limit: Array | None) -> Runs:
    points = side_by_side(starts, objective.problem.count)
    # A hundredth of what the pull costs per unit: enough to rest within a tenth of a unit.
    tolerance, n_starts = objective.pull_strength / 100, points.shape[1]

    def has_joined_a_better_run(runs: Runs, active: Array) -> Array:
        rows, here = runs.rows[active], runs.points[active]
        rivals = runs.points.reshape(points.shape)[rows]
        is_near = (np.abs(rivals - here[:, None]) < _SAME_BASIN * magnitudes(here)[:, None]).all(axis=2)
        return (is_near & (runs.values.reshape(-1, n_starts)[rows] < runs.values[active, None])).any(axis=1)

    pulled = replace(objective, is_pulled=True)
    runs, to_beat = Runs.starting_at(points), objective.at(limit)
    return minimize(pulled, runs, tolerance, tolerance, options.maxiter, to_beat, has_joined_a_better_run)
