"""Where the search begins."""

from functools import cache

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from .objective import Objective

_SCREENED_BY_DIMENSION = (1, 16, 32, 128, 256, 512)
_MOST_STARTS = 16


def choose_starts(objective: Objective, given: Array | None, thoroughness: int = 1) -> Array:
    """Points of shape (rows, starts, coordinates).

    Quasi-random points are screened, and the best of each orthant of the usual region is kept:
    the best overall would crowd into one basin. The model's and the caller's starts join them.
    """
    if thoroughness == 0 and given is not None:
        return objective.coordinates.locate(given)
    coordinates, rows = objective.coordinates, np.arange(objective.n_rows)
    centre, width = coordinates.typical
    varied = np.flatnonzero(width > 0)
    found = []
    # Without a rule for the time unit, the usual region is a guess.
    for design in _designs(len(varied), thoroughness * (1 if coordinates.model.is_unit_free else 4)):
        points = np.tile(centre, (*design.shape[:2], 1))
        points[..., varied] += width[varied] * design
        flat = points.reshape(-1, len(centre))
        values = objective(np.broadcast_to(flat, (len(rows), *flat.shape)), rows).reshape(len(rows), len(points), -1)
        orthants = values.min(axis=2).argsort(axis=1, kind="stable")[:, :_MOST_STARTS]
        found.append(points[orthants, np.take_along_axis(values.argmin(axis=2), orthants, axis=1)])
    if coordinates.model.starts:
        first, last = objective.data.failure_range / objective.data.scale
        declared = [np.broadcast_arrays(first, *start)[1:] for start in coordinates.model.starts(first, last)]
        found.append(coordinates.locate(np.moveaxis(np.array(declared), -1, 0), unit_free=True))
    if coordinates.model.late_entry_starts and objective.data.has_late_entry:
        found.append(coordinates.locate(np.array([coordinates.model.late_entry_starts]), unit_free=True))
    if given is not None:
        found.append(coordinates.locate(given))
    return np.concatenate([np.broadcast_to(each, (len(rows), *each.shape[1:])) for each in found], axis=1)


@cache
def _designs(size: int, count: int) -> list[Array]:
    """Sobol points grouped by orthant. Most lie in [-1, 1], and some up to three times as far."""
    if size == 0:
        return [np.zeros((1, 1, 0))]
    total, split = _SCREENED_BY_DIMENSION[min(size, 5)], min(size, 5)
    engine = qmc.Sobol(size, rng=0)
    designs = []
    for _ in range(count):
        points = 2 * engine.random(total) - 1
        # A Sobol sequence fills the orthants of its first dimensions evenly.
        order = ((points[:, :split] > 0) @ 2 ** np.arange(split)).argsort(kind="stable")
        designs.append((points * (1 + 2 * points**4))[order].reshape(2**split, -1, size))
    return designs
