"""Ways to draw data sets: as a study would gather them, or as a given one was gathered."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._data.drawing import FollowUp
from .._data.life_tables import Table
from .._data.observations import Observations
from .._distribution.derived import ordered_failures
from .._distribution.distribution import Distribution, FamilyMember
from .._distribution.subjects import Lifetimes, subjects_of
from .._likelihood.effects import with_effect
from .._likelihood.problem import Problem
from .._likelihood.residuals import band_residuals
from .._results.solution import Solution
from .._results.solving import solve, table_statistics
from .._typing import Array
from .._warnings import quietly

#: Draws a number of data sets. One that cannot be completed is None.
Draw: TypeAlias = Callable[[int, np.random.Generator], list]


class Scheme(NamedTuple):
    """A way to draw data sets, and the problem whose design has their rows."""

    problem: Problem
    draw: Draw

    @property
    def size(self) -> float:
        """About how many rows a data set has."""
        data = self.problem.data
        return (
            self.problem.likelihood.size
            if isinstance(data, Table)
            else len(data.weights)
            if data.removals is None
            else data.counts[0]
        )


def why_not_simulated(problem: Problem) -> str | None:
    """What keeps these data from being simulated from a model, if anything does."""
    data = problem.data
    if isinstance(data, Table):
        return data.published and f"a published {data.published} has no sample size"
    if data.censoring != "right":
        return f"{data.censoring}-censored rows do not record the inspections that a simulation would need"
    if data.clusters is not None:
        return "the model does not say how the rows of a cluster depend on each other"
    if data.background is not None:
        return "the background rate is known at each exit alone, and not at the times that a simulation would give"
    return (
        "the weights are not whole numbers of units" if data.has_sampling_weights or (data.weights % 1).any() else None
    )


def parametric(solution: Solution) -> Scheme:
    """Lifetimes from the fitted model, under the censoring, entry and truncation of the data."""
    problem, data = solution.problem, solution.problem.data
    if reason := why_not_simulated(problem):
        raise ValueError(f"These data cannot be simulated, because {reason}.")
    if isinstance(data, Table):
        dispersion = np.fmax(table_statistics(solution).dispersion, 1.0) if data.scale_errors else 1.0
        return Scheme(problem, partial(_counts, data, band_residuals(problem, solution.values).expected, dispersion))
    if data.removals is not None:
        return Scheme(problem, partial(progressive, FamilyMember(problem.family, solution.values), data.removals))
    units = unit_by_unit(problem)
    return Scheme(units, partial(_lifetimes, units, _unpenalized(solution), FollowUp.of(units.rows)))


def _unpenalized(solution: Solution) -> Array:
    """The values without any penalty. Refits to data from the penalized ones would be shrunk twice."""
    problem = solution.problem
    if not problem.design.penalty.any():
        return solution.values
    design = replace(problem.design, penalty=0 * problem.design.penalty)
    return solve(problem.resampled(problem.data_sets, design), solution.values).values


def unit_by_unit(problem: Problem) -> Problem:
    """With a row for each unit that the weights count."""
    rows = problem.rows.collapsed() if problem.rows.is_plain and problem.rows.identities is None else problem.rows
    units = np.repeat(np.arange(len(rows.weights)), rows.weights.astype(int))
    return problem.resampled([replace(rows.take(units), weights=np.ones(len(units)))], problem.design.take(units))


def cases(problem: Problem) -> Scheme:
    """Units drawn with replacement, within any strata. Clusters and frailty groups are drawn whole."""
    rows = problem.data
    if isinstance(rows, Table) or rows.removals is not None:
        raise ValueError("Resampling cases would break a Type II scheme or a life table. Use method='parametric'.")
    if not problem.design.effect:
        rows = rows.collapsed() if rows.is_plain and not rows.has_sampling_weights else rows.take(rows.weights > 0)
    return Scheme(problem.resampled([rows]), partial(_multinomial, rows))


def progressive(distribution: Distribution, removals: Array, count: int, rng: np.random.Generator) -> list:
    tests = ordered_failures(distribution, removals, count, rng)
    return [Observations.progressive(times, removals) if times[-1] < np.inf else None for times in tests]


def right_censored(lifetimes: Array, stops: Array, like: Observations) -> list:
    """One data set per row. A unit that neither fails nor is censored is watched as long as any other."""
    durations = np.minimum(lifetimes, stops)
    longest = durations.max(axis=1, keepdims=True, where=durations < np.inf, initial=like.entry.max())
    durations = np.minimum(durations, longest)
    upper = np.where(lifetimes <= durations, durations, np.inf)
    return [
        replace(like, lower=own_lower, upper=own_upper) for own_lower, own_upper in zip(durations, upper, strict=True)
    ]


@quietly
def _lifetimes(problem: Problem, values: Array, follow_up: FollowUp, count: int, rng: np.random.Generator) -> list:
    rows, table = problem.rows, subjects_of(problem).at(values).table
    given_frailty = Lifetimes(
        with_effect(problem.family, problem.design.effect), table[: len(table) - problem.design.has_frailty]
    )
    at_entry, rises = (
        np.exp(given_frailty.log_hazards(rows.entry)[0]),
        rng.standard_exponential((count, len(rows.entry))),
    )
    if rows.latest is not None:
        inside = -np.expm1(at_entry - np.exp(given_frailty.log_hazards(rows.latest)[0]))
        rises = np.where(np.isfinite(rows.latest), -np.log1p(np.expm1(-rises) * inside), rises)
    if rows.frailty_groups is not None:
        # A group that has survived to its entries is the less frail for it.
        precision, survived = np.exp(-values[-1]), np.bincount(rows.frailty_groups, at_entry)
        rises /= rng.gamma(precision, 1 / (precision + survived), (count, len(survived)))[:, rows.frailty_groups]
    if problem.design.effect:
        lifetimes = given_frailty.time_to_gain(at_entry + rises, 0 * rows.entry)
    else:
        lifetimes = FamilyMember(problem.family, values)._inverse(at_entry + rises)
    stops = follow_up.draw(count, rng)
    if rows.latest is not None:
        lifetimes, stops = np.minimum(lifetimes, rows.latest), np.where(np.isfinite(rows.latest), np.inf, stops)
    return right_censored(np.maximum(lifetimes, rows.entry), stops, rows)


def _multinomial(rows: Observations, count: int, rng: np.random.Generator) -> list:
    groups = rows.frailty_groups if rows.clusters is None else rows.clusters
    if groups is not None:
        group = np.unique(groups, return_inverse=True)[1]
        size = group.max() + 1
        draws = rng.multinomial(size, np.full(size, 1 / size), count)[:, group].astype(float)
        return [
            replace(rows, copies=each) if rows.clusters is None else replace(rows, weights=each * rows.weights)
            for each in draws
        ]
    # Whole weights count units. Others are sampling weights, which stay with their rows.
    counts = np.ones(len(rows.weights)) if rows.has_sampling_weights else rows.weights
    strata, draws = (
        np.zeros(len(counts), dtype=int) if rows.strata is None else rows.strata,
        np.empty((count, len(counts))),
    )
    for members in np.split(strata.argsort(kind="stable"), np.bincount(strata).cumsum()[:-1]):
        total = counts[members].sum()
        draws[:, members] = rng.multinomial(max(round(total), 1), counts[members] / total, count)
    return [replace(rows, weights=drawn * rows.weights / counts) for drawn in draws]


def _counts(table: Table, expected: Array, dispersion: float, count: int, rng: np.random.Generator) -> list:
    """Overdispersed deaths are those of a smaller population, scaled up."""
    shape = count, len(expected)
    if table.at_risk is None:
        deaths = dispersion * rng.poisson(expected / dispersion, shape)
    else:
        trials = np.maximum(np.rint(table.at_risk / dispersion), 1)
        deaths = rng.binomial(trials.astype(np.int64), expected / table.at_risk, shape) / trials * table.at_risk
    return [replace(table, deaths=each) for each in deaths]
