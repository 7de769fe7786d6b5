"""What the search minimizes: the *loss*, which is the negative log-likelihood per failure, in coordinates."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.parameters import is_real
from .._likelihood.problem import Problem
from .._likelihood.symmetries import InterceptShift, find_intercept_shift, moved_by
from .._numerics import differences
from .._numerics.differences import Axes, Derivatives
from .._typing import Array
from .coordinates import Coordinates, Unpacked

#: A smooth barrier bounds the log of every parameter. The near one lies at the end of floating point, and stops
#: spikes. At the far one, logs that cancel keep nine digits.
NEAR_BARRIER, FAR_BARRIER = 690.0, 1e7
# As shares of its distance: the width of a barrier, and where it starts to be felt.
_BARRIER_WIDTH, _BARRIER_FOOT = 1 / 230, 0.87
#: What the centring penalty costs per unit of a coordinate, in log-likelihood: too little to move a real maximum far.
CENTRING = 2e-3
# Per failure, a weaker penalty would be lost in the error of the differences.
_WEAKEST_CENTRING = 2e-6
# The penalty grows as a square within this distance of the usual values, and in proportion beyond it.
_CENTRING_CORE = 2.0


@dataclass(frozen=True)
class Objective:
    """The loss of a batch of problems. Its methods take points, and ``which`` problem each run belongs to."""

    problem: Problem
    #: Adds a faint penalty on the distance from ordinary parameter values, so that every problem has a minimum.
    is_centred: bool = False
    barrier: float = NEAR_BARRIER
    #: Whether a value costs so much that any step which gains is to be taken without trying others.
    is_dear: ClassVar[bool] = False

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.problem)

    @cached_property
    def failures(self) -> Array:
        return self.problem.per_problem(self.problem.likelihood.failures)

    @cached_property
    def effective_events(self) -> Array:
        """Converts the loss to units of log-likelihood. Tiny weights count as ones."""
        return np.maximum(self.failures, self.problem.likelihood.distinct_failures)

    @cached_property
    def centring_strength(self) -> Array:
        return np.maximum(CENTRING / self.effective_events, _WEAKEST_CENTRING)

    def __call__(self, points: Array, which: Array) -> Array:
        """Losses of shape (runs, points), infinite wherever the model has none."""
        unpacked = self.coordinates.unpack(points, which)
        per_failure = self.log_likelihood(unpacked.values, which) / self.failures[which, None]
        losses = self.restraint(points, which, unpacked) - per_failure
        return np.where(np.isfinite(losses), losses, np.inf)

    def log_likelihood(self, values: Array, which: Array) -> Array:
        return self.problem.log_likelihood(values, which)

    def values(self, points: Array, which: Array) -> Array:
        """The parameters at these points, on the scale of their links."""
        return self.coordinates.unpack(points, which).values

    @property
    def loss_to_beat(self) -> Array:
        """For each problem, the loss at its rival or its floor, whichever is less. It has no restraint."""
        return -self.problem.height_to_beat / self.failures

    def restraint(self, points: Array, which: Array, unpacked: Unpacked) -> Array:
        """The barrier, and any centring penalty."""
        return self._log_barrier(unpacked) + (self.centring_penalty(points, which) if self.is_centred else 0.0)

    def centring_penalty(self, points: Array, which: Array) -> Array:
        """Coefficients are left alone: the checks on the input see that each has a finite maximum."""
        distances = np.sqrt((points - self.coordinates.typical[0]) ** 2 + _CENTRING_CORE**2)
        return self.centring_strength[which, None] * (distances @ ~self.coordinates.is_coefficient)

    def derivatives(self, points: Array, which: Array, axes: Axes, stretch: float = 1.0) -> Derivatives:
        """The loss, its gradient and its Hessian at one point per run, given roughly the Hessian's axes."""
        return differences.derivatives(partial(self, which=which), points, axes, stretch, is_rough=self.is_centred)

    def gain_beyond_barrier(self, points: Array, which: Array) -> Array:
        """For local minima, the log-likelihood that a barrier e times as far would allow them to gain."""
        barrier = self._log_barrier(self.coordinates.unpack(points, which))
        return barrier / _BARRIER_WIDTH * self.effective_events[which]

    def is_at_barrier(self, points: Array, which: Array) -> Array:
        """Whether the barrier holds each point back."""
        reach = self.coordinates.reach(self.coordinates.unpack(points, which))
        return reach.max(axis=1) > _BARRIER_FOOT * self.barrier

    def _log_barrier(self, unpacked: Unpacked) -> Array:
        reach = self.coordinates.reach(unpacked)
        if reach.max(initial=0) < self.barrier / 2:  # It is below 1e-50 there.
            return np.zeros(reach.shape[:-1])
        return np.exp((reach / self.barrier - 1) / _BARRIER_WIDTH).sum(axis=-1)


@dataclass(frozen=True, kw_only=True)
class ProfiledRateObjective(Objective):
    """Profiles out a parameter that only multiplies the hazard.

    It is held at 1, and the hazard is then scaled so that it expects as many deaths as there are.
    """

    shift: InterceptShift

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None unless the rows are right-censored, and one free parameter among several is such a multiplier."""
        family, likelihood = problem.family, problem.likelihood
        if likelihood.only_exits is None or likelihood.is_by_row or not family.is_in_logs:
            return None
        shift = find_intercept_shift(family, Effect.HAZARD, frozenset(problem.fixed))
        rates = moved_by(shift, family)
        if shift is None or len(rates) > 1 or family.cure or problem.is_free.sum() < 2:
            return None
        # Late entry can leave a spline's intercept undetermined, and only the penalty then holds it back.
        if likelihood.has_late_entry and is_real(family.parameters[family.names.index(rates[0])]):
            return None
        return cls(problem.holding({rates[0]: 1.0}), shift=shift)

    def log_likelihood(self, values: Array, which: Array) -> Array:
        log_factor, log_hazards = self._log_factor(values, which)
        return log_hazards + self.failures[which, None] * (log_factor - 1)

    def values(self, points: Array, which: Array) -> Array:
        """With the best multiplier."""
        values = super().values(points, which)
        return self.shift(values, self._log_factor(values[:, None], which)[0])

    def _log_factor(self, values: Array, which: Array) -> tuple[Array, Array]:
        """The log of the deaths over those expected, and the sum of the log hazards at the deaths."""
        problem = self.problem
        expected, log_hazards = np.zeros((2, *values.shape[:2]))
        for runs, terms in problem.likelihood.blocks(which, values.shape[1]):
            cumulative, log_hazard = terms.parts(problem.likelihood_family, problem.row_values(values[runs], None))
            expected[runs] -= cumulative.total
            log_hazards[runs] += log_hazard.total
        return np.log(self.failures[which, None] / expected), log_hazards
