"""Validated rows of lifetime data, under any kind of censoring."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._typing import Array

_PER_ROW = (
    "lower",
    "upper",
    "entry",
    "weights",
    "background",
    "latest",
    "strata",
    "clusters",
    "frailty_groups",
    "identities",
)


@dataclass(frozen=True)
class Observations:
    """Each lifetime lies in ``[lower, upper]``, and was watched from ``entry`` on."""

    lower: Array
    upper: Array
    entry: Array
    weights: Array
    #: "right", "left" or "interval".
    censoring: str = "right"
    #: Under Type II censoring, the units withdrawn at each failure.
    removals: Array | None = None
    #: The known hazard at exit, which the model's is in excess of.
    background: Array | None = None
    #: Under right truncation, the time by which a unit had to fail to be seen.
    latest: Array | None = None
    #: Groups, numbered from zero.
    strata: Array | None = None
    clusters: Array | None = None
    frailty_groups: Array | None = None
    #: In a regression, which sorts its rows, the rank of each one's label in the user's frame.
    identities: Array | None = None
    #: In a resample, how many times each row's frailty group was drawn.
    copies: Array | None = None
    #: Whether errors are to come from the sandwich, as they do where there are clusters.
    is_robust: bool = False
    #: What the user says that the weights are.
    weight_type: Literal["counts", "sampling"] | None = None

    @classmethod
    def of(cls, durations: Array, events: Array | None = None, weights: Array | None = None) -> "Observations":
        """Right-censored rows that need no checking."""
        upper = durations if events is None else np.where(events, durations, np.inf)
        return cls(durations, upper, np.zeros(len(durations)), np.ones(len(durations)) if weights is None else weights)

    @classmethod
    def progressive(cls, failures: Array, removals: Array) -> "Observations":
        """Ordered failures, and the survivors withdrawn at each."""
        withdrawn = removals > 0
        durations = np.concatenate([failures, failures[withdrawn]])
        weights = np.concatenate([np.ones(len(failures)), removals[withdrawn]])
        return replace(cls.of(durations, np.arange(len(durations)) < len(failures), weights), removals=removals)

    @property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def has_failures(self) -> bool:
        return bool(self.weights.any(where=self.upper < np.inf))

    @property
    def has_sampling_weights(self) -> bool:
        """Unless the user says otherwise, whole weights count units and others are sampling weights."""
        return self.weight_type == "sampling" if self.weight_type else bool((self.weights % 1).any())

    @property
    def is_plain(self) -> bool:
        """Whether nothing but its times sets a row apart, so that tied rows can be merged."""
        return self.background is None and self.latest is None and self.frailty_groups is None

    @property
    def durations(self) -> Array:
        return self.upper if self.censoring == "left" else self.lower

    @property
    def counts(self) -> tuple[float, float]:
        """The total weight of the rows, and of the exact failures."""
        return float(self.weights.sum()), float(self.weights.sum(where=self.exact))

    @property
    def start(self) -> float:
        """The first entry."""
        return float(self.entry.min(where=self.weights > 0, initial=np.inf))

    @property
    def span(self) -> tuple[float, float]:
        """The first and last time that the rows with weight mention."""
        counted = self.weights > 0
        first = self.durations.min(where=counted, initial=np.inf)
        last = max(
            self.lower.max(where=counted, initial=0), self.upper.max(where=counted & (self.upper < np.inf), initial=0)
        )
        return first if first < last else 0.0, last

    def take(self, rows: Array) -> "Observations":
        columns = {name: column[rows] for name in _PER_ROW if (column := getattr(self, name)) is not None}
        return replace(self, removals=None, **columns)

    def rescaled(self, factor: Array) -> "Observations":
        """With each row's times multiplied by its factor."""
        times = {
            name: column * factor
            for name in ("lower", "upper", "entry", "latest")
            if (column := getattr(self, name)) is not None
        }
        return replace(self, background=None if self.background is None else self.background / factor, **times)

    @property
    def weight_unit(self) -> float:
        """The weight that stands for one unit. The scale of sampling weights means nothing, so it is their mean."""
        return float(self.weights.mean(where=self.weights > 0)) if self.is_robust and self.has_sampling_weights else 1.0

    def with_unit_weights(self) -> "Observations":
        unit = self.weight_unit
        return self if unit == 1 else replace(self, weights=self.weights / unit, weight_type="sampling")

    def collapsed(self) -> "Observations":
        """The distinct rows in order, with their total weights."""
        kept = self.take(self.weights > 0)
        rows, group = np.unique(np.column_stack([kept.lower, kept.upper, kept.entry]), axis=0, return_inverse=True)
        return Observations(
            rows[:, 0], rows[:, 1], rows[:, 2], np.bincount(group.ravel(), kept.weights), self.censoring
        )
