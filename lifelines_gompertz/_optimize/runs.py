"""The state of the optimizer, and the options of a search."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from .._numerics.differences import Axes, Derivatives, principal_axes
from .._typing import Array

# A first step may be taken on trust if it is shorter than this.
_SHORT_FIRST_STEP = 0.1


@dataclass(frozen=True)
class Options:
    """How to search."""

    #: Newton steps per stage.
    maxiter: int = 150
    #: Multiplies the number of starting points.
    thoroughness: int = 1
    #: Whether the nearest maximum to the first start will do, if it is a regular one.
    is_local: bool = False
    #: Whether it will also do at an edge, though no limit is then fitted or named.
    accepts_edge: bool = False

    @property
    def widely(self) -> "Options":
        return replace(self, is_local=False, accepts_edge=False)


#: The nearest maximum, inside or at an edge.
NEAREST = Options(is_local=True, accepts_edge=True)


class _RowPerRun:
    """A record of arrays that each have a row per run."""

    def take(self, chosen: Array) -> Self:
        return type(self)(*[array[chosen] for array in vars(self).values()])

    def put(self, chosen: Array, other: Self) -> None:
        for name, array in vars(self).items():
            array[chosen] = getattr(other, name)


@dataclass
class Runs(_RowPerRun):
    """The state of the optimizer."""

    #: The problem of the batch that each run solves.
    which: Array
    points: Array
    #: Infinite for a run that was given up.
    losses: Array
    hessians: Array
    #: What a full Newton step would still gain.
    shortfall: Array
    #: Where the run was when the centring penalty was removed, or else where it started.
    penalized_optimum: Array
    is_spike: Array
    #: Whether another run reached a higher likelihood on a spike, and was set aside.
    has_spike_elsewhere: Array

    @classmethod
    def starting_at(cls, points: Array) -> "Runs":
        """From points of shape (problems, starts, coordinates)."""
        n_problems, n_starts, size = points.shape
        count = n_problems * n_starts
        return cls(
            which=np.repeat(np.arange(n_problems), n_starts),
            points=points.reshape(count, size).copy(),
            losses=np.full(count, np.inf),
            hessians=np.tile(np.eye(size), (count, 1, 1)),
            shortfall=np.full(count, np.inf),
            penalized_optimum=points.reshape(count, size).copy(),
            is_spike=np.zeros(count, dtype=bool),
            has_spike_elsewhere=np.zeros(count, dtype=bool),
        )


class Loss(Protocol):
    """What Newton's method needs of a function. ``Objective`` describes each."""

    @property
    def is_dear(self) -> bool: ...

    def __call__(self, points: Array, which: Array) -> Array: ...

    def derivatives(self, points: Array, which: Array, axes: Axes) -> Derivatives: ...


@dataclass
class Steps(_RowPerRun):
    """The Newton step of each run that is still going, and what it remembers of the last."""

    rows: Array
    which: Array
    points: Array
    losses: Array
    gradient: Array
    #: The principal axes of the Hessian, along which the step is measured.
    curvature: Array
    directions: Array
    step: Array
    radius: Array
    longest_on_trust: Array
    #: The number of steps in a row that have stalled, and about the most that a recent one has gained.
    stalls: Array
    pace: Array
    #: The way back to the last point, and how the gradient differs there.
    way_back: Array
    gradient_change: Array

    @classmethod
    def starting(cls, runs: Runs) -> "Steps":
        rows = np.flatnonzero(np.isfinite(runs.points).all(axis=1))
        points, ones = runs.points[rows], np.ones(len(rows))
        axes, unknown = principal_axes(points, runs.hessians[rows]), np.nan * points
        return cls(
            rows=rows,
            which=runs.which[rows],
            points=points,
            losses=np.inf * ones,
            gradient=unknown,
            curvature=axes.curvature,
            directions=axes.directions,
            step=unknown,
            radius=ones,
            longest_on_trust=_SHORT_FIRST_STEP * ones,
            stalls=0 * ones,
            pace=np.inf * ones,
            way_back=unknown,
            gradient_change=unknown,
        )

    def moved(self, moves: Array) -> Array:
        """The points after moves of shape (runs, trials, axes)."""
        return self.points[:, None] + moves @ self.directions

    def along_axes(self, gradient: Array) -> Array:
        return (self.directions @ gradient[..., None])[..., 0]
