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
# A column whose range is this share of its size varies by rounding alone.
_CONSTANT = 1e-13
# A standardized shift below this is within the tolerance of the linear program.
_NO_SHIFT = 1e-6
# Constraints that join the linear program at a time.
_CONSTRAINTS = 500


def check_estimable(covariates: Covariates, df: pd.DataFrame, matrix: Array, rows: Observations, free: Array) -> None:
    """Refuse constant columns, and collinearity or separation among the ``free`` ones, which have no penalty."""
    frame = CovariateColumns(df)
    columns = {name: frame.checked(name) for name in covariates.typical}
    lowest, highest = matrix.min(axis=0), matrix.max(axis=0)
    constant = [name for name, column in columns.items() if (column.array == column.iloc[0]).all()]
    is_constant = highest - lowest <= _CONSTANT * np.maximum(highest, -lowest)
    if constant := constant + np.compress(is_constant, covariates.names).tolist():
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

    _check_collinearity(names, _r_factor(standardized, np.arange(len(matrix))), rows.strata is not None)
    if rows.strata is None:
        _check_separation(names, standardized, rows)


def _r_factor(columns: Callable[[Array], Array], rows: Array) -> Array:
    """The square factor R of the QR decomposition of some rows."""
    size = columns(rows[:0]).shape[1]
    r_factor: Numeric = np.zeros((size, size))
    for start in range(0, len(rows), _BLOCK):
        r_factor = np.linalg.qr(np.vstack([r_factor, columns(rows[start : start + _BLOCK])]), mode="r")
    return r_factor


def _check_collinearity(names: list[str], r_factor: Array, has_strata: bool) -> None:
    """Refuse a column that is a linear combination of earlier ones, which shows as a zero on the diagonal of R."""
    lengths = np.linalg.norm(r_factor, axis=0)
    if has_strata and lengths.min() < _COLLINEAR:
        raise ValueError(
            f"The column {names[lengths.argmin()]!r} is constant within each stratum, whose baseline already "
            "takes up its effect. Leave it out."
        )
    r_factor = r_factor / lengths
    for column in np.flatnonzero(np.abs(r_factor.diagonal()) < _COLLINEAR):
        shares = np.linalg.solve(r_factor[:column, :column], r_factor[:column, column])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(shares) > 1e-5)[:10])
        raise ValueError(
            f"The column {names[column]!r} is collinear with {others}, so their effects cannot be told apart. "
            "Leave one of them out, or set a penalizer."
        )


def _check_separation(names: list[str], standardized: Callable[[Array], Array], rows: Observations) -> None:
    """Refuse a direction of the coefficients that moves no failure, and raises censored rows' likelihood."""

    def with_intercept(chosen: Array) -> Array:
        return np.column_stack([standardized(chosen), np.ones(len(chosen))])

    # 1 for a row that is only known to have survived, and -1 for one that is only known to have failed.
    sides = (rows.lower > rows.entry).astype(int) - (rows.upper < np.inf)
    two_sided = np.flatnonzero(rows.exact | ((sides == 0) & (rows.upper < np.inf)))
    basis = null_space(_r_factor(with_intercept, two_sided), rcond=_COLLINEAR / 3)
    if not basis.size:
        return
    censored = np.flatnonzero((sides != 0) & ~rows.exact)
    slopes = with_intercept(censored) @ basis * sides[censored, None]
    # Constraints join only as they are broken, since a few usually settle it.
    binding = np.arange(len(slopes)) % (len(slopes) // _CONSTRAINTS + 1) == 0
    while len(slopes):
        best = linprog(-slopes.mean(axis=0), -slopes[binding], np.zeros(binding.sum()), bounds=(-1, 1))
        if not best.success or (gains := slopes @ best.x).max() < _NO_SHIFT:
            return
        if not (broken := (gains < -_NO_SHIFT) & ~binding).any():
            involved = [name for name, share in zip(names, basis @ best.x, strict=False) if abs(share) > _NO_SHIFT]
            raise ValueError(
                f"The values of {', '.join(map(repr, involved))} mark off a group with no events, or no time "
                "survived, so an effect is infinite. Leave out a column, drop those rows, or set a penalizer."
            )
        binding[np.flatnonzero(broken)[:_CONSTRAINTS]] = True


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
