"""Independent causes of failure that compete: the time to the first, and the chance that it is a given one.

Causes that are each averaged over the same rows are independent within a row, but not in the average: a row that is
prone to one is often prone to the other. So they are combined row by row, and then averaged.
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import compress

import numpy as np

from .._typing import Array, LogHazards
from .._warnings import quietly
from .continuation import Continued
from .distribution import Distribution, log_hazards, mesh_of
from .quadrature import log_integrals_before
from .subjects import Average, Subjects, log_average_hazards

# Beyond this cumulative hazard of all causes, 2e-22 survive, which adds nothing to an incidence.
_ALL_FAILED = 50.0
# Weights in proportion to within this are the same.
_ROUNDING = 1e-9


class Series(Distribution):
    """The first of independent lifetimes."""

    def __init__(self, parts: Sequence[Distribution]) -> None:
        causes = _causes(parts)
        formula = _log_hazards_among(causes, len(causes))
        families = [each._members.family for each in _paired(causes).values()]
        if not all(each.is_built_in for each in families):
            formula = Continued(formula, next((each.obstacle for each in families if each.obstacle), None))
        end = min(each._end for each in causes)
        jumps = np.concatenate([each._jumps for each in causes])
        super().__init__(formula, " + ".join("{}" for _ in causes), parts=causes, end=end, jumps=jumps)


@quietly
def cumulative_incidence(cause: Distribution, others: Sequence[Distribution], times: Array) -> Array:
    """The integral, up to each time, of the cause's hazard times the survival from all causes."""
    own = _causes([cause])
    causes = own + _causes(others)
    formula = _log_hazards_among(causes, len(own))

    def log_density(t: Array) -> Array:
        log_cumulative, log_hazard = formula(t)
        return np.where(log_cumulative == np.inf, -np.inf, log_hazard - np.exp(log_cumulative))

    mesh = mesh_of(*causes)
    last = mesh[formula(mesh)[0] > np.log(_ALL_FAILED)].min(initial=np.inf)
    log_incidence = log_integrals_before(log_density, mesh, np.minimum(times, last))
    return np.minimum(np.exp(log_incidence), 1.0)


def _causes(parts: Sequence[Distribution]) -> list[Distribution]:
    """The parts, with each series among them taken apart."""
    return [cause for part in parts for cause in (part._parts if isinstance(part, Series) else [part])]


def _log_hazards_among(causes: Sequence[Distribution], n_counted: int) -> LogHazards:
    """The formula for ``log H`` of all causes together, and for ``log h`` of the first so many among the survivors."""
    paired = _paired(causes)
    apart = [number for number in range(len(causes)) if number not in paired]
    formulas: list[LogHazards] = [partial(log_hazards, causes[number]) for number in apart]
    is_counted = [number < n_counted for number in apart]
    if paired:
        formulas.append(_row_by_row(list(paired.values()), [number < n_counted for number in paired]))
        is_counted.append(True)
    return partial(_log_sums, formulas, is_counted)


def _log_sums(formulas: Sequence[LogHazards], is_counted: Sequence[bool], times: Array) -> tuple[Array, Array]:
    """The logs of the sum of all cumulative hazards, and of the sum of the hazards that are counted."""
    log_cumulatives, log_rates = zip(*(formula(times) for formula in formulas), strict=True)
    log_hazard = reduce(np.logaddexp, compress(log_rates, is_counted), np.array(-np.inf))
    return reduce(np.logaddexp, log_cumulatives), log_hazard


def _row_by_row(averages: Sequence[Average], is_counted: Sequence[bool]) -> LogHazards:
    """As ``_log_sums`` for each row, with the survival then averaged. Rows alike in every cause are taken once."""
    kinds_of_rows = [each._subjects.kinds.of_row for each in averages]
    kinds, combination = np.unique(kinds_of_rows, axis=1, return_inverse=True)
    weights = np.bincount(combination.ravel(), averages[0]._subjects.weights)
    formulas = [each._log_hazards_of(own) for each, own in zip(averages, kinds, strict=True)]
    return partial(log_average_hazards, partial(_log_sums, formulas, is_counted), weights / weights.sum())


def _paired(causes: Sequence[Distribution]) -> dict[int, Average]:
    """The averages that must be combined row by row, by position. A lone one needs no pairing."""
    over_rows = {number: each for number, each in enumerate(causes) if _is_over_rows(each)}
    if len(over_rows) < 2:
        return {}
    averages = {number: each for number, each in over_rows.items() if isinstance(each, Average)}
    if len(averages) < len(over_rows):
        raise ValueError(
            "Predictions over many rows are combined row by row, but a distribution that is derived from one has lost "
            "its rows. Combine the predictions first, as in residual_life(series(first, second), t)."
        )
    first, *rest = (each._subjects for each in averages.values())
    for other in rest:
        if difference := _difference(first, other):
            raise ValueError(
                f"Predictions over many rows are combined row by row, but these have {difference}. Pass the same rows "
                "and weights to each given(), or one subject, who then stands for every row."
            )
    return averages


def _is_over_rows(distribution: Distribution) -> bool:
    return isinstance(distribution, Average) or any(map(_is_over_rows, distribution._parts))


def _difference(one: Subjects, other: Subjects) -> str | None:
    """What shows that two sets of rows are not the same people, if anything does."""
    if len(one.matrix) != len(other.matrix):
        return f"{len(one.matrix)} and {len(other.matrix)} rows"
    if one.labels is not None and not one.labels.equals(other.labels):
        return "rows with different labels, or in another order"
    own_weights, other_weights = (1.0 if each.weights is None else each.weights for each in (one, other))
    ratios = own_weights / other_weights
    return None if np.ptp(ratios) <= _ROUNDING * np.max(ratios) else "different weights"
