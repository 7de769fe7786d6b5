"""Where the search begins."""

from functools import cache

import numpy as np
from scipy.stats import qmc

from .._likelihood.family import UnderLateEntry
from .._likelihood.parameters import to_links
from .._typing import Array
from .objective import Objective

_SCREENED_BY_DIMENSION = (1, 16, 32, 128, 256, 512)
_MOST_STARTS = 16
# Without a rule for the time unit the usual region is a guess, which takes this many times the starts.
_WITHOUT_UNIT_RULE = 4


def choose_starts(objective: Objective, thoroughness: int) -> Array:
    """Points of shape (problems, starts, coordinates), for a problem without covariates.

    Quasi-random points are screened, and the best of each orthant of the usual region is kept:
    the best overall would crowd into one basin. The family's own starts join them.
    """
    coordinates, family, rows = objective.coordinates, objective.problem.family, np.arange(objective.problem.count)
    centre, width = coordinates.typical
    found = []
    for design in _designs(len(centre), thoroughness * (1 if family.has_unit_rule else _WITHOUT_UNIT_RULE)):
        points = centre + width * design
        flat = points.reshape(-1, len(centre))
        values = objective(np.broadcast_to(flat, (len(rows), *flat.shape)), rows).reshape(len(rows), len(points), -1)
        orthants = values.min(axis=2).argsort(axis=1, kind="stable")[:, :_MOST_STARTS]
        found.append(points[orthants, np.take_along_axis(values.argmin(axis=2), orthants, axis=1)])
    likelihood = objective.problem.likelihood
    first, last = likelihood.first_failure / likelihood.scale, likelihood.last_failure / likelihood.scale
    for start in family.starts(first, last) if family.starts else ():
        if likelihood.has_late_entry or not isinstance(start, UnderLateEntry):
            values = to_links(family.parameters, np.broadcast_arrays(first, *start)[1:])
            found.append(coordinates.locate(values[:, None], is_unit_free=True))
    return side_by_side(found, len(rows))


def side_by_side(starts: list[Array], n_problems: int) -> Array:
    return np.concatenate([np.broadcast_to(each, (n_problems, *each.shape[1:])) for each in starts], axis=1)


@cache
def _designs(size: int, count: int) -> list[Array]:
    """Sobol points grouped by orthant. Most lie in [-1, 1], and some up to three times as far."""
    split = min(size, len(_SCREENED_BY_DIMENSION) - 1)
    engine = qmc.Sobol(size, rng=0)
    designs = []
    for _ in range(count):
        points = 2 * engine.random(_SCREENED_BY_DIMENSION[split]) - 1
        # A Sobol sequence fills the orthants of its first dimensions evenly.
        order = ((points[:, :split] > 0) @ 2 ** np.arange(split)).argsort(kind="stable")
        designs.append((points * (1 + 2 * points**4))[order].reshape(2**split, -1, size))
    return designs
