"""Intervals and draws from the normal approximation to a fit."""

from functools import partial
from itertools import repeat

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.columns import read_count
from .._distribution.arguments import as_generator
from .._fitters.access import FitLike, view_of
from .._likelihood.parameters import OnLink, Parameter, from_link, link_slope, to_link
from .._results.bands import interval, paths_from_edge
from .._results.solution import Solution, norm, shift_along
from .._typing import Array, Seed
from .._warnings import quietly, warn
from ._noted_table import NotedTable
from ._reported import Reported
from ._target import SCALES, Fits, Quantity, Target

# With fewer failures than this, a 95% interval by the delta method often covers 90% or less.
_FEW_FAILURES = 50


@quietly
def delta_intervals(
    fit: Fits, quantity: Quantity = None, *, alpha: float | None = None, scale: str | None = None
) -> pd.DataFrame:
    """Delta-method intervals: quick, and good in large samples. They need no data, so a loaded fit will do.

    At a boundary they allow for the limit being false. For intervals that take it as true, pass ``fit.simplified()``.

    Parameters
    ----------
    fit : fitted model or prediction, or list of them
        Predictions of one regression share its uncertainty. Separate fits are independent.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array. By default, the parameters.
    alpha : float, optional
        One minus the level. By default, the first fit's.
    scale : {"linear", "log", "logit"}, optional
        Where the interval is symmetric. By default it is the logit for a quantity that no parameters
        take out of [0, 1], the log for one that stays positive, and otherwise the quantity itself.

    Returns
    -------
    DataFrame
        ``estimate``, ``se``, ``lower`` and ``upper``. At a boundary, ``se`` grows as the interval
        does. With few failures, ``attrs["note"]`` says so, and is printed below the table.
    """
    if scale is not None and scale not in SCALES:
        raise ValueError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}.")
    target = Target(fit, quantity, alpha, "An interval")
    estimate, critical = target.estimate, ndtri(1 - target.alpha / 2)
    for solution in target.solutions:
        require_errors(solution)
    if scale and ((estimate < SCALES[scale].lower) | (estimate > SCALES[scale].upper)).any():
        raise ValueError(f"An estimate lies outside the range of the {scale} scale. Use scale='linear'.")
    scales = [SCALES[scale]] * len(estimate) if scale else target.scales

    measures = [partial(_measure, target, scales, which) for which in range(len(target.solutions))]
    by_fit = list(map(interval, target.solutions, measures, repeat(critical)))
    lower, upper = _natural(scales, [np.min(by_fit, axis=0)[0], np.max(by_fit, axis=0)[1]])
    errors = (
        target.errors_at_limits if quantity is not None else target.reported.standard_errors[target.reported.is_free]
    )
    if any(map(paths_from_edge, target.solutions)):
        links, link_errors = measures[0](target.solutions[0])
        at_limit = _natural(scales, [links - critical * link_errors, links + critical * link_errors])
        widening = upper - lower - np.nan_to_num(at_limit[1] - at_limit[0])
        errors = errors + np.fmax(widening, 0) / (2 * critical)
    is_exact = (errors == 0) | np.isnan(errors)
    lower, upper = np.where(is_exact, estimate + errors, [lower, upper])
    table = pd.DataFrame({"estimate": estimate, "se": errors, "lower": lower, "upper": upper}, index=target.labels)

    if (failures := target.fewest_failures) >= _FEW_FAILURES:
        return table
    advice = "these intervals are often too narrow on one side. Use profile_intervals or bootstrap_intervals"
    return NotedTable.of(table, f"With only {failures:g} failures, {advice}.")


def require_errors(solution: Solution) -> None:
    if np.isnan(solution.log_likelihood):
        raise ValueError(
            "This fit has no standard errors, because a published column has no sample size. Fit the counts."
        )
    if solution.directions is None:
        raise ValueError(f"This fit has no standard errors. It is {solution.diagnosis}")


def _natural(scales: list[Parameter], bounds: list[Array]) -> list[Array]:
    return [np.array(list(map(from_link, scales, each))) for each in bounds]


def _measure(target: Target, scales: list[Parameter], which: int, at: Solution) -> tuple[Array, Array]:
    """Each entry and its standard error on the link of its scale, with a stand-in for one of the solutions."""
    if target.functions is None and scales is target.scales:
        # A parameter's link keeps its digits where the parameter itself would not.
        reported = target.reported
        return reported.links(at.values)[reported.is_free], norm(at.deviations(reported.links))[reported.is_free]
    if at is target.solutions[which]:
        values, errors = target.estimate, target.errors_at_limits
    else:
        solutions = [at if number == which else each for number, each in enumerate(target.solutions)]
        values, errors = target.with_one_moved(which, at.values), norm(np.concatenate(target.deviations_at(solutions)))
    links = np.array(list(map(to_link, scales, values)))
    return links, errors / np.array(list(map(link_slope, scales, links)))


def sample_parameters(fit: FitLike, size: int = 1000, rng: Seed = None) -> pd.DataFrame:
    """Draw parameters for a probabilistic sensitivity analysis.

    The draws are normal on the scale of each parameter's link, so they keep the correlations and
    never leave a range. A ``boundary`` fit draws from its limiting model, with a warning that says so.
    If it has none with standard errors, it is refused.

    Parameters
    ----------
    fit : fitted model or prediction
    size : int
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame
        A row per draw and a column per parameter. ``attrs["model"]`` names the model that they belong to.
    """
    (solution, subjects), count = view_of(fit), read_count(size, "size")
    if solution.status == "boundary" and hasattr(fit, "simplified"):
        limit = view_of(fit.simplified()).solution
        # A parameter that is merely held where it got to would lend the others a false precision.
        if limit.status == "interior" and not any(isinstance(x, OnLink) for x in limit.problem.fixed.values()):
            solution, model = limit, f"{limit.problem.family.name} with {', '.join(limit.problem.names)}"
            warn(f"This fit lies at a boundary, so the draws are from its limit, {model}.")
    if solution.status != "interior":
        raise ValueError(
            f"No parameters can be drawn, since they have no standard errors. The fit is {solution.diagnosis}"
        )
    require_errors(solution)
    problem, normals = solution.problem, as_generator(rng).standard_normal((count, len(solution.directions or ())))
    reported = Reported.of(solution, subjects)
    draws = reported.natural(solution.values + shift_along(solution, normals))
    table = pd.DataFrame(np.where(reported.is_free, draws, reported.estimates), columns=reported.names)
    table.attrs["model"] = problem.family.name
    return table
