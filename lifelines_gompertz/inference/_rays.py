"""A limit of a quantity's profile without derivatives, along straight rays from the estimate.

Newton's method cannot stand where the quantity leaps, as a mean does to infinity, nor move beside a threshold limit,
where the likelihood has kinks. A ray can: it follows a mix of the fits' own directions of uncertainty to the cut.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq, minimize

from .._results.solution import Solution, shift_along
from .._typing import Array

#: With more directions than this, a search without derivatives is too slow and too unsure.
MOST_DIRECTIONS = 6
# A ray that is still within the cut after this many times the root, in standard errors, stops there.
_LONGEST = 8.0
# The first simplex turns the ray by about this angle. The second is the precision of the angle, and of the distance.
_FIRST_TURN, _PRECISION = 0.4, 1e-4


def furthest_on_rays(
    solutions: Sequence[Solution],
    deficit_at: Callable[[list[Array]], float],
    height_at: Callable[[list[Array]], float],
    first: Array,
    root: float,
) -> list[Array]:
    """Each fit's values where the height is greatest, among the points at which a ray has this root deviance."""
    cuts = np.cumsum([len(each.directions or ()) for each in solutions])[:-1]

    def values_at(mix: Array) -> list[Array]:
        pairs = zip(solutions, np.split(mix, cuts), strict=True)
        return [each.values + shift_along(each, own) for each, own in pairs]

    def at_cut(mix: Array) -> list[Array]:
        ray = mix / np.linalg.norm(mix) * root

        def excess(distance: float) -> float:
            deficit = np.nan_to_num(deficit_at(values_at(distance * ray)), nan=np.inf)
            return np.sqrt(2 * np.clip(deficit, 0, _LONGEST**2 * root**2)) - root

        distance = _LONGEST if excess(_LONGEST) < 0 else brentq(excess, 0, _LONGEST, xtol=_PRECISION)
        return values_at(distance * ray)

    start = first / np.linalg.norm(first)
    turns = _FIRST_TURN * np.linalg.svd(start[None])[2][1:]
    if not len(turns):
        return at_cut(start)

    def depth(shares: Array) -> float:
        return np.nan_to_num(-height_at(at_cut(start + shares @ turns)), nan=np.inf)

    simplex = np.vstack([np.zeros(len(turns)), np.eye(len(turns))])
    options = {"initial_simplex": simplex, "xatol": 10 * _PRECISION, "fatol": np.inf}
    return at_cut(start + minimize(depth, simplex[0], method="Nelder-Mead", options=options).x @ turns)
