"""From the end of a search to estimates, their status and their uncertainty."""

from dataclasses import dataclass, fields

import numpy as np

from .._likelihood.problem import Problem
from .._numerics.differences import magnitudes
from .._typing import Array
from .coordinates import Coordinates
from .curvature import Edges, find_edges, is_steady_at_zero, measure_curvature
from .search import Outcome

STATUSES = ("interior", "boundary", "unidentified", "unbounded", "failed")
#: A neighbour lies this far from the estimate in coordinates, or at this share of a standard error if that
#: is nearer: close enough for a derivative, and far enough for rounding.
NEIGHBOUR_STEP, LARGEST_FRACTION = 1e-5, 1e-2
# The loss of log-likelihood, all rounding error, that is accepted to put a parameter on its bound.
_SNAP_LOSS = 1e-9


@dataclass(frozen=True)
class Estimates:
    """The fits of a batch of problems. Every array has a row per problem."""

    values: Array
    log_likelihood: Array
    status: Array
    #: Values a fraction of a standard error to either side, along uncorrelated directions. Their shape is
    #: (problems, side, direction, parameter). Unlike a covariance matrix, they give right bands at a boundary.
    neighbours: Array
    fractions: Array
    #: For each parameter: whether it has no meaningful standard error, and -1 or 1 if it runs off to that side.
    concerned: Array
    drift: Array
    at_wall: Array
    settled: Array
    spike_elsewhere: Array
    too_few_failures: Array
    #: None, or the ``Reached`` limit that was fitted directly and gave these estimates.
    reached: Array

    @classmethod
    def at(cls, problem: Problem, values: Array, log_likelihood: Array) -> "Estimates":
        """Estimates without doubt: all their neighbours are the values themselves."""
        (count, size), n_free = values.shape, int(problem.is_free.sum())
        neighbours = np.tile(values[:, None, None], (1, 2, n_free, 1))
        status = np.where(np.isfinite(log_likelihood), "interior", "failed").astype("U12")
        per_parameter = np.zeros((count, size), dtype=bool), np.zeros((count, size))
        at_wall, spike_elsewhere, too_few = np.zeros((3, count), dtype=bool)
        flags = at_wall, ~at_wall, spike_elsewhere, too_few, np.full(count, None)
        return cls(values, log_likelihood, status, neighbours, np.ones((count, n_free)), *per_parameter, *flags)

    @property
    def usable(self) -> Array:
        return (self.status != "unbounded") & (self.status != "failed") & ~self.too_few_failures

    @property
    def is_sharp(self) -> Array:
        """Whether every standard error is under one, in coordinates."""
        return self.fractions.min(axis=1) > NEIGHBOUR_STEP

    def take(self, rows: Array) -> "Estimates":
        return Estimates(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Array, other: "Estimates") -> None:
        """The other may have fewer directions of uncertainty."""
        self.neighbours[rows], self.fractions[rows] = other.values[:, None, None], 1.0
        n_directions = other.fractions.shape[1]
        self.neighbours[rows, :, :n_directions], self.fractions[rows, :n_directions] = other.neighbours, other.fractions
        for name in {field.name for field in fields(self)} - {"neighbours", "fractions"}:
            getattr(self, name)[rows] = getattr(other, name)


def without_search(problem: Problem) -> Estimates:
    rows = np.arange(problem.count)
    values = Coordinates(problem).unpack(np.empty((problem.count, 0)), rows).values
    return Estimates.at(problem, values, problem.log_likelihood(values[:, None], rows)[:, 0])


def diagnose(outcome: Outcome) -> Estimates:
    objective, points, rows = outcome.objective, outcome.runs.points, outcome.runs.rows
    problem, coordinates = objective.problem, objective.coordinates
    curvature = measure_curvature(outcome)
    is_held, has_flat = outcome.at_wall | ~curvature.is_settled, curvature.is_flat.any(axis=1)
    edges = Edges(np.zeros(points.shape, dtype=bool), np.zeros(points.shape))
    if has_flat.any() or is_held.any():
        edges = find_edges(outcome, curvature, is_held)

    found = Estimates.at(problem, coordinates.unpack(points, rows).values, -outcome.runs.values * objective.failures)
    has_failed = ~np.isfinite(outcome.runs.values)
    found.too_few_failures[:] = problem.likelihood.distinct_failures < min(2, points.shape[1])
    conditions = [has_failed, outcome.spike, is_held | edges.drift.any(axis=1), has_flat | found.too_few_failures]
    found.status[:] = np.select(conditions, ["failed", "unbounded", "boundary", "unidentified"], "interior")
    found.concerned[:, coordinates.columns] = edges.is_loose | (edges.drift != 0) | ~found.usable[:, None]
    found.drift[:, coordinates.columns] = edges.drift
    if problem.origin.any() and has_flat.any():
        is_steady = is_steady_at_zero(outcome, curvature) & (found.usable & ~is_held)[:, None]
        found.concerned[is_steady], found.drift[is_steady] = False, 0
    found.at_wall[:], found.settled[:], found.spike_elsewhere[:] = (
        outcome.at_wall,
        curvature.is_settled,
        outcome.spike_elsewhere,
    )

    errors = np.where(curvature.is_flat, 0.0, (curvature.axes.curvature * objective.failures[:, None]) ** -0.5)
    directions = curvature.axes.directions * errors[..., None]
    longest = np.abs(directions / magnitudes(points)[:, None]).max(axis=2)
    found.fractions[:] = np.minimum(LARGEST_FRACTION, NEIGHBOUR_STEP / longest)
    steps = directions * found.fractions[..., None]
    found.neighbours[:] = coordinates.unpack(points[:, None, None] + np.stack([steps, -steps], axis=1), rows).values
    snap_to_bounds(problem, found, np.flatnonzero((found.status != "interior") & ~has_failed))
    return found


def snap_to_bounds(problem: Problem, found: Estimates, rows: Array) -> None:
    """Move parameters onto the closed bounds that they approach, and give the likelihood free of the wall."""
    if not len(rows):
        return
    drift, values = found.drift[rows], found.values[rows]
    is_closed = [
        [each.closed and np.isfinite(bound) for bound in (each.lower, each.upper)] for each in problem.parameters
    ]
    snapped = np.where((drift != 0) & np.where(drift < 0, *np.transpose(is_closed)), drift * np.inf, values)
    before, after = problem.log_likelihood(np.stack([values, snapped], axis=1), rows).T
    is_no_worse = after > before - _SNAP_LOSS
    found.values[rows] = np.where(is_no_worse[:, None], snapped, values)
    found.log_likelihood[rows] = np.where(is_no_worse, after, before)
