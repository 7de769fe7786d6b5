"""The Poisson likelihood of deaths and exposures by age band."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, roots_legendre, xlogy

from .._input.columns import check_aligned, read_non_negative
from .._typing import Array, Column, Numeric
from .model import Model
from .sample import TIME_ZERO, log_failure_between


def _rule(edges: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = roots_legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


# Nodes crowd towards the start of a band, where survival may drop steeply: at birth most of all.
_NARROW = _rule(np.array([0, 0.2, 1]), 6)
_GRADED = _rule(np.append(0, np.geomspace(1e-5, 1, 11)), 8)
# For an open band, in units of the typical remaining life.
_OPEN = _rule(np.append(0, np.geomspace(1e-3, 1e5, 33)), 8)


@dataclass(frozen=True)
class LifeTable:
    """Deaths are Poisson, with mean the exposure times the model's central death rate in the band.

    That rate is the probability of dying in the band over the time lived in it, so it is exact
    for wide bands and for an open one.
    """

    ages: Array
    widths: Array
    #: One row per data set.
    deaths: Array
    exposures: Array
    censoring = "right"

    @cached_property
    def scale(self) -> Array:
        return self.deaths @ self.midpoints / self.failures

    @cached_property
    def midpoints(self) -> Array:
        return self.ages + np.where(np.isfinite(self.widths), self.widths / 2, self._remaining_life)

    @property
    def failure_range(self) -> Array:
        return np.repeat([[self.midpoints.min()], [self.midpoints.max()]], len(self.deaths), axis=1)

    @cached_property
    def failures(self) -> Array:
        return self.deaths.sum(axis=1)

    @cached_property
    def distinct_failures(self) -> Array:
        return np.count_nonzero(self.deaths, axis=1)

    @property
    def has_failures(self) -> bool:
        return bool(self.deaths.any())

    @property
    def has_late_entry(self) -> bool:
        return bool(self.ages.min() > 0)

    @property
    def size(self) -> int:
        return len(self._quadrature[0])

    @property
    def counts(self) -> tuple[float, float]:
        """Criteria count deaths, which is what the information grows with."""
        return float(self.failures[0]), float(self.failures[0])

    @property
    def span(self) -> tuple[float, float]:
        return self.ages.min(), (self.ages + np.where(np.isfinite(self.widths), self.widths, 0)).max()

    @cached_property
    def _remaining_life(self) -> Array:
        return self.exposures / np.maximum(self.deaths.mean(axis=0), 1)

    @cached_property
    def _quadrature(self) -> tuple[Array, Array, Array, Array]:
        """Ages, their weights, the band of each, and where each band's nodes start."""
        nodes, weights = [], []
        for age, width, life in zip(self.ages, self.widths, self._remaining_life, strict=True):
            is_narrow = width <= min(age, 2 * life)
            (at, share), unit = (_OPEN, life) if width == np.inf else (_NARROW if is_narrow else _GRADED, width)
            nodes.append(age + unit * at)
            weights.append(unit * share)
        sizes = np.array([len(each) for each in nodes])
        return (
            np.concatenate(nodes),
            np.concatenate(weights),
            np.repeat(np.arange(len(sizes)), sizes),
            sizes.cumsum() - sizes,
        )

    def log_rates(self, model: Model, params: Numeric) -> Array:
        """The log of the model's central death rate in each band."""
        nodes, weights, band, starts = self._quadrature
        closed, n_bands = np.isfinite(self.widths), len(self.ages)
        edges = np.concatenate([np.maximum(self.ages, TIME_ZERO), self.ages + np.where(closed, self.widths, 1.0)])
        log_sums = model.log_hazards(params, np.concatenate([edges, nodes]))[0]
        before = np.where(self.ages > 0, log_sums[..., :n_bands], -np.inf)
        dying = np.where(closed, log_failure_between(before, log_sums[..., n_bands : 2 * n_bands]), 0.0)
        surviving = np.exp(np.exp(before)[..., band] - np.exp(log_sums[..., 2 * n_bands :]))
        log_rates = dying - np.log(np.add.reduceat(surviving * weights, starts, axis=-1))
        # Past this, differences of H are mostly rounding error.
        return np.where(before < 15, log_rates, np.nan)

    def log_likelihood(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        deaths = self.deaths[rows if len(self.deaths) > 1 else slice(None), None]
        log_means = self.log_rates(model, params) + np.log(self.exposures)
        # Measured from the saturated model, the terms are small and keep their digits.
        excess = log_means - np.log(np.where(deaths > 0, deaths, 1.0))
        from_saturated = np.where(deaths > 0, deaths * (excess - np.expm1(excess)), -np.exp(log_means))
        return from_saturated.sum(axis=-1) + (xlogy(deaths, deaths) - deaths - gammaln(deaths + 1)).sum(axis=-1)

    def has_narrow_peak(self, model: Model, params: Sequence[Array], rows: Array) -> Array:
        """The Poisson likelihood is bounded, so there are no spikes."""
        return np.zeros(len(rows), dtype=bool)

    def stages(self) -> list["LifeTable"]:
        return [self]


def read_life_table(ages: Column, deaths: Column, exposures: Column, widths: Column) -> LifeTable:
    """Check and copy a user's columns. Bands without exposure say nothing, and are left out."""
    starts = read_non_negative(ages, "ages")
    died, lived = read_non_negative(deaths, "deaths"), read_non_negative(exposures, "exposures")
    check_aligned(starts, died, lived)
    order = starts.array.argsort(kind="stable")
    if widths is None:
        lengths = np.empty(len(order))
        lengths[order] = np.diff(starts.array[order], append=np.inf)
        starts.refuse(lengths == 0, "a repeated age", "Add up the rows of each band, or pass widths")
    else:
        column = np.full(len(order), widths) if np.ndim(widths) == 0 else widths
        given = read_non_negative(column, "widths", allow_infinite=True)
        check_aligned(starts, given)
        given.refuse(given.array == 0, "an empty band", "Give every band a positive width")
        lengths = given.array
    died.refuse((died.array > 0) & (lived.array == 0), "deaths without exposure", "Correct or drop that row")
    if not died.array.any():
        raise ValueError("There are no deaths in any band, so no hazard can be estimated.")
    kept = order[lived.array[order] > 0]
    return LifeTable(starts.array[kept], lengths[kept], died.array[None, kept], lived.array[kept])
