"""Checks on the arguments of ``fit`` that are not data."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from .._estimation.life_table import LifeTable
from .._estimation.model import Model
from .._estimation.search import Options
from .._input.columns import read_non_negative
from .._input.observations import Observations, read_count
from .._typing import Array, Column

# These tune SciPy's optimizers. The search is always tighter than any value of theirs.
_SCIPY_OPTIONS = {
    "disp",
    "eps",
    "fatol",
    "ftol",
    "gtol",
    "iprint",
    "maxcor",
    "maxfev",
    "maxfun",
    "maxls",
    "tol",
    "xatol",
}


def read_options(fit_options: Mapping[str, Any] | None) -> Options:
    given, known = dict(fit_options or {}), [field.name for field in fields(Options)]
    if unknown := sorted(given.keys() - _SCIPY_OPTIONS - set(known)):
        warnings.warn(f"fit_options {unknown} have no effect. The search reads {known}.", stacklevel=4)
    return Options(**{name: read_count(given[name], f"fit_options[{name!r}]") for name in known if name in given})


def read_initial_point(initial_point: Any, model: Model, fixed: Mapping[str, float]) -> Array | None:
    """One more start for the search, given by name, for every parameter, or for the free ones."""
    if initial_point is None:
        return None
    free = [name for name in model.names if name not in fixed]
    if not isinstance(initial_point, Mapping):
        values = np.ravel(initial_point)
        names = free if len(values) == len(free) else model.names
        initial_point = dict(zip(names, values, strict=True)) if len(values) == len(names) else {}
    if set(free) - set(initial_point):
        raise ValueError(f"initial_point needs one value for each of {', '.join(free)}.")
    try:
        start = model.checked({**initial_point, **fixed})
    except ValueError as error:
        raise ValueError(f"In initial_point, {error}") from None
    return np.array([[list(start.values())]])


def read_timeline(timeline: Column) -> Array | None:
    if timeline is None:
        return None
    return np.sort(read_non_negative(np.atleast_1d(timeline), "timeline", allow_infinite=True).array)


def spanning(data: Observations | LifeTable) -> Array:
    """The default timeline."""
    return np.linspace(*data.span, 200)


def check_alpha(alpha: float) -> float:
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05 for 95% intervals, not {alpha!r}.")
    return alpha


def read_ci_labels(ci_labels: Any) -> list[str] | None:
    if ci_labels is not None and (isinstance(ci_labels, str) or len(ci_labels) != 2):
        raise ValueError(f"ci_labels must hold two names, for the lower and upper bound, not {ci_labels!r}.")
    return None if ci_labels is None else list(ci_labels)
