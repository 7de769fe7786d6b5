"""Tracing one parameter's profile likelihood, on the scale of its link."""

from functools import cached_property, partial
from itertools import groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize.elementwise import find_root

from .._likelihood.parameters import OnLink, is_real, to_link
from .._optimize.local_optima import has_narrow_peak
from .._optimize.maxima import Maxima
from .._optimize.maximizing import maximize
from .._optimize.runs import NEAREST, Options
from .._typing import Array
from .in_range import is_beyond_floats
from .solution import Path, Solution, Waypoint, directions_of
from .solving import mean_stretch, with_model_errors

# In logs: a side still open this far past both the estimate and the usual values never closes.
_FAR = 30.0
# A coefficient is a log already, so it is as far out at this position.
_FAR_FOR_COEFFICIENT = 4.0
# Where other stretches are looked for, in logs about the middle of the usual values.
_SCAN = np.array([-20, -12, -8, -6, -4.5, *np.arange(-3, 3.1, 0.5), 4.5, 6, 8, 12, 20])
# A hump of the profile that comes this near the cut, in root deviance, is scanned again more finely.
_NEAR_CUT = 1.5
# A solution this far below the maximum is no guide to those nearby.
_TOLERABLE_DROP = 50.0
# At a true crossing the root deviance is this close to the cut. Otherwise the search has jumped.
_CROSSING = 0.05
# The root deviance at a crossing is found to this.
_PRECISION = 1e-5
# So many positions to each side are fitted at once. The first two usually bracket the cut.
_FIRST_STRIDES, _LATER_STRIDES = 2, 4

# A path is traced to this root deviance, which serves intervals of up to 99.9%, in steps of at most the second.
_DEEPEST, _LONGEST_STEP = 3.3, 0.9
# So many times, a step that is too long is cut into so many parts.
_REFINEMENTS, _PARTS = 2, 4
# A point that even then lies this much deeper than its neighbour is one at which the search lost the valley.
_LEAP = 2 * _DEEPEST
# Nearer to the maximum than this root deviance, a path is still on the level.
_LEVEL = 0.1


class Profile:
    """A *position* is the parameter's unit-free log, or for a signed parameter its inverse hyperbolic sine."""

    def __init__(self, solution: Solution, name: str) -> None:
        problem = solution.problem
        self.solution, self.column = solution, problem.names.index(name)
        self.parameter = problem.parameters[self.column]
        self.is_coefficient = name in problem.design.names
        power = 0.0 if self.parameter.per_time_of else self.parameter.per_time
        self.shift = power * np.log(problem.likelihood.scale[0])
        if self.is_coefficient:
            self.shift = np.log(problem.coefficient_units[self.column - problem.coefficients.start])
        link, error = solution.links[self.column], solution.link_errors[self.column]
        self.centre = float(np.nan_to_num(self.position(link), neginf=-_FAR, posinf=_FAR))
        self.is_regular = bool(0 < error < np.inf)
        self.error = float(self.position(link + error) - self.position(link - error)) / 2 if self.is_regular else 0.5
        self.height = solution.penalized_log_likelihood
        #: Every solution so far that fits tolerably, by position, with its baseline at zero.
        self.path = {self.centre: solution.links}

    def position(self, link: Array) -> Array:
        return np.arcsinh(link * np.exp(self.shift)) if is_real(self.parameter) else link + self.shift

    def link(self, position: Array) -> Array:
        return np.sinh(position) * np.exp(-self.shift) if is_real(self.parameter) else position - self.shift

    @cached_property
    def inflation(self) -> float:
        """The ratio of a robust or scaled variance to the model's own, by which the profile is too steep."""
        own = with_model_errors(self.solution).link_errors[self.column]
        if self.is_regular and own > 0:
            return float(self.solution.link_errors[self.column] / own) ** 2
        return mean_stretch(self.solution) ** 2

    def at(self, links: Array, options: Options | None = None, deepest: float = np.inf) -> Maxima:
        """The maxima at these links. Those with a root deviance beyond ``deepest`` may be only roughly found."""
        problem, positions = self.solution.problem, self.position(links)
        floor = self.height - self.inflation * deepest**2 / 2
        held = problem.holding({self.parameter.name: OnLink(links)}).restated(floor=floor).centred()
        starts = np.array([self._starts(each) for each in positions.clip(-1e6, 1e6)])
        starts[..., self.column] = links[:, None]
        found = maximize(held, held.from_zero(starts), options or Options(is_local=self.solution.can_stay_local))
        found.log_likelihood[~found.is_usable] = np.nan
        tolerable = (found.log_likelihood > self.height - _TOLERABLE_DROP) & np.isfinite(positions)
        found.values[:], found.neighbours[:] = held.to_zero(found.values), held.to_zero(found.neighbours)
        self.path.update(zip(positions[tolerable].tolist(), found.values[tolerable], strict=True))
        return found

    def _starts(self, position: float) -> Array:
        """The line through the two nearest solutions, those two, and the estimate: far out, no other start is near."""
        known = np.array([each for each in self.path if each != position] or [position])
        ranked = known[np.abs(known - position).argsort()]
        near, far = ranked[0], ranked[(np.abs(ranked - ranked[0]) > 0.01 * abs(position - ranked[0])).argmax()]
        onward = self.path[near] + (position - near) / (near - far) * (self.path[near] - self.path[far])
        onward = np.where(np.isfinite(onward), onward, self.path[near])
        return np.array([onward, self.path[near], self.path[far], self.solution.links])

    def _root_deviance(self, found: Maxima) -> Array:
        """About linear in the position, which makes its crossing quick to find. A spike is above any cut."""
        deficit = np.nan_to_num(self.height - found.log_likelihood, nan=np.inf) / self.inflation
        return np.where(found.status == "unbounded", 0.0, np.sqrt(2 * deficit.clip(0, 1e4)))

    def paths(self, stretch: float = 1.0) -> list[Path]:
        """The parts of the profile that come near the maximum, with errors that are ``stretch`` times the model's."""
        positions = self._usual + _SCAN[1::2]
        if self.is_regular:
            positions = np.append(positions[::2], self.centre + self.error * np.array([-3, -1.5, 1.5, 3]))
        # At a limit, no descent from the estimate can find the way back.
        points = self._waypoints(np.append(positions, self.centre), stretch, NEAREST if self.is_regular else Options())
        for _ in range(_REFINEMENTS):
            steps = [
                np.linspace(one, other, _PARTS + 1)[1:-1]
                for one, other in pairwise(sorted(points))
                if min(points[one].depth, points[other].depth) < _DEEPEST - _LONGEST_STEP
                and abs(points[one].depth - points[other].depth) > _LONGEST_STEP
            ]
            points |= self._waypoints(np.concatenate(steps), stretch, NEAREST) if steps else {}
        ordered = [points[each] for each in sorted(points)]
        depths = np.array([each.depth for each in ordered])
        nearby = sliding_window_view(np.pad(depths, 1, mode="edge"), 3)
        is_reached = depths < nearby.min(axis=1) + _LEAP
        is_kept = (nearby.min(axis=1) < _DEEPEST) & (nearby.max(axis=1) > _LEVEL) & is_reached
        # Where the whole profile is level, its ends still show what the data leave open.
        is_kept[[0, -1]] |= (depths.max() <= _LEVEL) & (depths[[0, -1]] < np.inf)
        runs = groupby(zip(is_kept, ordered, strict=True), key=lambda pair: pair[0])
        return [tuple(point for _, point in run) for kept, run in runs if kept]

    def _waypoints(self, positions: Array, stretch: float, options: Options) -> dict[float, Waypoint]:
        """By position. Where there is no usable fit, or only the slope of a spike, the depth is infinite."""
        found = self.at(self.link(positions), options)
        depths = self._depths_off_spikes(found) * np.sqrt(self.inflation) / stretch
        points = {}
        for row, position in enumerate(positions.tolist()):
            directions = (each.stretched(stretch) for each in directions_of(found, row))
            # So near a threshold limit, the likelihood has kinks and its curvature gives no errors.
            is_remote = is_beyond_floats(self.solution.problem.parameters, found.values[row]).any()
            points[position] = Waypoint(depths[row], found.values[row], () if is_remote else tuple(directions))
        return points

    def _depths_off_spikes(self, found: Maxima) -> Array:
        """Root deviances, of which those on a narrow peak of the density do not count."""
        problem = self.solution.problem
        depths = np.where(found.is_usable, self._root_deviance(found), np.inf)
        near = np.flatnonzero(depths <= 2 * _DEEPEST)
        if len(near):
            depths[near[has_narrow_peak(problem, problem.from_zero(found.values[near]), 0 * near)]] = np.inf
        return depths

    @property
    def _usual(self) -> float:
        """The position in the middle of the parameter's usual values."""
        usual = to_link(self.parameter, np.array(self.parameter.typical, dtype=float))
        return (np.arcsinh(usual) if is_real(self.parameter) else usual).mean()

    def stretches(self, critical: float) -> Array:
        """The links at which each stretch above the cut starts and ends, in order."""
        depths = self._outward(critical)
        if not (self.is_coefficient or self.solution.problem.family.has_one_mode):
            depths |= self._elsewhere(depths, critical)
        positions = np.array(sorted(depths))
        is_inside = np.array([depths[each] <= critical for each in positions])
        steps = np.flatnonzero(np.diff(is_inside))
        ends = self._crossings(positions[steps], positions[steps + 1], critical) if len(steps) else np.empty(0)
        # An outermost end that is the search's limit, and not the data's, leaves that side open.
        ends = np.concatenate([[-np.inf] * int(is_inside[0]), ends, [np.inf] * int(is_inside[-1])])
        ends[[0, -1]] = np.where(np.isnan(ends[[0, -1]]), [-np.inf, np.inf], ends[[0, -1]])
        middles = np.pad((positions[steps] + positions[steps + 1]) / 2, is_inside[[0, -1]].astype(int))
        # A gap that has no true crossing at either end is only where the search gave out.
        is_false_gap = np.isnan(ends[1:-1]).reshape(-1, 2).all(axis=1)
        kept = ~np.pad(is_false_gap.repeat(2), 1)
        return self.link(np.where(np.isnan(ends), middles, ends)[kept]).reshape(-1, 2)

    def _outward(self, critical: float) -> dict[float, float]:
        """Root deviances by position, stepping out a few at a time until each side is past the cut."""
        depths, count = {self.centre: 0.0}, _FIRST_STRIDES
        sides = [self._strides(sign, critical) for sign in (-1, 1)]
        while sides:
            batch = np.concatenate([side[:count] for side in sides])
            found = self.at(self.link(batch), deepest=critical + _NEAR_CUT)
            depth_at = dict(zip(batch.tolist(), self._root_deviance(found), strict=True))
            still_open = []
            for side in sides:
                for position in side[:count]:
                    depths[position] = depth_at[position]
                    if depths[position] > critical:
                        break
                else:
                    still_open.append(side[count:])
            sides, count = list(filter(None, still_open)), _LATER_STRIDES
        return depths

    def _strides(self, sign: int, critical: float) -> list[float]:
        """Positions ever further to one side of the estimate."""
        far = _FAR_FOR_COEFFICIENT if self.is_coefficient else max(_FAR, 5 * critical * min(self.error, 100))
        reach = max(-sign * self.centre, 0) + far
        offsets = min(0.8 * critical * self.error, 1.0) * 1.6 ** np.arange(80)
        positions = self.centre + sign * np.append(offsets[offsets < reach], reach)
        # From a remote estimate, long strides could jump over all the usual values.
        usual = _SCAN[::3] if abs(self.centre) > _SCAN[-2] else np.empty(0)
        return (sign * np.unique(sign * np.append(positions, usual[sign * usual > sign * self.centre]))).tolist()

    def _elsewhere(self, known: dict[float, float], critical: float) -> dict[float, float]:
        """Root deviances beyond the stretch that holds the estimate. The slope of a spike does not count."""
        # Each point of a regression's scan costs a whole search, on rows that cannot be merged.
        positions = self._usual + (_SCAN[2::3] if self.solution.problem.design.predictors else _SCAN)
        depths: dict[float, float] = {}
        for _ in range(3):
            positions = positions[(positions < min(known)) | (positions > max(known))]
            if not len(positions):
                break
            depth = self._depths_off_spikes(self.at(self.link(positions), Options(), deepest=critical + _NEAR_CUT))
            depths |= dict(zip(positions.tolist(), depth, strict=True))
            grid, every = np.array(sorted((known | depths).items())).T
            inner = every[1:-1]
            is_near_cut = (critical < inner) & (inner < critical + _NEAR_CUT)
            is_hump = is_near_cut & (inner < np.minimum(every[:-2], every[2:]))
            positions = np.concatenate([(grid[1:-1] + side)[is_hump] / 2 for side in (grid[:-2], grid[2:])])
        return depths

    def _crossings(self, left: Array, right: Array, critical: float) -> Array:
        """Where the profile meets the cut, or NaN where it only jumps across, or falls because floats give out."""

        def excess(positions: Array, is_local: bool) -> Array:
            return self._root_deviance(self.at(self.link(positions), Options(is_local=is_local))) - critical

        # Following the nearest maxima is quick, and will do if a whole search finds no better where they cross.
        tolerances = {"fatol": _PRECISION, "xatol": 1e-7 * self.error}
        for is_local in dict.fromkeys([True, self.solution.can_stay_local]):
            roots = find_root(partial(excess, is_local=is_local), (left, right), tolerances=tolerances)
            crossings = np.where(np.isnan(roots.x), (left + right) / 2, roots.x)
            found = self.at(self.link(crossings))
            misses = np.abs(self._root_deviance(found) - critical)
            if (misses < 2 * _PRECISION).all():
                break
        return np.where((misses < _CROSSING) & ~found.is_at_barrier, crossings, np.nan)

    def grid(self) -> Array:
        """Links that show the shape of the profile, the estimate among them unless it is at an edge."""
        ends = self.position(self.stretches(2.8).ravel()[[0, -1]])
        closed = ends[np.isfinite(ends)]
        centre = self.centre if self.is_regular else closed.sum() / max(len(closed), 1)
        span = 3 * min(self.error, 3) if self.is_regular else 7.0
        lower, upper = np.where(np.isfinite(ends), ends, centre + np.array([-span, span]))
        middle = centre if lower < centre < upper else (lower + upper) / 2
        return self.link(np.append(np.linspace(lower, middle, 21), np.linspace(middle, upper, 21)[1:]))
