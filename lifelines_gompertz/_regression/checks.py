"""Refusing covariates whose effects the data cannot give."""

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import linprog

from .._input.covariates import Covariates
from .._input.observations import Observations
from .._typing import Array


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
    centred = matrix - matrix.mean(axis=0)
    centred /= centred.std(axis=0)
    _check_collinearity(names, centred)
    _check_separation(names, centred, rows)


def _check_collinearity(names: list[str], centred: Array) -> None:
    triangle = np.zeros((len(names), len(names)))
    triangle[: len(centred)] = np.linalg.qr(centred, mode="r") / np.sqrt(len(centred))
    for column in np.flatnonzero(np.abs(triangle.diagonal()) < 1e-6):
        shares = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(shares) > 1e-5)[:10])
        raise ValueError(
            f"The column {names[column]!r} is collinear with {others}, so their effects cannot be told apart. "
            "Leave one of them out, or set a penalizer."
        )


def _check_separation(names: list[str], centred: Array, rows: Observations) -> None:
    """Look for a direction that moves no failure, and moves censored rows only the way that they favour."""
    design = np.column_stack([centred, np.ones(len(centred))])
    sides = (rows.lower > rows.entry).astype(int) - (rows.upper < np.inf)
    pinned = design[rows.exact | ((sides == 0) & (rows.upper < np.inf))]
    basis = null_space(pinned.T @ pinned, rcond=1e-13)
    if not basis.size:
        return
    pulls = (design * sides[:, None])[(sides != 0) & ~rows.exact] @ basis
    # Constraints join only as they are broken, since a few usually settle it.
    binding = np.arange(len(pulls)) % (len(pulls) // 500 + 1) == 0
    while len(pulls):
        best = linprog(-pulls.mean(axis=0), -pulls[binding], np.zeros(binding.sum()), bounds=(-1, 1))
        if not best.success or (gains := pulls @ best.x).max() < 1e-6:
            return
        if not (broken := (gains < -1e-6) & ~binding).any():
            involved = [name for name, share in zip(names, basis @ best.x, strict=False) if abs(share) > 1e-6]
            raise ValueError(
                f"The values of {', '.join(map(repr, involved))} mark off a group with no events, or no time "
                "survived, so an effect is infinite. Leave out a column, drop those rows, or set a penalizer."
            )
        binding[np.flatnonzero(broken)[:500]] = True


def _check_groups(name: str, column: pd.Series, rows: Observations) -> None:
    groups, values = pd.factorize(column)
    for informs, lack in [(rows.upper < np.inf, "no events"), (rows.lower > 0, "no time survived")]:
        for group in np.flatnonzero(np.bincount(groups, informs) == 0):
            raise ValueError(
                f"The group where the column {name!r} is {values.tolist()[group]!r} has {lack}, so its effect is "
                "infinite. Merge it with another group, drop its rows, or set a penalizer."
            )
