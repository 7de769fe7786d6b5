"""The shape of one hazard, and the ordering of two lifetimes."""

from dataclasses import dataclass

import numpy as np

from .._distribution.distribution import fine_grid, in_the_limit, log_hazards, mesh_of
from .._distribution.quadrature import subdivide
from .._fitters.access import as_distribution
from .._numerics.roots import turning_points
from .._typing import Array, ModelLike
from .._warnings import quietly

# By the first direction and the number of turns.
_SHAPES = {(0, 0): "constant", (1, 0): "increasing", (-1, 0): "decreasing", (-1, 1): "bathtub", (1, 1): "unimodal"}
# Two logs that differ by less than this part of their size differ by rounding alone.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class HazardShape:
    """The shape of a hazard.

    Attributes
    ----------
    shape : str
        ``"increasing"``, ``"decreasing"``, ``"constant"``, ``"bathtub"``, ``"unimodal"`` or ``"other"``.
    turning_points : tuple of float
        The times of its minima and maxima, in order.
    """

    shape: str
    turning_points: tuple[float, ...]


@dataclass(frozen=True)
class Ordering:
    """How one lifetime compares with another, in three orders of which each implies the next.

    Attributes
    ----------
    likelihood_ratio, hazard_rate, stochastic : str or None
        ``"smaller"``, ``"larger"`` or ``"equal"``, said of the first lifetime. None if neither dominates.
    """

    likelihood_ratio: str | None
    hazard_rate: str | None
    stochastic: str | None


def hazard_shape(model: ModelLike) -> HazardShape:
    """Classify the hazard, over all times at which the survival is above 1e-323.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    HazardShape
    """
    distribution = in_the_limit(as_distribution(model))
    first, turns = turning_points(lambda t: log_hazards(distribution, t)[1], fine_grid(distribution))
    return HazardShape(_SHAPES.get((first, len(turns)), "other"), tuple(turns))


@quietly
def stochastic_order(first: ModelLike, second: ModelLike) -> Ordering:
    """Check the likelihood-ratio, hazard-rate and usual stochastic order, on a fine grid of times.

    Parameters
    ----------
    first, second : distribution or fitted model

    Returns
    -------
    Ordering
    """
    one, other = as_distribution(first), as_distribution(second)
    grid = subdivide(mesh_of(one, other), 8)
    log_cumulatives, log_rates = np.stack([log_hazards(one, grid), log_hazards(other, grid)], axis=1)
    # The fraction that never fails is the last point of the density.
    log_densities = np.array([np.append(each.logpdf(grid), each.logsf(np.inf)) for each in (one, other)])
    return Ordering(_by_ratio(log_densities), _by_hazard(log_rates), _by_hazard(log_cumulatives))


def _by_ratio(log_densities: Array) -> str | None:
    """The first lifetime is the smaller if the second density over the first only rises."""
    log_densities = log_densities[:, np.isfinite(log_densities).any(axis=0)]
    log_ratio = log_densities[1] - log_densities[0]
    noise = _noise(log_densities)
    rises = log_ratio - noise > np.minimum.accumulate(log_ratio + noise)
    falls = log_ratio + noise < np.maximum.accumulate(log_ratio - noise)
    return _verdict(rises.any(), falls.any())


def _by_hazard(logs: Array) -> str | None:
    """The first lifetime is the smaller if its hazard, or cumulative hazard, is never the lower."""
    excess = logs[0] - logs[1]
    noise = _noise(logs)
    return _verdict((excess > noise).any(), (excess < -noise).any())


def _noise(logs: Array) -> Array:
    """The rounding error in the difference of two rows of logs."""
    return _ROUNDING * (1 + np.nan_to_num(np.abs(logs), posinf=0).sum(axis=0))


def _verdict(somewhere_smaller: np.bool_, somewhere_larger: np.bool_) -> str | None:
    if somewhere_smaller and somewhere_larger:
        return None
    return "smaller" if somewhere_smaller else "larger" if somewhere_larger else "equal"
