"""Checking and copying a user's lifetimes, under any kind of censoring."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array, Column
from .._warnings import warn
from .columns import Values, check_aligned, read_count, read_events, read_non_negative
from .observations import Observations

# The background's deaths over all deaths. Rates at exit overstate the share by up to about two, and in the
# wrong unit they are out by 12 or 365 times.
_PLAUSIBLE_SHARE = (1e-3, 3.0)
# A shared upper bound this many times every other time is probably a code for "still running".
_SENTINEL_RATIO = 5.0


def read_observations(
    censoring: str,
    times: Sequence[Column],
    events: Column = None,
    entry: Column = None,
    weights: Column = None,
    background: Column = None,
    right_truncation: Column = None,
    *,
    names: Mapping[str, str] | None = None,
    need_events: bool = True,
) -> Observations:
    """Check and copy a user's columns. ``times`` holds the durations, or both bounds."""

    def name(role: str) -> str:
        return (names or {}).get(role, role)

    def optional(column: Column, role: str, allow_infinite: bool = False) -> Values | None:
        return None if column is None else read_non_negative(column, name(role), allow_infinite=allow_infinite)

    if censoring == "interval":
        first = read_non_negative(times[0], name("lower_bound"))
        last = read_non_negative(times[1], name("upper_bound"), allow_infinite=True)
    else:
        first = last = read_non_negative(times[0], name("durations"))
    size = len(first.array)
    flags = None if events is None else read_events(events, name("event_observed"))
    starts, counts = optional(entry, "entry"), optional(weights, "weights")
    rates = optional(_for_every_row(background, size), "background")
    latest = optional(_for_every_row(right_truncation, size), "right_truncation", allow_infinite=True)
    check_aligned(first, last, flags, starts, counts, rates, latest)

    rows = Observations(
        *_bounds(censoring, first, last, flags),
        np.zeros(size) if starts is None else starts.array,
        np.ones(size) if counts is None else counts.array,
        censoring,
        background=None if rates is None else rates.array,
        latest=None if latest is None or np.isinf(latest.array).all() else latest.array,
        time_name="Time" if censoring == "interval" else _time_name(times[0]),
    )
    if starts is not None:
        _check_entry(rows, starts)
    if latest is not None:
        _check_truncation(rows, latest)
    if rates is not None:
        _check_background(rows, rates)
    if need_events:
        _check_informative(rows)
        _warn_of_sentinel(rows, last.name)
    return rows


def _time_name(column: Column) -> str:
    name = getattr(column, "name", None)
    return name if name and isinstance(name, str) else "Time"


def _for_every_row(column: Column, size: int) -> Column:
    return np.full(size, column) if np.isscalar(column) else column


def _check_entry(rows: Observations, entry: Values) -> None:
    exits = np.where(np.isfinite(rows.upper), rows.upper, rows.lower)
    late = (rows.entry > exits) | ((rows.entry == rows.upper) & ~rows.exact)
    remedy = "Entry and exit are measured from the same origin, and entry comes first: correct or drop that row"
    entry.refuse(late, "an entry after the exit time", remedy)


def _check_truncation(rows: Observations, latest: Values) -> None:
    latest.refuse(
        np.isinf(rows.upper) & np.isfinite(latest.array),
        "a truncation bound on a censored row",
        "Right truncation sees only units that fail by their bound, so a censored row is ambiguous. If it failed by "
        "then, give it as an interval. If it is seen whether it fails or not, set its bound to np.inf",
    )
    remedy = "A unit is seen only if it fails by its bound, measured from the same origin: correct or drop that row"
    latest.refuse(rows.upper > latest.array, "a truncation bound before the time of failure", remedy)
    latest.refuse(latest.array <= rows.entry, "a truncation bound that leaves no window after entry", remedy)


def _check_background(rows: Observations, rates: Values) -> None:
    if rows.censoring != "right" or rows.latest is not None:
        raise ValueError(
            "A background rate cannot be combined with left or interval censoring, or with right truncation. "
            "They need the background's cumulative hazard, which a rate at exit does not give."
        )
    expected, deaths = rows.weights @ (rates.array * (rows.lower - rows.entry)), rows.counts[1]
    if deaths and expected and not _PLAUSIBLE_SHARE[0] < expected / deaths < _PLAUSIBLE_SHARE[1]:
        warn(
            f"{rates.name} implies about {expected:.3g} deaths, where {deaths:g} are observed. Check that it is a "
            "rate per unit of the times: for times in days, divide a yearly rate by 365.25."
        )


def _check_informative(rows: Observations) -> None:
    counted, ranged = rows.weights > 0, (rows.lower < rows.upper) & (rows.upper < np.inf)
    if rows.entry.any() and (rows.lower == rows.entry)[counted].all() and not ranged.any():
        raise ValueError("Every row exits when it enters, so there is no time at risk. Check the entry times.")
    if not rows.has_failures:
        raise ValueError(
            "There are no events: every row is right-censored or has zero weight, so no lifetime can be estimated. "
            "Check that events are coded 1 and censored rows 0."
        )


def _warn_of_sentinel(rows: Observations, name: str) -> None:
    """A number such as 9999 for "never failed" claims that those units did fail."""
    if rows.censoring != "interval" or np.isinf(rows.upper).any():
        return
    last = rows.upper.max()
    others = max(rows.lower.max(), rows.upper.max(where=rows.upper < last, initial=0))
    is_all_nines = last >= 99 and set(f"{last:.0f}") == {"9"}
    is_remote = others and last > (1 if is_all_nines else _SENTINEL_RATIO) * others
    if is_remote and rows.weights[rows.upper == last].sum() > 1:
        warn(
            f"{name} is {last:g} for several units, beyond every other time. If that stands for a unit that had "
            "not failed, write np.inf: a finite bound says that it did fail by then, which changes the fit."
        )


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
    rows = Observations.progressive(np.sort(times.array), type_ii_removals(n, len(times.array)))
    return replace(rows, time_name=_time_name(failures))


def type_ii_removals(n: float, n_failures: int) -> Array:
    """Plain Type II censoring withdraws every survivor at the last failure."""
    n, n_failures = read_count(n, "n"), read_count(n_failures, "The number of failures")
    if n_failures > n:
        raise ValueError(f"There are more failures ({n_failures}) than units (n = {n}). Let n count every unit tested.")
    return np.append(np.zeros(n_failures - 1), n - n_failures)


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
    return replace(Observations.progressive(times.array, counts.array), time_name=_time_name(failures))
