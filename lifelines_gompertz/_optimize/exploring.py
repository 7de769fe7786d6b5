"""Finding the local optima of the likelihood, from many starts, under the centring penalty."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.stats import qmc

from .._likelihood.coarsening import TO_EXPLORE, baseline_only, coarsened, stages
from .._likelihood.effects import Effect
from .._likelihood.family import UnderLateEntry
from .._likelihood.parameters import to_links
from .._likelihood.problem import Problem
from .._numerics.differences import magnitudes
from .._typing import Array
from .local_optima import best_optima
from .newton import Stopping, minimize
from .objective import Objective, ProfiledRateObjective
from .runs import Options, Runs

# How many quasi-random points are screened, by the number of coordinates, and how many of them may be starts.
_SCREENED_BY_DIMENSION, _MOST_STARTS = (1, 16, 32, 128, 256, 512), 16
# Without a rule for the time unit the usual region is a guess, which takes this many times the starts.
_WITHOUT_UNIT_RULE = 4
# A plugin's remote modes have no starts of their own, so it gets this many times the others, unless some are given.
_UNCHARTED = 2
# How many optima of the baseline alone are kept, and how far below the best they may lie: it ranks them roughly.
_BASELINE_OPTIMA, _BASELINE_MARGIN = 4, 12.0
# Two runs this close in every coordinate are in the same basin.
_SAME_BASIN = 0.25
# A last step need not be measured if it gains less than this many times the tolerance.
_LAST_GAIN = 500
# The baseline is explored again if the predictor has moved by more than this, per standard deviation.
_MOVED_PREDICTOR = 0.3
# With more failures than this, different baselines agree roughly on the time scales.
_FEW_FAILURES = 100
# A strong effect changes the log of the time scale by this much, per standard deviation.
_STRONG_EFFECT = 2.0
# A middling frailty variance, at which its search starts.
_FIRST_FRAILTY = 0.5


def explore(objective: Objective, given: Array | None, options: Options) -> Runs:
    """The penalized optimum from each start, with the same number of runs for every problem."""
    if objective.problem.likelihood.is_by_row:
        return _explore_by_baseline(objective, given, options)
    return _explore_coarsely(objective.problem, given, options)


def side_by_side(starts: list[Array], n_problems: int) -> Array:
    """Arrays of shape (problems or 1, starts, size) as one."""
    return np.concatenate([np.broadcast_to(each, (n_problems, *each.shape[1:])) for each in starts], axis=1)


def _explore_coarsely(problem: Problem, given: Array | None, options: Options) -> Runs:
    """From the usual starts and any others, on coarse data. The optima get their losses on the problem itself."""
    coarse = Objective(coarsened(problem, TO_EXPLORE))
    first = ProfiledRateObjective.of(coarse.problem) or coarse
    is_uncharted = given is None and problem.family.has_unit_rule and not problem.family.is_built_in
    starts = [usual_starts(first, options.thoroughness * (_UNCHARTED if is_uncharted else 1))]
    if given is not None:
        starts.append(first.coordinates.locate(given))
    if first is not coarse:
        runs = penalized_optima(first, starts, options)
        kept = np.isfinite(runs.losses)
        values = np.full((len(kept), len(problem.names)), np.nan)
        values[kept] = first.values(runs.points[kept], runs.which[kept])
        starts = [coarse.coordinates.locate(values.reshape(problem.count, -1, len(problem.names)))]
    runs = penalized_optima(coarse, starts, options)
    if coarse.problem is not problem:
        kept = np.isfinite(runs.losses)
        runs.losses[kept] = Objective(problem, is_centred=True)(runs.points[kept, None], runs.which[kept])[:, 0]
    return runs


def _explore_by_baseline(objective: Objective, given: Array | None, options: Options) -> Runs:
    """Rows that cannot be merged are dear, so the starts are the optima of the baseline alone, at some coefficients."""
    problem, locate = objective.problem, objective.coordinates.locate

    def has_moved(one: Array, other: Array) -> bool:
        return np.abs((one - other) * problem.design.spreads).sum() > _MOVED_PREDICTOR

    no_effect = np.zeros(len(problem.design.names))
    known = [each.ravel()[problem.coefficients] for each in (problem.rival, given) if each is not None]
    guess = next((each for each in known if np.isfinite(each).all()), no_effect)
    values, guess = _baseline_optima(problem, guess, options)
    starts = [locate(each) for each in (values, given) if each is not None]
    if problem.design.effect is Effect.TIME and problem.likelihood.failures.min() < _FEW_FAILURES:
        # Time scales that suit a simpler baseline can smear a feature which this one would fit.
        others = [no_effect] if has_moved(guess, no_effect) else []
        if problem.rows.entry.all():
            # With nobody seen from time 0 the hazard may be near 1 / t, which no time scale alters.
            others += _strong_effects(problem)
        starts += [locate(_baseline_optima(problem, each, options)[0]) for each in others]
    runs = penalized_optima(objective, starts, options)

    best = runs.take(runs.losses.argmin(axis=0, keepdims=True))
    coefficients = objective.values(best.points, best.which)[0, problem.coefficients]
    if not has_moved(baseline_only(problem, coefficients)[1], guess):
        return runs
    found = np.where(np.isfinite(runs.losses)[:, None], runs.points, np.nan)
    fresh = locate(_baseline_optima(problem, coefficients, options)[0])
    return penalized_optima(objective, [found.reshape(problem.count, -1, best.points.size), fresh], options)


def _strong_effects(problem: Problem) -> list[Array]:
    """Coefficients that give each free column of the effect in turn a strong one, of either sign."""
    design = problem.design
    singles = np.diag(_STRONG_EFFECT / design.spreads)[design.is_effect & problem.is_free[problem.coefficients]]
    return [*singles, *-singles]


def _baseline_optima(problem: Problem, coefficients: Array, options: Options) -> tuple[Array, Array]:
    """Values with shape (1, starts, parameters), and the coefficients that they share."""
    alone, coefficients = baseline_only(problem, coefficients)
    objective = Objective(stages(alone)[0])
    optima = Runs.starting_at(np.empty((1, 1, 0)))
    if alone.is_free.any():
        runs = _explore_coarsely(objective.problem, None, options)
        optima, _ = best_optima(objective, runs, _BASELINE_OPTIMA, _BASELINE_MARGIN)
    baselines = objective.values(optima.points, optima.which)
    others = np.append(coefficients, [np.log(_FIRST_FRAILTY)] * problem.design.has_frailty)
    return np.hstack([baselines, np.tile(others, (len(baselines), 1))])[None], coefficients


def penalized_optima(objective: Objective, starts: list[Array], options: Options) -> Runs:
    """Descend under the centring penalty, and give up each run that joins a better one."""
    points = side_by_side(starts, objective.problem.count)

    def has_joined_a_better_run(runs: Runs, active: Array) -> Array:
        which, here = runs.which[active], runs.points[active]
        rivals = runs.points.reshape(points.shape)[which]
        is_near = (np.abs(rivals - here[:, None]) < _SAME_BASIN * magnitudes(here)[:, None]).all(axis=2)
        is_better = runs.losses.reshape(points.shape[:2])[which] < runs.losses[active, None]
        return (is_near & is_better).any(axis=1)

    # A hundredth of what the penalty costs per unit: enough to stop within a tenth of a unit.
    tolerance = objective.centring_strength / 100
    stopping = Stopping(options.maxiter, tolerance, tolerance, objective.loss_to_beat)
    stopping = stopping._replace(is_redundant=has_joined_a_better_run, last_gain=_LAST_GAIN * tolerance)
    return minimize(replace(objective, is_centred=True), Runs.starting_at(points), stopping)


def usual_starts(objective: Objective, thoroughness: int) -> Array:
    """Points of shape (problems, starts, coordinates), for a problem without covariates.

    Quasi-random points are screened, and the best of each orthant of the usual region is kept:
    the best overall would crowd into one basin. The family's own starts join them.
    """
    problem, coordinates = objective.problem, objective.coordinates
    family, likelihood, count = problem.family, problem.likelihood, problem.count
    centre, width = coordinates.typical
    starts = []
    for design in _sobol_designs(len(centre), thoroughness * (1 if family.has_unit_rule else _WITHOUT_UNIT_RULE)):
        points = centre + width * design
        for_each_problem = np.broadcast_to(points, (count, *points.shape)).reshape(count, -1, len(centre))
        losses = objective(for_each_problem, np.arange(count)).reshape(count, len(points), -1)
        orthants = losses.min(axis=2).argsort(axis=1, kind="stable")[:, :_MOST_STARTS]
        best_in_each = np.take_along_axis(losses.argmin(axis=2), orthants, axis=1)
        starts.append(points[orthants, best_in_each])
    first, last = likelihood.first_failure / likelihood.scale, likelihood.last_failure / likelihood.scale
    for start in family.starts(first, last) if family.starts else ():
        if likelihood.has_late_entry or not isinstance(start, UnderLateEntry):
            values = to_links(family.parameters, np.broadcast_arrays(first, *start)[1:])
            starts.append(coordinates.locate(values[:, None], is_unit_free=True))
    return side_by_side(starts, count)


@cache
def _sobol_designs(size: int, count: int) -> list[Array]:
    """Sobol points grouped by orthant. Most lie in [-1, 1], and some up to three times as far."""
    n_split = min(size, len(_SCREENED_BY_DIMENSION) - 1)
    engine = qmc.Sobol(size, rng=0)
    designs = []
    for _ in range(count):
        points = 2 * engine.random(_SCREENED_BY_DIMENSION[n_split]) - 1
        # A Sobol sequence fills the orthants of its first dimensions evenly.
        orthants = (points[:, :n_split] > 0) @ 2 ** np.arange(n_split)
        stretched = points * (1 + 2 * points**4)
        designs.append(stretched[orthants.argsort(kind="stable")].reshape(2**n_split, -1, size))
    return designs
