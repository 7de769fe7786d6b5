"""The kinds of term whose sum is the log-likelihood of any lifetimes.

Their arrays have a row per data set, or one row for all, and a column per term. Parameters have the
shape (data sets, points, 1), or (data sets, points, terms) where they have covariates.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._data.age_grid import AgeGrid
from .._data.life_tables import Table
from .._numerics.special import log_cdf, logaddexp
from .._typing import Array, Numeric
from .family import Family

#: Stands in for time zero, where a formula in logs has no value.
TIME_ZERO = 1e-300


class Part(NamedTuple):
    """Values for the first so many terms, and their weights."""

    values: Array
    weights: Array

    @property
    def total(self) -> Array:
        # Unlike a matrix product, einsum adds in the same order whatever the number of threads.
        return np.einsum("...i,...i->...", self.values, self.weights[:, None])


@dataclass(frozen=True)
class Terms:
    #: The row of the data behind each term, or None where tied rows are merged.
    rows: Array | None

    def __len__(self) -> int:
        """How many values of the model the terms take."""
        raise NotImplementedError

    @property
    def owners(self) -> Array:
        """The row to which each result of ``each`` belongs."""
        assert self.rows is not None
        return self.rows

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        raise NotImplementedError

    def total(self, family: Family, values: Sequence[Numeric]) -> Numeric:
        return sum(each.total for each in self.parts(family, values))

    def each(self, family: Family, values: Sequence[Numeric]) -> Array:
        """The terms one by one."""
        whole, *others = (each * weights[:, None] for each, weights in self.parts(family, values))
        for other in others:
            whole[..., : other.shape[-1]] += other
        return whole

    def select(self, which: Array) -> Self:
        """The terms of some of the data sets."""
        arrays = {name: array[which] for name, array in self._arrays.items() if array.ndim == 2 and len(array) > 1}
        return replace(self, **arrays) if arrays else self

    def blocks(self, width: int) -> Iterator[Self]:
        """The terms, a few at a time."""
        if 0 < len(self) <= width:
            yield self
            return
        for start in range(0, len(self), width):
            yield replace(self, **{name: array[..., start : start + width] for name, array in self._arrays.items()})

    @property
    def _arrays(self) -> dict:
        return {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}


@dataclass(frozen=True)
class Exits(Terms):
    """``deaths * log(h + background) - exits * H`` at each time. A late entry is a negative exit."""

    times: Array
    exits: Array
    #: These two end with the last term that has a death.
    deaths: Array
    log_background: Array | None = None

    def __len__(self) -> int:
        return self.times.shape[1]

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        cumulative, log_hazard = family.hazards(values, self.times[:, None], self.deaths.shape[1])
        if self.log_background is not None:
            log_hazard = logaddexp(log_hazard, self.log_background[:, None])
        if not self.deaths.all():
            log_hazard = np.where(self.deaths[:, None] > 0, log_hazard, 0.0)
        return [Part(cumulative, -self.exits), Part(log_hazard, self.deaths)]


@dataclass(frozen=True)
class Intervals(Terms):
    """``weights * log P(T <= upper | T > lower)``. Right truncation has a negative weight."""

    lower: Array
    upper: Array
    weights: Array

    def __len__(self) -> int:
        return self.upper.shape[1]

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        lower, upper = self.lower[:, None], self.upper[:, None]
        before = np.where(lower > 0, family.log_hazards(values, np.maximum(lower, TIME_ZERO))[0], -np.inf)
        log_shares = log_failure_between(before, family.log_hazards(values, upper)[0])
        return [Part(np.where(self.weights[:, None] != 0, log_shares, 0.0), self.weights)]


@dataclass(frozen=True)
class Groups(Terms):
    """Right-censored rows in the order of their groups, each of which shares a gamma frailty of mean 1.

    The frailty's variance is the last parameter. Late entry conditions on the survival of the whole group.
    """

    times: Array
    entry: Array
    #: 1 for a subject's later rows, whose entry is a negative exit and no condition, and otherwise 0.
    resumes: Array
    #: The number of units that each row stands for, and of the deaths among them.
    units: Array
    deaths: Array
    #: Where each group's rows start, and how many times the group counts.
    starts: Array
    copies: Array

    def __len__(self) -> int:
        return self.times.shape[1]

    @property
    def owners(self) -> Array:
        return super().owners[self.starts]

    def blocks(self, width: int) -> Iterator[Self]:
        """Whole groups, a few at a time."""
        firsts = np.flatnonzero(np.diff(self.starts // width, prepend=-1))
        edges = np.append(self.starts, len(self))
        for first, last in zip(firsts, [*firsts[1:], len(self.starts)], strict=True):
            rows = slice(edges[first], edges[last])
            arrays = {name: array[..., rows] for name, array in self._arrays.items()}
            groups = {"starts": self.starts[first:last] - rows.start, "copies": self.copies[:, first:last]}
            yield replace(self, **arrays | groups)

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        *conditional, log_variance = values
        variance, deaths = np.exp(log_variance), self.deaths[:, None]

        def by_group(each_row: Array) -> Array:
            return np.add.reduceat(each_row, self.starts, axis=-1)

        def log_laplace(cumulative: Array) -> Array:
            return np.log1p(variance * by_group(cumulative * self.units[:, None]))

        cumulative, log_hazard = family.hazards(conditional, self.times[:, None], len(self))
        counts, each = by_group(deaths), by_group(np.where(deaths > 0, log_hazard * deaths, 0.0))
        if self.entry.any():
            at_entry = family.hazards(conditional, np.maximum(self.entry[:, None], TIME_ZERO), 0)[0]
            at_entry = np.where(self.entry[:, None] > 0, at_entry, 0.0)
            cumulative = cumulative - self.resumes * at_entry
            each = each + log_laplace(np.where(self.resumes, 0.0, at_entry)) / variance
        each = each - (1 / variance + counts) * log_laplace(cumulative)
        # The ratio of gamma functions is the product of 1 + j variance for j below the number of deaths.
        factors = np.log1p(variance * np.arange(-1, counts.max()).clip(0)).cumsum(axis=-1)
        return [Part(each + np.take_along_axis(factors, counts.astype(int), axis=-1), self.copies)]


@dataclass(frozen=True)
class Bands(Terms):
    """Minus half the deviance of each band of a life table."""

    table: Table
    grid: AgeGrid
    deaths: Array

    def __len__(self) -> int:
        return len(self.grid.ages)

    def blocks(self, width: int) -> Iterator[Self]:
        yield self

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        model = self.grid.band_values(family.hazards(values, self.grid.ages, 0)[0])
        ratios = self.table.log_likelihood_ratios(model, self.deaths[:, None])
        return [Part(ratios, np.ones((1, len(self.table.ages))))]


def log_failure_between(log_before: Array, log_after: Array) -> Array:
    """``log P(T <= upper | T > lower)`` from ``log H`` at both ends."""
    gain = np.where(log_before == -np.inf, log_after, log_after + np.log(-np.expm1(log_before - log_after)))
    return log_cdf(gain)
