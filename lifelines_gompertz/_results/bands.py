"""Intervals by the delta method, which at a boundary allow for the limit being false.

The limiting model's own errors leave out the doubt over the limit. So we follow the profile likelihood of each
parameter that runs off, back into the parameter space. At a point whose root deviance is r, the other parameters
still have sqrt(z² - r²) standard errors of room. The union of those intervals is close to a profile interval.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .._warnings import quietly
from .profiles import Profile
from .solution import Path, Solution, Waypoint, norm
from .solving import mean_stretch, strata_at_edge

# Between two waypoints, the estimate, its error and the root deviance are interpolated at these shares of the way.
_SHARES = np.linspace(0, 1, 17)[1:-1]
_known_paths: WeakKeyDictionary[Solution, tuple[Path, ...]] = WeakKeyDictionary()


@quietly
def band(solution: Solution, log_curve: Callable[[Array], Array], alpha: float) -> tuple[Array, Array]:
    """Pointwise bounds on a positive curve, worked out on its log."""

    def measure(at: Solution) -> tuple[Array, Array]:
        return log_curve(at.values), norm(at.deviations(log_curve))

    lower, upper = np.exp(interval(solution, measure, ndtri(1 - alpha / 2)))
    return lower, upper


@quietly
def interval(solution: Solution, measure: Callable[[Solution], tuple[Array, Array]], critical: float) -> Array:
    """Lower and upper bounds. ``measure`` gives a quantity's value and standard error at a solution."""

    def bounds(depth: float, value: Array, error: Array) -> Array:
        half_width = np.where(np.isinf(value), 0.0, np.sqrt(critical**2 - depth**2) * error)
        return np.array([value - half_width, value + half_width])

    lower, upper = bounds(0.0, *measure(solution))
    for path in paths_from_edge(solution):
        measured = {}
        for position, point in enumerate(path):
            if min(each.depth for each in path[max(position - 1, 0) : position + 2]) < critical:
                own = replace(solution, values=point.values, directions=point.directions)
                measured[position] = np.array(np.broadcast_arrays(point.depth, *measure(own)))
        for depth, value, error in _along(measured):
            least, most = bounds(depth, value, error)
            lower, upper = np.where(least < lower, least, lower), np.where(most > upper, most, upper)
    return np.array([lower, upper])


def _along(measured: dict[int, Array]) -> Iterable[Array]:
    """The depth, value and error at each waypoint, and between each two neighbours."""
    yield from measured.values()
    for (position, one), (following, other) in pairwise(measured.items()):
        if following == position + 1:
            yield from (one + share * (other - one) for share in _SHARES)


def paths_from_edge(solution: Solution) -> tuple[Path, ...]:
    """The profiles that lead away from a boundary, or along a ridge. They are traced on first use, and saved."""
    if not solution.problem.data_sets:
        return solution.saved_paths
    if solution.status not in ("boundary", "unidentified") or not solution.directions:
        return ()
    if solution not in _known_paths:
        _known_paths[solution] = tuple(_by_stratum(solution) if solution.problem.design.strata else _traced(solution))
    return _known_paths[solution]


def _traced(solution: Solution) -> list[Path]:
    findings = solution.findings
    # A parameter that multiplies the hazard only keeps pace with the others.
    followers = {each.name for each in solution.problem.parameters if each.anchor}
    names = [name for name in findings.edges or findings.parameters if name != solution.problem.family.threshold]
    names = [name for name in names if name not in followers] or names
    return paths_of(solution, names)


@quietly
def paths_of(solution: Solution, names: Iterable[str]) -> list[Path]:
    """The profiles of these parameters. Robust or scaled errors stretch them as they do the others, on average."""
    stretch = mean_stretch(solution)
    centred = solution.from_origin(solution.problem.origin)
    return [path for name in names for path in Profile(centred, name).paths(stretch)]


def _by_stratum(solution: Solution) -> list[Path]:
    """The paths of each stratum at an edge or on a ridge, with the coefficients held."""
    size, paths = len(solution.problem.family.names), []
    for number, _, part in strata_at_edge(solution):
        own = slice(number * size, (number + 1) * size)
        paths += [tuple(_placed(point, solution.values, own) for point in path) for path in paths_from_edge(part)]
    return paths


def _placed(point: Waypoint, values: Array, own: slice) -> Waypoint:
    """A stratum's waypoint among the values of the whole problem."""
    values = values.copy()
    values[own] = point.values[: own.stop - own.start]
    return Waypoint(point.depth, values, tuple(each.shifted(own.start) for each in point.directions))
