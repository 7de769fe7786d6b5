"""From validated data to the terms of their likelihood, for one data set or a batch of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from .._data.interface import Data
from .._data.life_tables import Table
from .._data.observations import Observations
from .._numerics.number import anywhere
from .._typing import Array
from .._warnings import quietly
from .terms import TIME_ZERO, Bands, Exits, Groups, Intervals, Terms

#: Values per evaluation of a model: enough to hide NumPy's overhead, and few enough for the cache.
BLOCK, _NARROWEST_BLOCK = 32_000, 256
# Charges H at entry for its own rounding error, so that cancellation cannot pose as a maximum.
_ENTRY_CREDIT = 1 - 1e-13
# A narrower interval, relative to its end, is better taken as density times width.
_NARROWEST_INTERVAL = 1e-5


@dataclass(frozen=True)
class Likelihood:
    """The terms, and what the search needs to know of the data. Arrays have an entry per data set."""

    terms: tuple[Terms, ...]
    constant: Array
    #: A typical lifetime.
    scale: Array
    #: The total weight of the failures.
    failures: Array
    distinct_failures: Array
    first_failure: Array
    last_failure: Array
    has_late_entry: bool
    #: What the search has solved or compressed, which the models of a comparison then share.
    kept: dict = field(init=False, default_factory=dict)

    @property
    def size(self) -> int:
        """How many values of the model one evaluation takes."""
        return sum(map(len, self.terms))

    @property
    def is_by_row(self) -> bool:
        """Whether each term belongs to one row of the data, so that none are merged."""
        return self.terms[0].rows is not None

    @property
    def only_exits(self) -> Exits | None:
        """The terms, if they are those of right-censored rows and nothing else."""
        first, *others = self.terms
        return first if isinstance(first, Exits) and first.log_background is None and not others else None

    def blocks(self, which: Array, n_points: int) -> Iterator[tuple[slice, Terms]]:
        """Some of the runs and some of their terms at a time, given the data set of each run."""
        for terms in self.terms:
            step = max(BLOCK // (n_points * len(terms)), 1)
            for start in range(0, len(which), step):
                own = terms.select(which[start : start + step]) if len(self.scale) > 1 else terms
                for block in own.blocks(max(BLOCK // n_points, _NARROWEST_BLOCK)):
                    yield slice(start, start + step), block

    def select(self, which: Array) -> "Likelihood":
        if len(self.scale) == 1:
            return self
        arrays: dict = {name: array[which] for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        return replace(self, terms=tuple(each.select(which) for each in self.terms), **arrays)


class Tally(NamedTuple):
    """Distinct times in order, and the weight at each."""

    times: Array
    weights: Array


class Merged(NamedTuple):
    """One sample with its ties merged."""

    failed: Tally
    survived: Tally
    entered: Tally
    #: The lower bounds, upper bounds and weights of the intervals.
    intervals: Sequence[Array]
    constant: float


def likelihood_of(data_sets: Sequence[Data], by_row: bool) -> Likelihood:
    """Tables, and samples that are taken row by row, must have the same rows in every data set."""
    if isinstance(data_sets[0], Table):
        return _of_tables(cast(Sequence[Table], data_sets))
    samples = cast(Sequence[Observations], data_sets)
    if by_row or not samples[0].is_plain:
        return _row_by_row(samples)
    return of_merged([_merge(each) for each in samples])


def _of_tables(tables: Sequence[Table]) -> Likelihood:
    table = tables[0]
    deaths = np.array([each.deaths for each in tables])
    failures = deaths.sum(axis=1)
    return Likelihood(
        terms=(Bands(None, table, table.grid, deaths),),
        constant=np.array([each.saturated_log_likelihood for each in tables]),
        scale=deaths @ table.midpoints / failures,
        failures=failures,
        distinct_failures=np.count_nonzero(deaths, axis=1),
        first_failure=np.full(len(tables), table.midpoints[0]),
        last_failure=np.full(len(tables), table.midpoints[-1]),
        has_late_entry=table.start > 0,
    )


def _merge(rows: Observations) -> Merged:
    if anywhere(rows.weights == 0):
        rows = rows.take(rows.weights > 0)
    intervals: Sequence[Array] = [np.empty(0)] * 3
    rows, log_widths = _resolved(rows)
    exact, weights = rows.exact, rows.weights
    if rows.censoring != "right":
        ranged = replace(rows, entry=0 * rows.entry).take(~exact & np.isfinite(rows.upper)).collapsed()
        intervals = ranged.lower, ranged.upper, ranged.weights
    failed = _tally(rows.lower, weights, exact)
    survived = _tally(rows.lower, weights, ~exact & (rows.lower > 0))
    entered = _tally(rows.entry, weights * _ENTRY_CREDIT, rows.entry > 0)
    return Merged(failed, survived, entered, intervals, log_widths)


def of_merged(samples: Sequence[Merged]) -> Likelihood:
    """Shorter samples are padded with weightless terms."""

    def padded(parts: Sequence[Array], filler: float) -> Array:
        if len(parts) == 1:
            return parts[0][None]
        table = np.full((len(parts), max(map(len, parts))), filler)
        for row, part in zip(table, parts, strict=True):
            row[: len(part)] = part
        return table

    tallies = [each[:3] for each in samples]
    times = padded([np.concatenate([died.times, left.times, came.times]) for died, left, came in tallies], np.nan)
    exits = padded([np.concatenate([died.weights, left.weights, -came.weights]) for died, left, came in tallies], 0.0)
    lower, upper, within = (padded([each.intervals[k] for each in samples], 0.0) for k in range(3))
    if len(samples) > 1:
        # The padding lies at a time of the same sample, where the model is finite if it is anywhere.
        spare = np.fmax.reduce(np.hstack([times, upper]), axis=1, keepdims=True)
        times, upper = np.where(np.isnan(times), spare, times), np.where(within > 0, upper, spare)
    deaths = padded([each.failed.weights for each in samples], 0.0)
    terms = Exits(None, np.maximum(times, TIME_ZERO), exits, deaths), Intervals(None, lower, upper, within)
    failure_times, failures = np.hstack([times[:, : deaths.shape[1]], (lower + upper) / 2]), np.hstack([deaths, within])
    constant, distinct = np.array([each.constant for each in samples]), np.count_nonzero(failures, axis=1)
    return _summarized(terms, constant, failure_times, failures, distinct, bool((exits < 0).any()))


@quietly
def _row_by_row(samples: Sequence[Observations]) -> Likelihood:
    resolved, log_widths = zip(*map(_resolved, samples), strict=True)
    lower, upper, entry, weights = (
        np.array([getattr(each, name) for each in resolved]) for name in ("lower", "upper", "entry", "weights")
    )
    rows, deaths, ranged = resolved[0], weights * (lower == upper), ((lower < upper) & (upper < np.inf)).any(axis=0)
    terms: list[Terms] = []
    if rows.frailty_groups is not None:
        terms.append(_groups(rows, lower, entry, weights, deaths, [each.copies for each in samples]))
    else:
        dying = deaths.any(axis=0)
        died, left, came = (np.flatnonzero(each) for each in (dying, ~dying & lower.any(axis=0), entry.any(axis=0)))
        times = np.maximum(np.hstack([lower[:, died], lower[:, left], entry[:, came]]), TIME_ZERO)
        exits = np.hstack([weights[:, died], weights[:, left], -_ENTRY_CREDIT * weights[:, came]])
        log_background = None if rows.background is None else np.log(rows.background[None, died])
        terms.append(Exits(np.concatenate([died, left, came]), times, exits, deaths[:, died], log_background))
        terms.append(Intervals(np.flatnonzero(ranged), lower[:, ranged], upper[:, ranged], weights[:, ranged]))
    if rows.latest is not None:
        bounded = np.flatnonzero(rows.latest < np.inf)
        terms.append(Intervals(bounded, entry[:, bounded], rows.latest[None, bounded], -weights[:, bounded]))
    failures, failure_times = weights * (upper < np.inf), np.where(upper < np.inf, (lower + upper) / 2, lower)
    ordered = np.sort(np.where(failures > 0, failure_times, np.nan), axis=1)
    distinct = failures.any(axis=1) + (np.diff(ordered, axis=1) > 0).sum(axis=1)
    return _summarized(terms, np.array(log_widths), failure_times, failures, distinct, bool(entry.any()))


def _groups(
    rows: Observations, times: Array, entry: Array, units: Array, deaths: Array, copies: Sequence[Array | None]
) -> Groups:
    groups = np.asarray(rows.frailty_groups)
    order = groups.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    counted = np.array([np.ones(len(starts)) if each is None else each[order][starts] for each in copies])
    times = np.maximum(times[:, order], TIME_ZERO)
    resumes = _ENTRY_CREDIT * ~rows.is_first[order]
    return Groups(order, times, entry[:, order], resumes, units[:, order], deaths[:, order], starts, counted)


def _summarized(
    terms: Sequence[Terms], constant: Array, times: Array, weights: Array, distinct: Array, has_late_entry: bool
) -> Likelihood:
    """``times`` and ``weights`` are those of the failures."""
    failures, total, failed = weights.sum(axis=1), np.einsum("ij,ij->i", times, weights), weights > 0
    scale = np.where(total > 0, total / np.maximum(failures, 1e-300), 1.0)
    first, last = times.min(axis=1, where=failed, initial=np.inf), times.max(axis=1, where=failed, initial=0)
    return Likelihood(tuple(filter(len, terms)), constant, scale, failures, distinct, first, last, has_late_entry)


def _resolved(rows: Observations) -> tuple[Observations, float]:
    """Bounds that start no earlier than entry, with hairlines made exact; and the log of the hairlines' widths."""
    if rows.censoring == "right":
        return rows, 0.0
    lower = np.maximum(rows.lower, rows.entry)
    width = rows.upper - lower
    narrow, middle = (width > 0) & (width < _NARROWEST_INTERVAL * lower), lower + width / 2
    log_widths = float(rows.weights[narrow] @ np.log(width[narrow]))
    return replace(rows, lower=np.where(narrow, middle, lower), upper=np.where(narrow, middle, rows.upper)), log_widths


def _tally(times: Array, weights: Array, chosen: Array) -> Tally:
    times = times[chosen]
    if not len(times):
        return Tally(times, times)
    if not anywhere(weights != weights[0]):
        times.sort()
        weights = weights[: len(times)]
    else:
        # Sorting by weight too makes the sums independent of the row order.
        order = np.lexsort((weights[chosen], times))
        times, weights = times[order], weights[chosen][order]
    is_tied = times[1:] == times[:-1]
    if not anywhere(is_tied):
        return Tally(times, weights)
    starts = np.flatnonzero(np.append(True, ~is_tied))
    return Tally(times[starts], np.add.reduceat(weights, starts))
