"""The columns of a frame, by their labels as text. Each is checked when first read, and the others are left alone."""

from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array, Column
from .categories import Groups, plain_levels, shortened
from .columns import Values, read_numbers

#: A column's type as plain data: "numbers", "text", or a category's ``levels`` and whether they are ``ordered``.
ColumnType = str | dict[str, Any]


class CovariateColumns:
    """A frame, with the typical values and the types that its columns had at the fit."""

    def __init__(
        self, df: pd.DataFrame, typical: dict[str, Hashable] | None = None, types: dict[str, ColumnType] | None = None
    ) -> None:
        self.df, self.index = df, df.index
        self.typical, self.types = typical or {}, types or {}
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
        if name not in self._checked:
            self._checked[name] = read_column(self.find(name), name)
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

    def learn_types(self, names: list[str]) -> dict[str, pd.Series]:
        """Note the types of these columns, and return the columns."""
        for name in names:
            if isinstance(dtype := self.checked(name).dtype, pd.CategoricalDtype):
                self.types[name] = {"levels": self.groups(name).levels, "ordered": bool(dtype.ordered)}
            else:
                self.types[name] = "numbers" if self.holds_numbers(name) else "text"
        return {name: self.as_fitted(name) for name in names}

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


def read_column(column: pd.Series, label: Hashable) -> pd.Series:
    """The plain column, which may have no missing value."""
    name = f"The column {label!r}"
    refuse_missing(column, name)
    plain = plain_column(column)
    if plain.dtype != column.dtype:  # Arrow and nullable floats do not count NaN as missing.
        refuse_missing(plain, name)
    return plain


def plain_column(column: pd.Series) -> pd.Series:
    """The same values, as a categorical or in a NumPy dtype. They may share the caller's memory."""
    if not isinstance(column.dtype, np.dtype | pd.CategoricalDtype):
        values = _unpacked(column)
        # Unless it is told the dtype, pandas 3 packs text up again.
        column = pd.Series(values, column.index, values.dtype, column.name)
    if column.dtype in (np.float16, np.longdouble):  # pandas cannot group by these.
        return column.astype(float)
    if column.dtype == object and len(column) and not isinstance(column.array[0], str):
        return _as_numbers_if_all_are(column.infer_objects())
    return column


def _unpacked(column: pd.Series) -> Array | pd.Categorical:
    """The values of a nullable, sparse or Arrow column. An ordered dictionary is an ordered category."""
    if isinstance(column.dtype, pd.ArrowDtype) and getattr(column.dtype.pyarrow_dtype, "ordered", False):
        return column.array.__arrow_array__().to_pandas().array
    return np.asarray(column)


def _as_numbers_if_all_are(column: pd.Series) -> pd.Series:
    """Decimals, fractions and mixtures of numbers become integers or floats, unless a long identifier would round."""
    if column.dtype != object or not all(isinstance(value, Real | Decimal | np.bool_) for value in column):
        return column
    values = plain_levels(column)
    numbers = pd.Series(values, column.index, name=column.name)
    if numbers.dtype == object:
        numbers = numbers.astype(float)
    return numbers if numbers.tolist() == values else column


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


def column_of(df: pd.DataFrame, name: Hashable) -> pd.Series:
    """The column whose label reads as ``name``."""
    return CovariateColumns(df).find(str(name))


def are_whole(values: Column) -> bool:
    """Whole, and small enough for floats to hold them exactly."""
    return bool(np.all((np.abs(values) < 2**53) & (values % 1 == 0)))


def lower_median(values: Array, counts: Array | None) -> Array:
    if counts is None:
        rank = (len(values) - 1) // 2
        return np.partition(values, rank)[rank]
    return value_at_rank(values, counts, (counts.sum() - 1) // 2)


def value_at_rank(values: Array, counts: Array, rank: Array) -> Array:
    """The order statistic, counted from 0, of the rows repeated ``counts`` times."""
    order = values.argsort()
    position = counts[order].cumsum().searchsorted(rank, side="right")
    return values[order.take(position, mode="clip")]


def as_pandas(frame: Any) -> Any:
    """Anything that is no such frame is returned as it is."""
    if hasattr(frame, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in frame.get_columns()})
    return frame.to_pandas() if hasattr(frame, "column_names") else frame


def as_rows(frame: Any) -> Any:
    """A Series is one row."""
    return frame.to_frame().T.infer_objects() if isinstance(frame, pd.Series) else frame


def _from_polars(column: Any) -> Column:
    """Only an Enum has an order of its own. polars' own conversion would need Arrow."""
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), list(column.dtype.categories), ordered=True)
    return column.to_numpy()
