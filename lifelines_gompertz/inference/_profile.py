"""Profile likelihoods, and the intervals read off them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.columns import check_alpha
from .._distribution.arguments import as_floats
from .._fitters.access import solution_of, usable
from .._fitters.curves import Prediction
from .._likelihood.parameters import checked_values, from_link, to_link
from .._progress import showing_progress
from .._results.profiles import Profile
from .._results.solution import Solution
from .._typing import Column
from .._warnings import quietly, warn
from ._reported import OfSubjects

#: A parameter's name, or its index in a regression's ``params_``.
Name: TypeAlias = str | tuple[str, str]


@quietly
@showing_progress("Profile")
def profile_likelihood(fit: Any, parameter: Name, values: Column = None) -> pd.Series:
    """The highest log-likelihood at each value of one parameter.

    Parameters
    ----------
    fit : fitted model
    parameter : str or tuple
        Such as ``"theta_"``, a coefficient ``"age"`` or ``"b_:arm"``, or an index of ``params_``.
    values : array-like, optional
        By default, 41 values across the 99.5% profile interval.

    Returns
    -------
    Series
        Log-likelihoods, indexed by the values. With robust or scaled errors, its falls are to be divided
        by ``attrs["inflation"]``.
    """
    solution, free = _profiled(fit)
    name = _flat_name(free, parameter)
    profile = Profile(solution, free[name])
    if values is None:
        links = profile.grid()
        grid = from_link(profile.parameter, links)
    else:
        grid = np.atleast_1d(as_floats(values, "values"))
        for value in grid:
            checked_values(solution.problem.family.name, [profile.parameter], {profile.parameter.name: value})
        links = to_link(profile.parameter, grid)
    profile.at(links)  # So that each value can start again from its neighbours.
    heights = np.nan_to_num(profile.at(links).log_likelihood, nan=-np.inf, neginf=-np.inf)
    series = pd.Series(heights, index=pd.Index(grid, name=name), name="log_likelihood")
    series.attrs["inflation"] = profile.inflation
    return series


@quietly
def profile_intervals(
    fit: Any, parameters: Name | Sequence[Name] | None = None, *, alpha: float | None = None, progress: bool = True
) -> pd.DataFrame:
    """Confidence intervals from the profile likelihood.

    With robust or scaled errors, the cut is widened by the ratio of that variance to the model's own.

    Parameters
    ----------
    fit : fitted model
    parameters : str or list of str, optional
        By default, every free parameter.
    alpha : float, optional
        One minus the level. By default, the fit's.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper`` by parameter. A side that never closes is the parameter's bound.
        Where the profile rises above the cut more than once, the interval covers every stretch, a warning
        says so, and ``attrs["stretches"]`` lists them.
    """
    solution, free = _profiled(fit)
    if parameters is None:
        parameters = list(free)
    is_one = isinstance(parameters, str) or (
        isinstance(parameters, tuple) and parameters in getattr(fit, "params_", ())
    )
    names = [_flat_name(free, each) for each in ([parameters] if is_one else parameters)]
    critical = ndtri(1 - check_alpha(fit.alpha if alpha is None else alpha) / 2)
    with showing_progress("Profiles", progress):
        stretches = {name: _stretches(solution, free[name], critical) for name in names}
    for name, found in stretches.items():
        if len(found) > 1:
            listed = " and ".join(f"{lower:.4g} to {upper:.4g}" for lower, upper in found)
            warn(
                f"The profile of {name} is above the cut in {len(found)} separate stretches, {listed}. "
                "The interval covers them all."
            )
    table = pd.DataFrame([(stretches[name][0][0], stretches[name][-1][1]) for name in names], names, ["lower", "upper"])
    table.attrs["stretches"] = stretches
    return table


def _stretches(solution: Solution, name: str, critical: float) -> list[list[float]]:
    profile = Profile(solution, name)
    return from_link(profile.parameter, profile.stretches(critical)).tolist()


def _profiled(fit: Any) -> tuple[Solution, dict[str, str]]:
    """The solution, and its name for each parameter that can be profiled. A prediction's are its subjects' own."""
    solution = usable(solution_of(fit, "A profile likelihood"), "A profile likelihood")
    if solution.directions is None:
        raise ValueError("A published column has no sample size, and so no likelihood to profile. Fit the counts.")
    problem = solution.problem
    names = {name: name for name in problem.names}
    if isinstance(fit, Prediction):
        solution, own = OfSubjects(solution, fit._subjects).as_baseline()
        names = own | {name: name for name in problem.design.names}
    return solution, {name: own for name, own in names.items() if problem.is_free[problem.names.index(own)]}


def _flat_name(free: dict[str, str], name: Any) -> str:
    if isinstance(name, tuple) and len(name) == 2:
        group, name = name
        if group not in ("baseline", "beta_", "frailty"):
            name = f"{group.removeprefix('baseline ')}:{name}"
    if str(name) not in free:
        raise ValueError(f"{name!r} is not a free parameter of this fit. Use one of {', '.join(free)}.")
    return str(name)
