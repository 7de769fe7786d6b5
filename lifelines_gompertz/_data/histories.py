"""Follow-up in start and stop rows: checking each subject's rows, and joining those between which nothing changes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import warn
from .columns import Values
from .rows import Rows, SomeRows

# Two times, or two values of a column, that agree to this share of their size differ by rounding alone.
_ROUNDING = 1e-12
# Fewer of the late entries than this may meet another subject's exit by chance.
_CHANCE_SHARE = 0.1


def with_subjects(rows: SomeRows, subjects: Array, ids: pd.Series, columns: Mapping[str, Hashable]) -> SomeRows:
    """The rows with their subjects, checked. A row of no length loses its weight, and any event moves back."""

    def refuse(bad: Array, cause: str, remedy: str) -> None:
        if len(bad):
            row = int(bad.min())
            place = Values("", subjects, ids.index).locate(row)
            raise ValueError(f"The subject {ids.iloc[[row]].tolist()[0]!r} has {cause} at {place}. {remedy}.")

    if rows.censoring != "right" or rows.latest is not None:
        raise ValueError(
            "id_col cannot be combined with left or interval censoring, or with right truncation. They need a "
            "subject's covariates at times when it was not watched. Give each subject one row."
        )
    earlier, later = replace(rows, subjects=subjects, weights=np.ones(len(subjects))).steps
    constants = {"weights_col": rows.weights, "cluster_col": rows.clusters, "frailty_col": rows.frailty_groups}
    for role, values in constants.items():
        if values is not None:
            remedy = f"{role} describes a whole subject, so give all of its rows one value"
            refuse(later[values[later] != values[earlier]], f"a change in {columns.get(role)!r}", remedy)

    is_empty = (rows.lower == rows.entry) & ~rows.exact
    has_other_rows = np.bincount(subjects, ~is_empty)[subjects] > 0
    has_other_rows[later] = True
    rows = replace(rows, subjects=subjects, weights=rows.weights * ~(is_empty & has_other_rows))
    earlier, later = rows.steps
    entry, stops = rows.entry.copy(), rows.lower[earlier]
    is_adjacent = np.isclose(entry[later], stops, rtol=_ROUNDING, atol=0)
    entry[later[is_adjacent]] = stops[is_adjacent]
    remedy = "Each row must start, in entry_col, no earlier than the one before it stops"
    refuse(later[entry[later] < stops], "a row that overlaps another", remedy)
    remedy = "A lifetime ends once. For repeated events, give each its own id, and the subject as cluster_col"
    refuse(earlier[rows.exact[earlier]], "an event before its last row", remedy)

    is_instant = rows.entry[later] == rows.lower[later]
    remedy = "Start that row when the subject came back under watch"
    refuse(later[is_instant & ~is_adjacent], "an event after a gap, with no time at risk,", remedy)
    upper, weights = rows.upper.copy(), rows.weights.copy()
    upper[earlier[is_instant]], weights[later[is_instant]] = stops[is_instant], 0.0
    return replace(rows, entry=entry, upper=upper, weights=weights)


def changes(rows: Rows, matrix: Array) -> Array:
    """For each of the rows' steps, whether each column of the matrix changes, and lastly whether the stratum does."""
    earlier, later = rows.steps
    strata = np.zeros(len(matrix)) if rows.strata is None else rows.strata
    moves = np.abs(matrix[later] - matrix[earlier]) > _ROUNDING * np.ptp(matrix, axis=0)
    return np.column_stack([moves, strata[later] != strata[earlier]])


class Joining(NamedTuple):
    """The runs of a subject's rows with no gap and no change between them."""

    #: The first and the last row of each run, and the run of each row.
    firsts: Array
    lasts: Array
    run_of_row: Array

    @classmethod
    def of(cls, rows: Rows, matrix: Array) -> "Joining":
        """Every row must have weight."""
        if rows.subjects is None:
            each_row = np.arange(len(matrix))
            return cls(each_row, each_row, each_row)
        earlier, later = rows.steps
        goes_on = (rows.entry[later] == rows.lower[earlier]) & ~changes(rows, matrix).any(axis=1)
        order = rows.by_history()
        is_first, is_last = ~np.isin(order, later[goes_on]), ~np.isin(order, earlier[goes_on])
        return cls(order[is_first], order[is_last], (is_first.cumsum() - 1)[order.argsort()])

    def join(self, rows: SomeRows) -> SomeRows:
        """A row for each run. If that leaves every subject one row, they are as if they had never been split."""
        if rows.subjects is None:
            return rows
        joined = replace(rows.take(self.lasts), entry=rows.entry[self.firsts])
        return replace(joined, subjects=None) if joined.is_last.all() else joined

    def is_constant(self, values: Array) -> bool:
        """Within every run."""
        return np.array_equal(values[self.lasts][self.run_of_row], values)


def warn_of_chains(rows: Rows, columns: Mapping[str, Hashable]) -> None:
    """Rows of one group that start where others stop are most likely pieces of one subject's follow-up."""
    is_late, could_go_on = rows.entry > 0, ~rows.exact & (rows.lower > rows.entry)
    for role, groups in {"cluster_col": rows.clusters, "frailty_col": rows.frailty_groups}.items():
        if groups is None or rows.censoring != "right" or not is_late.any():
            continue
        starts = pd.MultiIndex.from_arrays([groups[is_late], rows.entry[is_late]])
        stops = pd.MultiIndex.from_arrays([groups[could_go_on], rows.lower[could_go_on]])
        if starts.isin(stops).mean() > _CHANCE_SHARE:
            warn(
                f"Rows with the same {columns[role]!r} start where others stop, as pieces of one subject's follow-up "
                "do, yet each is taken as a new subject that enters late. Pass id_col to say whose each row is."
            )
