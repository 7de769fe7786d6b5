"""The likelihood of deaths by age band: Poisson given the time lived, or binomial given the number at risk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln, roots_legendre, xlogy

from .._data.life_tables import Table
from .._typing import Array, Numeric
from .family import Family
from .terms import Part, Terms

# Past this log H at the start of a band, differences of H are mostly rounding error.
_LOG_LARGEST_CUMULATIVE = 15.0
# From here on Stirling's series is exact to rounding, where the log gamma function would cancel.
_LARGE_COUNT = 1e4


class Rule(NamedTuple):
    """Gauss-Legendre nodes and weights."""

    nodes: Array
    weights: Array

    @classmethod
    def over(cls, edges: Array, order: int) -> "Rule":
        nodes, weights = roots_legendre(order)
        half = np.diff(edges)[:, None] / 2
        return cls((edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel())


# For a narrow band, a wide one, and an open one in units of its remaining life. Nodes crowd towards
# the start, where survival may drop steeply: at birth most of all.
_EXACT_RULES = (
    Rule.over(np.array([0, 0.2, 1]), 6),
    Rule.over(np.append(0, np.geomspace(1e-5, 1, 11)), 8),
    Rule.over(np.append(0, np.geomspace(1e-3, 1e5, 33)), 8),
)
_ROUGH_RULES = (
    Rule.over(np.array([0, 1]), 2),
    Rule.over(np.append(0, np.geomspace(1e-3, 1, 4)), 3),
    Rule.over(np.append(0, np.geomspace(0.1, 1e3, 7)), 4),
)


class Grid(NamedTuple):
    """The ages at which a table needs the model: the edges of its bands, and then nodes within them."""

    ages: Array
    #: Positions among those ages.
    starts: Array
    ends: Array
    is_from_birth: Array
    is_open: Array
    #: The band and the weight of each node, and where each band's nodes start.
    bands: Array
    weights: Array
    first_nodes: Array

    @classmethod
    def of(cls, table: Table, with_nodes: bool, is_rough: bool = False) -> "Grid":
        narrow, wide, open_ended = _ROUGH_RULES if is_rough else _EXACT_RULES
        is_open, count = np.isinf(table.widths), len(table.ages)
        edges, position = np.unique([table.ages, table.ages + np.where(is_open, 0, table.widths)], return_inverse=True)
        nodes, weights = [np.empty(0)], [np.empty(0)]
        for age, width, life in zip(table.ages, table.widths, table.remaining_life, strict=True) if with_nodes else ():
            rule, unit = (
                (open_ended, life) if width == np.inf else (narrow if width <= min(age, 2 * life) else wide, width)
            )
            nodes.append(age + unit * rule.nodes)
            weights.append(unit * rule.weights)
        sizes = np.array([len(each) for each in nodes[1:]], dtype=int)
        # Nothing has happened by birth, so any ordinary age can stand in for it.
        ages = np.concatenate([np.where(edges > 0, edges, table.midpoints[0]), *nodes])
        bands = np.repeat(np.arange(len(sizes)), sizes)
        starts, ends = position.reshape(2, count)
        return cls(ages, starts, ends, table.ages == 0, is_open, bands, np.concatenate(weights), sizes.cumsum() - sizes)


class BandValues(NamedTuple):
    """For those alive at the start of each band: the logs of the chances to die in it and to outlive it."""

    log_dying: Array
    log_surviving: Array
    #: The log of the central death rate: the chance of dying in the band over the time lived in it.
    log_rate: Array | None


def band_values(family: Family, values: Sequence[Numeric], grid: Grid) -> BandValues:
    cumulative = family.hazards(values, grid.ages, 0)[0]
    before = np.where(grid.is_from_birth, 0.0, cumulative[..., grid.starts])
    before = np.where(before < np.exp(_LOG_LARGEST_CUMULATIVE), before, np.nan)
    log_surviving = np.where(grid.is_open, -np.inf, before - cumulative[..., grid.ends])
    log_dying = np.log(-np.expm1(log_surviving))
    if not len(grid.bands):
        return BandValues(log_dying, log_surviving, None)
    surviving = np.exp(before[..., grid.bands] - cumulative[..., -len(grid.bands) :])
    lived = np.add.reduceat(surviving * grid.weights, grid.first_nodes, axis=-1)
    return BandValues(log_dying, log_surviving, log_dying - np.log(lived))


@dataclass(frozen=True)
class Bands(Terms):
    """Minus half the deviance of each band. Measured from the saturated model, the terms keep their digits."""

    table: Table
    grid: Grid
    deaths: Array

    def __len__(self) -> int:
        return len(self.grid.ages)

    def blocks(self, width: int) -> Iterator[Self]:
        yield self

    def parts(self, family: Family, values: Sequence[Numeric]) -> list[Part]:
        model, deaths, table = band_values(family, values, self.grid), self.deaths[:, None], self.table
        if table.at_risk is None:
            each = _from_saturated(deaths, model.log_rate + np.log(table.time_lived))
        else:
            log_at_risk = np.log(table.at_risk)
            each = _from_saturated(deaths, model.log_dying + log_at_risk)
            each += _from_saturated(table.at_risk - deaths, model.log_surviving + log_at_risk)
        return [Part(each, np.ones((1, len(table.ages))))]

    @property
    def saturated(self) -> Array:
        """The log-likelihood of a model that matches every band."""
        deaths, at_risk = self.deaths, self.table.at_risk
        if at_risk is None:
            return _poisson_peak(deaths).sum(axis=1)
        return (_poisson_peak(deaths) + _poisson_peak(at_risk - deaths) - _poisson_peak(at_risk)).sum(axis=1)


def _from_saturated(counts: Array, log_means: Array) -> Array:
    excess = log_means - np.log(np.where(counts > 0, counts, 1.0))
    return np.where(counts > 0, counts * (excess - np.expm1(excess)), -np.exp(log_means))


def _poisson_peak(counts: Array) -> Array:
    """The log of the Poisson probability of a count that is its own mean."""
    large = np.maximum(counts, _LARGE_COUNT)
    stirling = -np.log(2 * np.pi * large) / 2 - 1 / (12 * large)
    return np.where(counts < _LARGE_COUNT, xlogy(counts, counts) - counts - gammaln(counts + 1), stirling)
