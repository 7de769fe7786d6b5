"""The profile likelihood of any quantity: its limits at a root deviance, and a resample's root at a given value.

The *deficit* is how far the log-likelihood lies below its maximum, so that the root deviance is sqrt(2 deficit).
The *level* is the quantity on the link of its range. Each problem is solved by Newton's method, with its
constraint as a penalty whose multiplier corrects for what the penalty leaves over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._likelihood.parameters import from_link, link_slope, to_link
from .._numerics import differences
from .._numerics.differences import Axes, Derivatives
from .._optimize.joint import JointLikelihood
from .._optimize.maxima import Maxima
from .._optimize.newton import Stopping, minimize
from .._optimize.runs import Runs
from .._results.bands import paths_from_edge, paths_of
from .._results.solution import Path, Solution
from .._results.solving import mean_stretch
from .._typing import Array
from ._rays import MOST_DIRECTIONS, furthest_on_rays
from ._target import SCALES, Target

# A quantity may come from quadrature, so its differences are this many times as long as the likelihood's.
_STRETCH = 10.0
# With more coordinates than this, a quantity is not differenced across the axes.
_FEW_COORDINATES = 4
# The log of a quantity that is zero or infinite.
_REMOTEST = 700.0
# A side that is still open this far past every known level, in logs or in standard errors, never closes.
_OPEN_LOGS, _OPEN_ERRORS = 30.0, 1e4
# In each round, the penalty on the deficit grows by e to this power between the maximum and the cut. A gentle one is
# quick, and a steep one finds the cut even where the profile is not convex.
_STEEPNESS = np.minimum(4 * 2.0 ** np.arange(16), 1000)
_STEEP = _STEEPNESS[4:]
# A round has so many steps. It may change the multiplier by this factor, and the last by this share.
_STEPS, _LARGEST_UPDATE, _LAST_UPDATE = 60, 30.0, 0.3
# In units of log-likelihood: what a run may leave to gain, and what one that has settled does at most.
_PRECISION, _SETTLED = 1e-5, 5e-3
# A run is on the contour if its deficit is within this share of the cut. A linear correction does the rest.
_ON_CONTOUR = 3e-3
# A limit stands unless some point within the contour passes it by this share of its distance from the estimate.
_SLACK = 0.02
# A resample's level is held by a penalty this many times as stiff as its likelihood, to this precision.
_STIFFNESS, _RESAMPLE_PRECISION, _RESAMPLE_STEPS = 25.0, 5e-3, 30
# In standard errors, the step by which a resample's score is differenced.
_SCORE_STEP = 0.02
# So far outside the usual region, the likelihood still has a slope that leads away from a limit.
_OFF_PLATEAU = 2.0


class Limit(NamedTuple):
    """One end of an interval. Its level is infinite if that side never closes, and NaN if the search failed."""

    level: float
    #: Each fit's values there, and the change of level per unit of root deviance.
    values: list[Array]
    error: float


class _Climbs(NamedTuple):
    """Runs that have pushed the level as far as a cut allows."""

    points: Array
    #: The level at the cut, which is NaN unless the run has settled, and its change per unit of root deviance.
    levels: Array
    errors: Array
    #: The last level that was seen within the cut.
    inside: Array

    def furthest(self, sign: float) -> tuple[Array, float, float]:
        best = np.argmax(np.nan_to_num(sign * self.levels, nan=-np.inf, neginf=-np.inf))
        return self.points[best], float(self.levels[best]), float(self.errors[best])


class _Outer(NamedTuple):
    """A function of the deficit and the level, with its first and second derivative in each."""

    value: Array
    by_deficit: Array
    by_level: Array
    twice_by_deficit: Array
    twice_by_level: Array


@dataclass(frozen=True)
class _Constrained:
    """A loss that sees a point only through its deficit and its level."""

    likelihood: JointLikelihood
    #: For each run, the loss at the maximum.
    least_loss: Array
    level_of: Callable[[Sequence[Array]], Array]
    outer: Callable[[Array, Array, Array], _Outer]
    is_dear: bool

    @cached_property
    def hessians(self) -> Array:
        """For each run, the last Hessian of the likelihood, which sizes its next differences."""
        return np.tile(100 * np.eye(self.likelihood.size), (len(self.least_loss), 1, 1))

    def measure(self, points: Array, which: Array) -> tuple[Array, Array]:
        """The deficit and the level at points of shape (runs, points, coordinates)."""
        return self.likelihood.loss(points, which) - self.least_loss[which, None], self._levels(points, which)

    def __call__(self, points: Array, which: Array) -> Array:
        losses = self.outer(*self.measure(points, which), which[:, None]).value
        return np.where(np.isfinite(losses), losses, np.inf)

    def derivatives(self, points: Array, which: Array, axes: Axes) -> Derivatives:
        """By the chain rule."""
        loss = self.likelihood.derivatives(points, which, self.hessians[which])
        is_finite = np.isfinite(loss.hessian).all(axis=(1, 2))
        self.hessians[which[is_finite]] = loss.hessian[is_finite]
        level = self._level_derivatives(points, which, axes)
        outer = self.outer(loss.value - self.least_loss[which], level.value, which)
        gradient, hessian = np.zeros(points.shape), np.zeros(loss.hessian.shape)
        parts = (loss, outer.by_deficit, outer.twice_by_deficit), (level, outer.by_level, outer.twice_by_level)
        for inner, first, second in parts:
            gradient += first[:, None] * inner.gradient
            hessian += first[:, None, None] * inner.hessian
            hessian += second[:, None, None] * inner.gradient[:, :, None] * inner.gradient[:, None]
        return Derivatives(np.where(np.isfinite(outer.value), outer.value, np.inf), gradient, hessian)

    def _levels(self, points: Array, which: Array) -> Array:
        values = self.likelihood.values(points, which)
        return self.level_of([each.reshape(-1, each.shape[-1]) for each in values]).reshape(points.shape[:2])

    def _level_derivatives(self, points: Array, which: Array, axes: Axes) -> Derivatives:
        """A quantity may be dear, so only the flattest axis, which may lead to a limit, is differenced twice."""
        size, levels = points.shape[1], partial(self._levels, which=which)
        if size <= _FEW_COORDINATES and not self.is_dear:
            return differences.derivatives(levels, points, axes, _STRETCH)
        steps = differences.steps_along(axes)
        steps[:, 0] *= _STRETCH
        found = levels(points[:, None] + np.concatenate([0 * steps[:, :1], -steps[:, :1], steps], axis=1))
        centre, behind, rises = found[:, 0], found[:, 1], found[:, 2:] - found[:, :1]
        bend = rises[:, 0] + behind - centre
        rises[:, 0] -= bend / 2
        back = np.linalg.inv(steps)
        hessian = bend[:, None, None] * back[:, :, None, 0] * back[:, None, :, 0]
        return Derivatives(centre, (back @ rises[..., None])[..., 0], hessian)

    def minimized(self, points: Array, which: Array, precision: float, steps: int) -> Runs:
        runs = Runs.starting_at(points[:, None])
        runs.which[:] = which
        each = np.ones(len(self.least_loss))
        return minimize(self, runs, Stopping(steps, precision * each / 10, precision * each, np.inf * each))


class Region:
    """What the profiles of a target's entries share: the likelihood, and points that are known to fit well."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.likelihood = JointLikelihood([each.problem for each in target.solutions])
        self.least_loss = self.likelihood.loss_at([each[None] for each in target.values]).item()

    @cached_property
    def stretch(self) -> float:
        """About how many times the model's own errors any robust or scaled ones are."""
        return max(map(mean_stretch, self.target.solutions))

    def off_plateau(self, values: Sequence[Array]) -> list[Array]:
        """Nearby values from which the likelihood still has a slope, where these lie at a limit."""
        likelihood = self.likelihood
        point = likelihood.nearer_to_usual(likelihood.locate([each[None] for each in values]), _OFF_PLATEAU)
        return [each[0] for each in likelihood.values(point, np.zeros(1, dtype=int))]

    @cached_property
    def known(self) -> tuple[list[Array], Array]:
        """Each fit's values at the estimate and along the profiles of its baseline, and the root deviances there."""
        points = [self.target.values]
        for which, solution in enumerate(self.target.solutions):
            paths = list(_paths(solution))
            if self.target.is_on_plateau.any():
                paths += paths_of(solution, compress(solution.problem.names, solution.problem.is_free))
            for point in (point for path in paths for point in path):
                points.append([point.values if number == which else each for number, each in enumerate(points[0])])
        values = [np.array(each) for each in zip(*points, strict=True)]
        # A path's own depths will not do: robust or scaled errors stretch them, and by another factor than an entry's.
        deficits = np.nan_to_num(self.likelihood.loss_at(values)[1:] - self.least_loss, nan=np.inf, posinf=np.inf)
        return values, np.append(0.0, np.sqrt(2 * deficits.clip(_PRECISION)))


def _paths(solution: Solution) -> Sequence[Path]:
    """The region of a flexible model may be bent, or in pieces, which a search from its estimate would miss."""
    problem = solution.problem
    if solution.status == "boundary" or problem.design.strata:
        return paths_from_edge(solution)
    family = problem.family
    shapes = [each.name for each in family.parameters if not each.anchor and each.name not in problem.fixed]
    if family.has_one_mode or len(shapes) < 2:
        return ()
    # Each limit lies at the end of some parameter's profile.
    leading = {next((name for name in limit.edges if name in shapes), None) for limit in family.limits}
    return paths_of(solution, [name for name in shapes if name in leading] or shapes)


class QuantityProfile:
    """The profile likelihood of one entry of a target."""

    def __init__(self, region: Region, entry: int) -> None:
        self.region, self._target, self._entry = region, region.target, entry
        self._scale = region.target.scales[entry]

    def natural(self, level: Sequence[float] | Array) -> Array:
        return from_link(self._scale, np.asarray(level))

    def level_of(self, values: Sequence[Array]) -> Array:
        """Given each fit's values, with a row per point. An end of the range is remote, not infinite."""
        found = self._target.entry_at(self._entry, values)
        levels = to_link(self._scale, found.clip(self._scale.lower, self._scale.upper))
        return levels.clip(-self._remotest, self._remotest)

    def _level_at(self, values: Sequence[Array]) -> float:
        """At a single point."""
        return self.level_of([each[None] for each in values]).item()

    @property
    def _remotest(self) -> float:
        return 1e300 if self._scale.lower == -np.inf else _REMOTEST

    @property
    def estimate(self) -> Limit:
        """The maximum itself, with the model's own standard error of its level."""
        target = self._target
        level = self._level_at(target.values)
        error = target.errors[self._entry] / self.region.stretch
        return Limit(level, target.values, float(error / link_slope(self._scale, level)))

    def limits(self, roots: Array) -> list[Limit]:
        """Where the signed root deviance has each of these values. A negative one lies below the estimate."""
        found = self._limits(roots)
        values = [np.array(each) for each in zip(*(limit.values for limit in found), strict=True)]
        reached = self._target.entry_at(self._entry, values)
        if (reached < self._scale.lower).any() or (reached > self._scale.upper).any():
            # The quantity has left the range that it seemed to have.
            self._scale = SCALES["linear" if (reached < 0).any() else "log"]
            return self.limits(roots)
        return found

    def _limits(self, roots: Array) -> list[Limit]:
        likelihood, estimate = self.region.likelihood, self.estimate
        known, depths = self.region.known
        levels = self.level_of(known)
        spread = np.nanmax(np.abs(levels - estimate.level)[depths > 0] / depths[depths > 0].clip(1), initial=0.0)
        is_linear = self._remotest > _REMOTEST
        error = float(np.nan_to_num(estimate.error if estimate.error > spread / 100 else spread, nan=1.0)) or 1.0
        reach = _OPEN_ERRORS * error if is_linear else _OPEN_LOGS + (np.abs(roots).max() + 1) * error
        error = error if is_linear else min(error, _OPEN_LOGS)
        ends = max(np.nanmin(levels) - reach, -self._remotest), min(np.nanmax(levels) + reach, self._remotest)

        starts = [self._starts(root, levels) for root in roots]
        sides = np.repeat(np.arange(len(roots)), [len(each) for each in starts])
        climbs = self._climb(np.vstack(starts), roots[sides], error, ends, _STEEPNESS)

        found = []
        for side, root in enumerate(roots):
            sign, own = np.sign(root), _Climbs(*(each[sides == side] for each in climbs))
            point, level, slope = own.furthest(sign)
            # A gentle penalty lets a run slide to a limit that it cannot leave. A steep one keeps it on the contour.
            if np.isnan(level):
                again = np.vstack([starts[side], likelihood.locate([each[None] for each in estimate.values])])
            else:
                again = self._better_off_plateau(point, level, min(slope, 10 * error), root)
            if len(again):
                first_error = error if np.isnan(level) else slope
                steep = self._climb(again, np.full(len(again), root), first_error, ends, _STEEP)
                point, level, slope = steep.furthest(sign)
            values = [each[0] for each in likelihood.values(point[None], np.zeros(1, dtype=int))]
            if self._needs_rays(level) and not sign * level > sign * (on_ray := self._on_rays(root, error)).level:
                level, values, slope = on_ray
            rivals = np.append(own.inside, levels[depths < abs(root)])
            if (sign * (rivals - level) > _SLACK * min(abs(level - estimate.level), 10 * slope + error)).any():
                level = np.nan
            is_at_end_of_range = sign * estimate.level == self._remotest
            if np.isnan(level) and is_at_end_of_range:
                level, values = sign * np.inf, estimate.values
            found.append(Limit(level, values, slope))
        return found

    def _needs_rays(self, level: float) -> bool:
        """Whether Newton's method has failed on regular fits, or may have stopped short beside a threshold."""
        target = self._target
        size = sum(len(each.directions or ()) for each in target.solutions)
        has_failed = np.isnan(level) and target.is_regular
        has_kinks = any(limit.problem.family.threshold for each in target.solutions for limit in each.limits)
        return (has_failed or has_kinks) and size <= MOST_DIRECTIONS and 0 < target.errors[self._entry] < np.inf

    def _on_rays(self, root: float, error: float) -> Limit:
        target, region = self._target, self.region

        def deficit_at(values: list[Array]) -> float:
            return region.likelihood.loss_at([each[None] for each in values]).item() - region.least_loss

        def height_at(values: list[Array]) -> float:
            return root * self._level_at(values)

        pairs = zip(target.solutions, target.deviations, strict=True)
        steepest = root * np.concatenate([moves[:, self._entry] for each, moves in pairs if each.directions])
        values = furthest_on_rays(target.solutions, deficit_at, height_at, steepest, abs(root))
        return Limit(self._level_at(values), values, error)

    def _better_off_plateau(self, point: Array, level: float, error: float, root: float) -> Array:
        """Any points at this level that lie well within the cut, and that a run which has slid to a limit missed."""
        likelihood = self.region.likelihood
        starts = np.vstack([likelihood.nearer_to_usual(point[None], margin) for margin in (0.0, _OFF_PLATEAU)])
        if not np.isfinite(level) or np.array_equal(starts[1], point) or len(self.region.known[1]) == 1:
            return starts[:0]
        loss = self._held_at(level, error / 4, likelihood, np.full(len(starts), self.region.least_loss), is_dear=False)
        runs = loss.minimized(starts, np.arange(len(starts)), _RESAMPLE_PRECISION / 10, _STEPS)
        return runs.points[runs.losses < root**2 / 2 * (1 - 3 * _ON_CONTOUR)]

    def _held_at(
        self, level: float, error: float, likelihood: JointLikelihood, least_loss: Array, is_dear: bool
    ) -> _Constrained:
        """The deficit, with a penalty on any other level than this."""
        weight = _STIFFNESS / error**2

        def outer(deficit: Array, reached: Array, _: Array) -> _Outer:
            miss, one = reached - level, np.ones_like(reached)
            return _Outer(deficit + weight * miss**2 / 2, one, weight * miss, 0 * one, weight * one)

        return _Constrained(likelihood, least_loss, self.level_of, outer, is_dear)

    def _starts(self, root: float, levels: Array) -> Array:
        """The limit that the delta method foresees, and the known points that go furthest that way."""
        target, (known, depths) = self._target, self.region.known
        sign = np.sign(root)
        has_slope = target.errors[self._entry] > 0
        starts = [target.steepest(self._entry, root / 2) if has_slope else target.values]
        scores = np.nan_to_num(sign * levels, nan=-np.inf, neginf=-np.inf)
        for most in (abs(root), abs(root) + 1) if len(depths) > 1 else ():
            best = np.where((depths < most) & (depths > 0), scores, -np.inf).argmax()
            starts.append([each[best] for each in known])
        points = self.region.likelihood.locate([np.array(each) for each in zip(*starts, strict=True)])
        if len(depths) > 1:
            points = np.vstack([points, self.region.likelihood.nearer_to_usual(points[:1], _OFF_PLATEAU)])
        return np.unique(points[np.isfinite(points).all(axis=1)], axis=0)

    def _climb(self, points: Array, roots: Array, error: float, ends: tuple[float, float], rounds: Array) -> _Climbs:
        """Push the level as far as each root allows, by the method of exponential multipliers."""
        count, signs = len(points), np.sign(roots)
        cuts = roots**2 / 2
        #: The change of level per unit of root deviance.
        errors = np.full(count, error)
        steepness = rounds[0]

        def outer(deficit: Array, level: Array, which: Array) -> _Outer:
            rate, reward = steepness / cuts[which], roots[which]
            penalty, slope, bend = _soft_exponential(rate * (deficit - cuts[which]))
            # The reward levels off, so that no pole of the quantity beyond the contour can draw a run out.
            gain = (level - previous[which]) / errors[which]
            by_level = -reward / errors[which] / (1 + gain**2)
            twice_by_level = -2 * by_level * gain / errors[which] / (1 + gain**2)
            return _Outer(penalty / rate - reward * np.arctan(gain), slope, by_level, rate * bend, twice_by_level)

        def level_of(values: Sequence[Array]) -> Array:
            return self.level_of(values).clip(*ends)

        loss = _Constrained(self.region.likelihood, np.full(count, self.region.least_loss), level_of, outer, False)
        reached, inside = np.full((2, count), np.nan)
        active = np.arange(count)
        previous = loss.measure(points[:, None], active)[1][:, 0]
        for steepness in rounds:
            runs = loss.minimized(points[active], active, _PRECISION, _STEPS)
            deficits, levels = (each[:, 0] for each in loss.measure(runs.points[:, None], active))
            excess, sign = deficits / cuts[active] - 1, signs[active]
            moves = levels - previous[active]
            change = _soft_exponential(steepness * excess)[1] * (1 + (moves / errors[active]) ** 2)
            errors[active] *= np.nan_to_num(change, nan=1.0).clip(1 / _LARGEST_UPDATE, _LARGEST_UPDATE)
            is_inside, is_settled = excess <= _ON_CONTOUR, runs.shortfall < _SETTLED
            inside[active[is_inside]] = levels[is_inside]

            is_on_contour = is_settled & (np.abs(excess) <= min(_ON_CONTOUR, _LAST_UPDATE / steepness))
            is_at_supremum = is_inside & (np.abs(moves) < _ON_CONTOUR**2 * error) & is_settled
            if self._target.is_on_plateau[self._entry]:
                # A run that stops on another plateau says nothing of what lies beyond it.
                is_at_supremum &= levels == self.estimate.level
            is_open = is_inside & (levels == np.where(sign > 0, ends[1], ends[0]))
            at_cut = levels - errors[active] * roots[active] * excess / 2 * is_on_contour
            is_done = is_on_contour | is_at_supremum | is_open
            reached[active[is_done]] = np.where(is_open, sign * np.inf, at_cut)[is_done]

            points[active], previous[active] = runs.points, levels
            active = active[~is_done & np.isfinite(runs.losses)]
            if not len(active):
                break
        return _Climbs(points, reached, errors, inside)

    def signed_roots(self, truth: Limit, likelihood: JointLikelihood, refits: Sequence[Maxima]) -> Array:
        """Each resample's root deviance at the true level. It is positive if the estimate lies above that."""
        estimates = [each.values for each in refits]
        count = len(estimates[0])
        if not 0 < truth.error < np.inf:  # The level lies at an edge, which no resample can pass.
            return np.zeros(count)
        loss = self._held_at(truth.level, truth.error, likelihood, likelihood.loss_at(estimates), is_dear=True)
        at_truth = likelihood.locate([np.tile(each, (count, 1)) for each in truth.values])
        is_at_edge = np.any([each.is_at_edge for each in refits], axis=0)
        off_plateau = likelihood.nearer_to_usual(at_truth, _OFF_PLATEAU)
        starts = np.where(is_at_edge[:, None], off_plateau, likelihood.locate(estimates))
        which = np.arange(count)
        runs = loss.minimized(starts, which, _RESAMPLE_PRECISION, _RESAMPLE_STEPS)
        # The truth itself meets the constraint, so a run that ends below it has lost its way.
        at_most = likelihood.loss(at_truth[:, None], which)[:, 0] - loss.least_loss
        has_arrived = (runs.losses < at_most + _RESAMPLE_PRECISION) & (runs.shortfall < 10 * _RESAMPLE_PRECISION)
        if len(lost := np.flatnonzero(~has_arrived)):
            again = loss.minimized(at_truth[lost], lost, _RESAMPLE_PRECISION, _RESAMPLE_STEPS)
            is_better = ~(runs.losses[lost] < again.losses)
            runs.put(lost[is_better], again.take(is_better))
        misses = loss.measure(runs.points[:, None], which)[1][:, 0] - truth.level
        deficits = np.fmin(runs.losses + _STIFFNESS * (misses / truth.error) ** 2 / 2, at_most)
        return np.sign(self.level_of(estimates) - truth.level) * np.sqrt(2 * deficits.clip(0))

    def controls(self, likelihood: JointLikelihood, count: int) -> Array:
        """For each resample of the fit itself: the score along the profile, and its square less the information.

        Both have a mean of zero, and follow the signed root and its square closely.
        """
        points = (self._target.steepest(self._entry, each) for each in (-_SCORE_STEP, 0.0, _SCORE_STEP))
        behind, centre, ahead = (likelihood.loss_at([np.tile(own, (count, 1)) for own in each]) for each in points)
        score = (behind - ahead) / (2 * _SCORE_STEP)
        information = (behind + ahead - 2 * centre) / _SCORE_STEP**2
        return np.column_stack([score, score**2 - information])


def _soft_exponential(x: Array) -> tuple[Array, Array, Array]:
    """``exp(x)`` and two derivatives. Beyond zero it goes on as a parabola, down which Newton's method is quick."""
    below, beyond = np.exp(np.minimum(x, 0)), np.maximum(x, 0)
    return below + beyond + beyond**2 / 2, below + beyond, below
