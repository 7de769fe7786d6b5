"""The design matrix of a formula. Its recipe is plain data, which a file can hold: columns are products of factors."""

import itertools
import json
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._data.categories import check_plain, check_plain_levels, warn_of_spellings
from .._data.columns import Values
from .._data.frame_columns import ColumnType, CovariateColumns
from .._typing import Array
from .._warnings import quietly
from .expansion import MAX_COLUMNS, Product, Variable, additive_formula, check_width, full_rank_blocks, read_terms
from .expressions import columns_read
from .factors import CodedFactor, Factor, learn_factor
from .interpreter import is_supported


class Part(NamedTuple):
    """What one factor contributes to a column of the design."""

    factor: int
    #: Which of a numeric factor's columns, or the value at each level of a category.
    coding: int | Array

    def to_document(self) -> dict[str, Any]:
        if isinstance(self.coding, int):
            return {"factor": self.factor, "column": self.coding}
        return {"factor": self.factor, "coding": self.coding.tolist()}

    @classmethod
    def from_document(cls, entry: dict[str, Any], factors: list[Factor], widths: list[int]) -> Self:
        j = range(len(factors)).index(entry["factor"])
        levels = factors[j].levels
        if levels is None:
            return cls(j, range(widths[j]).index(entry["column"]))
        coding = np.array(entry["coding"], dtype=float)
        if coding.shape != (len(levels),) or not np.isfinite(coding).all():
            raise ValueError("A coding does not give a number for each level.")
        return cls(j, coding)


@dataclass(frozen=True, eq=False)
class Covariates:
    """What a fit keeps of its formula. A column of the frame is known by its label as text."""

    formula: str
    factors: list[Factor]
    #: The columns of the design matrix by name, each as the parts that it multiplies.
    columns: dict[str, list[Part]]
    #: The median or the commonest value of each of the frame's columns that the formula reads.
    typical: dict[str, Hashable]
    #: The types of those that expressions compute with.
    types: dict[str, ColumnType]

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @classmethod
    @quietly
    def learn(
        cls, df: pd.DataFrame, formula: str | None, counts: Array | None = None, subjects: Array | None = None
    ) -> tuple["Covariates", Array]:
        """The covariates and their design matrix. By default every column is a covariate.

        ``counts`` are positive, and say how often each row occurs. ``subjects`` say whose each row is.
        """
        if not len(df):
            raise ValueError("The frame has no rows to fit.")
        frame = CovariateColumns(df)
        if formula is None:
            formula = additive_formula(frame.names)
            terms: list[Product] = [(Variable.of_column(name),) for name in frame.names]
        else:
            terms = read_terms(formula, frame.names)
        if len(terms) > MAX_COLUMNS:
            check_width(len(terms), terms[MAX_COLUMNS])
        if counts is not None:
            # Fractions are scaled up to a unit a subject on average, so that n - 1 stays positive.
            once_each = counts if subjects is None else counts[np.unique(subjects, return_index=True)[1]]
            counts = np.asarray(counts, dtype=float) / min(np.mean(once_each), 1.0)
            counts = None if (counts == 1).all() else counts

        variables = dict.fromkeys(itertools.chain(*terms))
        coded = {each: learn_factor(each.name, each.expression, frame, counts, subjects) for each in variables}
        columns = _design_columns(terms, coded)
        factors = [each.factor for each in coded.values()]
        _check_spellings(factors, frame)
        typical = {name: frame.typical[name] for name in frame.names if name in frame.typical}
        covariates = cls(formula, factors, columns, typical, frame.types)
        return covariates, covariates._matrix(frame)

    @quietly
    def matrix(self, df: pd.DataFrame) -> Array:
        """The design matrix of new rows."""
        return self._matrix(CovariateColumns(df, self.typical, self.types))

    def _matrix(self, frame: CovariateColumns) -> Array:
        values = [factor.values(frame) for factor in self.factors]
        matrix = np.ones((len(frame.index), len(self.columns)), order="F")
        for column, (name, parts) in zip(matrix.T, self.columns.items(), strict=True):
            for j, coding in parts:
                column *= values[j][coding] if isinstance(coding, int) else coding[values[j][0]]
            named = Values(f"The column {name!r}", column, frame.index)
            named.refuse(~np.isfinite(column), "a value that is not finite", "Correct or drop that row")
        return matrix

    def to_document(self) -> dict[str, Any]:
        """The recipe as plain data, or a ValueError if it needs more."""
        try:
            check_plain(self.typical.values())
            factors = [each.to_document() for each in self.factors]
            _check_types(self.types)
            design = json.loads(json.dumps({"factors": factors, "types": self.types}, allow_nan=False))
        except ValueError as error:
            raise ValueError(
                f"The formula {self.formula!r} needs general code or categories that are neither text nor numbers, "
                f"and a saved fit holds neither. {error} Compute such terms as columns, and fit again."
            ) from None
        design["columns"] = [[part.to_document() for part in parts] for parts in self.columns.values()]
        return {"names": self.names, "formula": self.formula, "typical": dict(self.typical), "design": design}

    @classmethod
    @quietly
    def from_document(cls, details: dict[str, Any], names: list[str]) -> "Covariates":
        """The covariates of a saved fit. Nothing in it is executed, and anything malformed raises ValueError."""
        try:
            formula, typical, design = details["formula"], details["typical"], details["design"]
            check_plain(typical.values())
            if len(design["columns"]) > MAX_COLUMNS:
                raise ValueError(f"It has more than the limit of {MAX_COLUMNS:,} columns.")
            factors = [Factor.from_document(each, typical) for each in design["factors"]]
            types = design.get("types", {})
            _check_types(types)
            widths = _widths(factors, typical, types)
            columns = [[Part.from_document(each, factors, widths) for each in parts] for parts in design["columns"]]
            if not all(columns):
                raise ValueError("A column of its design has no parts.")
            if not all(isinstance(each, str) for each in [formula, *names]):
                raise TypeError("the formula and the names must be text")
            if not len(names) == len(set(names)) == len(columns):
                raise ValueError("It does not have one name for each column.")
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise ValueError(f"Its design is damaged. {type(error).__name__}: {error}") from None
        return cls(formula, factors, dict(zip(names, columns, strict=True)), dict(typical), types)


def _design_columns(terms: list[Product], coded: dict[Variable, CodedFactor]) -> dict[str, list[Part]]:
    """The row-wise Kronecker product of the factors of each block, in formulaic's order and under its names."""
    for term in terms:
        cells = math.prod(coded[each].cells for each in term)
        check_width(cells - 1, term)
    position = {variable: j for j, variable in enumerate(coded)}
    spanning = frozenset(each for each in coded if coded[each].spans_intercept)
    columns: dict[str, list[Part]] = {}
    for term, block in full_rank_blocks(tuple(terms), spanning):
        present = [each for each in term if each in block or each.is_number]
        choices = [coded[each].columns(reduced=block.get(each, False)) for each in present]
        check_width(len(columns) + math.prod(map(len, choices)), term)
        for backwards in itertools.product(*reversed(choices)):  # The first variable changes fastest.
            chosen = dict(zip(present, reversed(backwards), strict=True))
            name = ":".join(label for each, (label, _) in chosen.items() if not each.is_number)
            while name in columns:  # A label such as "a:b" may coincide with a name that the formula makes.
                name += "'"
            columns[name] = [Part(position[each], coding) for each, (_, coding) in chosen.items()]
    return columns


def _check_spellings(factors: list[Factor], frame: CovariateColumns) -> None:
    """Warn once of each category with levels spelt alike. General code may tidy a column, so its result is judged."""
    categories: dict[str, list[Hashable]] = {}
    for factor in factors:
        if is_supported(tree := factor.expression.tree):
            names = [name for name in columns_read(tree) if not frame.holds_numbers(name)]
            categories |= {name: frame.groups(name).levels for name in names}
        elif factor.levels is not None:
            categories[factor.expression.text] = factor.levels
    for name, levels in categories.items():
        warn_of_spellings(levels, name)


def _check_types(types: dict[str, ColumnType]) -> None:
    for each in types.values():
        if isinstance(each, dict):
            check_plain_levels(each["levels"])
        elif each not in ("numbers", "text"):
            raise ValueError(f"{each!r} is not the type of a column.")


def _widths(factors: list[Factor], typical: dict[str, Hashable], types: dict[str, ColumnType]) -> list[int]:
    """Each saved factor's number of columns. A frame with no rows shows it, and any fault in a state, at no cost."""
    names = dict.fromkeys(name for each in factors for name in columns_read(each.expression.tree))
    empty = CovariateColumns(pd.DataFrame(columns=list(names)), typical, types)
    widths = []
    for factor in factors:
        widths.append(len(factor.values(empty)))
        if sum(widths) > 2 * MAX_COLUMNS:  # A product of factors may be narrower than they are.
            raise ValueError(f"Its factors are too wide for the limit of {MAX_COLUMNS:,} columns.")
    return widths
