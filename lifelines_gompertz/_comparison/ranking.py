"""The table of a comparison: each fit's figures, their order and their weights."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.distances import TESTS
from .._fitters.access import population_view, solution_of
from .._fitters.curves import Prediction
from .._optimize.local_optima import SETTLED
from .._results.solution import Solution, information_criteria
from .._results.solving import height_of
from .._typing import Array
from .._warnings import quietly
from ..inference._delta import delta_intervals
from ..reliability import restricted_mean

CRITERIA = ["AIC", "AICc", "BIC", "HQIC"]
_COLUMNS = ["k", "nll", *CRITERIA, "weight", *TESTS, "status", "limit", "message", "same_as"]
# Two fits with the same likelihood are one model if their survival also agrees this closely.
_SAME_SURVIVAL = 2e-3


class Row(NamedTuple):
    """A fitter, or None if the fit failed, and its entries in the table."""

    fitter: Any
    figures: dict[str, Any]


def figures_of(fitter: Any) -> dict[str, Any]:
    solution = solution_of(fitter, "A comparison")
    data, diagnosis = solution.problem.data, solution.diagnosis
    figures: dict[str, Any] = {
        "k": solution.n_free,
        "nll": -solution.log_likelihood,
        **information_criteria(solution.log_likelihood, solution.n_free, data.counts[0]),
    }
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
    solutions = {
        name: solution_of(each.fitter, "A comparison") for name, each in results.items() if each.fitter is not None
    }
    is_usable = [name in solutions and solutions[name].is_usable for name in results]
    scores = table.get("divergence", table[criterion]).where(is_usable, np.inf).astype(float)
    # Rounding must not put a model ahead of an equal one that is regular.
    table = table.iloc[
        np.lexsort(
            (
                table["status"] == "failed",
                scores + ("divergence" not in table) * SETTLED * (table["status"] != "interior"),
            )
        )
    ]
    order: list[str] = []
    for name in table.index[np.isfinite(scores[table.index])]:
        twin = next(
            (
                each
                for each in order
                if _is_same_model(results[name].fitter, results[each].fitter, solutions[name], solutions[each])
            ),
            None,
        )
        table.loc[name, "same_as"] = twin
        order += [name] * (twin is None)
    support = np.exp((scores.min() - scores[order]) / 2).reindex(table.index, fill_value=0.0)
    table["weight"] = np.nan if "divergence" in table else support / max(support.sum(), 1e-300)
    if horizon is not None:
        means = {
            name: _restricted_mean(results[name].fitter, horizon)
            for name, usable in zip(results, is_usable, strict=True)
            if usable
        }
        table = table.join(pd.DataFrame(list(means.values()), list(means), ["rmst", "rmst_lower", "rmst_upper"]))
    return table, tuple(order)


@quietly
def _is_same_model(fitter: Any, other: Any, solution: Solution, other_solution: Solution) -> bool:
    is_regular = solution.diagnosis.status == other_solution.diagnosis.status == "interior"
    # The Weibull is one model under either effect.
    has_same_effect = solution.problem.design.effect is other_solution.problem.design.effect
    if (is_regular and has_same_effect) or abs(height_of(solution) - height_of(other_solution)) > 2 * SETTLED:
        return False
    times = np.linspace(*solution.problem.data.span, 9)[1:-1]
    one, another = (population_view(each).distribution.sf(times) for each in (fitter, other))
    return bool(np.allclose(one, another, rtol=0, atol=_SAME_SURVIVAL))


def _restricted_mean(fitter: Any, horizon: float) -> Array:
    solution, subjects = view = population_view(fitter)
    if solution.directions is None:
        return np.array([restricted_mean(view.distribution, horizon), np.nan, np.nan])
    assert subjects is not None
    model = Prediction(fitter, subjects, "") if solution.problem.design.effect else fitter
    # As a share of the horizon, the interval cannot pass it.
    unit, scale = (horizon, "logit") if horizon < np.inf else (1.0, "log")
    found = delta_intervals(model, lambda each: min(restricted_mean(each, horizon), horizon) / unit, scale=scale)
    return unit * found[["estimate", "lower", "upper"]].to_numpy()[0]
