"""The maxima of a batch of problems: their values, their uncertainty, and what was found out about them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .._likelihood.cured_fraction import CURED
from .._likelihood.problem import Problem
from .._numerics.differences import magnitudes
from .._typing import Array
from .coordinates import Coordinates
from .curvature import find_edges, is_steady_at_zero, measure_curvature
from .objective import Objective
from .runs import Runs

#: From the best to the worst.
STATUSES = ("interior", "boundary", "unidentified", "unbounded", "failed")
#: A neighbour lies this far from the estimate in coordinates, or at this share of a standard error if that
#: is nearer: close enough for a derivative, and far enough for rounding.
NEIGHBOUR_STEP, _LARGEST_FRACTION = 1e-5, 1e-2
# The loss of log-likelihood, all rounding error, that is accepted to put a parameter on its bound.
_SNAP_LOSS = 1e-9


@dataclass(frozen=True)
class Maxima:
    """Every array has a row per problem."""

    values: Array
    #: Less any penalty.
    log_likelihood: Array
    status: Array
    #: Values a fraction of a standard error to either side, along uncorrelated directions. Their shape is
    #: (problems, side, direction, parameter). Unlike a covariance matrix, they give right bands at a boundary.
    neighbours: Array
    fractions: Array
    #: These two have a column per parameter. The drift is -1 or 1 for one that runs off to that side.
    has_no_standard_error: Array
    drift: Array
    is_at_barrier: Array
    is_settled: Array
    has_spike_elsewhere: Array
    has_too_few_failures: Array
    #: None, or the ``Submodel`` that is a limit, was fitted directly, and gave these values.
    limit: Array
    #: None, or a ``Submodel`` for each stratum. Those hold the uncertainty of the baselines, given the coefficients.
    strata: Array

    @classmethod
    def at(cls, values: Array, log_likelihood: Array, n_directions: int) -> "Maxima":
        """Maxima without doubt: all their neighbours are the values themselves."""
        count = len(values)
        return cls(
            values,
            log_likelihood,
            status=np.where(np.isfinite(log_likelihood), "interior", "failed").astype("U12"),
            neighbours=np.tile(values[:, None, None], (1, 2, n_directions, 1)),
            fractions=np.ones((count, n_directions)),
            has_no_standard_error=np.zeros(values.shape, dtype=bool),
            drift=np.zeros(values.shape),
            is_at_barrier=np.zeros(count, dtype=bool),
            is_settled=np.ones(count, dtype=bool),
            has_spike_elsewhere=np.zeros(count, dtype=bool),
            has_too_few_failures=np.zeros(count, dtype=bool),
            limit=np.full(count, None),
            strata=np.full(count, None),
        )

    @classmethod
    def failed(cls, problem: Problem, count: int) -> "Maxima":
        """Room for so many maxima, none of which has been found."""
        is_free = problem.is_free[problem.coefficients] if problem.design.strata else problem.is_free
        return cls.at(np.full((count, len(problem.names)), np.nan), np.full(count, -np.inf), int(is_free.sum()))

    @classmethod
    def join(cls, batches: Sequence["Maxima"]) -> "Maxima":
        return cls(*(np.concatenate([getattr(each, field.name) for each in batches]) for field in fields(cls)))

    @property
    def is_usable(self) -> Array:
        return (self.status != "unbounded") & (self.status != "failed") & ~self.has_too_few_failures

    @property
    def usable_log_likelihood(self) -> Array:
        return np.where(self.is_usable, self.log_likelihood, -np.inf)

    @property
    def is_at_edge(self) -> Array:
        """Boundary and unidentified fits, whose curves are still right."""
        return self.is_usable & (self.status != "interior")

    @property
    def is_sharp(self) -> Array:
        """Whether every standard error is under one, in coordinates."""
        return self.fractions.min(axis=1) > NEIGHBOUR_STEP

    @property
    def deviations(self) -> Array:
        """How the values move per standard error along each direction."""
        return (self.neighbours[:, 0] - self.neighbours[:, 1]) / (2 * self.fractions[..., None])

    def take(self, which: Array) -> "Maxima":
        return Maxima(*(getattr(self, field.name)[which] for field in fields(self)))

    def put(self, which: Array, other: "Maxima") -> None:
        """The other may have fewer directions of uncertainty."""
        n_directions = other.fractions.shape[1]
        self.neighbours[which] = other.values[:, None, None]
        self.neighbours[which, :, :n_directions] = other.neighbours
        self.fractions[which] = 1.0
        self.fractions[which, :n_directions] = other.fractions
        for name in {field.name for field in fields(self)} - {"neighbours", "fractions"}:
            getattr(self, name)[which] = getattr(other, name)


class Submodel(NamedTuple):
    """A limit or a stratum that was fitted by itself: one row of the maxima of its own problem."""

    name: str
    problem: Problem
    maxima: Maxima
    row: int


def at_fixed_values(problem: Problem) -> Maxima:
    """For a problem with no free parameter."""
    which = np.arange(problem.count)
    values = Coordinates(problem).unpack(np.empty((problem.count, 0)), which).values
    return Maxima.at(values, problem.log_likelihood(values[:, None], which)[:, 0], n_directions=0)


def diagnose(objective: Objective, runs: Runs) -> Maxima:
    """The status and the uncertainty of one run per problem, from the curvature where it ended."""
    problem, free = objective.problem, objective.coordinates.columns
    points, which = runs.points, runs.which
    curvature = measure_curvature(objective, runs)
    has_flat = curvature.is_flat.any(axis=1)
    found = Maxima.at(objective.values(points, which), -runs.losses * objective.failures, len(free))
    found.is_at_barrier[:] = curvature.is_at_barrier
    found.is_settled[:] = curvature.is_settled
    found.has_spike_elsewhere[:] = runs.has_spike_elsewhere
    found.has_too_few_failures[:] = problem.likelihood.distinct_failures < min(2, len(free))
    if has_flat.any() or curvature.is_held_back.any():
        found.has_no_standard_error[:, free], found.drift[:, free] = find_edges(objective, runs, curvature)

    # A later status overrules an earlier one.
    found.status[has_flat | found.has_too_few_failures] = "unidentified"
    found.status[curvature.is_held_back | found.drift.any(axis=1)] = "boundary"
    found.status[runs.is_spike] = "unbounded"
    found.status[~np.isfinite(runs.losses)] = "failed"
    found.has_no_standard_error[:] |= (found.drift != 0) | (problem.is_free & ~found.is_usable[:, None])
    if problem.origin.any() and has_flat.any():
        is_steady = is_steady_at_zero(objective, runs, curvature)
        is_steady &= (found.is_usable & ~curvature.is_held_back)[:, None]
        found.has_no_standard_error[is_steady], found.drift[is_steady] = False, 0

    information = curvature.axes.curvature * objective.failures[:, None]
    errors = curvature.axes.directions * np.where(curvature.is_flat, 0.0, information**-0.5)[..., None]
    longest = np.abs(errors / magnitudes(points)[:, None]).max(axis=2)
    found.fractions[:] = np.minimum(_LARGEST_FRACTION, NEIGHBOUR_STEP / longest)
    steps = errors * found.fractions[..., None]
    found.neighbours[:] = objective.values(points[:, None, None] + np.stack([steps, -steps], axis=1), which)
    snap_to_bounds(problem, found, np.flatnonzero((found.status != "interior") & (found.status != "failed")))
    return found


def can_reach_bound(problem: Problem) -> Array:
    """The parameters with closed bounds, and a cured fraction, of which the least trace would leave a plateau."""
    return np.array([each.closed or each == CURED for each in problem.parameters])


def snap_to_bounds(problem: Problem, found: Maxima, which: Array) -> None:
    """Move parameters onto the closed bounds that they approach, and give the likelihood free of the barrier."""
    if not len(which):
        return
    drift, values = found.drift[which], found.values[which]
    bounds = np.array([(each.lower, each.upper) for each in problem.parameters])
    is_reachable = can_reach_bound(problem) & np.isfinite(np.where(drift < 0, *bounds.T))
    snapped = np.where((drift != 0) & is_reachable, drift * np.inf, values)
    before, after = problem.log_likelihood(np.stack([values, snapped], axis=1), which).T
    is_no_worse = after > before - _SNAP_LOSS
    found.values[which] = np.where(is_no_worse[:, None], snapped, values)
    found.log_likelihood[which] = np.where(is_no_worse, after, before)
