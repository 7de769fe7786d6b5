"""Maximizing a batch of likelihoods: by the quickest way that is sure, and with the family's limits."""

from functools import partial

import numpy as np

from .._likelihood.problem import Problem
from .._typing import Array
from .._warnings import quietly
from .binning import climbed
from .estimates import Estimates, without_search
from .limiting_fits import equal_within, fit_limits
from .options import Options
from .search import descend, search
from .starts import side_by_side
from .thresholds import estimate_threshold

# A slide that beats a limit by less than this many times the rounding allowance has only reached it.
_SLIDE_MARGIN = 10


@quietly
def estimate(problem: Problem, starts: Array | None = None, options: Options = Options()) -> Estimates:  # noqa: B008
    """``starts`` has the shape (problems or 1, starts, parameters). Strata are not for here."""
    if starts is not None or problem.count > 1:
        return _estimate(problem, starts, options)
    fixed = tuple((name, type(value), np.ravel(value)[0]) for name, value in sorted(problem.fixed.items()))
    key = problem.family, fixed, problem.design.effect, problem.design.predictors, problem.origin.tobytes(), options
    if key not in problem.likelihood.kept:
        problem.likelihood.kept[key] = _estimate(problem, None, options)
    return problem.likelihood.kept[key]


def _estimate(problem: Problem, starts: Array | None, options: Options) -> Estimates:
    if not problem.is_free.any():
        return without_search(problem)
    if problem.family.threshold and problem.family.threshold not in problem.fixed:
        return estimate_threshold(problem, partial(estimate, options=options.widely), options)
    if not (options.is_local or _has_one_mode(problem, options)):
        return _search_widely(problem, starts, options)
    found = climbed(problem, lambda each: descend(each, starts if options.is_local else None, options))
    # Anything but a regular maximum gets the whole search.
    will_do = (found.status == "interior") | (options.accepts_edge & found.usable & found.settled & ~found.at_wall)
    if len(doubtful := np.flatnonzero(~will_do)):
        own_starts = starts if starts is None or len(starts) == 1 else starts[doubtful]
        found.put(doubtful, _search_widely(problem.select(doubtful), own_starts, options.widely))
    return found


def _has_one_mode(problem: Problem, options: Options) -> bool:
    is_plain = problem.data.background is None and problem.data.latest is None
    return problem.family.has_one_mode and is_plain and options.thoroughness == 1


def _search_widely(problem: Problem, starts: Array | None, options: Options) -> Estimates:
    limits = fit_limits(problem, partial(estimate, options=options))
    if limits is None:
        return climbed(problem, lambda each: search(each, starts, None, options))
    at_limit, is_maximum = limits.estimates, np.isnan(limits.inward[:, 0])
    if not is_maximum.all():
        starts = side_by_side([*([] if starts is None else [starts]), limits.inward[:, None]], problem.count)
    to_beat = np.where(is_maximum[:, None], at_limit.values, np.nan)
    found = climbed(problem, lambda each: search(each, starts, to_beat, options))

    # A sharp maximum wins a tie, as where a model holds another both inside it and at an edge.
    is_regular = found.status == "interior"
    margin = equal_within(problem) * np.select([is_regular & found.is_sharp, is_regular], [-1, 1], _SLIDE_MARGIN)
    is_higher = found.usable & (found.log_likelihood > at_limit.log_likelihood + margin)
    # A limit from which the likelihood rises all the way to a spike is no maximum.
    is_spike = found.status == "unbounded"
    stands = np.flatnonzero(at_limit.usable & ~is_higher & ~found.too_few_failures & (is_maximum | ~is_spike))
    at_limit.spike_elsewhere[:] |= (is_spike & (found.log_likelihood > at_limit.log_likelihood)) | found.spike_elsewhere
    found.put(stands, at_limit.take(stands))
    return found
