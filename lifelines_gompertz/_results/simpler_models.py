"""Fits of simpler models: without the coefficients, without the frailty, or at the limit of a boundary fit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

import numpy as np
from lifelines.exceptions import ConvergenceError
from scipy.stats import chi2

from .._likelihood.design import Design
from .._likelihood.effects import FRAILTY
from .._likelihood.family import Family, KnownLimit
from .._likelihood.parameters import OnLink, from_links
from .._likelihood.problem import Problem
from .._optimize.local_optima import SETTLED
from .._optimize.runs import Options
from .._typing import Array
from .._warnings import quietly
from .diagnosis import LimitEstimates
from .solution import Solution
from .solving import solve, strata_at_edge

FamilyNamed: TypeAlias = Callable[[str], Family | None]

UNDETERMINED = "undetermined"
# A boundary fit is only this close to its supremum, so a smaller statistic is zero.
_NEGLIGIBLE_STATISTIC = 1e-5


def null_log_likelihood(problem: Problem) -> float:
    """That of the same model without coefficients, or NaN if it has no usable fit."""
    design = Design(problem.design.effect, strata=problem.design.strata, has_frailty=problem.design.has_frailty)
    fixed = {name: value for name, value in problem.fixed.items() if name not in problem.design.names}
    try:
        null = solve(Problem(problem.family, [replace(problem.rows, is_robust=False)], design, fixed))
    except ConvergenceError:
        return np.nan
    return null.log_likelihood if null.is_usable else np.nan


def without_frailty(solution: Solution) -> Solution:
    problem = solution.problem
    rows, design = replace(problem.rows, frailty_groups=None), replace(problem.design, has_frailty=False)
    return solve(problem.resampled([rows], design), solution.values[:-1])


def frailty_test(solution: Solution) -> tuple[float, float]:
    """The likelihood-ratio statistic against no frailty, and its p-value."""
    statistic = ratio_statistic(without_frailty(solution).log_likelihood, solution.log_likelihood).item()
    return statistic, boundary_p_value(statistic)


def ratio_statistic(null: Array | float, alternative: Array | float) -> Array:
    statistic = 2 * np.subtract(alternative, null)
    return np.where(statistic < _NEGLIGIBLE_STATISTIC, 0.0, statistic)


def boundary_p_value(statistic: float, freedom: int = 1) -> float:
    """With one parameter on its bound, the reference evenly mixes the chi-square and that with one degree less."""
    if not statistic:
        return 1.0
    with_one_less = chi2.sf(statistic, freedom - 1) if freedom > 1 else 0.0
    return float(chi2.sf(statistic, freedom) + with_one_less) / 2


def simplest(solution: Solution, family_named: FamilyNamed, may_hold: bool = True) -> Solution:
    """Follow a chain of limits to its end. Each has fewer free parameters, and as high a likelihood.

    ``may_hold`` lets a parameter be held where it has got to, if the limit has no name.
    """
    while solution.status in ("boundary", "unidentified") and solution.is_usable:
        floor = solution.penalized_log_likelihood - SETTLED
        candidates = chain(_limits(solution, family_named), _held(solution) if may_hold else ())
        found = (each for each in candidates if each.is_usable and each.n_free < solution.n_free)
        if (simpler := next((each for each in found if each.penalized_log_likelihood > floor), None)) is None:
            break
        solution = simpler
    return solution


def _limits(solution: Solution, family_named: FamilyNamed) -> Iterator[Solution]:
    """The limiting models, from the surest."""
    problem, diagnosis = solution.problem, solution.findings
    if solution.limit:
        yield solution.limit
    if FRAILTY.name in diagnosis.parameters:
        yield without_frailty(solution)
    family = diagnosis.limit and (_own_limit(problem.family, diagnosis.limit) or family_named(diagnosis.limit))
    if family and not problem.design.varied:
        found = solve(problem.restated(family=family, fixed={}).centred())
        # A higher likelihood would belong to a model that this one cannot reach.
        if found.penalized_log_likelihood < solution.penalized_log_likelihood + SETTLED or not problem.fixed:
            yield found


def _held(solution: Solution) -> Iterator[Solution]:
    """The same model, with its remotest parameter held where it has got to."""
    problem, diagnosis = solution.problem, solution.findings
    loose = [name for name in diagnosis.parameters if name.partition("[")[0] != problem.family.threshold]
    # A coefficient would then be measured from an arbitrary point, and an unsettled search has found no edge.
    if (
        loose
        and not solution.findings.is_lower_bound
        and set(diagnosis.parameters) <= set(loose) - set(problem.design.names)
    ):
        column = max(map(problem.names.index, loose), key=lambda column: np.abs(solution.values[column]))
        if solution.is_beyond_floats[column]:
            return
        held = problem.holding({problem.names[column]: OnLink(solution.links[column])}).centred()
        with suppress(ConvergenceError):
            yield solve(held, held.from_zero(solution.links), Options(is_local=True))


def _own_limit(family: Family, name: str) -> Family | None:
    """Under a cure, a limit of the base keeps the cure, which its name does not say."""
    return next((each.family for each in family.limits if isinstance(each, KnownLimit) and each.name == name), None)


def limit_estimates(solution: Solution, family_named: FamilyNamed) -> LimitEstimates:
    """Those of the model that a boundary fit tends to. Strata that share no limit each have their own."""
    problem, findings = solution.problem, solution.findings
    if solution.status != "boundary" or not solution.is_usable or not problem.data_sets:
        return findings.saved_limits
    tables = {}
    for place, part in _parts(solution):
        # A limit that cannot be fitted must not keep a fit from being printed or saved.
        with suppress(ConvergenceError, ValueError):
            if (limit := simplest(part, family_named, may_hold=False)) is not part:
                tables[f"Limiting model{place}: {limit.problem.family.name}"] = _estimates(limit)
        if tables and part is solution:
            break
    return tables


def _parts(solution: Solution) -> Iterator[tuple[str, Solution]]:
    """The whole, and then each stratum at an edge or on a ridge, fitted by itself."""
    yield "", solution
    given = ", given the coefficients" if solution.problem.design.names else ""
    for _, label, part in strata_at_edge(solution):
        yield f" in stratum {label}{given}", part


@quietly
def _estimates(solution: Solution) -> dict[str, tuple[float | str, float | None]]:
    problem = solution.problem
    words = dict.fromkeys(np.compress(solution.is_beyond_floats, problem.names).tolist(), "beyond floats")
    words |= in_place_of_estimates(solution)
    rows = zip(problem.names, from_links(problem.parameters, solution.links), solution.standard_errors, strict=True)
    return {
        name: (words[name], None) if name in words else (float(value), float(error) if np.isfinite(error) else None)
        for name, value, error in rows
        if not (name in problem.fixed and name in problem.design.names)
    }


def in_place_of_estimates(solution: Solution) -> dict[str, str]:
    """For each parameter whose value means nothing: the bound that it runs to, or that it is undetermined."""
    problem, findings = solution.problem, solution.findings
    # A threshold at a failure, and the coefficients that move it, lack only a standard error.
    has_threshold = problem.family.threshold and solution.status == "boundary" and solution.is_usable
    pinned = {problem.family.threshold, *problem.design.names} if has_threshold else set()
    words = {name: UNDETERMINED for name in findings.parameters if not {name, name.partition("[")[0]} & pinned}
    return words | {name: f"-> {bound:g}" for name, bound in findings.edges.items()}
