"""The shape of one hazard, and the ordering of two lifetimes."""

from dataclasses import dataclass

import numpy as np

from .._distribution.quadrature import subdivide
from .._fitters.access import as_distribution
from .._numerics.roots import turning_points
from .._typing import Array, ModelLike
from .._warnings import quietly

# By the first direction and the number of turns.
_SHAPES = {(0, 0): "constant", (1, 0): "increasing", (-1, 0): "decreasing", (-1, 1): "bathtub", (1, 1): "unimodal"}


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
    distribution = as_distribution(model)
    first, turns = turning_points(lambda t: distribution._log_hazards(t)[1], distribution._fine_grid)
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
    grid = subdivide(np.union1d(one._mesh, other._mesh), 8)
    sums, rates = np.stack([one._log_hazards(grid), other._log_hazards(grid)], axis=1)
    # The fraction that never fails is the last point of the density.
    densities = np.array([np.append(each.logpdf(grid), each.logsf(np.inf)) for each in (one, other)])
    densities = densities[:, np.isfinite(densities).any(axis=0)]
    ratio, noise = densities[1] - densities[0], _noise(densities)
    rises = (ratio - noise > np.minimum.accumulate(ratio + noise)).any()
    falls = (ratio + noise < np.maximum.accumulate(ratio - noise)).any()
    return Ordering(_verdict(rises, falls), _compare(rates), _compare(sums))


def _noise(logs: Array) -> Array:
    return 1e-10 * (1 + np.nan_to_num(np.abs(logs), posinf=0).sum(axis=0))


def _compare(logs: Array) -> str | None:
    excess = logs[0] - logs[1]
    return _verdict((excess > _noise(logs)).any(), (excess < -_noise(logs)).any())


def _verdict(somewhere_smaller: np.bool_, somewhere_larger: np.bool_) -> str | None:
    if somewhere_smaller and somewhere_larger:
        return None
    return "smaller" if somewhere_smaller else "larger" if somewhere_larger else "equal"
