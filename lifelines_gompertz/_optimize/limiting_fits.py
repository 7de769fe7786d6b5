"""Fitting the limits of a family directly, which is exact and cheap where a slide towards them is neither.

A limit's estimates are carried into the family at an ever smaller distance ε from it. If the likelihood is
higher at one of the larger distances, the limit is no maximum, and that point is a start for the search.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._likelihood.coarsening import bins_agree, finely_binned
from .._likelihood.effects import EFFECT
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import is_real, to_link
from .._likelihood.problem import Problem
from .._likelihood.symmetries import Correspondence, correspondence, near_limit
from .._typing import Array
from .local_optima import SETTLED
from .maxima import Maxima, Submodel, can_reach_bound, snap_to_bounds

# The logs of ε. Only the first few are free of rounding error, and can show a rise.
_LOG_EPSILONS, _N_SOUND = np.log(10) * -np.array([0.5, 1, 2, 3, 4, 6, 7, 8, 9, 10, 12, 16, 24]), 5
# Log-likelihoods this close are equal, as are those that differ by rounding error per failure.
_EQUAL, _EQUAL_PER_FAILURE = 1e-6, 1e-13
# A link that still moves this far, so near a limit, is running off.
_RUNNING = 0.01
# Per failure, narrow bins change the log-likelihood of a step in the hazard by less than this.
_STEP_BINNING_ERROR = 0.01


def equal_within(problem: Problem) -> Array:
    """For each problem, the difference of log-likelihoods that is only rounding error."""
    return problem.per_problem(np.maximum(_EQUAL, _EQUAL_PER_FAILURE * problem.likelihood.failures))


def fit_limits(problem: Problem, maximize: Callable[[Problem], Maxima]) -> tuple[Maxima, Array] | None:
    """For each problem: the maximum at its best limit, and a start beside it with a higher likelihood, or NaN."""
    known = [each for each in problem.family.limits if isinstance(each, KnownLimit) and each.family]
    limits = [found for each in known if (found := _LimitProblem.of(problem, each))]
    if not limits:
        return None
    fits = _fit_each([each.inner for each in limits], maximize)
    best = Maxima.failed(problem, problem.count)
    inward = best.values.copy()
    # The best come first, so that the others need seldom be carried over. Among equals, the first declared does.
    heights = np.array([found.usable_log_likelihood for found in fits])
    margin = 2 * equal_within(problem)
    wins = (heights > heights.max(axis=0) - margin).sum(axis=1)
    for number in np.argsort(-wins, kind="stable"):
        which = np.flatnonzero(heights[number] > best.log_likelihood + margin)
        if len(which):
            which, carried, starts = limits[number].carry_over(fits[number], which)
            best.put(which, carried)
            inward[which] = starts
    nears_closed_bound = best.drift[:, can_reach_bound(problem)].any(axis=1)
    snap_to_bounds(problem, best, np.flatnonzero(best.is_usable & nears_closed_bound))
    return best, inward


def _fit_each(problems: list[Problem], maximize: Callable[[Problem], Maxima]) -> list[Maxima]:
    """A step in the hazard is dear to place among many rows, so it is left on bins if it lags far behind there."""
    rough = [finely_binned(each) if each.family.threshold else each for each in problems]
    fits = [maximize(each) for each in rough]
    best = np.max([found.usable_log_likelihood for found in fits], axis=0)
    lowest_rival = best - _STEP_BINNING_ERROR * problems[0].likelihood.failures
    for number, problem in enumerate(problems):
        if rough[number] is not problem and (fits[number].log_likelihood >= lowest_rival).any():
            fits[number] = maximize(problem)
    return fits


@dataclass(frozen=True)
class _LimitProblem:
    """A problem, and the same under one of its limits."""

    outer: Problem
    inner: Problem
    limit: KnownLimit
    link: Correspondence
    #: Which of the coefficients, and of any frailty variance, the limit keeps.
    is_kept: Array

    @classmethod
    def of(cls, problem: Problem, limit: KnownLimit) -> "_LimitProblem | None":
        """None if a fixed parameter bars the way. Covariates stay only on the parameters that the limit keeps."""
        family, simpler = problem.family, limit.family
        assert simpler is not None
        link = correspondence(family, limit.approach, simpler, tuple(limit.fixed.items()))
        is_own_link = {(owner, each.name): is_real(each) for owner in (family, simpler) for each in owner.parameters}
        pairs = link.kept.items()
        same_link = {old: new for old, new in pairs if is_own_link[family, old] == is_own_link[simpler, new]}
        design, is_kept = problem.design.keeping(same_link | {EFFECT.name: EFFECT.name})
        lost = {*np.compress(link.runs_off, family.names), *np.compress(~is_kept, problem.design.names)}
        if problem.fixed.keys() & lost:
            return None
        renamed = link.kept | dict(zip(np.compress(is_kept, problem.design.names).tolist(), design.names, strict=True))
        dropped = set(family.names) - set(link.kept)
        fixed = {renamed.get(name, name): value for name, value in problem.fixed.items() if name not in dropped}
        fixed.update(limit.fixed)
        inner = problem.restated(family=simpler, design=design, fixed=fixed, origin=problem.origin[is_kept])
        keeps_origin = inner.intercept_shift or not problem.intercept_shift or not inner.origin.any()
        if inner.count != problem.count or not keeps_origin:
            return None
        return cls(problem, inner, limit, link, np.append(is_kept, np.ones(int(design.has_frailty), dtype=bool)))

    def carry_over(self, found: Maxima, which: Array) -> tuple[Array, Maxima, Array]:
        """Those of these problems at which the family comes close to the limit, their maxima, and any better starts."""
        path = self._embedded(found.values[which, None], _LOG_EPSILONS, which)
        gains = np.nan_to_num(self._gains(path, found, which), nan=-np.inf, neginf=-np.inf)
        equal = equal_within(self.outer)[which]
        chosen = _largest_matching_epsilon(gains, equal[:, None])
        is_close = np.abs(gains[np.arange(len(which)), chosen]) < np.maximum(SETTLED, equal)
        which, path, gains, chosen, equal = (each[is_close] for each in (which, path, gains, chosen, equal))

        each, own = np.arange(len(which)), found.take(which)
        carried = replace(
            own,
            values=path[each, chosen],
            log_likelihood=own.log_likelihood + gains[each, chosen],
            status=np.full(len(which), "boundary"),
            neighbours=self._embedded(own.neighbours, _LOG_EPSILONS[chosen, None, None], which),
            has_no_standard_error=self._lacks_error(own.has_no_standard_error),
            drift=self._drift(path, own, which),
        )
        for position, row in enumerate(which.tolist()):
            carried.limit[position] = Submodel(self.limit.name, self.inner, found, row)
        highest = gains[:, :_N_SOUND].argmax(axis=1)
        rises = gains[each, highest] > 10 * equal
        return which, carried, np.where(rises[:, None], path[each, highest], np.nan)

    def _gains(self, path: Array, found: Maxima, which: Array) -> Array:
        """The log-likelihood along the path, less the limit's. A large sample is taken in bins, if they will do."""
        if (binned := finely_binned(self.inner)) is not self.inner:
            on_bins = binned.log_likelihood(found.values[which, None], which)
            if bins_agree(self.outer, on_bins[:, 0], found.log_likelihood[which], which):
                return finely_binned(self.outer).log_likelihood(path, which) - on_bins
        return self.outer.log_likelihood(path, which) - found.log_likelihood[which, None]

    def _embedded(self, values: Array, log_epsilon: Array, which: Array) -> Array:
        """The family's values near the limit, from the limit's, whose first axis is that of ``which``."""
        outer, simpler = self.outer, self.inner.family

        def per_run(figures: Array) -> Array:
            return outer.per_problem(figures)[which].reshape(-1, *[1] * (values.ndim - 2))

        log_time = np.log(per_run(outer.likelihood.scale))
        own = values[..., : len(simpler.names)]
        baseline = near_limit(outer.family, self.limit.approach, simpler, own, log_epsilon, log_time)
        for column, parameter in enumerate(outer.family.parameters):
            if parameter.name in outer.fixed:
                baseline[..., column] = per_run(to_link(parameter, outer.fixed[parameter.name]))
        return self._with_coefficients(baseline, values, 0.0)

    def _lacks_error(self, in_limit: Array) -> Array:
        inherited = in_limit[:, : len(self.inner.family.names)] @ self.link.depends.T
        return self._with_coefficients(self.link.is_undetermined | inherited, in_limit, True) & self.outer.is_free

    def _drift(self, path: Array, in_limit: Maxima, which: Array) -> Array:
        """Which way each parameter runs: along the path, or else with those that run off in the limit itself."""
        drift = _side(path[:, -1] - path[:, -2])[:, : len(self.outer.family.names)] * self.link.runs_off
        if in_limit.drift.any():
            drift = np.where(self.link.runs_off, drift, self._inherited_drift(path, in_limit, which))
        for column, parameter in enumerate(self.outer.family.parameters):
            if parameter.name in self.limit.edges:
                drift[:, column] = -1 if self.limit.edges[parameter.name] == parameter.lower else 1
            elif parameter.name in self.link.kept:
                drift[:, column] = in_limit.drift[:, self.inner.names.index(self.link.kept[parameter.name])]
        return self._with_coefficients(drift, in_limit.drift, 0) * self.outer.is_free

    def _inherited_drift(self, path: Array, in_limit: Maxima, which: Array) -> Array:
        """Move each of the limit's parameters on in turn. Where their effects are opposed, there is no direction."""
        onward = in_limit.values[:, None] + in_limit.drift[:, None] * np.eye(len(self.inner.names))
        sides = _side(self._embedded(onward, _LOG_EPSILONS[-1], which) - path[:, -1:])
        return (sides.max(axis=1).clip(min=0) + sides.min(axis=1).clip(max=0))[:, : len(self.outer.family.names)]

    def _with_coefficients(self, of_baseline: Array, of_limit: Array, filler: float) -> Array:
        """Figures for the family's baseline, followed by the limit's for the coefficients, or a filler if dropped."""
        others = np.full((*of_baseline.shape[:-1], len(self.is_kept)), filler, dtype=of_limit.dtype)
        others[..., self.is_kept] = of_limit[..., self.inner.coefficients.start :]
        return np.concatenate([of_baseline, others], axis=-1)


def _side(change: Array) -> Array:
    return np.where(np.abs(change) > _RUNNING, np.sign(change), 0.0)


def _largest_matching_epsilon(gains: Array, equal: Array) -> Array:
    """Take the largest ε at which two successive likelihoods match the limit's. Failing that, take the closest."""
    here, following = np.abs(gains[:, :-1]), np.abs(gains[:, 1:])
    # Rounding error at the following ε does not count against a match.
    misses = np.maximum(here, np.minimum(following, here + equal))
    first = _N_SOUND - 1
    return first + np.maximum(misses, equal)[:, first:].argmin(axis=1)
