"""Estimating the time at which a hazard switches on or the lifetimes end, where the likelihood jumps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import expit

from .._data.interface import CLEARANCE
from .._likelihood.effects import EFFECT, Effect
from .._likelihood.problem import Problem
from .._typing import Array
from .estimates import Estimates, diagnose, without_search
from .limiting_fits import equal_within
from .options import Options
from .search import descend

# A threshold misses its failure by this share, so that the failure has a density.
_HAIR = 1e-12
# How many times are fitted at first, and how many of the best must have been fitted in the end.
_FIRST_FITS, _LATER_FITS = 14, 4
# The most times that are ranked to each side of the best, and the values of the model that a ranking may take.
_MOST_RANKED, _VALUES_PER_RANKING = 300, 2_000_000
# A step in the hazard before these last few failure times would be a spike on them.
_LAST_FEW = 3
# For the constrained search: the step of its differences, the room that it leaves for them, and its constraints.
_STEP, _ROOM, _MOST_CONSTRAINTS = 1e-7, 1e-5, 1000


def estimate_threshold(problem: Problem, estimate: Callable[[Problem], Estimates], options: Options) -> Estimates:
    """The best failure time, unless a smooth maximum between failures is higher."""
    shifts = _shifting_columns(problem)
    if shifts.any() and problem.rows.exact.any():
        found = Estimates.at(problem, np.zeros((problem.count, len(problem.names))), np.zeros(problem.count))
        for row in np.arange(problem.count)[:, None]:
            found.put(row, _with_covariates(problem.select(row), shifts, estimate, options))
        return found
    found = _at_best_failure(problem, estimate, options)
    start = found.values.copy()
    start[:, _column(problem)] += CLEARANCE * _side(problem)
    smooth = diagnose(descend(problem, start[:, None], options))
    is_higher = smooth.log_likelihood > np.fmax(found.log_likelihood, -np.inf) + equal_within(problem)
    is_higher &= smooth.status == "interior"
    found.put(np.flatnonzero(is_higher), smooth.take(is_higher))
    return found


def _column(problem: Problem) -> int:
    return problem.names.index(str(problem.family.threshold))


def _side(problem: Problem) -> int:
    """1 if the threshold lies after the failures, and -1 if before."""
    return 1 if problem.family.ends_at_threshold else -1


def _shifting_columns(problem: Problem) -> Array:
    """Which coefficients move the threshold from row to row."""
    names = {problem.family.threshold, EFFECT.name if problem.design.effect is Effect.TIME else None}
    return np.array([each.parameter in names for each in problem.design.predictors for _ in each.columns], dtype=bool)


def _at_best_failure(
    problem: Problem, estimate: Callable[[Problem], Estimates], options: Options, shift: Array | None = None
) -> Estimates:
    """``shift`` is the log of each row's threshold over the baseline's."""
    name, rows = str(problem.family.threshold), np.arange(problem.count)
    has_early_hazard = _has_early_hazard(problem)
    times = (_candidates(problem, row, has_early_hazard, shift) for row in rows.tolist())
    best = [_best_of(each * (1 + _HAIR * _side(problem)), problem, row, options) for row, each in enumerate(times)]
    held = estimate(problem.restated(fixed={**problem.fixed, name: np.array(best)}))
    found = Estimates.at(problem, held.values.copy(), held.log_likelihood.copy())
    found.put(rows, replace(held, status=np.where(held.status == "interior", "boundary", held.status)))
    found.concerned[:, _column(problem)] = True
    # A limit that was reached there has its threshold held, so it is no model in its own right.
    found.reached[:] = None
    found.too_few_failures[:] |= problem.likelihood.distinct_failures < 2
    return found


def _best_of(times: Array, problem: Problem, row: int, options: Options) -> float:
    """The likelihood is jagged in the threshold, and the other estimates are not. So a few fits rank every time."""
    if len(times) == 1:
        return times[0]
    problem, positions = problem.select(np.array([row])), np.arange(len(times))
    heights = np.full(len(times), -np.inf)
    fits: dict[int, Array] = {}
    n_ranked = int(np.clip(_VALUES_PER_RANKING // problem.likelihood.size, _FIRST_FITS, _MOST_RANKED))
    fresh, starts = _crowding_at_ends(len(times), _FIRST_FITS), None
    while len(fresh):
        held = problem.restated(fixed={**problem.fixed, str(problem.family.threshold): times[fresh]})
        values, heights[fresh] = _nearest_maxima(held, starts, options)
        fits |= dict(zip(fresh.tolist(), values, strict=True))

        known, best = sorted(fits), int(heights.argmax())
        before, after = _crowding_at_ends(best + 1, n_ranked), best + _crowding_at_ends(len(times) - best, n_ranked)
        ranked = positions if len(times) <= 2 * n_ranked else np.union1d(before, after)
        guesses = np.column_stack([np.interp(ranked, known, each) for each in np.transpose([fits[k] for k in known])])
        guesses[:, _column(problem)] = np.log(times[ranked])
        bounds = np.fmax(problem.log_likelihood(guesses[None], np.zeros(1, dtype=int))[0], heights[ranked])
        chosen = [each for each in (-bounds).argsort()[:_LATER_FITS] if ranked[each] not in fits]
        fresh, starts = ranked[chosen], guesses[chosen, None]
    return times[heights.argmax()]


def _nearest_maxima(problem: Problem, starts: Array | None, options: Options) -> tuple[Array, Array]:
    """The values and the log-likelihoods, without the cost of a diagnosis."""
    if not problem.is_free.any():
        found = without_search(problem)
        return found.values, np.fmax(found.log_likelihood, -np.inf)
    outcome = descend(problem, starts, options)
    objective, runs = outcome.objective, outcome.runs
    return objective.coordinates.unpack(runs.points, runs.rows).values, -runs.values * objective.failures


def _crowding_at_ends(size: int, count: int) -> Array:
    """At most so many positions. Near an end few failures lie to one side, so the estimates change fastest there."""
    return np.unique(np.rint((size - 1) * expit(np.linspace(-1, 1, count) * np.log(2 * size))).astype(int))


def _has_early_hazard(problem: Problem) -> bool:
    """Whether a unit can fail before the threshold."""
    values = problem.family.ordinary_values(1)[0]
    has_background = problem.data.background is not None
    return has_background or bool(problem.family.log_hazards(values, np.exp(values[_column(problem)] - 1))[1] > -np.inf)


def _candidates(problem: Problem, row: int, has_early_hazard: bool, shift: Array | None) -> Array:
    """The times at which the threshold of one problem of the batch may lie."""
    data = problem.data_sets[min(row, len(problem.data_sets) - 1)]
    if shift is not None:
        data = problem.select(np.array([row])).rows.rescaled(np.exp(-shift))
    if problem.family.ends_at_threshold:
        return np.array([data.last_alive])
    lower, upper = data.failure_bounds
    times = np.unique(np.concatenate([lower[lower > 0], upper[upper > 0]]))
    if has_early_hazard:
        return times[: max(len(times) - _LAST_FEW, 1)]
    return times[: max(np.searchsorted(times, upper.min(), side="right"), 1)]


def _with_covariates(
    problem: Problem, shifts: Array, estimate: Callable[[Problem], Estimates], options: Options
) -> Estimates:
    """Each failure must lie on the right side of its own threshold: a linear constraint on the coefficients."""
    columns = problem.coefficients.start + np.flatnonzero(shifts)
    matrix = (problem.design.matrix - problem.origin)[:, shifts]

    def at(coefficients: Array) -> Estimates:
        held = dict(zip([problem.names[each] for each in columns], coefficients, strict=True))
        return _at_best_failure(
            problem.restated(fixed={**problem.fixed, **held}), estimate, options, matrix @ coefficients
        )

    best = at(np.array([np.ravel(problem.fixed.get(problem.names[each], 0.0))[0] for each in columns]))
    while best.usable[0] and problem.is_free[columns].any():
        onward = at(_constrained_maximum(problem, best.values[0], columns, matrix)[columns])
        if not onward.log_likelihood[0] > best.log_likelihood[0] + 100 * equal_within(problem)[0]:
            break
        best = onward
    best.concerned[:, columns] = problem.is_free[columns]
    return best


def _constrained_maximum(problem: Problem, values: Array, columns: Array, matrix: Array) -> Array:
    rows, threshold = problem.rows, _column(problem)
    units = np.ones(len(values))
    units[problem.coefficients] = problem.coefficient_units
    units[: problem.coefficients.start] = [
        problem.likelihood.scale[0] ** each.per_time if each.lower == -np.inf else 1
        for each in problem.family.parameters
    ]
    moves = np.diag(1 / units)[problem.is_free & np.isfinite(values)]
    side = _side(problem)
    start = values + 2 * _ROOM * side * (np.arange(len(values)) == threshold)
    leads = np.where(rows.exact, side * (matrix @ values[columns] + start[threshold] - np.log(rows.lower)), -np.inf)
    nearest = np.argsort(np.where(leads > 0, leads, np.inf))[: min(_MOST_CONSTRAINTS, (leads > 0).sum())]
    constraint = LinearConstraint(
        -side * (moves[:, threshold] + matrix[nearest] @ moves[:, columns].T), ub=leads[nearest] - _ROOM
    )
    offsets = _STEP * np.vstack([np.zeros(len(moves)), np.eye(len(moves)), -np.eye(len(moves))])

    def loss(point: Array) -> tuple[float, Array]:
        heights = problem.log_likelihood(start + (point + offsets)[None] @ moves, np.zeros(1, dtype=int))[0]
        centre, ahead, behind = np.split(
            np.nan_to_num(-heights / problem.likelihood.failures, nan=1e3, posinf=1e3), [1, 1 + len(moves)]
        )
        return centre[0], (ahead - behind) / (2 * _STEP)

    found = minimize(
        loss, np.zeros(len(moves)), jac=True, method="SLSQP", constraints=constraint, options={"ftol": 1e-11}
    )
    return start + found.x @ moves
