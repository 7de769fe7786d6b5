"""From a frame and a formula to a design matrix, at the fit and at prediction."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import quietly
from .categories import warn_of_spellings
from .columns import Values
from .covariate_columns import CovariateColumns
from .formulas import main_effects, read_terms
from .interpreter import is_supported
from .layout import lay_out
from .recipe import Document, Recipe, check_plain
from .syntax import columns_read


@dataclass(frozen=True, eq=False)
class Covariates:
    """What a fit keeps of its formula. A column of the frame is known by its label as text."""

    formula: str
    #: The columns of the design matrix.
    names: list[str]
    #: The median or the commonest value of each column that the formula reads.
    typical: dict[str, Hashable]
    recipe: Recipe

    @classmethod
    @quietly
    def learn(cls, df: pd.DataFrame, formula: str | None, counts: Array | None = None) -> tuple["Covariates", Array]:
        """By default every column is a covariate. ``counts`` are positive, and say how often each row occurs."""
        if not len(df):
            raise ValueError("The frame has no rows to fit.")
        frame = CovariateColumns(df, {}, {})
        terms = main_effects(frame.names) if formula is None else read_terms(formula, frame.names)
        if formula is None:
            formula = " + ".join(term[0].expression for term in terms) or "1"
        if counts is not None:
            # Fractions are scaled up to a unit a row on average, so that n - 1 stays positive.
            counts = np.asarray(counts, dtype=float) / min(np.mean(counts), 1.0)
        names, recipe = lay_out(terms, frame, None if counts is None or (counts == 1).all() else counts)
        _check_spellings(recipe, frame)
        typical = {name: frame.typical[name] for name in frame.names if name in frame.typical}
        covariates = cls(formula, names, typical, recipe)
        return covariates, covariates._matrix(frame)

    @property
    def factors(self) -> list[str]:
        """The columns of the frame that the formula reads. ``column_of`` finds each."""
        return list(dict.fromkeys([*self.typical, *self.recipe.reads]))

    @quietly
    def matrix(self, df: pd.DataFrame | pd.Series) -> Array:
        """A Series is one subject."""
        rows = df.to_frame().T if isinstance(df, pd.Series) else df
        return self._matrix(CovariateColumns(rows, self.typical, self.recipe.types))

    def _matrix(self, frame: CovariateColumns) -> Array:
        matrix = self.recipe.matrix(frame)
        for name, column in zip(self.names, matrix.T, strict=True):
            values = Values(f"The column {name!r}", column, frame.index)
            values.refuse(~np.isfinite(column), "a value that is not finite", "Correct or drop that row")
        return matrix

    def to_document(self) -> Document:
        try:
            check_plain(self.typical.values())
            return {"formula": self.formula, "typical": dict(self.typical), "design": self.recipe.to_document()}
        except ValueError as error:
            raise ValueError(
                f"The formula {self.formula!r} needs general code or categories that are neither text nor numbers, "
                f"and a saved fit holds neither. {error} Compute such terms as columns, and fit again."
            ) from None

    @classmethod
    @quietly
    def from_document(cls, details: Document, names: list[str]) -> "Covariates":
        """Nothing in ``details`` is executed, and anything malformed raises ValueError."""
        try:
            formula, typical = details["formula"], details["typical"]
            check_plain(typical.values())
            recipe = Recipe.from_document(details["design"], typical)
            if not all(isinstance(each, str) for each in [formula, *names]):
                raise TypeError("the formula and the names must be text")
            if not len(names) == len(set(names)) == len(recipe.columns):
                raise ValueError("It does not have one name for each column.")
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"Its design is damaged. {type(error).__name__}: {error}") from None
        return cls(formula, list(names), dict(typical), recipe)


def _check_spellings(recipe: Recipe, frame: CovariateColumns) -> None:
    """Look once at each category. General code may tidy a column itself, so it is judged by its result."""
    categories: dict[str, list[Hashable]] = {}
    for factor in recipe.factors:
        if is_supported(tree := factor.expression.tree):
            names = [name for name in columns_read(tree) if not frame.holds_numbers(name)]
            categories |= {name: frame.groups(name).levels for name in names}
        elif factor.levels is not None:
            categories[factor.expression.text] = factor.levels
    for name, levels in categories.items():
        warn_of_spellings(levels, name)


def column_of(df: pd.DataFrame, name: Hashable) -> pd.Series:
    """The column whose label reads as ``name``."""
    return CovariateColumns(df, {}, {}).find(str(name))
