"""The table of a comparison: each fit's figures, their order and their weights."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.distances import TESTS
from .._fitters.access import lifelong_view, population_view, solution_of
from .._fitters.curves import Prediction
from .._optimize.local_optima import SETTLED
from .._results.solution import Solution, information_criteria
from .._typing import Array
from .._warnings import quietly
from ..inference._delta import delta_intervals
from ..reliability import restricted_mean

CRITERIA = ["AIC", "AICc", "BIC", "HQIC"]
_COLUMNS = ["k", "nll", *CRITERIA, "weight", *TESTS, "status", "limit", "message", "same_as"]
# Two fits with the same likelihood are one model if their survival also agrees this closely.
_SAME_SURVIVAL = 2e-3
# Two others may agree within the data by chance. So H must also agree to this share, at these multiples of the span,
# unless it is past the last.
_SAME_TAIL, _BEYOND, _NO_SURVIVORS = 0.03, np.array([2.0, 5.0]), 20.0


class Row(NamedTuple):
    """A fitter, or None if the fit failed, and its entries in the table."""

    fitter: Any
    figures: dict[str, Any]


def criteria_of(solution: Solution) -> dict[str, float]:
    return information_criteria(solution.log_likelihood, solution.n_free, solution.problem.data.counts[0])


def figures_of(fitter: Any) -> dict[str, Any]:
    solution = solution_of(fitter, "A comparison")
    data, diagnosis = solution.problem.data, solution.diagnosis
    figures: dict[str, Any] = {"k": solution.n_free, "nll": -solution.log_likelihood, **criteria_of(solution)}
    if effect := solution.problem.design.effect:
        figures["effect"] = effect.value
    statistics = data.statistics(solution.model) or data.misfit(solution.model)
    figures |= {name: value for name, value in statistics.items() if data.has_sample_size or name == "divergence"}
    return figures | {"status": diagnosis.status, "limit": diagnosis.limit, "message": diagnosis.message}


def ranked(results: Mapping[str, Row], criterion: str, horizon: float | None) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table, best first, and the names of the usable models that are distinct."""
    table = pd.DataFrame([each.figures for each in results.values()], pd.Index(results, name="model"))
    columns = ["effect"] * ("effect" in table) + _COLUMNS
    table = table.reindex(columns=[*columns, *table.columns.difference(columns)]).astype({"same_as": object})
    fits = {name: row.fitter for name, row in results.items() if row.fitter is not None}
    usable = [name for name, fit in fits.items() if solution_of(fit, "A comparison").is_usable]
    has_likelihood = "divergence" not in table
    scores = table[criterion if has_likelihood else "divergence"].astype(float)
    scores = scores.where(table.index.isin(usable), np.inf)
    # Rounding must not put a model ahead of an equal one that is regular.
    handicaps = has_likelihood * SETTLED * (table["status"] != "interior")
    table = table.iloc[np.lexsort((table["status"] == "failed", scores + handicaps))]

    order: list[str] = []
    for name in table.index[np.isfinite(scores[table.index])]:
        twin = next((better for better in order if _is_same_model(fits[name], fits[better])), None)
        table.loc[name, "same_as"] = twin
        if twin is None:
            order.append(name)
    support = np.exp((scores.min() - scores[order]) / 2)
    weights = (support / support.sum()).reindex(table.index, fill_value=0.0)
    table["weight"] = weights if has_likelihood else np.nan
    if horizon is not None:
        means = [_restricted_mean(fits[name], horizon) for name in usable]
        table = table.join(pd.DataFrame(means, usable, ["rmst", "rmst_lower", "rmst_upper"]))
    return table, tuple(order)


@quietly
def _is_same_model(fitter: Any, other: Any) -> bool:
    """Whether two fits have reached one distribution, as a model at a boundary does with its limit."""
    solution, other_solution = (solution_of(each, "A comparison") for each in (fitter, other))
    is_regular = solution.diagnosis.status == other_solution.diagnosis.status == "interior"
    # The Weibull is one model under either effect.
    has_same_effect = solution.problem.design.effect is other_solution.problem.design.effect
    gap = abs(solution.penalized_log_likelihood - other_solution.penalized_log_likelihood)
    if (is_regular and has_same_effect) or gap > 2 * SETTLED:
        return False
    first, last = solution.problem.data.span
    times = np.append(np.linspace(first, last, 9)[1:-1], first + (last - first) * _BEYOND)
    one, another = (population_view(each).distribution.cumulative_hazard(times) for each in (fitter, other))
    is_close = np.abs(np.exp(-one) - np.exp(-another)) < _SAME_SURVIVAL
    has_same_tail = np.isclose(one.clip(max=_NO_SURVIVORS), another.clip(max=_NO_SURVIVORS), _SAME_TAIL, 0)
    return bool(np.where(times < last, is_close, has_same_tail).all())


def _restricted_mean(fitter: Any, horizon: float) -> Array:
    solution, subjects = view = lifelong_view(fitter)
    if solution.directions is None:
        return np.array([restricted_mean(view.distribution, horizon), np.nan, np.nan])
    assert subjects is not None
    model = Prediction(fitter, subjects, "") if solution.problem.design.effect else fitter
    # As a share of the horizon, the interval cannot pass it.
    unit, scale = (horizon, "logit") if horizon < np.inf else (1.0, "log")
    found = delta_intervals(model, lambda each: min(restricted_mean(each, horizon), horizon) / unit, scale=scale)
    return unit * found[["estimate", "lower", "upper"]].to_numpy()[0]
