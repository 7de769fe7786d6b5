"""The columns of a frame, by their labels as text. Each is checked when first read, and the others are left alone."""

import ast
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .categories import Groups, shortened
from .columns import Values, read_numbers
from .counted import lower_median
from .interpreter import are_whole
from .syntax import columns_read

#: A column's type as plain data: "numbers", "text", or a category's ``levels`` and whether they are ``ordered``.
ColumnType = str | dict[str, Any]


class CovariateColumns:
    """A frame, with the typical values and the types that its columns had at the fit."""

    def __init__(self, df: pd.DataFrame, typical: dict[str, Hashable], types: dict[str, ColumnType]) -> None:
        self.df, self.index, self.typical, self.types = df, df.index, typical, types
        #: Where each name occurs among the columns.
        self.names: dict[str, list[int]] = {}
        for position, label in enumerate(df.columns.tolist()):
            self.names.setdefault(str(label), []).append(position)
        self._checked: dict[str, pd.Series] = {}
        self._groups: dict[str, Groups] = {}

    def find(self, name: str) -> pd.Series:
        if name not in self.names:
            raise ValueError(f"The column {name!r} is needed, but the frame has only {shortened(self.names)}.")
        if len(self.names[name]) > 1:
            raise ValueError(f"The column {name!r} appears twice. Drop or rename one.")
        position = self.names[name][0]
        # Indexing by label is quicker, but takes some labels for masks, keys or points of an interval.
        return self.df[name] if isinstance(self.df.columns[position], str) else self.df.iloc[:, position]

    def checked(self, name: str) -> pd.Series:
        """With no missing value, and categorical or of a NumPy dtype. It may share the caller's memory."""
        if name not in self._checked:
            column = self.find(name)
            refuse_missing(column, f"The column {name!r}")
            if not isinstance(column.dtype, np.dtype | pd.CategoricalDtype):
                column = column.astype(np.asarray(column).dtype)
            if column.dtype == object and not (len(column) and isinstance(column.array[0], str)):
                column = column.infer_objects()
            self._checked[name] = column
        return self._checked[name]

    def holds_numbers(self, name: str) -> bool:
        return self.checked(name).dtype.kind in "biuf"

    def numbers(self, name: str) -> Array:
        column = self.checked(name)
        return column.to_numpy() if self.holds_numbers(name) else read_numbers(column, f"The column {name!r}").array

    def groups(self, name: str) -> Groups:
        if name not in self._groups:
            self._groups[name] = Groups.of(self.checked(name))
        return self._groups[name]

    def learn_typical(self, name: str, counts: Array | None) -> None:
        """The median or the commonest value. It is one that occurs, since a number may be the code of a category."""
        if self.checked(name).dtype.kind != "O":  # Dates and timedeltas are refused here, as numbers.
            self.typical[name] = lower_median(self.numbers(name), counts).item()
        else:
            levels, codes = self.groups(name)
            self.typical[name] = levels[np.bincount(codes, counts).argmax()]

    def learn_types(self, expression: ast.expr) -> dict[str, pd.Series]:
        """Note the types of the columns that an expression computes with, and return the columns."""
        for name in columns_read(expression):
            if isinstance(dtype := self.checked(name).dtype, pd.CategoricalDtype):
                self.types[name] = {"levels": self.groups(name).levels, "ordered": bool(dtype.ordered)}
            else:
                self.types[name] = "numbers" if self.holds_numbers(name) else "text"
        return {name: self.as_fitted(name) for name in columns_read(expression)}

    def as_fitted(self, name: str) -> pd.Series:
        """In the type that it had at the fit, since the meaning of ``~x`` or ``x > 'II'`` depends on it."""
        column, typical, fitted = self.checked(name), self.typical.get(name), self.types.get(name)
        if isinstance(fitted, dict):
            codes = self.groups(name).positions_among(fitted["levels"], name, self.index)
            values = pd.Categorical.from_codes(codes, fitted["levels"], bool(fitted["ordered"]))
        elif fitted == "text":
            if isinstance(typical, str) and len(column) and np.asarray(column).dtype != object:
                raise ValueError(f"The column {name!r} held text at the fit, such as {typical!r}. Give it as text.")
            levels, codes = self.groups(name)
            values = np.fromiter(levels, object)[codes]
        elif fitted == "numbers" or self.holds_numbers(name):
            values = _typed_like(self.numbers(name), typical)
        else:  # An older file does not record the type.
            return column
        return pd.Series(values, self.index, values.dtype, name)


def refuse_missing(column: pd.Series, name: str) -> None:
    if (missing := np.asarray(pd.isna(column.array))).any():
        values = Values(name, np.where(missing, np.nan, 0), column.index)
        values.refuse(missing, "a missing value", "Fill it in or drop that row")


def _typed_like(numbers: Array, typical: Hashable) -> Array:
    """Flags or integers where that loses nothing. Never small integers, which would overflow."""
    if isinstance(typical, bool) and np.isin(numbers, (0, 1)).all():
        return numbers.astype(bool)
    if type(typical) is int and (numbers.dtype.kind == "i" or are_whole(numbers)):
        return numbers.astype(np.int64)
    return numbers if typical is None and numbers.dtype.kind == "b" else numbers.astype(float)
