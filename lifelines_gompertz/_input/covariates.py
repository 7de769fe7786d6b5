"""From a frame and a formula to a design matrix, at the fit and at prediction."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import DataMismatchWarning, FormulaicError

from .._typing import Array
from .columns import Values
from .recipe import Recipe, follow_recipe, write_recipe


@dataclass(frozen=True)
class Covariates:
    """What a fit keeps of its formula."""

    formula: str
    #: The columns of the design matrix.
    names: list[str]
    #: The median or the commonest value of each column that the formula reads.
    typical: dict[str, Any]
    #: None where the formula runs general code. Then formulaic's own ``spec`` serves, and cannot be saved.
    recipe: Recipe | None
    spec: Any = None

    @classmethod
    def learn(cls, df: pd.DataFrame, formula: str | None) -> tuple["Covariates", Array]:
        """By default every column is a covariate."""
        df = _tidy(df)
        if formula is None:
            formula = " + ".join(f"`{name}`" for name in df.columns) or "1"
        try:
            # The baseline plays the part of the intercept, so categories are always coded against one.
            parsed: Any = Formula(f"{formula} + 1")
            if not hasattr(parsed, "differentiate") or hasattr(parsed, "rhs"):
                raise FormulaicError("give the covariates alone, as in 'age + sex'")
            _check_present(df, _columns_read(df, formula, parsed, parsed.required_variables))
            with np.errstate(all="ignore"):
                frame = parsed.get_model_matrix(df, na_action="ignore", context={})
        except FormulaicError as error:
            hint = "Put backticks around a name with a dot or a space"
            raise ValueError(f"The formula {formula!r} fails on the columns {list(df)}: {error} ({hint}.)") from None
        spec, names = frame.model_spec, list(frame.columns[1:])
        used = _columns_read(df, formula, parsed, spec.required_variables)
        _check_present(df, used)
        matrix = _checked(frame.to_numpy(dtype=float)[:, 1:], names, df)
        recipe = _recipe_for(spec, df, matrix)
        return cls(
            formula, names, {name: _typical(df[name]) for name in used}, recipe, None if recipe else spec
        ), matrix

    def matrix(self, df: pd.DataFrame) -> Array:
        df = _tidy(df)
        _check_present(df, list(self.typical))
        with np.errstate(all="ignore"):
            return _checked(follow_recipe(self.recipe, df) if self.recipe else self._by_formulaic(df), self.names, df)

    def _by_formulaic(self, df: pd.DataFrame) -> Array:
        try:
            with warnings.catch_warnings(action="error", category=DataMismatchWarning):
                return self.spec.get_model_matrix(df, context={}).to_numpy(dtype=float)[:, 1:]
        except DataMismatchWarning:
            factors = [name for name, (_, state) in self.spec.encoder_state.items() if "categories" in state]
            raise ValueError(f"One of {factors} has a category that the fit did not see.") from None


def _columns_read(df: pd.DataFrame, formula: str, parsed: Any, variables: set[str]) -> list[str]:
    """formulaic's own list cuts a name such as ``ph.ecog`` at its dot."""
    factors = {factor.expr for term in parsed for factor in term.factors}
    return [name for name in df if name in variables | factors or f"`{name}`" in formula]


def _recipe_for(spec: Any, df: pd.DataFrame, matrix: Array) -> Recipe | None:
    """A recipe, if there is one that is seen to give the same matrix."""
    try:
        with np.errstate(all="ignore"):
            recipe = write_recipe(spec, df)
            again = follow_recipe(recipe, df)
    except (AttributeError, LookupError, SyntaxError, TypeError, ValueError):
        return None
    noise = 1e-12 * np.abs(matrix).max(axis=0)
    return recipe if again.shape == matrix.shape and (np.abs(again - matrix) <= noise).all() else None


def _tidy(df: pd.DataFrame) -> pd.DataFrame:
    """Text names, and the plain dtypes that formulaic reads as meant."""
    df = df.rename(columns=str)
    if df.columns.has_duplicates:
        raise ValueError(f"The column {df.columns[df.columns.duplicated()][0]!r} appears twice. Drop or rename one.")
    for name, column in df.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            df[name] = column.cat.remove_unused_categories().cat.rename_categories(_plain_label)
        elif column.dtype.kind in "iuf" and column.dtype != np.int64:
            # Small integers would overflow in a product.
            df[name] = column.astype(float if column.hasnans or column.dtype.kind == "f" else np.int64)
        elif not isinstance(column.dtype, np.dtype) or column.dtype == object:
            df[name] = column.astype(object).map(_plain_label).infer_objects()
    return df


def _plain_label(value: Any) -> Any:
    return str(value) if isinstance(value, pd.Interval) else value


def _check_present(df: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if name not in df:
            raise ValueError(f"The column {name!r} is needed, but the frame has only {list(df)}.")
        if df[name].dtype.kind in "mM":
            raise TypeError(f"The column {name!r} holds dates or timedeltas. Convert it to numbers, or leave it out.")
        missing = df[name].isna().to_numpy()
        Values(f"The column {name!r}", np.where(missing, np.nan, 0), df.index).refuse(
            missing, "a missing value", "Fill it in or drop that row"
        )


def _checked(matrix: Array, names: list[str], df: pd.DataFrame) -> Array:
    for name, column in zip(names, matrix.T, strict=True):
        values = Values(f"The column {name!r}", column, df.index)
        values.refuse(~np.isfinite(column), "a value that is not finite", "Correct or drop that row")
    return matrix


def _typical(column: pd.Series) -> Any:
    """A value that occurs, since a number may be the code of a category."""
    if column.dtype.kind in "if":
        return np.quantile(column.to_numpy(), 0.5, method="lower").item()
    return column.mode().tolist()[0]
