"""Reading one column of user data, with errors that name the cause, the row and the remedy."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import Array, Column
from .._warnings import warn

_WITH_SEPARATORS = re.compile(r"\d+(?:[,.'\s]\d+)+")
_DATES = (datetime.date, np.datetime64, pd.Period)
_SPANS = (datetime.timedelta, np.timedelta64)
_RECODE = "Code events as 1 or True and censored rows as 0 or False"


class MissingValueError(ValueError, TypeError):
    """The input holds a NaN. It is a ``TypeError`` too, which is what lifelines raises."""


@dataclass(frozen=True)
class Values:
    """A private float copy of a column, with what is needed to point at one of its rows."""

    name: str
    array: Array
    index: pd.Index | None

    def locate(self, row: int) -> str:
        if self.index is None or str(self.index[row]) == str(row):
            return f"row {row}"
        return f"row {row} (index {self.index[row : row + 1].tolist()[0]!r})"

    def refuse(self, bad: Array, cause: str, remedy: str) -> None:
        """Raise if any row is bad."""
        if bad.any():
            row, count = int(bad.argmax()), int(bad.sum())
            others = f" and {count - 1} more" if count > 1 else ""
            error = MissingValueError if np.isnan(self.array[row]) else ValueError
            raise error(f"{self.name} has {cause} at {self.locate(row)} ({self.array[row]:g}){others}. {remedy}.")


def read_numbers(column: Column, name: str, remedy: str = "Convert or drop that row") -> Values:
    """Copy a list, array, Series or one-column frame into floats. Missing values become NaN."""
    index = column.index if isinstance(column, pd.Series | pd.DataFrame) else None
    raw = flatten(column, name)
    if raw.dtype.kind in "biuf":
        return Values(name, raw.astype(float), index)
    values = Values(name, np.empty(len(raw)), index)
    for row, item in enumerate(raw if raw.dtype.kind in "mM" else raw.tolist()):
        if isinstance(item, _DATES):
            raise TypeError(
                f"{name} holds dates, first at {values.locate(row)}. Convert them to elapsed times, as in "
                "(end - start).dt.days, or with lifelines.utils.datetimes_to_durations."
            )
        if isinstance(item, _SPANS):
            code = name if name.isidentifier() else f"df[{getattr(column, 'name', None)!r}]"
            raise TypeError(
                f"{name} holds timedeltas, first at {values.locate(row)}. Convert them to numbers in a unit of "
                f"your choice, as in {code} = {code} / pd.Timedelta(days=1)"
            )
        try:
            values.array[row] = np.nan if item is None or item is pd.NA or item is pd.NaT else float(item)
        except (TypeError, ValueError):
            if isinstance(item, str) and _WITH_SEPARATORS.fullmatch(item.strip()):
                remedy = "Say what its separators mean, as in pd.read_csv(path, thousands=',') or decimal=','"
            raise ValueError(
                f"{name} has {item!r}, which is not a number, at {values.locate(row)}. {remedy}."
            ) from None
    return values


def flatten(column: Column, name: str) -> Array:
    if isinstance(column, np.ma.MaskedArray):
        column = np.where(np.ma.getmaskarray(column), np.array(None), column.data)
    elif hasattr(column, "__next__"):
        column = list(column)
    raw = np.asarray(column)
    if raw.ndim == 2 and raw.shape[1] == 1:
        return raw[:, 0]
    if raw.ndim != 1:
        found = f"a single {type(column).__name__}" if raw.ndim == 0 else f"shape {raw.shape}"
        raise ValueError(f"{name} must be one column of values, but it is {found}. Pass a list, array or Series.")
    return raw


def read_non_negative(column: Column, name: str, *, allow_infinite: bool = False) -> Values:
    """Read times, weights or counts."""
    values = read_numbers(column, name)
    hint = "Use np.inf for no upper bound, or drop that row" if allow_infinite else "Fill it in or drop that row"
    values.refuse(np.isnan(values.array), "a missing value (NaN)", hint)
    values.refuse(values.array < 0, "a negative value", "Values must be zero or more: correct or drop that row")
    if not allow_infinite:
        remedy = "Use finite values. Among lifetimes, a unit that never failed is censored when it was last seen"
        values.refuse(np.isinf(values.array), "an infinite value", remedy)
    return values


def read_events(column: Column, name: str = "event_observed") -> Values:
    """Read event flags, which must be booleans or 0 and 1."""
    values = read_numbers(column, name, f"{_RECODE}, as in status == 'dead'")
    flags = values.array
    values.refuse(np.isnan(flags), "a missing value (NaN)", f"{_RECODE}, or drop that row")
    other = (flags != 0) & (flags != 1)
    if other.any() and np.isin(flags, (1, 2)).all():
        remedy = "This looks like R's 1/2 coding (1 censored, 2 event): recode to 0/1 with status == 2, or subtract 1"
        values.refuse(other, "a value other than 0 and 1", remedy)
    values.refuse(other, "a value other than 0 and 1", f"{_RECODE}, as in status == 1")
    return values


def read_count(count: Column, name: str) -> int:
    """A whole number of one or more."""
    is_number = isinstance(count, int | float | np.integer | np.floating) and not isinstance(count, bool)
    if not (is_number and count >= 1 and float(count).is_integer()):
        raise ValueError(f"{name} must be a positive whole number, not {count!r}.")
    return int(count)


def check_aligned(*columns: Values | None) -> None:
    """Require rows, and the same rows in every column."""
    first, *others = (column for column in columns if column is not None)
    for other in others:
        if len(other.array) != len(first.array):
            raise ValueError(
                f"{first.name} has {len(first.array)} rows but {other.name} has {len(other.array)}, so row "
                f"{min(len(first.array), len(other.array))} has no partner. Give them the same length."
            )
    if not len(first.array):
        raise ValueError(f"{first.name} is empty: there are no rows to fit. Pass at least two observations.")
    labelled = [column for column in (first, *others) if column.index is not None]
    for other in labelled[1:]:
        warn_if_reordered(labelled[0].name, labelled[0].index, other.name, other.index)


def warn_if_reordered(name: str, index: pd.Index, other_name: str, other_index: pd.Index) -> None:
    """Columns are paired by position, which is seldom meant if they hold the same labels in another order."""
    if not index.equals(other_index) and index.isin(other_index).all() and other_index.isin(index).all():
        warn(
            f"{name} and {other_name} have the same index labels in another order, and are paired by position. "
            "To pair them by label, call .sort_index() on both. If position is meant, pass .to_numpy()."
        )


def check_alpha(alpha: float) -> float:
    if not 0 < alpha <= 1:
        raise ValueError(f"alpha must lie between 0 and 1, such as 0.05 for 95% intervals, not {alpha!r}.")
    return alpha
