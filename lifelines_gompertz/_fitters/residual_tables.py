"""Residuals as tables."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from .._data.life_tables import Table
from .._likelihood.problem import Problem
from .._likelihood.residuals import band_residuals, cox_snell_residuals, why_no_residuals
from .._typing import Array
from .._warnings import quietly


@quietly
def residual_table(problem: Problem, values: Array, kind: str) -> pd.DataFrame:
    data = problem.data
    kinds = ("deviance", "pearson") if isinstance(data, Table) else ("cox_snell", "martingale", "deviance")
    if kind not in kinds:
        raise ValueError(f"kind must be one of {', '.join(map(repr, kinds))} for these data, not {kind!r}.")
    if isinstance(data, Table):
        if data.published:
            raise ValueError(
                f"A published {data.published} has no sample size to scale residuals by. Use plot_life_table."
            )
        found = band_residuals(problem, values)
        columns = {"deaths": data.deaths, "expected": found.expected, kind: getattr(found, kind)}
        return pd.DataFrame(columns, pd.Index(data.ages, name="age"))
    if reason := why_no_residuals(data):
        raise ValueError(f"Residuals are not defined here, because {reason}.")
    expected, events = cox_snell_residuals(problem, values), data.exact.astype(float)
    martingale = events - expected
    deviance = np.sign(martingale) * np.sqrt((-2 * (martingale + xlogy(events, expected))).clip(0))
    residuals = {"cox_snell": expected, "martingale": martingale, "deviance": deviance}[kind]
    return pd.DataFrame({"duration": data.lower, "event": data.exact, kind: residuals})
