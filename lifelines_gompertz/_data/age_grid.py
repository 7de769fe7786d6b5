"""The ages at which a life table needs a model, and what the model then says of each band."""

from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from .._typing import Array

# Past this H at the start of a band, differences of H are mostly rounding error.
_LARGEST_CUMULATIVE = np.exp(15.0)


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


class BandValues(NamedTuple):
    """For those alive at the start of each band: the logs of the chances to die in it and to outlive it."""

    log_dying: Array
    log_surviving: Array
    #: The log of the central death rate: the chance of dying in the band over the time lived in it.
    log_rate: Array | None


class AgeGrid(NamedTuple):
    """The edges of the bands, and then any nodes within them by which the time lived is integrated."""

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
    def of(cls, ages: Array, widths: Array, remaining_lives: Array | None, is_rough: bool) -> "AgeGrid":
        """Without the remaining life that each band's rate implies, there are no nodes."""
        narrow, wide, open_ended = _ROUGH_RULES if is_rough else _EXACT_RULES
        is_open = np.isinf(widths)
        edges, position = np.unique([ages, ages + np.where(is_open, 0, widths)], return_inverse=True)
        nodes, weights = [], []
        for age, width, life in () if remaining_lives is None else zip(ages, widths, remaining_lives, strict=True):
            if width == np.inf:
                rule, unit = open_ended, life
            else:
                rule, unit = (narrow if width <= min(age, 2 * life) else wide), width
            nodes.append(age + unit * rule.nodes)
            weights.append(unit * rule.weights)
        sizes = np.array([len(each) for each in nodes], dtype=int)
        starts, ends = position.reshape(2, -1)
        every_age = np.concatenate([edges, *nodes])
        # Nothing has happened by birth, so any ordinary age can stand in for it.
        every_age[every_age == 0] = every_age[1]
        bands, first_nodes = np.repeat(np.arange(len(sizes)), sizes), sizes.cumsum() - sizes
        return cls(every_age, starts, ends, ages == 0, is_open, bands, np.concatenate([[], *weights]), first_nodes)

    def band_values(self, cumulative: Array) -> BandValues:
        """From a model's cumulative hazard at the ages of the grid."""
        at_start = np.where(self.is_from_birth, 0.0, cumulative[..., self.starts])
        at_start = np.where(at_start < _LARGEST_CUMULATIVE, at_start, np.nan)
        log_surviving = np.where(self.is_open, -np.inf, at_start - cumulative[..., self.ends])
        log_dying = np.log(-np.expm1(log_surviving))
        if not len(self.bands):
            return BandValues(log_dying, log_surviving, None)
        surviving = np.exp(at_start[..., self.bands] - cumulative[..., -len(self.bands) :])
        time_lived = np.add.reduceat(surviving * self.weights, self.first_nodes, axis=-1)
        return BandValues(log_dying, log_surviving, log_dying - np.log(time_lived))
