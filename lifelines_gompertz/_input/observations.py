"""Validated rows of lifetime data, under any kind of censoring."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array, Column
from .columns import Values, check_aligned, read_events, read_non_negative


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
    def has_fractional_weights(self) -> bool:
        """Whole weights count units. Others cannot, and are taken as sampling weights."""
        return bool((self.weights % 1).any())

    @property
    def durations(self) -> Array:
        return self.upper if self.censoring == "left" else self.lower

    @property
    def counts(self) -> tuple[float, float]:
        """The total weight of the rows, and of the exact failures."""
        return float(self.weights.sum()), float(self.weights.sum(where=self.exact))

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
        return Observations(self.lower[rows], self.upper[rows], self.entry[rows], self.weights[rows], self.censoring)

    def collapsed(self) -> "Observations":
        """The distinct rows in order, with their total weights."""
        kept = self.take(self.weights > 0)
        rows, group = np.unique(np.column_stack([kept.lower, kept.upper, kept.entry]), axis=0, return_inverse=True)
        return Observations(
            rows[:, 0], rows[:, 1], rows[:, 2], np.bincount(group.ravel(), kept.weights), self.censoring
        )


def read_observations(
    censoring: str,
    times: tuple[Column, ...],
    events: Column = None,
    entry: Column = None,
    weights: Column = None,
    names: dict[str, str] | None = None,
    need_events: bool = True,
) -> Observations:
    """Check and copy a user's columns. ``times`` holds the durations, or both bounds."""

    def name(role: str) -> str:
        return (names or {}).get(role, role)

    if censoring == "interval":
        first = read_non_negative(times[0], name("lower_bound"))
        last = read_non_negative(times[1], name("upper_bound"), allow_infinite=True)
    else:
        first = last = read_non_negative(times[0], name("durations"))
    flags = None if events is None else read_events(events, name("event_observed"))
    starts = None if entry is None else read_non_negative(entry, name("entry"))
    counts = None if weights is None else read_non_negative(weights, name("weights"))
    check_aligned(first, last, flags, starts, counts)

    lower, upper = _bounds(censoring, first, last, flags)
    size = len(lower)
    rows = Observations(
        lower,
        upper,
        np.zeros(size) if starts is None else starts.array,
        np.ones(size) if counts is None else counts.array,
        censoring,
    )
    if starts is not None:
        exits = np.where(np.isfinite(upper), upper, lower)
        late = (starts.array > exits) | ((starts.array == upper) & (lower < upper))
        remedy = "Entry and exit are measured from the same origin, and entry comes first: correct or drop that row"
        starts.refuse(late, "an entry after the exit time", remedy)
    if (
        need_events
        and starts is not None
        and (lower[rows.weights > 0] == rows.entry[rows.weights > 0]).all()
        and not ((lower < upper) & (upper < np.inf)).any()
    ):
        raise ValueError("Every row exits when it enters, so there is no time at risk. Check the entry times.")
    if need_events and not rows.has_failures:
        raise ValueError(
            "There are no events: every row is right-censored or has zero weight, so no lifetime can be estimated. "
            "Check that events are coded 1 and censored rows 0."
        )
    return rows


def _bounds(censoring: str, first: Values, last: Values, flags: Values | None) -> tuple[Array, Array]:
    lower, upper = first.array, last.array
    if censoring == "interval":
        last.refuse(upper < lower, f"a value below {first.name}", "Swap or correct the bounds of that row")
        if flags is not None:
            remedy = "An event is observed exactly when its bounds are equal: correct that row, or omit the events"
            flags.refuse((flags.array == 1) != (lower == upper), "a flag that contradicts the bounds", remedy)
    elif flags is not None and censoring == "right":
        upper = np.where(flags.array == 1, upper, np.inf)
    elif flags is not None:
        remedy = "No lifetime ends before zero: give the time of the first inspection, or drop that row"
        first.refuse((upper == 0) & (flags.array == 0), "a row left-censored at time zero", remedy)
        lower = np.where(flags.array == 1, lower, 0.0)
    return lower, upper


def read_type_ii(failures: Column, n: float) -> Observations:
    """The first failures, in any order, among ``n`` units."""
    times = read_non_negative(failures, "failures")
    check_aligned(times)
    return Observations.progressive(np.sort(times.array), type_ii_removals(n, len(times.array)))


def type_ii_removals(n: float, n_failures: int) -> Array:
    """Plain Type II censoring withdraws every survivor at the last failure."""
    n, n_failures = read_count(n, "n"), read_count(n_failures, "The number of failures")
    if n_failures > n:
        raise ValueError(f"There are more failures ({n_failures}) than units (n = {n}). Let n count every unit tested.")
    return np.append(np.zeros(n_failures - 1), n - n_failures)


def read_count(count: Column, name: str) -> int:
    """A whole number of one or more."""
    is_number = isinstance(count, int | float | np.integer | np.floating) and not isinstance(count, bool)
    if not (is_number and count >= 1 and float(count).is_integer()):
        raise ValueError(f"{name} must be a positive whole number, not {count!r}.")
    return int(count)


def read_removals(removals: Column) -> Values:
    """How many survivors leave the test at each failure."""
    counts = read_non_negative(removals, "removals")
    check_aligned(counts)
    counts.refuse(counts.array % 1 != 0, "a fraction", "Give the whole number of units withdrawn at each failure")
    return counts


def read_progressive(failures: Column, removals: Column) -> Observations:
    """Failures in order, each with its removals."""
    times, counts = read_non_negative(failures, "failures"), read_removals(removals)
    check_aligned(times, counts)
    remedy = "Each removal belongs to its failure, so sort both by failure time"
    times.refuse(np.diff(times.array, prepend=0) < 0, "a time out of increasing order", remedy)
    return Observations.progressive(times.array, counts.array)
