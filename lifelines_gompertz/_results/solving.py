"""From a problem to its solution, whatever its data and design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.parameters import from_links, to_links
from .._likelihood.problem import Problem
from .._optimize.every_maximum import regular_maxima
from .._optimize.local_optima import SAME_MAXIMUM
from .._optimize.maximizing import maximize
from .._optimize.runs import Options
from .._optimize.strata import split_strata
from .._typing import Array
from .._warnings import quietly
from .diagnosis import Findings
from .solution import Solution, with_sandwich

# Jumps are sought in so many intervals, which reach this factor beyond the failures and are halved so often.
_INTERVALS, _BEYOND, _HALVINGS = 200, 10.0, 24
# At a jump, log h changes by more than the first, and log H by less than the second. Rounding error moves both.
_JUMP, _CONTINUOUS = 1e-3, 1e-6


def solve(problem: Problem, start: Array | None = None, options: Options = Options()) -> Solution:  # noqa: B008
    """The maximum, with the standard errors that the data call for. ``start`` joins the usual ones."""
    solution = Solution.of(problem, maximize(problem, None if start is None else start[None, None], options))
    if not _likelihood_jumps(problem):
        return with_errors(solution)
    free = tuple(np.compress(problem.is_free, problem.names).tolist())
    return replace(solution, findings=Findings("boundary", free, likelihood_jumps=True), directions=None, limit=None)


def regular_solutions(solution: Solution) -> list[Solution]:
    """One for each regular local maximum of the same problem, best first, with how far it falls short of the best."""
    problem, height = solution.problem, solution.penalized_log_likelihood
    if problem.design.strata:
        raise ValueError(
            "Each stratum has local maxima of its own, and every combination of them may be one of the whole. "
            "Fit the strata apart, and ask each fit for its regular maxima."
        )
    found = [solution] if solution.status == "interior" else []
    if solution.n_free and not solution.findings.likelihood_jumps:
        for maximum in regular_maxima(problem, solution.values):
            if solution.status != "interior" or abs(maximum.log_likelihood[0] - height) > SAME_MAXIMUM:
                found.append(with_errors(Solution.of(problem, maximum)))
    found.sort(key=lambda each: -each.penalized_log_likelihood)
    heights = [each.penalized_log_likelihood for each in found]
    best = max([*heights, height + solution.findings.shortfall if solution.is_usable else -np.inf])
    for number, each in enumerate(found):
        if (shortfall := best - heights[number]) > each.findings.shortfall + SAME_MAXIMUM:
            found[number] = replace(each, findings=replace(each.findings, shortfall=shortfall))
    return found


def strata_at_edge(solution: Solution) -> Iterator[tuple[int, str, Solution]]:
    """Each stratum at an edge or on a ridge, with its number and label, fitted by itself with the coefficients held."""
    problem, strata = solution.problem, solution.findings.strata
    coefficients = solution.values[problem.coefficients]
    baselines = solution.values[: problem.coefficients.start].reshape(-1, len(problem.family.names))
    for number, (label, stratum) in enumerate(zip(strata, split_strata(problem) if strata else (), strict=True)):
        if strata[label].status in ("boundary", "unidentified"):
            held = stratum.holding(dict(zip(problem.design.names, coefficients, strict=True)))
            yield number, label, solve(held, np.append(baselines[number], coefficients))


def with_errors(solution: Solution) -> Solution:
    """Replace the model's own standard errors, where they do not apply."""
    data = solution.problem.data
    if solution.limit:
        solution = replace(solution, limit=with_errors(solution.limit))
    if not data.has_sample_size:
        return replace(solution, log_likelihood=np.nan, directions=None)
    if data.is_robust:
        return with_sandwich(solution)
    if data.unadjusted() is data or not solution.directions:
        return solution
    inflation = data.variance_inflation(solution.model)
    return replace(solution, directions=tuple(each.stretched(np.sqrt(inflation)) for each in solution.directions))


def with_model_errors(solution: Solution) -> Solution:
    """The same maximum, without any sandwich or scaling."""
    problem = solution.problem
    if (plain := problem.data.unadjusted()) is problem.data:
        return solution
    return solve(problem.resampled([plain]), solution.values, Options(is_local=True))


@quietly
def mean_stretch(solution: Solution) -> float:
    """The mean ratio of robust or scaled errors to the model's own. It serves whatever has no error of its own."""
    ratios = solution.link_errors / with_model_errors(solution).link_errors
    return float(ratios[ratios > 0].mean()) if (ratios > 0).any() else 1.0


@quietly
def _likelihood_jumps(problem: Problem) -> bool:
    """Whether a time scale moves exact failures across a jump in the hazard. Built-in models declare theirs.

    Each interval of a grid is bisected towards the larger change in log h. Only at a jump does that change stay large.
    """
    family, design = problem.family, problem.design
    has_time_scale = design.effect is Effect.TIME and (problem.is_free[problem.coefficients] & design.is_effect).any()
    if family.is_built_in or not has_time_scale or not problem.rows.exact.any():
        return False
    scale, last = problem.likelihood.scale[0], problem.likelihood.last_failure[0]
    edges = np.geomspace(max(problem.likelihood.first_failure[0], scale / 1e3) / _BEYOND, last * _BEYOND, _INTERVALS)
    ordinary = from_links(family.parameters, family.ordinary_values(1)[0])
    # Rates that are ordinary for lifetimes near 1 may overflow at these times.
    for values in (to_links(family.parameters, each) for each in (ordinary, ordinary / scale)):
        early, late = edges[:-1], edges[1:]
        for _ in range(_HALVINGS):
            middle = np.sqrt(early * late)
            changes = np.abs(np.diff(family.log_hazards(values, np.array([early, middle, late]))[1], axis=0))
            early, late = np.where(changes[0] > changes[1], (early, middle), (middle, late))
        in_cumulative, in_hazard = np.abs(np.diff(family.log_hazards(values, np.array([early, late])), axis=1))[:, 0]
        if ((in_hazard > _JUMP) & np.isfinite(in_hazard) & (in_cumulative < _CONTINUOUS)).any():
            return True
    return False
