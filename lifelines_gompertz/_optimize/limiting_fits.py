"""Using the limits of a family, which are exact and cheap to fit where a slide towards them is neither.

A limit's estimates are carried into the family down a ladder of ever tinier steps. If the likelihood
rises on the way up that ladder, the limit is no maximum, and the best rung is a start for the search.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._likelihood.effects import EFFECT
from .._likelihood.family import Family, KnownLimit
from .._likelihood.parameters import from_links, is_real, to_link
from .._likelihood.problem import Problem
from .._numerics.positive import Positive
from .._typing import Array, Numeric
from .binning import gains_over
from .estimates import Estimates, snap_to_bounds
from .local_optima import SETTLED

# The rungs, as logs of the tiny quantity. Only the first few are free of rounding error, and can show a rise.
_LADDER, _SOUND_RUNGS = np.log(10) * -np.array([0.5, 1, 2, 3, 4, 6, 7, 8, 9, 10, 12, 16, 24]), 5
#: Log-likelihoods this close are equal, as are those that differ by rounding error per failure.
_EQUAL, _EQUAL_PER_FAILURE = 1e-6, 1e-13
# A change of a parameter's link that is more than rounding error.
_CHANGE = 1e-6


class Reached(NamedTuple):
    """A limit, the problem under it, and its estimates, of which one row is meant."""

    limit: KnownLimit
    problem: Problem
    estimates: Estimates
    row: int


class BestLimits(NamedTuple):
    """For each problem: estimates at its best limit, and a start beside it with a higher likelihood, or NaN."""

    estimates: Estimates
    inward: Array


class Correspondence(NamedTuple):
    """How the parameters of a family stand to those of a limit."""

    #: Whether each runs off on the way.
    moves: Array
    #: Whether each depends on each of the limit's.
    depends: Array
    #: The limit's name for each parameter that it keeps as it is.
    kept: dict[str, str]

    @property
    def is_undetermined(self) -> Array:
        """Whether each runs off, drops out, or only shares in one parameter of the limit."""
        alone = self.depends & (self.depends.sum(axis=1) == 1)[:, None] & ~self.moves[:, None]
        return self.moves | ~self.depends.any(axis=1) | (alone & (alone.sum(axis=0) > 1)).any(axis=1)


def equal_within(problem: Problem) -> Array:
    return np.broadcast_to(np.maximum(_EQUAL, _EQUAL_PER_FAILURE * problem.likelihood.failures), problem.count)


def fit_limits(problem: Problem, estimate: Callable[[Problem], Estimates]) -> BestLimits | None:
    known = [each for each in problem.family.limits if isinstance(each, KnownLimit) and each.family]
    restated = [inner for limit in known if (inner := _under_limit(problem, limit))]
    if not restated:
        return None
    fits = [estimate(inner.problem) for inner in restated]
    unknown = np.full((problem.count, len(problem.names)), np.nan)
    best = BestLimits(Estimates.at(problem, unknown, np.full(problem.count, -np.inf)), unknown.copy())
    # The best come first, so that the ladder is seldom needed for the others. Among equals, the first declared does.
    heights = np.array([np.where(found.usable, found.log_likelihood, -np.inf) for found in fits])
    is_best = heights > heights.max(axis=0) - 2 * equal_within(problem)
    for which in np.argsort(-is_best.sum(axis=1), kind="stable"):
        rows = np.flatnonzero(heights[which] > best.estimates.log_likelihood + 2 * equal_within(problem))
        if len(rows):
            _carry_over(problem, restated[which], fits[which], rows, best)
    nears_closed_bound = best.estimates.drift[:, [each.closed for each in problem.parameters]].any(axis=1)
    snap_to_bounds(problem, best.estimates, np.flatnonzero(best.estimates.usable & nears_closed_bound))
    return best


class Restated(NamedTuple):
    """A problem under one of its limits."""

    limit: KnownLimit
    problem: Problem
    #: Which of the coefficients, and of any frailty variance, the limit keeps.
    is_kept: Array

    def others(self, figures: Array, filler: float) -> Array:
        """From figures for the limit's parameters, those for the parent's beyond its baseline."""
        found = np.full((*figures.shape[:-1], len(self.is_kept)), filler, dtype=figures.dtype)
        found[..., self.is_kept] = figures[..., self.problem.coefficients.start :]
        return found


def _under_limit(problem: Problem, limit: KnownLimit) -> Restated | None:
    """None if a fixed parameter bars the way. Covariates stay only on the parameters that the limit keeps."""
    family, inner = problem.family, limit.family
    assert inner is not None
    moves, _, kept = _correspondence(family, limit.approach, inner, tuple(limit.fixed.items()))
    is_own_link = {(owner, each.name): is_real(each) for owner in (family, inner) for each in owner.parameters}
    on_same_link = {old: new for old, new in kept.items() if is_own_link[family, old] == is_own_link[inner, new]}
    design, is_kept = problem.design.keeping(on_same_link | {EFFECT.name: EFFECT.name})
    if problem.fixed.keys() & {*np.compress(moves, family.names), *np.compress(~is_kept, problem.design.names)}:
        return None
    names = kept | dict(zip(np.compress(is_kept, problem.design.names).tolist(), design.names, strict=True))
    held = {
        names.get(old, old): value for old, value in problem.fixed.items() if old in kept or old not in family.names
    }
    restated = problem.restated(
        family=inner, design=design, fixed=held | {**limit.fixed}, origin=problem.origin[is_kept]
    )
    keeps_origin = restated.absorber or not problem.absorber or not restated.origin.any()
    if restated.count == problem.count and keeps_origin:
        return Restated(limit, restated, np.append(is_kept, np.ones(int(design.has_frailty), dtype=bool)))
    return None


def _carry_over(problem: Problem, inner: Restated, found: Estimates, rows: Array, best: BestLimits) -> None:
    """Record the limit for those of the rows at which the family does come close to it."""
    limit, rungs = inner.limit, _embedded(problem, inner, found.values[rows, None], _LADDER, rows)
    gaps = np.nan_to_num(gains_over(problem, rungs, inner.problem, found, rows), nan=-np.inf, neginf=-np.inf)
    equal = equal_within(problem)[rows]
    # The first rung that is close enough along with the next, and so not by chance. Failing that, the closest.
    misses = np.maximum(np.abs(gaps[:, :-1]), np.minimum(np.abs(gaps[:, 1:]), np.abs(gaps[:, :-1]) + equal[:, None]))
    rung = np.maximum(misses, equal[:, None])[:, _SOUND_RUNGS - 1 :].argmin(axis=1) + _SOUND_RUNGS - 1
    is_close = np.abs(gaps[np.arange(len(rows)), rung]) < np.maximum(SETTLED, equal)
    rows, rungs, gaps, rung, equal = (each[is_close] for each in (rows, rungs, gaps, rung, equal))
    each_row, own = np.arange(len(rows)), found.take(rows)

    assert limit.family is not None
    size, inner_size = len(problem.family.names), len(limit.family.names)
    link = _correspondence(problem.family, limit.approach, limit.family, tuple(limit.fixed.items()))
    concerned = link.is_undetermined | (own.concerned[:, :inner_size] @ link.depends.T)
    drift = np.zeros((len(rows), size))
    for column, parameter in enumerate(problem.family.parameters):
        if parameter.name in limit.edges:
            drift[:, column] = -1 if limit.edges[parameter.name] == parameter.lower else 1
        elif parameter.name in link.kept:
            drift[:, column] = own.drift[:, limit.family.names.index(link.kept[parameter.name])]
    reached = np.empty(len(rows), dtype=object)
    for position, row in enumerate(rows.tolist()):
        reached[position] = Reached(limit, inner.problem, found, row)
    carried = replace(
        own,
        values=rungs[each_row, rung],
        log_likelihood=own.log_likelihood + gaps[each_row, rung],
        status=np.full(len(rows), "boundary"),
        neighbours=_embedded(problem, inner, own.neighbours, _LADDER[rung, None, None], rows),
        concerned=np.hstack([concerned, inner.others(own.concerned, True)]) & problem.is_free,
        drift=np.hstack([drift, inner.others(own.drift, 0)]) * problem.is_free,
        reached=reached,
    )
    best.estimates.put(rows, carried)
    highest = gaps[:, :_SOUND_RUNGS].argmax(axis=1)
    best.inward[rows] = np.where((gaps[each_row, highest] > 10 * equal)[:, None], rungs[each_row, highest], np.nan)


def _embedded(problem: Problem, inner: Restated, values: Array, log_tiny: Array, rows: Array) -> Array:
    """The problem's values near a limit, from the limit's, whose first axis is that of ``rows``."""
    limit, others = inner.limit, inner.others(values, 0.0)
    assert limit.family is not None
    cut, per_row = len(limit.family.names), (-1, *[1] * (values.ndim - 2))
    log_time = np.log(np.broadcast_to(problem.likelihood.scale, problem.count)[rows]).reshape(per_row)
    baseline = _approached(problem.family, limit.approach, limit.family, values[..., :cut], log_tiny, log_time)
    for column, parameter in enumerate(problem.family.parameters):
        if parameter.name in problem.fixed:
            held = to_link(parameter, problem.fixed[parameter.name])
            baseline[..., column] = np.broadcast_to(held, problem.count)[rows].reshape(per_row)
    return np.concatenate([baseline, np.broadcast_to(others, (*baseline.shape[:-1], others.shape[-1]))], axis=-1)


def _approached(
    family: Family, approach: Callable, inner: Family, values: Array, log_tiny: Numeric, log_time: Numeric
) -> Array:
    log_tiny = log_tiny + np.zeros(values.shape[:-1])
    found = family.values_of(
        approach(*inner.arguments(np.moveaxis(values, -1, 0)), Positive(log_tiny), Positive(log_time))
    )
    return np.array(np.broadcast_to(found, (*log_tiny.shape, len(family.names))))


@lru_cache(maxsize=1024)
def _correspondence(family: Family, approach: Callable, inner: Family, fixed: tuple) -> Correspondence:
    """Found by nudging each of the limit's parameters in turn, at ordinary values."""
    values = inner.ordinary_values(1, dict(fixed))[0]
    is_free = [name not in dict(fixed) for name in inner.names]
    nudged = values + 0.1 * np.vstack([np.zeros(len(values)), np.diag(is_free)])
    near, nearer = (_approached(family, approach, inner, nudged, log_tiny, 0.3) for log_tiny in (-18.0, -22.0))
    moves, depends = ~(np.abs(near[0] - nearer[0]) < _CHANGE), np.abs(nearer[1:] - nearer[0]).T > _CHANGE
    outer, own = from_links(family.parameters, nearer), from_links(inner.parameters, nudged)
    is_same = np.isclose(outer[:, :, None], own[:, None], rtol=1e-12, atol=0).all(axis=0) & depends
    return Correspondence(moves, depends, {family.names[j]: inner.names[i] for j, i in np.argwhere(is_same)})
