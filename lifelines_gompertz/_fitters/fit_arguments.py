"""Reading the arguments of ``fit`` that are not data, and the checks on the data that need the model."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data.columns import read_count, read_non_negative
from .._likelihood.parameters import checked_values, from_link, to_links
from .._likelihood.problem import Problem
from .._numerics.evaluation import at_any_time
from .._optimize.runs import Options
from .._typing import Array, Column
from .._warnings import warn
from .ancillary import location_of

# These tune SciPy's optimizers. The search is always tighter than any value of theirs.
_SCIPY_TOLERANCES = {"eps", "fatol", "ftol", "gtol", "tol", "xatol"}
_SCIPY_OPTIONS = _SCIPY_TOLERANCES | {"disp", "iprint", "maxcor", "maxfev", "maxfun", "maxls"}


def read_options(fit_options: Mapping[str, Any] | None) -> Options:
    given, known = dict(fit_options or {}), ["maxiter", "thoroughness"]
    if unknown := sorted(given.keys() - _SCIPY_OPTIONS - set(known)):
        warn(f"fit_options {unknown} have no effect. The search reads {known}.", UserWarning)
    counts = {name: read_count(given.get(name, getattr(Options, name)), f"fit_options[{name!r}]") for name in known}
    return Options(counts["maxiter"], counts["thoroughness"])


def read_timeline(timeline: Column) -> Array | None:
    if timeline is None:
        return None
    return np.sort(read_non_negative(np.atleast_1d(timeline), "timeline", allow_infinite=True).array)


def read_ci_labels(ci_labels: Any) -> list[str] | None:
    if ci_labels is not None and (isinstance(ci_labels, str) or len(ci_labels) != 2):
        raise ValueError(f"ci_labels must hold two names, for the lower and upper bound, not {ci_labels!r}.")
    return None if ci_labels is None else list(ci_labels)


def check_failures_at_zero(problem: Problem) -> None:
    """A failure at time zero needs a hazard that is finite and positive there, whatever the parameters."""
    columns, family = problem.data.columns, problem.family
    if not columns or not (at_zero := (problem.rows.upper == 0) & (problem.rows.weights > 0)).any():
        return
    values = family.ordinary_values(1, problem.fixed)[0]
    if not np.isfinite(at_any_time(partial(family.log_hazards, values), np.zeros(1))[1]).all():
        raise ValueError(
            f"There is an event at time zero at row {at_zero.argmax()}, where this model's density is zero "
            "or infinite. Record it as an interval from 0 to the first inspection with fit_interval_censoring, "
            "give it a small positive time, or use a model with a finite hazard at zero, such as Gompertz."
        )


def read_initial_point(initial_point: Any, problem: Problem) -> Array | None:
    """One more start for the search, given by name, for every parameter, or for the free ones."""
    if initial_point is None:
        return None
    free = np.compress(problem.is_free, problem.names).tolist()
    if isinstance(initial_point, pd.Series) and set(free) <= set(initial_point.index):
        initial_point = dict(initial_point)
    if not isinstance(initial_point, Mapping):
        values = np.ravel(initial_point)
        names = free if len(values) == len(free) else problem.names
        initial_point = dict(zip(names, values, strict=True)) if len(values) == len(names) else {}
    if set(free) - set(initial_point):
        raise ValueError(f"initial_point needs one value for each of {', '.join(free)}.")
    held = {name: problem.fixed[name.partition("[")[0]] for name in problem.names if name not in free}
    try:
        start = checked_values(problem.family.name, problem.parameters, {**initial_point, **held})
    except ValueError as error:
        raise ValueError(f"In initial_point, {error}") from None
    return problem.from_zero(to_links(problem.parameters, list(start.values())))


def ungrouped(initial_point: Any, problem: Problem, index: pd.MultiIndex) -> Any:
    """A regression's initial point by name, if it is grouped as ``params_`` is, or as in lifelines' AFT fitters."""
    if isinstance(initial_point, pd.Series) and set(initial_point.index) <= set(index):
        initial_point = dict(initial_point)
    if not isinstance(initial_point, Mapping):
        return initial_point
    name_at = dict(zip(index, problem.names, strict=True))
    groups, point = pd.Series(problem.names, index.get_level_values(0)), {}
    for key, given in initial_point.items():
        if np.ndim(given) == 0:
            point[name_at.get(key, key)] = given
            continue
        names = groups[groups.index == key].tolist()
        if len(given) == len(names):
            point |= dict(zip(names, given, strict=True))
        elif key in problem.family.names:
            # lifelines lists a parameter's coefficients and then its intercept, on the scale of its link.
            names = names if key != location_of(problem) else groups[groups.index == "beta_"].tolist()
            if len(given) != len(names) + 1:
                raise ValueError(f"In initial_point, {key} needs values for {', '.join([*names, 'its intercept'])}.")
            parameter = problem.family.parameters[problem.family.names.index(key)]
            point |= dict(zip([*names, key], [*given[:-1], from_link(parameter, given[-1])], strict=True))
        else:
            raise ValueError(
                f"In initial_point, {key!r} needs {len(names)} values. The groups are {list(groups.index.unique())}."
            )
    return point
