"""From the end of a search to estimates, their status and their uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from .._typing import Array, Numeric
from .consistency import self_consistent
from .coordinates import Coordinates
from .flatness import edges, survey
from .model import Model
from .objective import Objective
from .sample import Data
from .search import Options, Outcome, search

STATUSES = ("interior", "boundary", "unidentified", "unbounded", "failed")


@dataclass(frozen=True)
class Estimates:
    """Fits of one model to a batch of data sets. Indexing picks rows."""

    #: Every parameter, in the user's unit.
    values: Array
    log_likelihood: Array
    status: Array
    #: The rest describe the free parameters, in coordinates with this typical lifetime.
    scale: Array
    points: Array
    #: Rows whose outer products sum to the covariance. A flat direction has a row of zeros.
    spread: Array
    #: Whether the parameter has no meaningful standard error.
    concerned: Array
    #: -1 or 1 where the coordinate runs off to that side.
    drift: Array
    at_wall: Array
    settled: Array
    spike_elsewhere: Array
    too_few_failures: Array

    def __getitem__(self, rows: Any) -> "Estimates":
        return Estimates(*(np.asarray(getattr(self, field.name))[rows] for field in fields(self)))

    @property
    def usable(self) -> Array:
        return (self.status != "unbounded") & (self.status != "failed") & ~self.too_few_failures


def estimate(
    model: Model,
    data: Data,
    fixed: Mapping[str, Numeric],
    starts: Array | None = None,
    options: Options | None = None,
    objective_type: type[Objective] = Objective,
) -> Estimates:
    """Maximize each likelihood. Either the data or the fixed values may differ from row to row."""
    if not model.is_in_logs:
        model = replace(model, log_hazards=partial(self_consistent, model.log_hazards))
    n_rows = max([len(data.scale), *map(np.size, fixed.values())])
    objective = objective_type(Coordinates(model, fixed, np.broadcast_to(data.scale, n_rows)), data, n_rows)
    with np.errstate(all="ignore"):
        if not objective.coordinates.free:
            return _without_search(objective)
        return _diagnose(search(objective, starts, options or Options()))


def _without_search(objective: Objective) -> Estimates:
    count, rows = objective.n_rows, np.arange(objective.n_rows)
    nothing, no = np.empty((count, 0)), np.zeros(count, dtype=bool)
    log_likelihood = -objective(nothing[:, None], rows)[:, 0] * objective.data.failures
    status = np.where(np.isfinite(log_likelihood), "interior", "failed")
    values, scale = objective.coordinates.values(nothing, rows), objective.coordinates.scale
    return Estimates(
        values, log_likelihood, status, scale, nothing, np.empty((count, 0, 0)), nothing > 0, nothing, no, ~no, no, no
    )


def _diagnose(outcome: Outcome) -> Estimates:
    objective, points, rows = outcome.objective, outcome.runs.points, outcome.runs.rows
    data, coordinates = objective.data, objective.coordinates
    curvature, axes, flat, settled = survey(outcome)
    spread = axes * np.where(flat, 0.0, (curvature * data.failures[:, None]) ** -0.5)[..., None]

    at_wall = outcome.at_wall.sum(axis=1) > 0
    held = at_wall | ~settled
    loose, drift = np.zeros(points.shape, dtype=bool), np.zeros(points.shape)
    if flat.any() or held.any():
        loose, drift = edges(outcome, curvature, axes, flat, held)

    too_few = np.broadcast_to(data.distinct_failures < min(2, points.shape[1]), len(rows))
    conditions = [
        ~np.isfinite(outcome.runs.values),
        outcome.spike,
        held | drift.any(axis=1),
        flat.any(axis=1) | too_few,
    ]
    status = np.select(conditions, ["failed", "unbounded", "boundary", "unidentified"], "interior")
    hopeless = conditions[0] | outcome.spike | too_few
    concerned = loose | (drift != 0) | hopeless[:, None]
    spread[hopeless] = np.nan

    values, log_likelihood = coordinates.values(points, rows), -outcome.runs.values * data.failures
    edge = np.flatnonzero(status != "interior")
    if len(edge):
        values[edge], log_likelihood[edge] = _best_at_edge(objective, values[edge], drift[edge], edge)
    return Estimates(
        values,
        log_likelihood,
        status,
        coordinates.scale,
        points,
        spread,
        concerned,
        drift,
        at_wall,
        settled,
        outcome.spike_elsewhere,
        too_few,
    )


def _best_at_edge(objective: Objective, values: Array, drift: Array, rows: Array) -> tuple[Array, Array]:
    """Move parameters onto the closed bounds that they approach, and give the likelihood free of the wall."""
    model, snapped = objective.coordinates.model, values.copy()
    for parameter, side in zip(objective.coordinates.free, drift.T, strict=True):
        if parameter.closed:
            column = model.parameters.index(parameter)
            bound = np.where(side < 0, parameter.lower, parameter.upper)
            snapped[:, column] = np.where((side != 0) & np.isfinite(bound), bound, values[:, column])
    both = np.moveaxis(np.stack([values, snapped], axis=1), -1, 0)[..., None]
    before, after = objective.data.log_likelihood(model, list(both), rows).T
    no_worse = after > before - 1e-9
    return np.where(no_worse[:, None], snapped, values), np.where(no_worse, after, before)
