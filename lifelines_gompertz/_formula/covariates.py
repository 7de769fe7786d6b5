"""The design matrix as plain data, which a file can hold: each column is a product of parts of factors."""

import itertools
import json
import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._data.categories import MAX_LEVELS, warn_of_spellings
from .._data.columns import Values
from .._data.frame_columns import ColumnType, CovariateColumns
from .._typing import Array
from .._warnings import quietly
from .expansion import MAX_COLUMNS, Product, Variable, additive_formula, check_width, full_rank_blocks, read_terms
from .expressions import Expression, columns_read, parse, without_coding
from .factors import Factor, learn_factor
from .interpreter import is_supported

Document = dict[str, Any]


class Part(NamedTuple):
    factor: int
    #: Which of a numeric factor's columns, or the value at each level of a category.
    pick: int | Array


@dataclass(frozen=True)
class Recipe:
    factors: list[Factor]
    columns: list[list[Part]]
    #: The types of the columns that expressions compute with.
    types: dict[str, ColumnType]

    @property
    def reads(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.factors for name in columns_read(each.expression.tree)))

    def matrix(self, frame: CovariateColumns) -> Array:
        values = [factor.values(frame) for factor in self.factors]
        matrix = np.ones((len(frame.index), len(self.columns)), order="F")
        for column, parts in zip(matrix.T, self.columns, strict=True):
            for factor, pick in parts:
                column *= values[factor][pick] if isinstance(pick, int) else pick[values[factor][0]]
        return matrix

    def to_document(self) -> Document:
        """Raises ValueError if it holds more than plain data."""
        for factor in self.factors:
            _check_factor(factor)
        factors = [
            {"expression": each.expression.text, "states": each.expression.states, "levels": each.levels}
            for each in self.factors
        ]
        columns = [
            [
                {"factor": j, "column": pick} if isinstance(pick, int) else {"factor": j, "coding": pick.tolist()}
                for j, pick in parts
            ]
            for parts in self.columns
        ]
        plain = json.loads(json.dumps({"factors": factors, "types": _checked_types(self.types)}, allow_nan=False))
        return plain | {"columns": columns}

    @classmethod
    def from_document(cls, document: Document, typical: dict[str, Hashable]) -> Self:
        if len(document["columns"]) > MAX_COLUMNS:
            raise ValueError(f"It has more than the limit of {MAX_COLUMNS:,} columns.")
        factors = [_read_factor(each, typical) for each in document["factors"]]
        recipe = cls(factors, [], _checked_types(document.get("types", {})))
        # A frame with no rows shows each factor's width, and any fault in its state, at no cost.
        empty, widths = CovariateColumns(pd.DataFrame(columns=recipe.reads), typical, recipe.types), list[int]()
        for factor in factors:
            widths.append(len(factor.values(empty)))
            if sum(widths) > 2 * MAX_COLUMNS:  # A product of factors may be narrower than they are.
                raise ValueError(f"Its factors are too wide for the limit of {MAX_COLUMNS:,} columns.")
        recipe.columns.extend([_read_part(part, factors, widths) for part in parts] for parts in document["columns"])
        if not all(recipe.columns):
            raise ValueError("A column of its design has no parts.")
        return recipe


def check_plain(values: Iterable[object]) -> None:
    for value in values:
        if not isinstance(value, str | int | float):
            raise ValueError(f"The value {value!r} is neither text nor a number.")


def _check_levels(levels: list[Hashable]) -> None:
    check_plain(levels)
    if not isinstance(levels, list) or len(set(levels)) < len(levels):
        raise ValueError("The levels of a category are not a list of distinct values.")


def _check_factor(factor: Factor) -> None:
    if not is_supported(factor.expression.tree):
        raise ValueError(f"{factor.expression.text[:80]!r} is not a column, arithmetic or a supported function.")
    if factor.levels is not None:
        _check_levels(factor.levels)
        if len(factor.levels) > MAX_LEVELS:
            raise ValueError(f"A category has more than the limit of {MAX_LEVELS:,} levels.")


def _checked_types(types: dict[str, ColumnType]) -> dict[str, ColumnType]:
    for each in types.values():
        if isinstance(each, dict):
            _check_levels(each["levels"])
        elif each not in ("numbers", "text"):
            raise ValueError(f"{each!r} is not the type of a column.")
    return types


def _read_factor(entry: Document, typical: dict[str, Hashable]) -> Factor:
    text = entry["expression"]
    # Any word of a saved expression that is not a function is a column.
    tree = without_coding(parse(text, {*typical, *re.findall(r"\w+", text)}))
    factor = Factor(Expression(text, tree, list(entry["states"])), entry["levels"])
    _check_factor(factor)
    return factor


def _read_part(part: Document, factors: list[Factor], widths: list[int]) -> Part:
    j = range(len(factors)).index(part["factor"])
    if (levels := factors[j].levels) is None:
        return Part(j, range(widths[j]).index(part["column"]))
    coding = np.array(part["coding"], dtype=float)
    if coding.shape != (len(levels),) or not np.isfinite(coding).all():
        raise ValueError("A coding does not give a number for each level.")
    return Part(j, coding)


def lay_out(terms: list[Product], frame: CovariateColumns, counts: Array | None) -> tuple[list[str], Recipe]:
    """The names of the design's columns, and the recipe for them."""
    if len(terms) > MAX_COLUMNS:
        check_width(len(terms), terms[MAX_COLUMNS])
    variables = dict.fromkeys(itertools.chain(*terms))
    learnt = {each: learn_factor(each.name, each.expression, frame, counts) for each in variables}
    for term in terms:
        cells = math.prod(max(len(learnt[each].fields), 1 + learnt[each].spans_intercept) for each in term)
        check_width(cells - 1, term)

    position = {variable: j for j, variable in enumerate(learnt)}
    spanning = frozenset(each for each in learnt if learnt[each].spans_intercept)
    names: list[str] = []
    columns: list[list[Part]] = []
    for term, block in full_rank_blocks(tuple(terms), spanning):
        present = [each for each in term if each in block or each.is_number]
        choices = [learnt[each].columns(reduced=block.get(each, False)) for each in present]
        check_width(len(names) + math.prod(map(len, choices)), term)
        for backwards in itertools.product(*reversed(choices)):  # The first variable changes fastest.
            chosen = list(zip(present, reversed(backwards), strict=True))
            names.append(":".join(name for each, (name, _) in chosen if not each.is_number))
            columns.append([Part(position[each], pick) for each, (_, pick) in chosen])
    return _distinct(names), Recipe([each.factor for each in learnt.values()], columns, frame.types)


def _distinct(names: list[str]) -> list[str]:
    """A label such as ``a:b`` may coincide with a name that the formula makes."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "'"
        seen[name] = None
    return list(seen)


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
        frame = CovariateColumns(df)
        if formula is None:
            formula = additive_formula(frame.names)
            terms: list[Product] = [(Variable.of_column(name),) for name in frame.names]
        else:
            terms = read_terms(formula, frame.names)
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
