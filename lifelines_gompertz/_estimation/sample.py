"""The likelihood of a batch of censored samples."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from .._input.observations import Observations
from .._numerics.special import log_cdf
from .._typing import Array
from .compression import compress_intervals, compress_points
from .model import Model

#: Values per evaluation of a model: enough to hide NumPy's overhead, and few enough for the cache.
BLOCK = 16_000
#: Stands in for time zero, where a formula in logs has no value.
TIME_ZERO = 1e-300
#: Charges H at entry for its own rounding error, so that cancellation cannot pose as a maximum.
ENTRY_CREDIT = 1 - 1e-13
# A narrower interval, relative to its end, is better taken as density times width.
_NARROWEST_INTERVAL = 1e-5
_BINS_BY_STAGE = (48, 1500)


class Data(Protocol):
    """What the search needs of a batch of data sets. Arrays have one entry per data set."""

    @property
    def scale(self) -> Array:
        """A typical lifetime."""

    @property
    def failures(self) -> Array:
        """The total weight of the failures."""

    @property
    def distinct_failures(self) -> Array: ...

    @property
    def has_late_entry(self) -> bool: ...

    @property
    def failure_range(self) -> Array:
        """The first and the last failure time, stacked."""

    @property
    def size(self) -> int:
        """Values of the model per evaluation of the likelihood."""

    def log_likelihood(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        """Shape (rows, points), from parameters of shape (rows, points, 1)."""

    def has_narrow_peak(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        """Whether the density piles up on a failure time. Parameters have shape (rows, 1, 1)."""

    def stages(self) -> "Sequence[Data]":
        """Ever closer approximations, ending with the data themselves."""


@dataclass(frozen=True)
class Sample:
    """Distinct times with weights, one row per data set.

    The log-likelihood is the sum of ``deaths * log h - exits * H`` over ``times``, where a late
    entry is a negative exit, and of ``within * log P(T <= upper | T > lower)`` over intervals.
    """

    times: Array
    deaths: Array
    exits: Array
    lower: Array
    upper: Array
    within: Array
    constant: Array
    scale: Array
    failures: Array
    distinct_failures: Array

    @classmethod
    def of(cls, rows: Observations) -> "Sample":
        if not rows.weights.all():
            rows = rows.take(rows.weights > 0)
        lower, upper, weights, constant = rows.lower, rows.upper, rows.weights, 0.0
        intervals: Sequence[Array] = [np.empty(0)] * 3
        late = rows.entry > 0
        if rows.censoring != "right":
            lower, upper, constant = resolve_intervals(rows)
            ranged = (lower < upper) & np.isfinite(upper)
            merged = replace(rows, lower=lower, upper=upper, entry=np.zeros(len(lower))).take(ranged).collapsed()
            intervals = merged.lower, merged.upper, merged.weights
        exact = lower == upper
        entries, entered = _tally(rows.entry, weights, late)
        return cls._assemble(
            _tally(lower, weights, exact),
            _tally(lower, weights, ~exact & (lower > 0)),
            (entries, entered * ENTRY_CREDIT),
            intervals,
            constant,
        )

    @classmethod
    def _assemble(
        cls,
        failed: Sequence[Array],
        survived: Sequence[Array],
        entered: Sequence[Array],
        intervals: Sequence[Array],
        constant: float,
    ) -> "Sample":
        lower, upper, within = intervals
        times = np.concatenate([failed[0], survived[0], entered[0]])
        np.maximum(times, TIME_ZERO, out=times)
        exits = np.concatenate([failed[1], survived[1], -entered[1]])
        failures = failed[1].sum() + within.sum()
        total = _weighted_sum(*failed) + _weighted_sum(lower + upper, within) / 2
        scale = total / failures if total > 0 else max(times.max(initial=0), 1.0)
        columns = times, exits[: len(failed[1])], exits, lower, upper, within
        summaries = constant, scale, failures, len(failed[0]) + len(within)
        return cls(*(column[None] for column in columns), *np.array(summaries, dtype=float)[:, None])

    @classmethod
    def stack(cls, samples: Sequence["Sample"]) -> "Sample":
        """Join single samples into a batch, padding the shorter ones with weightless times."""
        if len(samples) == 1:
            return samples[0]
        columns = {}
        for name in (field.name for field in fields(cls)):
            parts = [getattr(sample, name)[0] for sample in samples]
            if np.ndim(parts[0]) == 0:
                columns[name] = np.array(parts)
                continue
            padded = columns[name] = np.zeros((len(parts), max(map(len, parts))))
            for row, part, sample in zip(padded, parts, samples, strict=True):
                row[: len(part)] = part
                if name in ("times", "upper"):
                    row[len(part) :] = sample.scale[0]
        return cls(**columns)

    @property
    def size(self) -> int:
        return self.times.shape[1] + 2 * self.upper.shape[1]

    @property
    def failure_range(self) -> Array:
        times = np.hstack([self.times[:, : self.deaths.shape[1]], (self.lower + self.upper) / 2])
        failed = np.hstack([self.deaths, self.within]) > 0
        return np.array([times.min(axis=1, where=failed, initial=np.inf), times.max(axis=1, where=failed, initial=0)])

    @property
    def has_late_entry(self) -> bool:
        return bool((self.exits < 0).any())

    def _rows(self, rows: Array) -> Array | slice:
        """A single sample serves every row of a problem."""
        return slice(None) if len(self.scale) == 1 else rows

    def log_likelihood(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        chosen = self._rows(rows)
        total = self.constant[chosen, None]
        width = max(BLOCK // max(np.size(each) for each in params), 256)
        for start in range(0, self.times.shape[1], width):
            block = chosen, None, slice(start, start + width)
            log_sum, log_rate = model.log_hazards(params, self.times[block])
            deaths = self.deaths[block]
            total = total + _weighted_sum(log_rate[..., : deaths.shape[-1]], deaths)
            total = total - _weighted_sum(np.exp(log_sum), self.exits[block])
        for start in range(0, self.upper.shape[1], width):
            block = chosen, None, slice(start, start + width)
            lower = self.lower[block]
            before = np.where(lower > 0, model.log_hazards(params, np.maximum(lower, TIME_ZERO))[0], -np.inf)
            after = model.log_hazards(params, self.upper[block])[0]
            total = total + _weighted_sum(log_failure_between(before, after), self.within[block])
        return total

    def has_narrow_peak(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        if not self.deaths.size:
            return np.zeros(len(rows), dtype=bool)
        chosen = self._rows(rows)
        times, failed = self.times[chosen, : self.deaths.shape[1]], self.deaths[chosen] > 0
        ranks = (failed.sum(axis=1, keepdims=True) - 1) * np.array([0.25, 0.75])
        quartiles = np.take_along_axis(times, np.rint(ranks).astype(int), axis=1)
        spread = np.diff(np.log(quartiles)) / 2
        window = np.exp(np.where(spread > 0, np.minimum(spread, 0.05), 0.05))
        # A failure at time zero has only one side.
        beside_zero = 1e-3 * self.scale[chosen, None]
        sides = [np.where(times > TIME_ZERO, side, beside_zero) for side in (times / window, times * window)]

        def log_density(at: Array) -> Array:
            log_sum, log_rate = model.log_hazards(params, at[:, None])
            return np.fmax(log_rate - np.exp(log_sum), -np.inf)[:, 0]

        prominence = log_density(times) - np.maximum(*map(log_density, sides))
        return np.count_nonzero((prominence > 1) & failed, axis=1) > 0

    def stages(self) -> list["Sample"]:
        stages = [self]
        for n_bins in reversed(_BINS_BY_STAGE):
            if stages[0].size > 4 * n_bins:
                smaller = Sample.stack([stages[0]._compressed(row, n_bins) for row in range(len(self.scale))])
                if smaller.size < 0.7 * stages[0].size:
                    stages.insert(0, replace(smaller, scale=self.scale, distinct_failures=self.distinct_failures))
        return stages

    def _compressed(self, row: int, n_bins: int) -> "Sample":
        times, exits, ranged = self.times[row], self.exits[row], self.within[row] > 0
        n_failed, n_exits = np.count_nonzero(self.deaths[row]), np.count_nonzero(exits > 0)
        late = slice(n_exits, np.count_nonzero(exits))
        failed = compress_points(times[:n_failed], exits[:n_failed], n_bins)
        survived = compress_points(times[n_failed:n_exits], exits[n_failed:n_exits], n_bins)
        entered = compress_points(times[late], -exits[late], n_bins)
        intervals = compress_intervals(
            self.lower[row, ranged], self.upper[row, ranged], self.within[row, ranged], n_bins
        )
        return self._assemble(failed, survived, entered, intervals, self.constant[row])


def likelihood_of(data: Observations | Data) -> Data:
    return Sample.of(data) if isinstance(data, Observations) else data


def same_data(one: Any, other: Any) -> bool:
    """Whether two samples, or two life tables, have the same likelihood."""
    pairs = ((getattr(one, field.name), getattr(other, field.name)) for field in fields(one))
    return type(one) is type(other) and all(a.shape == b.shape and np.allclose(a, b, 1e-12, 0) for a, b in pairs)


def resolve_intervals(rows: Observations) -> tuple[Array, Array, float]:
    """Bounds that start no earlier than entry, hairlines made exact, and the log of their widths."""
    lower = np.maximum(rows.lower, rows.entry)
    width = rows.upper - lower
    narrow = (width > 0) & (width < _NARROWEST_INTERVAL * lower)
    middle = lower + width / 2
    log_widths = float(rows.weights[narrow] @ np.log(width[narrow]))
    return np.where(narrow, middle, lower), np.where(narrow, middle, rows.upper), log_widths


def log_failure_between(log_before: Array, log_after: Array) -> Array:
    """``log P(T <= upper | T > lower)`` from ``log H`` at both ends."""
    return log_cdf(log_after + np.log(-np.expm1(log_before - log_after)))


def _tally(times: Array, weights: Array, chosen: Array) -> tuple[Array, Array]:
    """The distinct chosen times in order, and the weight at each."""
    times = times[chosen]
    if not len(times):
        return times, times
    if (weights == weights[0]).all():
        times.sort()
        weights = np.broadcast_to(weights[0], len(times))
    else:
        # Sorting by weight too makes the sums independent of the row order.
        order = np.lexsort((weights[chosen], times))
        times, weights = times[order], weights[chosen][order]
    fresh = times[1:] != times[:-1]
    if fresh.all():
        return times, weights
    starts = np.flatnonzero(np.append(True, fresh))
    return times[starts], np.add.reduceat(weights, starts)


def _weighted_sum(values: Array, weights: Array) -> Array:
    # Unlike a matrix product, this adds in the same order whatever the number of threads.
    return np.einsum("...i,...i->...", values, weights)
