"""The arrays that describe individual lifetimes, and the ways to take them apart."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeVar

import numpy as np

from .._typing import Array

SomeRows = TypeVar("SomeRows", bound="Rows")

_TIMES = ("lower", "upper", "entry", "latest")
_PER_ROW = (*_TIMES, "weights", "background", "strata", "clusters", "frailty_groups", "subjects", "identities")


@dataclass(frozen=True)
class Rows:
    """Each lifetime lies in ``[lower, upper]``, and was watched from ``entry`` on."""

    lower: Array
    upper: Array
    entry: Array
    weights: Array
    censoring: str = "right"
    #: Under Type II censoring, the units withdrawn at each failure.
    removals: Array | None = None
    background: Array | None = None
    latest: Array | None = None
    #: Groups, numbered from zero.
    strata: Array | None = None
    clusters: Array | None = None
    frailty_groups: Array | None = None
    #: Whose each row is, where a subject has several. They have one weight, and follow each other in time.
    subjects: Array | None = None
    #: In a regression, which sorts its rows, the rank of each one's id, or else of its label in the user's frame.
    identities: Array | None = None
    #: In a resample, how many times each row's frailty group was drawn.
    copies: Array | None = None
    is_robust: bool = False
    #: What the user says that the weights are.
    weight_type: Literal["counts", "sampling"] | None = None
    time_name: str = "Time"

    @classmethod
    def of(cls, durations: Array, events: Array | None = None, weights: Array | None = None) -> Self:
        """Right-censored rows that need no checking."""
        upper = durations if events is None else np.where(events, durations, np.inf)
        weights = np.ones(len(durations)) if weights is None else weights
        return cls(durations, upper, np.zeros(len(durations)), weights)

    @classmethod
    def progressive(cls, failures: Array, removals: Array) -> Self:
        """Ordered failures, and the survivors withdrawn at each."""
        withdrawn = removals > 0
        durations = np.concatenate([failures, failures[withdrawn]])
        events = np.arange(len(durations)) < len(failures)
        weights = np.concatenate([np.ones(len(failures)), removals[withdrawn]])
        return replace(cls.of(durations, events, weights), removals=removals)

    @property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def durations(self) -> Array:
        return self.upper if self.censoring == "left" else self.lower

    @property
    def counts(self) -> tuple[float, float]:
        """The total weight of the subjects, and of the exact failures."""
        once_each = self.weights if self.subjects is None else self.weights[self.is_last]
        return float(once_each.sum()), float(self.weights.sum(where=self.exact))

    @property
    def span(self) -> tuple[float, float]:
        counted = self.weights > 0
        first = self.durations.min(where=counted, initial=np.inf)
        last_lower = self.lower.max(where=counted, initial=0)
        last = self.upper.max(where=counted & (self.upper < np.inf), initial=last_lower)
        return first if first < last else 0.0, last

    @property
    def is_complete(self) -> bool:
        counted = self.weights > 0
        return bool(self.exact[counted].all() and not self.entry[counted].any())

    @property
    def is_plain(self) -> bool:
        """Whether nothing but its times sets a row apart, so that tied rows can be merged."""
        return self.background is None and self.latest is None and self.frailty_groups is None

    @property
    def has_sampling_weights(self) -> bool:
        """Unless the user says otherwise, whole weights count units and others are sampling weights."""
        return self.weight_type == "sampling" if self.weight_type else bool((self.weights % 1).any())

    @property
    def weight_unit(self) -> float:
        """The weight that stands for one unit. The scale of sampling weights means nothing, so it is their mean."""
        if not (self.is_robust and self.has_sampling_weights):
            return 1.0
        return float(self.weights.mean(where=(self.weights > 0) & self.is_last))

    def by_history(self) -> Array:
        """The positions of the rows, subject by subject and in the order of time."""
        if self.subjects is None:
            return np.arange(len(self.weights))
        return np.lexsort((self.exact, self.lower, self.entry, self.subjects))

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """The rows after which their subject has another, and those next rows. Rows without weight are passed over."""
        if self.subjects is None:
            return np.empty(0, dtype=int), np.empty(0, dtype=int)
        order = self.by_history()
        order = order[self.weights[order] > 0]
        is_same = np.diff(self.subjects[order]) == 0
        return order[:-1][is_same], order[1:][is_same]

    @property
    def is_first(self) -> Array:
        """Of its subject's rows."""
        return np.bincount(self.steps[1], minlength=len(self.weights)) == 0

    @property
    def is_last(self) -> Array:
        return np.bincount(self.steps[0], minlength=len(self.weights)) == 0

    def subject_totals(self, values: Array) -> Array:
        """For each row, the sum over its subject's rows."""
        return values if self.subjects is None else np.bincount(self.subjects, values)[self.subjects]

    @property
    def shared_weights(self) -> Array:
        """Each subject's weight, shared among its rows by their time at risk."""
        lengths = self.lower - self.entry
        totals = self.subject_totals(lengths)
        return self.weights * np.divide(lengths, totals, out=np.ones(len(totals)), where=totals > 0)

    def with_unit_weights(self) -> Self:
        unit = self.weight_unit
        return self if unit == 1 else replace(self, weights=self.weights / unit, weight_type="sampling")

    def take(self, rows: Array | slice) -> Self:
        columns = {name: column[rows] for name in _PER_ROW if (column := getattr(self, name)) is not None}
        return replace(self, removals=None, **columns)

    def by_stratum(self) -> list[Array]:
        """The positions of each stratum's rows."""
        strata = np.zeros(len(self.weights), dtype=int) if self.strata is None else self.strata
        return np.split(strata.argsort(kind="stable"), np.bincount(strata).cumsum()[:-1])

    def rescaled(self, factor: Array) -> Self:
        """With each row's times multiplied by its factor."""
        times = {name: column * factor for name in _TIMES if (column := getattr(self, name)) is not None}
        return replace(self, background=None if self.background is None else self.background / factor, **times)

    def collapsed(self) -> Self:
        """The distinct rows in order, with their total weights."""
        kept = self.take(self.weights > 0)
        times, group = np.unique(np.column_stack([kept.lower, kept.upper, kept.entry]), axis=0, return_inverse=True)
        lower, upper, entry = times.T
        return type(self)(lower, upper, entry, np.bincount(group.ravel(), kept.weights), self.censoring)
