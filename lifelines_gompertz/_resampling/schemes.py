"""Ways to draw data sets like that of a fit: from the fitted model, or from its cases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._data.interface import Data, Truth
from .._distribution.distribution import FamilyMember, inverse_cumulative_hazard
from .._distribution.subjects import Lifetimes, subjects_of
from .._likelihood.effects import with_effect
from .._likelihood.problem import Problem
from .._results.solution import Solution
from .._results.solving import solve
from .._typing import Array

#: Draws a number of data sets. One that cannot be completed is None.
Draw: TypeAlias = Callable[[int, np.random.Generator], Sequence[Data | None]]


class Scheme(NamedTuple):
    """A way to draw data sets, and the problem whose design has their rows."""

    problem: Problem
    draw: Draw

    @property
    def size(self) -> float:
        return self.problem.data.size


def parametric(solution: Solution, values: Array | None = None) -> Scheme:
    """Lifetimes from the model at its estimates or at other values, censored and truncated as the data are."""
    data = solution.problem.data
    if data.why_not_simulated:
        raise ValueError(f"These data cannot be simulated, because {data.why_not_simulated}.")
    units = unit_by_unit(solution.problem)
    dispersion = data.variance_inflation(solution.model)
    truth = _unpenalized(solution) if values is None or values is solution.values else values
    return Scheme(units, partial(_simulate, units, truth, dispersion))


def cases(problem: Problem) -> Scheme:
    """Units drawn with replacement."""
    data = problem.data.as_cases()
    return Scheme(problem.resampled([data]), data.draw_cases)


def unit_by_unit(problem: Problem) -> Problem:
    """With a row for each unit that the weights count."""
    data, rows = problem.data.unit_by_unit()
    return problem.resampled([data], problem.design.take(rows))


def _unpenalized(solution: Solution) -> Array:
    """The values without any penalty. Maxima to data from the penalized ones would be shrunk twice."""
    problem = solution.problem
    if not problem.design.penalty.any():
        return solution.values
    design = replace(problem.design, penalty=0 * problem.design.penalty)
    return solve(problem.resampled(problem.data_sets, design), solution.values).values


def _simulate(
    problem: Problem, values: Array, dispersion: float, count: int, rng: np.random.Generator
) -> Sequence[Data | None]:
    design = problem.design
    if not design.effect:
        member = FamilyMember(problem.family, values)
        inverse = partial(inverse_cumulative_hazard, member)
        return problem.data.simulate(Truth(member.cumulative_hazard, inverse, 0.0, dispersion), count, rng)
    family = with_effect(problem.family, design.effect)
    members = Lifetimes(family, subjects_of(problem).at(values).table[: len(family.names)])
    truth = Truth(
        cumulative_hazard=lambda times: np.exp(members.log_hazards(times)[0]),
        inverse=partial(members.time_to_gain, ages=np.zeros(len(design.matrix))),
        frailty_variance=np.exp(values[-1]) if design.has_frailty else 0.0,
    )
    return problem.data.simulate(truth, count, rng)
