"""The columns of a frame that are not covariates: the outcome, the weights and the groups."""

import math
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import warn
from .categories import Groups, as_text, warn_of_spellings
from .columns import Values
from .frame_columns import column_of, plain_column, read_column
from .histories import warn_of_chains, with_subjects
from .observations import Observations
from .reading_rows import read_observations

#: Each role of a column, and the argument of ``read_observations`` that it fills.
ROLES = {
    "duration_col": "durations",
    "lower_bound_col": "lower_bound",
    "upper_bound_col": "upper_bound",
    "event_col": "event_observed",
    "entry_col": "entry",
    "weights_col": "weights",
    "background_col": "background",
    "right_truncation_col": "right_truncation",
    "cluster_col": None,
    "frailty_col": None,
    "id_col": None,
}
_OUTCOMES = ("duration_col", "lower_bound_col", "upper_bound_col", "event_col")
# A plot can tell so many groups apart.
_MOST_PLOTTED_GROUPS = 12


class Strata(NamedTuple):
    """The columns that define the strata, and their values in each, as text or numbers."""

    columns: tuple[str, ...]
    levels: tuple[tuple[Hashable, ...], ...]

    @classmethod
    def learn(cls, df: pd.DataFrame, labels: Any, rows: Observations) -> "Strata":
        is_one = isinstance(labels, Hashable) and (labels in df.columns or not isinstance(labels, tuple))
        columns = tuple(str(each) for each in ([labels] if is_one else labels))
        if not columns:
            raise ValueError("strata must name at least one column.")
        has_weight = rows.weights > 0
        groups = [_groups(column_of(df, name)[has_weight], name) for name in columns]
        for name, each in zip(columns, groups, strict=True):
            warn_of_spellings(each.levels, name)
        levels, codes = Groups.crossed(groups)
        strata = cls.from_lists(columns, levels)
        if len(set(strata.levels)) < len(levels):
            raise ValueError(f"Two strata of {', '.join(columns)} have labels that read the same. Rename one.")
        failures = np.bincount(codes, (rows.upper < np.inf)[has_weight])
        if not failures.all():
            raise ValueError(
                f"The stratum where {', '.join(columns)} is {strata.names[failures.argmin()]} has no events, so "
                "it has no baseline to estimate. Merge it with another, or drop its rows."
            )
        return strata

    @classmethod
    def from_lists(cls, columns: Sequence[str], levels: Sequence[Any]) -> "Strata":
        if not levels or any(len(each) != len(columns) for each in levels):
            raise ValueError("Its strata are damaged.")
        return cls(tuple(map(str, columns)), tuple(tuple(map(_text_or_number, each)) for each in levels))

    @property
    def names(self) -> tuple[str, ...]:
        """Each stratum's values, with text in quotes if two strata would otherwise share a name."""
        names = tuple(", ".join(map(as_text, each)) for each in self.levels)
        if len(set(names)) == len(names):
            return names
        return tuple(", ".join(map(repr, each)) for each in self.levels)

    def codes(self, df: pd.DataFrame, is_needed: Array | bool = True) -> Array:
        groups = [
            _groups(column_of(df, name), name).written_as(level[position] for level in self.levels)
            for position, name in enumerate(self.columns)
        ]
        combinations = Groups.crossed(groups)
        numbers = combinations.positions(self.levels)
        if (is_unseen := (numbers < 0) & is_needed).any():
            row = int(is_unseen.argmax())
            place = Values("", numbers, df.index).locate(row)
            level = ", ".join(as_text(each.level_at(row)) for each in groups)
            raise ValueError(
                f"The fit has no stratum where {', '.join(self.columns)} is {level}, as it is at {place}. "
                f"Its strata are {list(self.names[:_MOST_PLOTTED_GROUPS])}."
            )
        return numbers


def _text_or_number(value: Hashable) -> Hashable:
    """What a file can hold of a value."""
    is_plain = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)


def _groups(column: pd.Series, label: Hashable) -> Groups:
    return Groups.of(read_column(column, label))


def read_frame(
    df: pd.DataFrame, censoring: str, columns: Mapping[str, Hashable], need_events: bool = True
) -> Observations:
    if not isinstance(df, pd.DataFrame):
        raise TypeError(f"Pass a DataFrame and the names of its columns, not a {type(df).__name__}.")
    for role, label in columns.items():
        if not isinstance(label, Hashable) or label not in df:
            raise ValueError(f"{role} must name one of the columns {list(df)}, not {label!r}.")
    duration, lower, upper, *others, clusters, groups, ids = (
        df[columns[role]] if role in columns else None for role in ROLES
    )
    names = {argument: f"The column {columns.get(role)!r}" for role, argument in ROLES.items() if argument}
    times = (lower, upper) if censoring == "interval" else (duration,)
    rows = read_observations(censoring, times, *others, names=names, need_events=need_events)

    def codes(column: pd.Series | None, role: str) -> Array | None:
        if column is None:
            return None
        levels, found = _groups(column, columns[role])
        if need_events:
            warn_of_spellings(levels, columns[role])
            if np.ptp(found[rows.weights > 0]) == 0:
                raise ValueError(
                    f"The column {columns[role]!r} has one group only, and {role} needs several to compare."
                )
        return found

    rows = replace(rows, clusters=codes(clusters, "cluster_col"), frailty_groups=codes(groups, "frailty_col"))
    if ids is not None:
        return with_subjects(rows, _groups(ids, columns["id_col"]).codes, ids, columns)
    if need_events:
        warn_of_chains(rows, columns)
    return rows


def with_weighting(rows: Observations, robust: bool, weight_type: Any) -> Observations:
    """Settle what the weights mean, and warn where the default may not be what is meant."""
    if weight_type not in (None, "counts", "sampling"):
        raise ValueError(f"weight_type must be 'counts' or 'sampling', not {weight_type!r}.")
    is_robust = bool(robust) or rows.clusters is not None or weight_type == "sampling"
    rows = replace(rows, is_robust=is_robust, weight_type=weight_type)
    if weight_type is None and rows.has_sampling_weights and not is_robust:
        warn(
            "The weights are not whole numbers, yet the standard errors take them as counts of units. For sampling "
            "weights, pass robust=True. If they are counts, pass weight_type='counts'."
        )
    are_counts = not rows.has_sampling_weights and (rows.weights > 1).any()
    if weight_type is None and are_counts and is_robust and rows.clusters is None:
        warn(
            "The weights are whole numbers, and are read as counts of units. If they are sampling weights, these "
            "standard errors are too small: pass weight_type='sampling'. Otherwise pass weight_type='counts'."
        )
    return rows


def check_frailty(rows: Observations) -> None:
    """A frailty's likelihood is written for right-censored units, with or without late entry."""
    others = {
        f"{rows.censoring} censoring": rows.censoring != "right",
        "strata": rows.strata is not None,
        "a background rate": rows.background is not None,
        "right truncation": rows.latest is not None,
        "clusters or robust errors": rows.is_robust,
        "weights that are not whole numbers": bool((rows.weights % 1).any()),
    }
    if rows.frailty_groups is not None and (present := [name for name, is_there in others.items() if is_there]):
        raise ValueError(f"A shared frailty cannot be combined with {present[0]}. Leave one of the two out.")


def reserved_labels(
    df: pd.DataFrame, columns: Mapping[str, Hashable], strata: Strata | None, has_formula: bool
) -> list[Hashable]:
    """The columns that are no covariates. A formula may use any but the outcome."""
    labels = [label for role, label in columns.items() if role in _OUTCOMES or not has_formula]
    return labels + [label for label in df.columns if strata and not has_formula and str(label) in strata.columns]


def groupable_columns(df: pd.DataFrame) -> dict[str, pd.Categorical]:
    """The columns with few enough values for a plot by group. They may have missing values."""
    found = {}
    for label, column in df.items():
        with suppress(TypeError, ValueError):  # A column of lists, say, makes no groups.
            if len(set(column.array[: 4 * _MOST_PLOTTED_GROUPS])) > _MOST_PLOTTED_GROUPS:
                continue  # The first rows rule out most measurements.
            levels, codes = Groups.of(plain_column(column))
            if len(levels) <= _MOST_PLOTTED_GROUPS:
                found[str(label)] = pd.Categorical.from_codes(codes, levels)
    return found
