"""Intervals and draws from the normal approximation to a fit."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from .._data.columns import read_count
from .._distribution.arguments import as_generator
from .._fitters.access import view_of
from .._likelihood.parameters import OnLink
from .._results.solution import Solution, norm, shift_along
from .._typing import Array, Seed
from .._warnings import quietly, warn
from ._reported import Reported
from ._target import Quantity, Target

_SCALES = ("linear", "log", "logit")
# A quantity's range is probed at these multiples of the distance at which a straight line would leave it.
_PROBES = (1.5, 4.0)
# So many standard errors from a bound, every scale gives much the same interval.
_FAR_FROM_BOUND = 200.0


@quietly
def delta_intervals(
    fit: Any, quantity: Quantity = None, *, alpha: float | None = None, scale: str | None = None
) -> pd.DataFrame:
    """Delta-method intervals: quick, and good in large samples. They need no data, so a loaded fit will do.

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
        ``estimate``, ``se``, ``lower`` and ``upper``.
    """
    if scale is not None and scale not in _SCALES:
        raise ValueError(f"scale must be one of {', '.join(_SCALES)}, not {scale!r}.")
    target = Target(fit, quantity, alpha, "An interval")
    estimate = target.estimate
    for solution in target.solutions:
        _require_errors(solution)
    if quantity is None:
        errors, lower, upper = target.reported.wald(target.alpha)[:, target.reported.is_free]
    else:
        deviations = [
            each.deviations(partial(_with_one_moved, target, which)) for which, each in enumerate(target.solutions)
        ]
        errors = norm(np.concatenate(deviations))
    if scale is not None or quantity is not None:
        if ((scale in _SCALES[1:]) & (estimate < 0) | (scale == "logit") & (estimate > 1)).any():
            raise ValueError(f"An estimate lies outside the range of the {scale} scale. Use scale='linear'.")
        scales = np.full(len(estimate), scale) if scale else _natural_scales(target, deviations, errors)
        lower, upper = _bounds(estimate, ndtri(1 - target.alpha / 2) * errors * [[-1], [1]], scales)
    return pd.DataFrame({"estimate": estimate, "se": errors, "lower": lower, "upper": upper}, index=target.labels)


def _require_errors(solution: Solution) -> None:
    if solution.directions is None:
        raise ValueError(
            "This fit has no standard errors, because a published column has no sample size. Fit the counts."
        )


def _with_one_moved(target: Target, which: int, values: Array) -> Array:
    return target.at([values if number == which else each.values for number, each in enumerate(target.solutions)])


def _bounds(estimate: Array, reaches: Array, scales: Array) -> Array:
    by_scale = [
        estimate + reaches,
        estimate * np.exp(reaches / estimate),
        expit(logit(estimate) + reaches / (estimate * (1 - estimate))),
    ]
    return np.where(reaches == 0, estimate, np.select([scales == name for name in _SCALES], by_scale))


def _natural_scales(target: Target, deviations: list[Array], errors: Array) -> Array:
    """Push the parameters the way that moves each value fastest, to see whether it can pass 0 or 1."""
    estimate = target.estimate
    can_be_negative, can_exceed_one = estimate < 0, estimate > 1

    def probe(entry: int, distance: float) -> None:
        for multiple in _PROBES if abs(distance) < _FAR_FROM_BOUND else ():
            mixes = (multiple * distance * each[:, entry] / errors[entry] for each in deviations)
            moved = [
                each.values + (shift_along(each, mix) if each.directions else 0)
                for each, mix in zip(target.solutions, mixes, strict=True)
            ]
            try:
                found = target.at(moved)
            except (ArithmeticError, ValueError):  # The user's function need not be defined so far out.
                continue
            can_be_negative[found < 0], can_exceed_one[found > 1] = True, True

    for entry in np.flatnonzero((errors > 0) & np.isfinite(estimate + errors)).tolist():
        if not can_be_negative[entry]:
            probe(entry, -estimate[entry] / errors[entry])
        if not (can_be_negative[entry] or can_exceed_one[entry]):
            probe(entry, (1 - estimate[entry]) / errors[entry])
            can_exceed_one[entry] |= (1 - estimate[entry]) / errors[entry] >= _FAR_FROM_BOUND
    return np.select([can_be_negative, can_exceed_one], ["linear", "log"], "logit")


def sample_parameters(fit: Any, size: int = 1000, rng: Seed = None) -> pd.DataFrame:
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
    _require_errors(solution)
    problem, normals = solution.problem, as_generator(rng).standard_normal((count, len(solution.directions or ())))
    reported = Reported.of(solution, subjects)
    draws = reported.natural(solution.values + shift_along(solution, normals))
    table = pd.DataFrame(np.where(reported.is_free, draws, reported.estimates), columns=reported.names)
    table.attrs["model"] = problem.family.name
    return table
