"""Exploiting strata: given the coefficients, each stratum's baseline is a problem of its own.

So the baselines are profiled out, at a cost in proportion to their number, and Newton's method sees the coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.family import Family, KnownLimit, Limit
from .._likelihood.parameters import OnLink
from .._likelihood.problem import Problem
from .._numerics.differences import Axes, Derivatives
from .._typing import Array
from .curvature import FLAT
from .local_optima import SETTLED, is_settled
from .maxima import NEIGHBOUR_STEP, STATUSES, Maxima, Submodel
from .newton import Stopping, minimize
from .objective import Objective
from .predictors import objective_for
from .runs import Options, Runs

Maximize: TypeAlias = Callable[[Problem, Array | None, Options], Maxima]

# In units of log-likelihood: a smaller gain is within the error of the strata's fits, and a smaller shortfall is done.
_TOLERANCE, _PRECISION = SETTLED / 100, 1e-9
# A better baseline seldom turns up more than once.
_MOST_ROUNDS = 3
# A coefficient takes part in a flat direction if it has this share of it.
_TAKES_PART = 0.01


def maximize_with_strata(problem: Problem, starts: Array | None, options: Options, maximize: Maximize) -> Maxima:
    """Newton's method follows each baseline's nearest maximum, so a whole search then looks for a better one."""
    objective = ProfiledStrataObjective.starting_at(problem, starts, options, maximize)
    runs = Runs.starting_at(objective.best_points[:, None])
    runs.shortfall[:] = 0.0
    events = objective.effective_events
    stopping = Stopping(options.maxiter, _TOLERANCE / events, _PRECISION / events, objective.loss_to_beat)
    pending = np.flatnonzero(np.isfinite(objective.heights) & bool(objective.free.size))
    for _ in range(_MOST_ROUNDS):
        before = objective.heights.copy()
        runs.put(pending, minimize(objective, runs.take(pending), stopping))
        will_do = options.is_local & np.all([part.status == "interior" for part in objective.parts], axis=0)
        pending = np.flatnonzero((objective.heights > before) & ~will_do)
        before = objective.heights.copy()
        objective.refit(objective.best_points[pending], pending, options, must_gain=False)
        pending = np.flatnonzero(objective.heights > before + _TOLERANCE)
    return _joined(objective, is_settled(objective, runs))


@dataclass(frozen=True, kw_only=True)
class ProfiledStrataObjective(Objective):
    """The loss with every baseline at its best. A point is the free coefficients, standardized.

    It keeps each problem's best point so far, the log-likelihood there, and the maxima of the strata.
    """

    is_dear = True
    strata: list[Problem]
    options: Options
    maximize: Maximize
    best_points: Array
    heights: Array
    parts: list[Maxima]

    @classmethod
    def starting_at(
        cls, problem: Problem, starts: Array | None, options: Options, maximize: Maximize
    ) -> "ProfiledStrataObjective":
        count, cut = problem.count, problem.coefficients
        strata = split_strata(problem)
        parts = [Maxima.failed(each.holding(dict.fromkeys(problem.design.names, 0.0)), count) for each in strata]
        coefficients = np.zeros((count, len(problem.design.names)))
        if starts is not None:
            coefficients[:] = starts[:, 0, cut]
            for part, baseline in zip(parts, np.split(starts[:, 0, : cut.start], len(parts), axis=1), strict=True):
                part.values[:, : baseline.shape[1]] = baseline
        points = (coefficients * problem.coefficient_units)[:, problem.is_free[cut]]
        state = {"best_points": points, "heights": np.full(count, -np.inf), "parts": parts}
        objective = cls(problem, strata=strata, options=options, maximize=maximize, **state)  # type: ignore[arg-type]
        objective.refit(points, np.arange(count), options, must_gain=False)
        return objective

    @cached_property
    def free(self) -> Array:
        """Which of the coefficients are free."""
        return np.flatnonzero(self.problem.is_free[self.problem.coefficients])

    def __call__(self, points: Array, which: Array) -> Array:
        nearest = replace(self.options, is_local=True, accepts_edge=True)
        heights = [self.refit(each, which, nearest) for each in points.swapaxes(0, 1)]
        return -np.transpose(heights) / self.failures[which, None]

    def coefficients(self, points: Array, which: Array) -> Array:
        """All of them, fixed ones too."""
        problem = self.problem
        held = [problem.per_problem(problem.fixed.get(name, 0.0))[which] for name in problem.design.names]
        coefficients = np.reshape(held, (-1, len(which))).T
        coefficients[:, self.free] = points / problem.coefficient_units[self.free]
        return coefficients

    def refit(self, points: Array, which: Array, options: Options, must_gain: bool = True) -> Array:
        """The profile log-likelihood at one point for each of these problems. A better point is kept."""
        if not len(which):
            return np.empty(0)
        design = self.problem.design
        coefficients = self.coefficients(points, which)
        heights = -((coefficients * self.problem.coefficient_units) ** 2) @ design.penalty / 2
        fits = []
        for stratum, part in zip(self.strata, self.parts, strict=True):
            given = stratum.select(which).holding(dict(zip(design.names, coefficients.T, strict=True)))
            starts = np.hstack([part.values[which, : stratum.coefficients.start], coefficients])[: given.count, None]
            found = self.maximize(given, None if np.isnan(starts).any(axis=2).all() else starts, options)
            fits.append(found.take(np.arange(len(which)) % given.count))
            heights += fits[-1].log_likelihood
        is_kept = (heights > self.heights[which]) | (not must_gain)
        self.best_points[which[is_kept]], self.heights[which[is_kept]] = points[is_kept], heights[is_kept]
        for part, found in zip(self.parts, fits, strict=True):
            part.put(which[is_kept], found.take(is_kept))
        return np.nan_to_num(heights, nan=-np.inf, neginf=-np.inf)

    def derivatives(self, points: Array, which: Array, axes: Axes, stretch: float = 1.0) -> Derivatives:
        """At the best points, which are the only ones that Newton's method measures."""
        score, information, _ = self.score_and_information(which)
        failures = self.failures[which, None]
        return Derivatives(-self.heights[which] / failures[:, 0], -score / failures, information / failures[..., None])

    def score_and_information(self, which: Array) -> tuple[Array, Array, Array]:
        """Those of the profile likelihood, and how the baselines follow each coefficient."""
        ridge = self.problem.design.penalty[self.free]
        score, information = -ridge * self.best_points[which], np.tile(np.diag(ridge), (len(which), 1, 1))
        responses = []
        for stratum, part in zip(self.strata, self.parts, strict=True):
            own = part.take(which)
            own_score, own_information, mixed = self._with_baseline_held(stratum, own, which)
            score += own_score
            # Along its own directions a baseline's information is the identity, so this is the Schur complement.
            information += own_information - mixed.swapaxes(1, 2) @ mixed
            deviations = np.nan_to_num(own.deviations[..., : stratum.coefficients.start], posinf=0.0, neginf=0.0)
            responses.append(mixed.swapaxes(1, 2) @ deviations)
        return score, information, np.concatenate(responses, axis=2)

    def _with_baseline_held(self, stratum: Problem, part: Maxima, which: Array) -> tuple[Array, Array, Array]:
        """A stratum's score and information, and how the score moves per standard error of its baseline."""
        count, size, n_directions = len(which), len(self.free), part.fractions.shape[1]
        ahead, behind = np.where(np.isfinite(part.deviations), part.neighbours.swapaxes(0, 1), part.values[:, None])
        around = np.concatenate([part.values[:, None], ahead, behind], axis=1)
        values = around.reshape(-1, around.shape[2])
        baseline = {name: OnLink(column) for name, column in zip(stratum.family.names, values.T, strict=False)}
        objective = objective_for(stratum.select(which.repeat(around.shape[1])).holding(baseline))
        points = objective.coordinates.locate(values[:, None])[:, 0]
        axes = Axes(np.ones(points.shape), np.tile(np.eye(size), (len(points), 1, 1)))
        _, gradients, hessians = objective.derivatives(points, np.arange(len(points)), axes)

        ratio = objective.coordinates.coefficient_units / self.problem.coefficient_units[self.free]
        scores = (-gradients * ratio * objective.failures[:, None]).reshape(count, -1, size)
        information = hessians * np.outer(ratio, ratio) * objective.failures[:, None, None]
        mixed = (scores[:, 1 : 1 + n_directions] - scores[:, 1 + n_directions :]) / (2 * part.fractions[..., None])
        found = scores[:, 0], information[:: around.shape[1]], mixed
        for each in found:
            each[~part.is_usable] = 0.0
        return found


def split_strata(problem: Problem) -> list[Problem]:
    """Each stratum's own problem, without the penalty."""
    design, family = problem.design, problem.family
    if shifts_threshold := design.effect is Effect.TIME and bool(design.predictors):
        family = _without_thresholds(family)
    if family.threshold and (shifts_threshold or family.threshold in design.varied):
        raise ValueError(
            f"Strata cannot share covariates that move the threshold of {family.name}. Fit the strata apart, or use "
            "proportional hazards."
        )
    strata = []
    for label, members in zip(design.strata, problem.rows.by_stratum(), strict=True):
        names = {name: name for name in [*family.names, *design.names]}
        names |= {f"{name}[{label}]": name for name in family.names}
        fixed = {names[name]: value for name, value in problem.fixed.items() if name in names}
        own = replace(design.take(members), strata=(), penalty=0 * design.penalty)
        data_sets = [replace(each.take(members), strata=None) for each in problem.samples]
        strata.append(Problem(family, data_sets, own, fixed, problem.origin))
    return strata


@lru_cache(maxsize=64)
def _without_thresholds(family: Family) -> Family:
    """The search must slide towards such limits: at one, the likelihood has no slope in the coefficients."""
    limits = []
    for limit in family.limits:
        if isinstance(limit, KnownLimit) and limit.family:
            smooth = replace(limit, family=_without_thresholds(limit.family))
            limit = Limit(limit.name, limit.edges) if limit.family.threshold else smooth
        limits.append(limit)
    return replace(family, limits=tuple(limits))


def _joined(objective: ProfiledStrataObjective, has_converged: Array) -> Maxima:
    """The strata's maxima as one, whose own directions of uncertainty are those of the coefficients."""
    problem, parts, free = objective.problem, objective.parts, objective.free
    which, size, cut = np.arange(problem.count), len(problem.family.names), problem.coefficients.start
    baselines = np.hstack([part.values[:, :size] for part in parts])
    values = np.hstack([baselines, objective.coefficients(objective.best_points, which)])
    found = Maxima.at(values, objective.heights, len(free))
    found.has_no_standard_error[:, :cut] = np.hstack([part.has_no_standard_error[:, :size] for part in parts])
    found.drift[:, :cut] = np.hstack([part.drift[:, :size] for part in parts])
    found.is_settled[:] = has_converged
    found.is_at_barrier[:] = np.any([part.is_at_barrier for part in parts], axis=0)
    found.has_too_few_failures[:] = np.any([part.has_too_few_failures for part in parts], axis=0)
    for row in which.tolist():
        own = zip(problem.design.strata, objective.strata, parts, strict=True)
        found.strata[row] = tuple(Submodel(*each, row) for each in own)

    if len(free):
        _, information, responses = objective.score_and_information(which)
        curvature, axes = np.linalg.eigh(np.nan_to_num(information))
        is_flat = curvature <= FLAT
        moves = np.zeros((problem.count, len(free), len(problem.names)))
        moves[..., :cut] = responses
        moves[:, np.arange(len(free)), cut + free] = 1 / problem.coefficient_units[free]
        steps = NEIGHBOUR_STEP * (axes.swapaxes(1, 2) @ moves) * ~is_flat[..., None]
        found.neighbours[:] += np.stack([steps, -steps], axis=1)
        found.fractions[:] = np.where(is_flat, 1.0, NEIGHBOUR_STEP * np.sqrt(curvature))
        found.has_no_standard_error[:, cut + free] = ((np.abs(axes) > _TAKES_PART) & is_flat[:, None]).any(axis=2)

    found.status[~has_converged] = "boundary"
    found.status[found.has_no_standard_error[:, cut:].any(axis=1)] = "unidentified"
    statuses = np.column_stack([found.status, *(part.status for part in parts)])
    found.status[:] = [max(each, key=STATUSES.index) for each in statuses]
    return found
