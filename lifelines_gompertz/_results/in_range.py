"""Estimates that floating point holds, for a fit whose exact parameters lie beyond it.

Towards a limit, the log of one parameter grows without end, and the others keep pace as powers of it. So we step back
along such a path, and then match the survival curve by least squares. No data are needed, so a saved fit agrees.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from .._likelihood.parameters import Parameter, from_links, is_real
from .._likelihood.problem import Problem
from .._numerics.evaluation import in_floats
from .._numerics.roots import invert_cumulative_hazard
from .._typing import Array
from .._warnings import quietly

LOG_LARGEST_FLOAT = 708.0
#: Reported estimates should give the fitted survival to within this.
TOLERANCE = 0.02
# Curves are compared at these steps of survival. Both fall, so between the steps the gap is at most one step more.
_STEP = 0.005
_LEVELS = np.arange(1 - _STEP / 2, 0, -_STEP)
_CLOSE_ENOUGH = TOLERANCE - _STEP
# A constant survival of one half is never further off than this.
_USELESS_GAP = 0.5
# The sizes that are tried for the remotest log, from the nearest to the limit.
_LOG_SIZES = (690.0, 400.0, 200.0, 100.0, 50.0, 28.0, 14.0, 7.0, 3.0, 1.0)
# The powers of that size with which the other parameters may keep pace.
_POWERS = (0, -1, 1, -2, 0.5)
# A formula in plain floats loses its digits where it raises a number near 1 to a power with a larger log than this.
_LOG_LARGEST_POWER = 30.0
# How far a link may move to put the median in its place. It is found to seven digits, in rounds of so many sections.
_LARGEST_SHIFT, _ROUNDS, _SECTIONS = 40.0, 8, 8
# Among starts that match equally well, this weight on the size of their links picks the most ordinary.
_SIZE_WEIGHT = 1e-6
# So many rows of a regression show its gap, and cost little.
_MOST_ROWS = 500


def is_beyond_floats(parameters: Sequence[Parameter], links: Array) -> Array:
    """Which parameters are too near zero or too large for a float, so that only their logs are known."""
    is_tiny = np.array([each.lower == 0 for each in parameters]) & (links < -LOG_LARGEST_FLOAT)
    is_huge = np.array([each.lower == 0 and each.upper == np.inf for each in parameters]) & (links > LOG_LARGEST_FLOAT)
    return (is_tiny | is_huge) & np.isfinite(links)


@quietly
def inside_bounds(parameters: Sequence[Parameter], links: Array) -> Array:
    """The parameters on their natural scale. One that rounds to an open bound takes the next float instead."""
    bounds = np.array([(each.lower, each.upper) for each in parameters], dtype=float)
    is_allowed = np.array([[each.closed] for each in parameters]) & np.isfinite(bounds)
    lowest, highest = np.where(is_allowed, bounds, np.nextafter(bounds, bounds[:, ::-1])).T
    return np.clip(from_links(parameters, links), lowest, highest)


@quietly
def nearest_in_range(problem: Problem, links: Array, is_undetermined: Array) -> Array:
    """Links with nearly the same curves that floating point holds. Determined parameters move only if they must."""
    is_remote = is_beyond_floats(problem.parameters, links) & problem.is_free
    if problem.design.names:
        # A determined baseline is remote only because the covariates are far from zero.
        is_remote &= is_undetermined
    if not is_remote.any() or not problem.family.is_in_logs:
        return links
    found = links.copy()
    for baseline in _baselines(problem, links):
        own = baseline.columns
        if is_remote[own].any() and len(baseline.times):
            is_free = problem.is_free[own] & np.isfinite(baseline.exact)
            point = baseline.nearest((is_undetermined | is_remote)[own] & is_free)
            if baseline.gaps(point) > _CLOSE_ENOUGH:
                point = min(point, baseline.nearest(is_free), key=baseline.gaps)
                point = baseline.polished(point, is_free, max_steps=300)
            # Where no point comes near, the exact links tell more.
            found[own] = point if baseline.gaps(point) < _USELESS_GAP else baseline.exact
    return found


@quietly
def survival_gap(problem: Problem, links: Array, other: Array) -> float:
    """The largest difference in survival between two vectors of links. A regression is judged on its rows."""
    if not problem.design.names:
        return max(float(each.gaps(other[each.columns])) for each in _baselines(problem, links))
    rows = problem.rows
    bounds = np.append(rows.lower, rows.upper)
    times = np.quantile(bounds[(bounds > 0) & (bounds < np.inf)], np.append(_LEVELS, 0))[:, None]
    some = slice(None, None, len(rows.lower) // _MOST_ROWS + 1)

    def survival(links: Array) -> Array:
        strata = None if rows.strata is None else rows.strata[some]
        values = problem.row_values(problem.from_zero(links), problem.design.matrix[some], strata)
        return np.exp(-np.exp(problem.row_family.log_hazards(values, times)[0]))

    return float(np.nan_to_num(np.abs(survival(links) - survival(other)), nan=1.0).max())


def _baselines(problem: Problem, links: Array) -> Iterator["_Baseline"]:
    size = len(problem.family.names)
    at_zero = replace(problem, origin=0 * problem.origin)
    for start in range(0, problem.coefficients.start, size):
        yield _Baseline(at_zero, problem.origin, links, slice(start, start + size))


@dataclass(frozen=True)
class _Baseline:
    """The survival curve of one stratum, at the origin of the fit. A point is the links of its parameters."""

    at_zero: Problem
    origin: Array
    links: Array
    columns: slice

    def log_hazards(self, points: Array, times: Array) -> tuple[Array, Array]:
        links = np.tile(self.links, (*points.shape[:-1], 1))
        links[..., self.columns] = points
        values = self.at_zero.moved(links, self.origin)[..., self.columns]
        return self.at_zero.family.log_hazards(np.moveaxis(values, -1, 0)[..., None], times)

    def survival(self, points: Array, times: Array) -> Array:
        return np.exp(-np.exp(self.log_hazards(points, times)[0]))

    @cached_property
    def exact(self) -> Array:
        return self.links[self.columns]

    @cached_property
    def times(self) -> Array:
        """When the exact curve passes each level that it reaches."""
        times = invert_cumulative_hazard(lambda t, _: self.log_hazards(self.exact, t), -np.log(_LEVELS))
        return times[np.abs(np.log(times)) < LOG_LARGEST_FLOAT / 2]

    @cached_property
    def target(self) -> Array:
        return self.survival(self.exact, self.times)

    def errors(self, points: Array, every: int = 1) -> Array:
        return np.nan_to_num(self.survival(points, self.times[::every]) - self.target[::every], nan=1.0)

    def gaps(self, points: Array, every: int = 1) -> Array:
        return np.abs(self.errors(points, every)).max(axis=-1, initial=0.0)

    def nearest(self, may_move: Array) -> Array:
        """The nearest point to the limit, or one further in that is close enough and suits plain floats better."""
        points = []
        for log_size in _LOG_SIZES:
            points.append(point := self._matched(log_size, may_move))
            if self.gaps(point) > max(self.gaps(points[0]), _CLOSE_ENOUGH):
                break
            # Covariates may magnify the gap, so a regression keeps the nearest.
            if self.gaps(point) <= _CLOSE_ENOUGH and self.at_zero.design.names:
                return point
            if self.gaps(point) <= _CLOSE_ENOUGH and self._plain_gap(point) <= _CLOSE_ENOUGH:
                return point
        close = [each for each in points if self.gaps(each) <= _CLOSE_ENOUGH]
        return min(close, key=self._plain_gap) if close else min(points, key=self.gaps)

    @cached_property
    def _is_remote(self) -> Array:
        return is_beyond_floats(self.at_zero.family.parameters, self.exact)

    def _plain_gap(self, point: Array) -> float:
        """The gap when the formula is worked in plain floats, where an overflow leaves no survivors."""
        if (point[self._is_remote] > _LOG_LARGEST_POWER).any():
            return 1.0
        family = self.at_zero.family
        cumulative = in_floats(family.formula, family.arguments(point), self.times).value
        return np.abs(np.nan_to_num(np.exp(-cumulative)) - self.target).max()

    def _matched(self, log_size: float, may_move: Array) -> Array:
        """The best match to the curve among points whose remotest log has about this size."""
        starts = self._starts(log_size, may_move)
        sizes = np.abs(starts[:, may_move]).sum(axis=1)
        start = starts[np.argmin(self.gaps(starts, every=len(self.times) // 20 + 1) + _SIZE_WEIGHT * sizes)]
        others = may_move & (np.abs(self.exact) < np.abs(self.exact[may_move]).max())
        return self.polished(start, others) if others.any() and self.gaps(start) > _STEP else start

    def _starts(self, log_size: float, may_move: Array) -> Array:
        """Steps back along every path, with each parameter in turn then set to give the right median."""
        is_remote = self._is_remote & may_move
        shrinkage = log_size / np.abs(self.exact[is_remote]).max()
        is_log = np.array([not is_real(each) for each in self.at_zero.family.parameters])
        powers = np.array(list(product(*(_POWERS if moves else (0,) for moves in may_move & is_log & ~is_remote))))
        stepped = np.where(is_remote, np.sign(self.exact) * log_size, self.exact + powers * np.log(shrinkage))
        axes = np.eye(len(may_move))[may_move, None]
        middle = len(self.times) // 2

        def shifted(shifts: Array) -> Array:
            points = stepped + shifts[..., None] * axes
            return np.where(may_move, points.clip(-LOG_LARGEST_FLOAT, LOG_LARGEST_FLOAT), points)

        def is_above(shifts: Array) -> Array:
            return self.survival(shifted(shifts), self.times[[middle]])[..., 0] > self.target[middle]

        ends = np.full((len(axes), len(stepped)), _LARGEST_SHIFT)
        shifts = np.array([0 * ends, _first_change(is_above, -ends, ends)])
        return shifted(shifts).reshape(-1, len(may_move))

    def polished(self, start: Array, may_move: Array, max_steps: int = 60) -> Array:
        """Least squares on the squared errors, which comes near to minimizing the largest."""
        axes = np.eye(len(start))[may_move]

        def residuals(shifts: Array) -> Array:
            errors = self.errors(start + shifts @ axes) / TOLERANCE
            return errors * np.abs(errors)

        def jacobian(shifts: Array) -> Array:
            steps = 1e-7 * np.eye(len(shifts))
            ahead, behind = residuals(shifts + np.array([steps, -steps]))
            return (ahead - behind).T / 2e-7

        bounds = -LOG_LARGEST_FLOAT - start[may_move], LOG_LARGEST_FLOAT - start[may_move]
        no_shift = np.zeros(len(axes))
        found = least_squares(residuals, no_shift, jacobian, bounds, ftol=1e-4, gtol=1e-2, max_nfev=max_steps)
        return min(start, start + found.x @ axes, key=self.gaps)


def _first_change(test: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a test changes its answer between two ends, for many at once. Each round tries a grid, on a new axis."""
    at_low, width = test(low), high - low
    for _ in range(_ROUNDS):
        width = width / _SECTIONS
        is_same = test(low + np.multiply.outer(np.arange(1, _SECTIONS), width)) == at_low
        low = low + width * is_same.cumprod(axis=0).sum(axis=0)
    return low + width
