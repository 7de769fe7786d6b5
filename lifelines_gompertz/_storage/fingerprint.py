"""A few points of the fitted curve, by which a file tells its own model from another of the same name."""

import numpy as np

from .._distribution.distribution import FamilyMember
from .._search.solution import Solution
from .._warnings import withholding_warnings
from .document import Document

# The points lie where the baseline's cumulative hazard has these values.
_CUMULATIVE_HAZARDS = np.geomspace(1e-4, 10, 21)
# Far above what another processor's rounding does to H, and far below what another formula does.
_TOLERANCE = 1e-5


def curve_fields(solution: Solution) -> Document:
    baseline = _baseline(solution)
    with withholding_warnings():
        times = baseline.ppf(-np.expm1(-_CUMULATIVE_HAZARDS) * baseline.cdf(np.inf))
    times = times[np.isfinite(times)]
    return {"times": times, "cumulative_hazard": baseline.cumulative_hazard(times)}


def check_curve(document: Document, solution: Solution) -> None:
    """Older files have no curve to check."""
    if "curve" not in document:
        return
    times, saved = (np.array(document["curve"][key], dtype=float) for key in ("times", "cumulative_hazard"))
    found = _baseline(solution).cumulative_hazard(times)
    differs = ~np.isclose(found, saved, rtol=_TOLERANCE, atol=0, equal_nan=True)
    if differs.any():
        at = np.flatnonzero(differs)[-1]
        raise ValueError(
            f"This {document['class']} gives another curve than the one that was saved: its cumulative hazard at "
            f"{times[at]:.6g} is {found[at]:.6g}, not {saved[at]:.6g}. Use the formula and the settings of the fit."
        )


def _baseline(solution: Solution) -> FamilyMember:
    family = solution.problem.family
    return FamilyMember(family, solution.values[: len(family.names)])
