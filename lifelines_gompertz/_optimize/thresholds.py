"""Estimating the time at which a hazard switches on or the lifetimes end, where the likelihood jumps."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import expit

from .._data.interface import CLEARANCE
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._typing import Array
from .limiting_fits import equal_within
from .maxima import Maxima, at_fixed_values, diagnose
from .runs import Options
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
# Per failure, a loss that no fit has. It stands in where there is none.
_HOPELESS = 1e3
_ONLY = np.zeros(1, dtype=int)


def maximize_with_threshold(problem: Problem, maximize: Callable[[Problem], Maxima], options: Options) -> Maxima:
    """The best failure time, unless a smooth maximum between failures is higher."""
    shifts = _shifting_columns(problem)
    if shifts.any() and problem.rows.exact.any():
        singles = (problem.select(which) for which in np.arange(problem.count)[:, None])
        return Maxima.join([_with_covariates(each, shifts, maximize, options) for each in singles])
    found = _at_best_failure(problem, maximize, options)
    if _onset_is_at_failure(problem, found):
        return found
    start = found.values.copy()
    start[:, _column(problem)] += CLEARANCE * _side(problem)
    smooth = diagnose(*descend(problem, start[:, None], options))
    is_higher = smooth.log_likelihood > np.fmax(found.log_likelihood, -np.inf) + equal_within(problem)
    is_higher &= smooth.status == "interior"
    found.put(np.flatnonzero(is_higher), smooth.take(is_higher))
    return found


def _onset_is_at_failure(problem: Problem, found: Maxima) -> bool:
    """Whether, with exact times, every likelihood falls as soon as the hazard switches on before that failure."""
    if problem.family.ends_at_threshold or not problem.likelihood.only_exits:
        return False
    earlier = found.values.copy()
    earlier[:, _column(problem)] -= _STEP
    return bool((problem.log_likelihood(earlier[:, None], np.arange(problem.count))[:, 0] < found.log_likelihood).all())


def _column(problem: Problem) -> int:
    return problem.names.index(str(problem.family.threshold))


def _side(problem: Problem) -> int:
    """1 if the threshold lies after the failures, and -1 if before."""
    return 1 if problem.family.ends_at_threshold else -1


def _shifting_columns(problem: Problem) -> Array:
    """Which coefficients move the threshold from row to row."""
    design = problem.design
    return design.acts_on([problem.family.threshold]) | (design.is_effect & (design.effect is Effect.TIME))


def _at_best_failure(
    problem: Problem, maximize: Callable[[Problem], Maxima], options: Options, shift: Array | None = None
) -> Maxima:
    """The maxima with the threshold at a failure. ``shift`` is the log of each row's threshold over the baseline's."""
    which, has_early_hazard = np.arange(problem.count), _has_early_hazard(problem)
    best = []
    for single in map(problem.select, which[:, None]):
        times = _candidates(single, has_early_hazard, shift) * (1 + _HAIR * _side(problem))
        best.append(_best_of(times, single, options))
    found = Maxima.failed(problem, problem.count)
    found.put(which, maximize(problem.holding({str(problem.family.threshold): np.array(best)})))
    found.status[found.status == "interior"] = "boundary"
    found.has_no_standard_error[:, _column(problem)] = True
    # A limit that was reached there has its threshold held, so it is no model in its own right.
    found.limit[:] = None
    found.has_too_few_failures[:] |= problem.likelihood.distinct_failures < 2
    return found


def _has_early_hazard(problem: Problem) -> bool:
    """Whether a unit can fail before the threshold."""
    values = problem.family.ordinary_values(1)[0]
    log_hazard_before = problem.family.log_hazards(values, np.exp(values[_column(problem)] - 1))[1]
    return problem.data.background is not None or bool(log_hazard_before > -np.inf)


def _candidates(problem: Problem, has_early_hazard: bool, shift: Array | None) -> Array:
    """The times at which the threshold of one problem may lie."""
    data = problem.data if shift is None else problem.rows.rescaled(np.exp(-shift))
    if problem.family.ends_at_threshold:
        return np.array([data.last_alive])
    lower, upper = data.failure_bounds
    times = np.unique(np.concatenate([lower[lower > 0], upper[upper > 0]]))
    count = len(times) - _LAST_FEW if has_early_hazard else np.searchsorted(times, upper.min(), side="right")
    return times[: max(count, 1)]


def _best_of(times: Array, problem: Problem, options: Options) -> float:
    """The time with the highest profile likelihood.

    The likelihood is jagged in the threshold, and the other estimates are not. So a few fits rank every time.
    """
    if len(times) == 1:
        return times[0]
    heights = np.full(len(times), -np.inf)
    fits: dict[int, Array] = {}
    n_ranked = int(np.clip(_VALUES_PER_RANKING // problem.likelihood.size, _FIRST_FITS, _MOST_RANKED))
    fresh, starts = _crowding_at_ends(len(times), _FIRST_FITS), None
    while len(fresh):
        held = problem.holding({str(problem.family.threshold): times[fresh]})
        values, heights[fresh] = _nearest_maxima(held, starts, options)
        fits |= dict(zip(fresh.tolist(), values, strict=True))

        ranked = _around(int(heights.argmax()), len(times), n_ranked)
        known = sorted(fits)
        by_parameter = np.transpose([fits[each] for each in known])
        guesses = np.column_stack([np.interp(ranked, known, each) for each in by_parameter])
        guesses[:, _column(problem)] = np.log(times[ranked])
        lower_bounds = np.fmax(problem.log_likelihood(guesses[None], _ONLY)[0], heights[ranked])
        chosen = [each for each in (-lower_bounds).argsort()[:_LATER_FITS] if ranked[each] not in fits]
        fresh, starts = ranked[chosen], guesses[chosen, None]
    return times[heights.argmax()]


def _nearest_maxima(problem: Problem, starts: Array | None, options: Options) -> tuple[Array, Array]:
    """The values and the log-likelihoods, without the cost of a diagnosis."""
    if not problem.is_free.any():
        found = at_fixed_values(problem)
        return found.values, np.fmax(found.log_likelihood, -np.inf)
    objective, runs = descend(problem, starts, options)
    return objective.values(runs.points, runs.which), -runs.losses * objective.failures


def _around(best: int, size: int, count: int) -> Array:
    """At most so many positions to each side of the best."""
    if size <= 2 * count:
        return np.arange(size)
    return np.union1d(_crowding_at_ends(best + 1, count), best + _crowding_at_ends(size - best, count))


def _crowding_at_ends(size: int, count: int) -> Array:
    """At most so many positions. Near an end few failures lie to one side, so the estimates change fastest there."""
    shares = expit(np.linspace(-1, 1, count) * np.log(2 * size))
    return np.unique(np.rint((size - 1) * shares).astype(int))


def _with_covariates(
    problem: Problem, shifts: Array, maximize: Callable[[Problem], Maxima], options: Options
) -> Maxima:
    """Alternate between the best failure time, given the coefficients that shift it, and the best coefficients."""
    columns = problem.coefficients.start + np.flatnonzero(shifts)
    names = [problem.names[each] for each in columns]
    matrix = (problem.design.matrix - problem.origin)[:, shifts]

    def at(coefficients: Array) -> Maxima:
        held = problem.holding(dict(zip(names, coefficients, strict=True)))
        found = Maxima.failed(problem, 1)
        found.put(_ONLY, _at_best_failure(held, maximize, options, matrix @ coefficients))
        return found

    best = at(np.array([np.ravel(problem.fixed.get(name, 0.0))[0] for name in names]))
    while best.is_usable[0] and problem.is_free[columns].any():
        onward = at(_constrained_maximum(problem, best.values[0], columns, matrix)[columns])
        if not onward.log_likelihood[0] > best.log_likelihood[0] + 100 * equal_within(problem)[0]:
            break
        best = onward
    best.has_no_standard_error[:, columns] = problem.is_free[columns]
    return best


def _constrained_maximum(problem: Problem, values: Array, columns: Array, matrix: Array) -> Array:
    """The best values at which each failure stays on its side of its own threshold, which is a linear constraint."""
    rows, threshold, side = problem.rows, _column(problem), _side(problem)
    units = np.ones(len(values))
    units[problem.coefficients] = problem.coefficient_units
    for column, parameter in enumerate(problem.family.parameters):
        if parameter.lower == -np.inf:
            units[column] = problem.likelihood.scale[0] ** parameter.per_time
    moves = np.diag(1 / units)[problem.is_free & np.isfinite(values)]
    size = len(moves)
    start = values.copy()
    start[threshold] += 2 * _ROOM * side

    log_thresholds = start[threshold] + matrix @ values[columns]
    leads = side * (log_thresholds - np.log(rows.lower))
    binding = np.flatnonzero(rows.exact & (leads > 0))
    nearest = binding[leads[binding].argsort()[:_MOST_CONSTRAINTS]]
    slopes = moves[:, threshold] + matrix[nearest] @ moves[:, columns].T
    constraint = LinearConstraint(-side * slopes, ub=leads[nearest] - _ROOM)
    offsets = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def loss_and_gradient(point: Array) -> tuple[float, Array]:
        heights = problem.log_likelihood(start + (point + offsets)[None] @ moves, _ONLY)[0]
        losses = np.nan_to_num(-heights / problem.likelihood.failures, nan=_HOPELESS, posinf=_HOPELESS)
        return losses[0], (losses[1 : 1 + size] - losses[1 + size :]) / (2 * _STEP)

    found = minimize(
        loss_and_gradient, np.zeros(size), jac=True, method="SLSQP", constraints=constraint, options={"ftol": 1e-11}
    )
    return start + found.x @ moves
