"""Checks on the arguments of ``fit`` that are not data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.columns import read_count, read_non_negative
from .._typing import Array, Column
from .._warnings import warn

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


@dataclass(frozen=True)
class Options:
    """How to search."""

    #: Newton steps per stage.
    maxiter: int = 150
    #: Multiplies the number of starting points.
    thoroughness: int = 1
    #: Whether the nearest maximum to the first start will do, if it is a regular one.
    is_local: bool = False
    #: Whether it will also do at an edge, though no limit is then fitted or named.
    accepts_edge: bool = False

    @property
    def widely(self) -> "Options":
        return replace(self, is_local=False, accepts_edge=False)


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


def check_alpha(alpha: float) -> float:
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05 for 95% intervals, not {alpha!r}.")
    return alpha


def read_ci_labels(ci_labels: Any) -> list[str] | None:
    if ci_labels is not None and (isinstance(ci_labels, str) or len(ci_labels) != 2):
        raise ValueError(f"ci_labels must hold two names, for the lower and upper bound, not {ci_labels!r}.")
    return None if ci_labels is None else list(ci_labels)
