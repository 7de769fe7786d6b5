"""What the search minimizes: the negative log-likelihood per failure, in coordinates."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._typing import Array
from . import differences
from .coordinates import Coordinates
from .sample import BLOCK, Data

# A smooth wall keeps every parameter inside the range of floats. It is felt from about e^600.
_WALL, _WALL_WIDTH, WALL_FOOT = 690.0, 3.0, 600.0


@dataclass(frozen=True)
class Objective:
    """A batch of fitting problems, one per row."""

    coordinates: Coordinates
    data: Data
    n_rows: int
    #: Adds a faint pull towards ordinary parameter values, so that every problem has a minimum.
    pulled: bool = False
    #: Whether parameters must be representable in every time unit, or in the user's alone.
    any_unit: bool = True

    @cached_property
    def evidence(self) -> Array:
        """Converts the objective to log-likelihood units. Tiny weights count as ones."""
        return np.broadcast_to(np.maximum(self.data.failures, self.data.distinct_failures), self.n_rows)

    @cached_property
    def pull(self) -> Array:
        return np.maximum(2e-3 / self.evidence, 2e-6)

    @cached_property
    def _failures(self) -> Array:
        return np.broadcast_to(self.data.failures, self.n_rows)

    def __call__(self, points: Array, rows: Array) -> Array:
        """Values of shape (runs, points), infinite wherever the model has none."""
        count = max(BLOCK // (points.shape[1] * self.data.size), 1)
        logs, params = self.coordinates.unpack(points, rows)
        log_likelihood = np.empty(points.shape[:2])
        for start in range(0, len(rows), count):
            runs = slice(start, start + count)
            some = [each if len(each) == 1 else each[runs] for each in params]
            log_likelihood[runs] = self.data.log_likelihood(self.coordinates.model, some, rows[runs])
        values = self.restraint(points, rows, logs, params) - log_likelihood / self._failures[rows, None]
        return np.where(np.isfinite(values), values, np.inf)

    def restraint(self, points: Array, rows: Array, logs: Array, params: list[Array]) -> Array:
        """The wall and the pull."""
        reach = self.coordinates.reach(logs, params, rows, self.any_unit)
        wall = np.exp((reach - _WALL) / _WALL_WIDTH).sum(axis=-1)
        return wall + self.pulling(points, rows) if self.pulled else wall

    def pulling(self, points: Array, rows: Array) -> Array:
        return self.pull[rows, None] * np.sqrt(4 + (points - self.coordinates.typical[0]) ** 2).sum(axis=-1)

    def derivatives(
        self, points: Array, rows: Array, curvature: Array, axes: Array, stretch: float = 1.0
    ) -> tuple[Array, Array, Array]:
        return differences.derivatives(partial(self, rows=rows), points, curvature, axes, stretch)

    def slopes(self, points: Array, rows: Array, curvature: Array, axes: Array) -> Array:
        return differences.slopes(partial(self, rows=rows), points, curvature, axes)

    def at_wall(self, points: Array, rows: Array) -> Array:
        """Which coordinates of each point the wall holds back."""
        return self.coordinates.reach(*self.coordinates.unpack(points, rows), rows, self.any_unit) > WALL_FOOT

    def has_narrow_peak(self, points: Array, rows: Array) -> Array:
        params = self.coordinates.unpack(points[:, None], rows)[1]
        return self.data.has_narrow_peak(self.coordinates.model, params, rows)
