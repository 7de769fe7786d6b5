"""A design matrix as plain data, which a file can hold: each column is a product of parts of factors."""

import json
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._typing import Array
from .covariate_columns import ColumnType, CovariateColumns
from .expressions import Expression
from .factors import Factor
from .interpreter import is_supported
from .limits import MAX_COLUMNS, MAX_LEVELS
from .syntax import columns_read, parse, without_coding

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
