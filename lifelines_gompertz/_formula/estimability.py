"""Refusing covariates whose effects the data cannot give."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import linprog

from .._data.categories import Groups
from .._data.frame_columns import CovariateColumns
from .._data.observations import Observations
from .._typing import Array, Numeric
from .covariates import Covariates

# Rows at a time, so that no check copies the whole matrix.
_BLOCK = 50_000
# A standardized column that others explain to within this is collinear with them.
_COLLINEAR = 1e-6


def check_estimable(covariates: Covariates, df: pd.DataFrame, matrix: Array, rows: Observations, free: Array) -> None:
    """``free`` marks the columns with no penalty. The rows all have weight."""
    frame = CovariateColumns(df)
    columns = {name: frame.checked(name) for name in covariates.typical}
    lowest, highest = matrix.min(axis=0), matrix.max(axis=0)
    constant = [name for name, column in columns.items() if (column.array == column.iloc[0]).all()]
    is_level = highest - lowest <= 1e-13 * np.maximum(highest, -lowest)
    if constant := constant + np.compress(is_level, covariates.names).tolist():
        raise ValueError(f"The column {constant[0]!r} is constant, so it has no effect to estimate. Leave it out.")
    if not free.any():
        return
    names = np.compress(free, covariates.names).tolist()
    for j in np.flatnonzero(free):
        if ((matrix[:, j] == lowest[j]) | (matrix[:, j] == highest[j])).all():
            _check_groups(covariates.names[j], Groups.of(pd.Series(matrix[:, j])), rows)
    for name in columns:
        if any(each.startswith((f"{name}[", f"C({name})[", f"C({name},")) and ":" not in each for each in names):
            _check_groups(name, frame.groups(name), rows)

    # Each stratum's baseline takes up the mean of its rows.
    strata = np.zeros(len(matrix), dtype=int) if rows.strata is None else rows.strata
    means = np.column_stack([np.bincount(strata, column) for column in matrix.T]) / np.bincount(strata)[:, None]

    def standardized(chosen: Array | slice) -> Array:
        return ((matrix[chosen] - means[strata[chosen]]) / (highest - lowest))[:, free]

    _check_collinearity(names, _triangle(standardized, np.arange(len(matrix))), rows.strata is not None)
    if rows.strata is None:
        _check_separation(names, standardized, rows)


def _triangle(columns: Callable[[Array], Array], rows: Array) -> Array:
    """The square factor R of the QR decomposition of some rows."""
    size = columns(rows[:0]).shape[1]
    triangle: Numeric = np.zeros((size, size))
    for start in range(0, len(rows), _BLOCK):
        triangle = np.linalg.qr(np.vstack([triangle, columns(rows[start : start + _BLOCK])]), mode="r")
    return triangle


def _check_collinearity(names: list[str], triangle: Array, has_strata: bool) -> None:
    lengths = np.linalg.norm(triangle, axis=0)
    if has_strata and lengths.min() < _COLLINEAR:
        raise ValueError(
            f"The column {names[lengths.argmin()]!r} is constant within each stratum, whose baseline already "
            "takes up its effect. Leave it out."
        )
    triangle = triangle / lengths
    for column in np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR):
        shares = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(shares) > 1e-5)[:10])
        raise ValueError(
            f"The column {names[column]!r} is collinear with {others}, so their effects cannot be told apart. "
            "Leave one of them out, or set a penalizer."
        )


def _check_separation(names: list[str], standardized: Callable[[Array], Array], rows: Observations) -> None:
    """Look for a direction that moves no failure, and moves censored rows only the way that they favour."""

    def with_intercept(chosen: Array) -> Array:
        return np.column_stack([standardized(chosen), np.ones(len(chosen))])

    sides = (rows.lower > rows.entry).astype(int) - (rows.upper < np.inf)
    pinned = np.flatnonzero(rows.exact | ((sides == 0) & (rows.upper < np.inf)))
    basis = null_space(_triangle(with_intercept, pinned), rcond=_COLLINEAR / 3)
    if not basis.size:
        return
    censored = np.flatnonzero((sides != 0) & ~rows.exact)
    pulls = with_intercept(censored) @ basis * sides[censored, None]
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


def _check_groups(name: str, groups: Groups, rows: Observations) -> None:
    """Refuse a group with no events, or with no time survived."""
    for informs, lack in [(rows.upper < np.inf, "no events"), (rows.lower > 0, "no time survived")]:
        is_lacking = np.bincount(groups.codes, informs)[groups.codes] == 0
        if is_lacking.any():
            level = groups.level_at(is_lacking.argmax())
            raise ValueError(
                f"The group where the column {name!r} is {level!r} has {lack}, so its effect is "
                "infinite. Merge it with another group, drop its rows, or set a penalizer."
            )
