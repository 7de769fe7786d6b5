"""Maximizing a batch of likelihoods: by the quickest way that is sure, and with the family's limits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._likelihood.coarsening import bins_agree, finely_binned
from .._likelihood.problem import Problem
from .._typing import Array
from .._warnings import quietly
from .exploring import side_by_side
from .limiting_fits import equal_within, fit_limits
from .maxima import Maxima, at_fixed_values, diagnose
from .objective import Objective
from .runs import Options, Runs
from .search import descend, search
from .strata import maximize_with_strata
from .thresholds import maximize_with_threshold

# A slide that beats a limit by less than this many times the rounding allowance has only reached it.
_SLIDE_MARGIN = 10


@quietly
def maximize(problem: Problem, starts: Array | None = None, options: Options = Options()) -> Maxima:  # noqa: B008
    """The maximum of each problem. ``starts`` has the shape (problems or 1, starts, parameters)."""
    if starts is not None or problem.count > 1 or problem.design.strata:
        return _maximize(problem, starts, options)
    # The models of a comparison share a likelihood, and so the fits of the limits that they have in common.
    fixed = tuple((name, type(value), np.ravel(value)[0]) for name, value in sorted(problem.fixed.items()))
    design = problem.design.effect, problem.design.predictors, problem.origin.tobytes()
    key = problem.family, fixed, design, problem.floor, options
    if key not in problem.likelihood.kept:
        problem.likelihood.kept[key] = _maximize(problem, None, options)
    return problem.likelihood.kept[key]


def _maximize(problem: Problem, starts: Array | None, options: Options) -> Maxima:
    if problem.design.strata:
        return maximize_with_strata(problem, starts, options, maximize)
    if not problem.is_free.any():
        return at_fixed_values(problem)
    if problem.family.threshold and problem.family.threshold not in problem.fixed:
        return maximize_with_threshold(problem, partial(maximize, options=options.widely), options)
    if not (options.is_local or _has_one_mode(problem, options)):
        return _search_widely(problem, starts, options)
    found = _fit_binned_then_verify(problem, lambda each: descend(each, starts if options.is_local else None, options))
    # Anything but a regular maximum gets the whole search.
    will_do = found.status == "interior"
    if options.accepts_edge:
        will_do |= found.is_usable & found.is_settled & ~found.is_at_barrier
    if len(doubtful := np.flatnonzero(~will_do)):
        own_starts = starts if starts is None or len(starts) == 1 else starts[doubtful]
        found.put(doubtful, _search_widely(problem.select(doubtful), own_starts, options.widely))
    return found


def _has_one_mode(problem: Problem, options: Options) -> bool:
    is_ordinary = problem.data.background is None and problem.data.latest is None
    return problem.family.has_one_mode and is_ordinary and options.thoroughness == 1


def _search_widely(problem: Problem, starts: Array | None, options: Options) -> Maxima:
    """The better of the family's best limit and the search from many starts."""
    limits = fit_limits(problem, partial(maximize, options=options))
    if limits is None:
        return _fit_binned_then_verify(problem, lambda each: search(each, starts, options))
    at_limit, inward = limits
    is_maximum = np.isnan(inward[:, 0])
    if not is_maximum.all():
        starts = side_by_side([each for each in (starts, inward[:, None]) if each is not None], problem.count)
    rival = np.where(is_maximum[:, None], at_limit.values, np.nan) if is_maximum.any() else None
    found = _fit_binned_then_verify(problem.restated(rival=rival), lambda each: search(each, starts, options))

    # A sharp maximum wins a tie, as where a model holds another both inside it and at an edge.
    is_regular = found.status == "interior"
    margin = equal_within(problem) * np.select([is_regular & found.is_sharp, is_regular], [-1, 1], _SLIDE_MARGIN)
    is_higher = found.is_usable & (found.log_likelihood > at_limit.log_likelihood + margin)
    # A limit from which the likelihood rises all the way to a spike is no maximum.
    is_spike = found.status == "unbounded"
    stands = at_limit.is_usable & ~is_higher & ~found.has_too_few_failures & (is_maximum | ~is_spike)
    at_limit.has_spike_elsewhere[:] |= found.has_spike_elsewhere
    at_limit.has_spike_elsewhere[:] |= is_spike & (found.log_likelihood > at_limit.log_likelihood)
    found.put(np.flatnonzero(stands), at_limit.take(stands))
    return found


def _fit_binned_then_verify(problem: Problem, fit: Callable[[Problem], tuple[Objective, Runs]]) -> Maxima:
    """Fit a large sample in narrow bins. If one pass over its rows gives another likelihood, fit the rows."""
    if (binned := finely_binned(problem)) is not problem:
        found = diagnose(*fit(binned))
        # A run that was given up has no likelihood to confirm.
        which = np.flatnonzero(found.status != "failed")
        on_rows = problem.log_likelihood(found.values[which, None], which)[:, 0]
        if bins_agree(problem, found.log_likelihood[which], on_rows, which):
            found.log_likelihood[which] = on_rows
            return found
    return diagnose(*fit(problem))
