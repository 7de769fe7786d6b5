"""Profile likelihoods, and the intervals read off them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.columns import check_alpha
from .._distribution.arguments import as_floats
from .._fitters.access import FitLike, solution_of, usable
from .._fitters.curves import Prediction
from .._fitters.reporting import NeedsDataError
from .._likelihood.parameters import checked_values, from_link, to_link
from .._progress import showing_progress
from .._results.profiles import Profile
from .._results.solution import Solution, norm
from .._results.solving import with_model_errors
from .._typing import Column
from .._warnings import quietly, warn
from ._delta import require_errors
from ._quantity_profile import QuantityProfile, Region
from ._reported import OfSubjects
from ._target import Fits, Quantity, Target

#: A parameter's name, or its index in a regression's ``params_``.
Name: TypeAlias = str | tuple[str, str]


@quietly
@showing_progress("Profile")
def profile_likelihood(fit: FitLike, parameter: Name, values: Column = None) -> pd.Series:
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
    fit: Fits,
    parameters: Name | Sequence[Name] | Quantity = None,
    *,
    quantity: Quantity = None,
    alpha: float | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Confidence intervals from the profile likelihood, for parameters or for any quantity.

    With robust or scaled errors, the cut is widened by the ratio of that variance to the model's own.

    Parameters
    ----------
    fit : fitted model or prediction, or for a quantity a list of them
        Predictions of one regression share its likelihood. Separate fits are independent.
    parameters : str or list of str, optional
        By default, every free parameter. A quantity may also be given here.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array.
    alpha : float, optional
        One minus the level. By default, the first fit's.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper``, and for a quantity its ``estimate``. A side that never closes is the end of the
        range. One whose search fails is NaN, with a warning. Where a parameter's profile rises above the cut more
        than once, the interval covers every stretch, a warning says so, and ``attrs["stretches"]`` lists them.
    """
    if quantity is not None and parameters is not None:
        raise ValueError("Give either parameters or a quantity.")
    with showing_progress("Profiles", progress):
        if callable(parameters) or isinstance(parameters, Mapping):
            return _of_quantity(Target(fit, parameters, alpha, "A profile likelihood"))
        if quantity is not None or isinstance(fit, list | tuple):
            return _of_quantity(Target(fit, quantity, alpha, "A profile likelihood"))
        return _of_parameters(fit, parameters, alpha)


def _of_quantity(target: Target) -> pd.DataFrame:
    for solution in target.solutions:
        _check_profilable(solution)
        if solution.problem.family.threshold:
            raise ValueError("The likelihood jumps with the threshold, so it has no smooth profile. Use a bootstrap.")
    target.check_variable()
    region, critical = Region(target), ndtri(1 - target.alpha / 2)
    own_errors = norm(np.concatenate(target.deviations_at(list(map(with_model_errors, target.solutions)))))
    stretches = np.where(own_errors > 0, target.errors / own_errors, region.stretch)
    bounds = np.tile(target.estimate[:, None], 2)
    for entry in np.flatnonzero(target.is_variable | target.is_on_plateau).tolist():
        profile, root = QuantityProfile(region, entry), critical * stretches[entry]
        limits = profile.limits(np.array([-root, root]))
        bounds[entry] = profile.natural([each.level for each in limits])
    if failed := [str(label) for label, each in zip(target.labels, bounds, strict=True) if np.isnan(each).any()]:
        warn(
            f"The search for a limit of {', '.join(failed)} failed, so that limit is NaN. The quantity may not be "
            "finite or smooth, or the model may be too flexible for these data. Try bootstrap_intervals."
        )
    return pd.DataFrame({"estimate": target.estimate, "lower": bounds[:, 0], "upper": bounds[:, 1]}, target.labels)


def _of_parameters(fit: FitLike, parameters: Name | Sequence[Name] | None, alpha: float | None) -> pd.DataFrame:
    solution, free = _profiled(fit)
    if parameters is None:
        parameters = list(free)
    is_index = isinstance(parameters, tuple) and parameters in getattr(fit, "params_", ())
    is_one = is_index or isinstance(parameters, str)
    names = [_flat_name(free, each) for each in ([parameters] if is_one else parameters)]
    critical = ndtri(1 - check_alpha(fit.alpha if alpha is None else alpha) / 2)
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


def _profiled(fit: FitLike) -> tuple[Solution, dict[str, str]]:
    """The solution, and its name for each parameter that can be profiled. A prediction's are its subjects' own."""
    solution = usable(solution_of(fit, "A profile likelihood"), "A profile likelihood")
    _check_profilable(solution)
    problem = solution.problem
    names = {name: name for name in problem.names}
    if isinstance(fit, Prediction):
        solution, own = OfSubjects(solution, fit._subjects).as_baseline()
        names = own | {name: name for name in problem.design.names}
    return solution, {name: own for name, own in names.items() if problem.is_free[problem.names.index(own)]}


def _check_profilable(solution: Solution) -> None:
    if not solution.problem.data_sets:
        raise NeedsDataError.of("A profile likelihood")
    if not solution.problem.data.has_sample_size:
        raise ValueError("A published column has no sample size, and so no likelihood to profile. Fit the counts.")
    require_errors(solution)


def _flat_name(free: dict[str, str], name: Any) -> str:
    if isinstance(name, tuple) and len(name) == 2:
        group, name = name
        if group not in ("baseline", "beta_", "frailty"):
            name = f"{group.removeprefix('baseline ')}:{name}"
    if callable(name):
        raise TypeError("Give several quantities as a mapping from their names, such as {'B10': lambda d: d.ppf(0.1)}.")
    if str(name) not in free:
        raise ValueError(f"{name!r} is not a free parameter of this fit. Use one of {', '.join(free)}.")
    return str(name)
