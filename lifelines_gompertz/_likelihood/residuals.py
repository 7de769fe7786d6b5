"""What a model expects of each row or band, against what happened."""

from typing import NamedTuple

import numpy as np

from .._data.observations import Observations
from .._typing import Array
from .._warnings import quietly
from .bands import Bands, band_values
from .problem import Problem


class BandResiduals(NamedTuple):
    expected: Array
    pearson: Array
    deviance: Array


@quietly
def band_residuals(problem: Problem, values: Array) -> BandResiduals:
    (bands,) = problem.likelihood.terms
    assert isinstance(bands, Bands)
    table, model = bands.table, band_values(problem.family, list(values), bands.grid)
    if table.at_risk is None:
        assert model.log_rate is not None
        variance = expected = np.exp(model.log_rate) * table.time_lived
    else:
        expected = np.exp(model.log_dying) * table.at_risk
        variance = expected * np.exp(model.log_surviving)
    deviance = -2 * bands.each(problem.family, list(values[:, None, None, None]))[0, 0]
    excess = table.deaths - expected
    return BandResiduals(
        expected, np.nan_to_num(excess / np.sqrt(variance)), np.sign(excess) * np.sqrt(deviance.clip(0))
    )


def why_no_residuals(rows: Observations) -> str | None:
    if rows.censoring != "right":
        return f"a {rows.censoring}-censored row has no one time of exit"
    if rows.background is not None:
        return "they need each row's cumulative background hazard, which a rate at exit does not give"
    return None


@quietly
def cox_snell_residuals(problem: Problem, values: Array) -> Array:
    """The cumulative hazard of each right-censored row from its entry to its exit, given any right truncation.

    Under the model they are a censored sample of standard exponentials.
    """
    rows = problem.rows
    row_values = problem.row_values(values, problem.design.matrix if problem.design.predictors else None, rows.strata)

    def cumulative(times: Array) -> Array:
        inside = np.exp(
            problem.row_family.log_hazards(row_values, np.where((times > 0) & (times < np.inf), times, 1.0))[0]
        )
        return np.where(times > 0, np.where(times < np.inf, inside, np.inf), 0.0)

    at_entry, at_exit = cumulative(rows.entry), cumulative(rows.lower)
    if rows.latest is None:
        return at_exit - at_entry
    at_bound = cumulative(rows.latest)
    return at_exit - at_entry + np.log(np.expm1(at_entry - at_bound) / np.expm1(at_exit - at_bound))
