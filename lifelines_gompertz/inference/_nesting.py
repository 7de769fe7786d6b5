"""Whether one fitted model lies within another, and where."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import qr
from scipy.special import expit, xlogy

from .._data.observations import Observations
from .._distribution.subjects import Lifetimes, subjects_of
from .._likelihood.design import Design
from .._likelihood.effects import with_effect
from .._likelihood.problem import Problem
from .._results.diagnosis import Findings
from .._results.solution import Solution
from .._results.solving import solve
from .._typing import Array
from .._warnings import quietly

# The null's expected counts are those of so many units, and a model that contains it matches them this closely.
_UNITS, _MATCH = 1e4, 2e-3
# Intervals for one sample; and for a regression, intervals for each subject, and subjects beyond those that span it.
_INTERVALS, _INTERVALS_EACH, _SUBJECTS = 40, 12, 30


def aligned(small: Solution, large: Solution) -> Solution:
    """The small model with its rows in the order of the large one's, which a regression has sorted."""
    if not large.problem.design.effect:
        return small
    rows, problem = large.problem.rows, small.problem
    if not problem.design.effect:
        return replace(small, problem=problem.resampled([replace(rows, strata=None, frailty_groups=None)]))
    order = _covering_rows(problem.rows, rows)
    own = problem.rows.take(order)
    cut = replace(own, lower=rows.lower, upper=rows.upper, entry=rows.entry, subjects=rows.subjects)
    return replace(small, problem=problem.resampled([cut], problem.design.take(order)))


def _covering_rows(small: Observations, large: Observations) -> Array:
    """The small model's row that holds each of the large one's, which may be cut at more changes of covariates."""
    assert small.identities is not None and large.identities is not None
    exits = np.union1d(small.lower, large.lower)
    own_keys = small.identities * len(exits) + exits.searchsorted(small.lower)
    keys = large.identities * len(exits) + exits.searchsorted(large.lower)
    by_key = own_keys.argsort()
    order = by_key.take(own_keys[by_key].searchsorted(keys), mode="clip")
    found = small.take(order)
    covers = (found.identities == large.identities) & (found.entry <= large.entry) & (large.lower <= found.lower)
    if not covers.all() or len(np.unique(order)) < len(by_key):
        raise ValueError(
            "The rows of the two regressions cannot be matched. Fit both to the same frame, with the same index or "
            "ids, and keep in the larger model every covariate that changes within a subject."
        )
    return order


def embed(small: Solution, large: Solution) -> Solution:
    """The large model at the null, whose diagnosis tells whether that is inside it or at an edge.

    It is fitted to the null's own expected counts, which it matches exactly only if it contains the null.
    So no table of nestings is needed, and plugins are covered. A frailty is left aside.
    """
    own, other = small.problem, large.problem
    is_nested = not own.design.has_frailty or _is_same_grouping(own.rows.frailty_groups, other.rows.frailty_groups)
    if is_nested and _has_more_columns_only(own, other):
        return replace(large, findings=Findings("interior"))
    if is_nested and (other.design.effect or not (own.design.predictors or own.design.strata)):
        counts, saturated = _expected_counts(small, other)
        found = solve(counts, large.values[: len(counts.names)])
        if found.log_likelihood > saturated - _MATCH:
            values = np.append(found.values, large.values[len(counts.names) :])
            return replace(large, values=values, findings=found.findings)
    raise ValueError(
        f"The fits are not nested: {other.family.name}, with its covariates, cannot reproduce the fitted "
        f"{own.family.name}, which lies outside the range of its parameters. Use compare instead."
    )


def _has_more_columns_only(small: Problem, large: Problem) -> bool:
    """The usual case, which needs no fit: the same baseline, and every column of the null's kept."""

    def columns(design: Design) -> dict[str, Array]:
        return dict(zip(design.names, design.matrix.T if design.names else (), strict=True))

    kept, own, other = columns(large.design), small.design, large.design
    is_same_baseline = small.family is large.family and small.fixed == large.fixed
    if own.strata or other.strata:
        is_same_baseline &= _is_same_grouping(small.rows.strata, large.rows.strata)
    has_columns = all(name in kept and np.array_equal(column, kept[name]) for name, column in columns(own).items())
    return is_same_baseline and has_columns and (own.effect is other.effect or not own.predictors)


def _is_same_grouping(one: Array | None, other: Array | None) -> bool:
    """Whether two sets of labels put the same rows together."""
    return one is not None and other is not None and np.array_equal(pd.factorize(one)[0], pd.factorize(other)[0])


@quietly
def _expected_counts(small: Solution, large: Problem) -> tuple[Problem, float]:
    """The large model on intervals whose weights are the null's probabilities, and the highest likelihood possible."""
    chosen, null = _spanning_rows(small.problem, large), small.problem
    family = with_effect(null.family, null.design.effect)
    table = subjects_of(null, chosen).at(small.values).table[: len(family.names)]
    lifetimes = Lifetimes(family, np.broadcast_to(table, (len(table), len(chosen))))
    ever = -np.expm1(-np.exp(lifetimes.log_hazards(np.array([np.inf]))[0]))
    failed = expit(np.linspace(-7, 7, _INTERVALS if len(chosen) == 1 else _INTERVALS_EACH))[:, None] * ever
    quantiles = lifetimes.time_to_gain(-np.log1p(-failed), np.zeros(len(chosen)))
    edges = np.vstack([np.zeros(len(chosen)), quantiles, np.full(len(chosen), np.inf)])
    shares = np.diff(-np.expm1(-np.exp(lifetimes.log_hazards(edges[:-1])[0])), axis=0, append=1.0).ravel()
    kept, owners = (edges[1:] > edges[:-1]).ravel(), np.tile(chosen, len(edges) - 1)
    weights = _UNITS * shares[kept] / len(chosen)
    strata = large.rows.strata[owners[kept]] if large.design.strata else None  # type: ignore[index]
    lower, upper = edges[:-1].ravel()[kept], edges[1:].ravel()[kept]
    counts = Observations(lower, upper, 0 * weights, weights, "interval", strata=strata)
    design = replace(large.design.take(owners[kept]), has_frailty=False)
    return large.resampled([counts], design), float(xlogy(weights, shares[kept]).sum())


def _spanning_rows(small: Problem, large: Problem) -> Array:
    """A few rows whose covariates and strata tell every coefficient of both models apart."""
    if not large.design.effect:
        return np.zeros(1, dtype=int)
    count = len(large.rows.lower)
    chosen = [np.linspace(0, count - 1, _SUBJECTS).astype(int)]
    designs = [each.design for each in (small, large) if each.design.predictors]
    columns = np.column_stack([np.ones(count), *((each.matrix - each.means) / each.spreads for each in designs)])
    chosen.append(qr(columns.T, mode="r", pivoting=True)[1][: columns.shape[1]])
    if strata := [np.asarray(each.rows.strata) for each in (small, large) if each.design.strata]:
        cells = np.column_stack(strata)
        chosen.append(np.unique(cells, axis=0, return_index=True)[1])
        chosen.append(count - 1 - np.unique(cells[::-1], axis=0, return_index=True)[1])
    return np.unique(np.concatenate(chosen))
