"""Refusing covariates whose effects the data cannot give."""

import numpy as np
import pandas as pd

from .._estimation.observations import Observations
from .._typing import Array
from .covariates import Covariates


def check_estimable(covariates: Covariates, df: pd.DataFrame, matrix: Array, rows: Observations, free: Array) -> None:
    """``free`` marks the columns with no penalty. The rows all have weight."""
    df = df.rename(columns=str)
    constant = [name for name in covariates.typical if (df[name] == df[name].iloc[0]).all()]
    level = np.ptp(matrix, axis=0) <= 1e-13 * np.abs(matrix).max(axis=0)
    if constant := constant + np.compress(level, covariates.names).tolist():
        raise ValueError(f"The column {constant[0]!r} is constant, so it has no effect to estimate. Leave it out.")
    if not free.any():
        return
    names, matrix = np.compress(free, covariates.names).tolist(), matrix[:, free]
    for name, column in zip(names, matrix.T, strict=True):
        if ((column == column.min()) | (column == column.max())).all():
            _check_groups(name, pd.Series(column), rows)
    for name in covariates.typical:
        if any(each.startswith((f"{name}[", f"C({name})[", f"C({name},")) and ":" not in each for each in names):
            _check_groups(name, df[name], rows)
    _check_collinearity(names, matrix)


def _check_collinearity(names: list[str], matrix: Array) -> None:
    centred = matrix - matrix.mean(axis=0)
    triangle = np.zeros((len(names), len(names)))
    triangle[: len(matrix)] = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    for column in np.flatnonzero(np.abs(triangle.diagonal()) < 1e-6):
        shares = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(shares) > 1e-5)[:10])
        raise ValueError(
            f"The column {names[column]!r} is collinear with {others}, so their effects cannot be told apart. "
            "Leave one of them out, or set a penalizer."
        )


def _check_groups(name: str, column: pd.Series, rows: Observations) -> None:
    groups, values = pd.factorize(column)
    for informs, lack in [(rows.upper < np.inf, "no events"), (rows.lower > 0, "no time survived")]:
        for group in np.flatnonzero(np.bincount(groups, informs) == 0):
            raise ValueError(
                f"The group where the column {name!r} is {values.tolist()[group]!r} has {lack}, so its effect is "
                "infinite. Merge it with another group, drop its rows, or set a penalizer."
            )
