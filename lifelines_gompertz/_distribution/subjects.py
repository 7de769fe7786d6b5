"""The lifetimes of subjects with covariates: one by one, or with their survival averaged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev
from scipy.special import logsumexp

from .._likelihood.effects import EFFECT, Effect, with_frailty
from .._likelihood.family import Family
from .._likelihood.likelihood import BLOCK
from .._likelihood.parameters import from_link
from .._likelihood.problem import Problem
from .._numerics.evaluation import EARLIEST, at_any_time
from .._numerics.roots import invert_cumulative_hazard
from .._numerics.special import log_cumulative_from_tails
from .._results.solution import Solution
from .._typing import Array, Column, LogHazards, Numeric
from .._warnings import quietly
from .arguments import as_floats
from .continuation import Continued
from .derived import log_increase, mean_remaining_lives, residual_life
from .distribution import Distribution, FamilyMember, has_cure, reported_links

# A polynomial of this degree stands in for the log of the mean, if its last terms are negligible.
_CHEBYSHEV_DEGREE, _NEGLIGIBLE_TERM = 48, 1e-9
# Where the least of the subjects' log H is beyond this, the survivors are all of that one subject.
_LOG_LONE_SURVIVOR = 30.0
# Beyond this share of failures, one minus it has lost three digits.
_MOST_FAILED = 0.999
# A curve with so many even knots, and as many at the ends of rows, is smooth on the page.
_KNOTS = 200
# Only some of the rows are at risk among so few knots.
_KNOTS_AT_A_TIME = 10


@dataclass(frozen=True, eq=False)
class Subjects:
    """Rows of a problem's design matrix, and their strata. Without covariates there is one, with neither."""

    problem: Problem
    matrix: Array = field(default_factory=lambda: np.empty((1, 0)))
    strata: Array | None = None
    weights: Array | None = None
    #: The age at which the data of the fit start.
    first_age: float = 0.0
    #: The index of the frame that the rows came from, by which two predictions know that they speak of the same people.
    labels: pd.Index | None = None

    def at(self, values: Array) -> "Lifetimes":
        """Each subject's lifetime, at these values of the problem's parameters."""
        parameters = self.problem.row_values(values, self.matrix, self.strata)
        table = np.empty((len(parameters), len(self.matrix)))
        for row, parameter in zip(table, parameters, strict=True):
            row[:] = parameter
        return Lifetimes(self.problem.row_family, table)

    def own_parameters(self, values: Array) -> "Lifetimes":
        """As ``at``, but where the baseline's family holds each subject, with the effect taken into its parameters."""
        problem, lifetimes = self.problem, self.at(values)
        if not problem.intercept_shift:
            return lifetimes
        size = len(problem.family.names)
        baseline, effect = lifetimes.table[:size], lifetimes.table[size]
        frailty = lifetimes.table[size + 1 :]
        absorbed = problem.intercept_shift(baseline.T, effect[:, None]).T
        family = with_frailty(problem.family) if problem.design.has_frailty else problem.family
        return Lifetimes(family, np.vstack([absorbed, frailty]))

    def distribution(self, values: Array, limit: Solution | None = None) -> Distribution:
        """The distribution of one subject drawn at random. A limit lends it its curves, and not its parameters."""
        kinds = self.kinds.subjects
        members = kinds.own_parameters(values)
        curves = members if limit is None else kinds.at_limit(limit)
        if (members.table == members.table[:, :1]).all():
            lent = None if limit is None else FamilyMember(curves.family, curves.table[:, 0])
            return FamilyMember(members.family, members.table[:, 0], self.first_age, lent)
        return Average(self, members, curves)

    def fitted(self, solution: Solution) -> Distribution:
        """At the estimates themselves, which may stand for a limit."""
        found = self.distribution(solution.values, solution.limit_of_tail)
        if solution.smooth_limit and not solution.limit_of_tail:  # Otherwise it has the limit's curves already.
            found._limit = self.distribution(solution.values, solution.smooth_limit)
        return found

    def at_limit(self, limit: Solution) -> "Lifetimes":
        return replace(self, problem=limit.problem).at(limit.values)

    @cached_property
    def kinds(self) -> "Kinds":
        keys = np.column_stack([self.matrix, np.zeros(len(self.matrix)) if self.strata is None else self.strata])
        _, firsts, kind_of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        kinds = Subjects(self.problem, self.matrix[firsts], None if self.strata is None else self.strata[firsts])
        weights = np.bincount(kind_of_row.ravel(), self.weights)
        return Kinds(kinds, weights / weights.sum(), kind_of_row.ravel())


@dataclass(frozen=True, eq=False)
class AtRisk(Subjects):
    """Some rows of a problem's own data, each of which counts only from its entry to its exit."""

    chosen: Array | slice = field(default_factory=lambda: slice(None))

    @quietly
    def distribution(self, values: Array, limit: Solution | None = None) -> Distribution:
        """What Kaplan-Meier estimates: at each time, the mean hazard of those at risk. With no one there it is zero.

        Between knots it is taken as constant, at the expected number of failures over the time at risk.
        """
        rows = self.problem.rows
        members = np.arange(len(rows.weights))[self.chosen]
        ends = np.union1d(rows.entry[members], rows.lower[members])
        knots = np.union1d(ends[:: len(ends) // _KNOTS + 1], np.linspace(0, ends[-1], _KNOTS))
        rates = np.zeros(len(knots))
        for block in _blocks(len(knots) - 1, _KNOTS_AT_A_TIME):
            edges = knots[block.start : block.stop + 1, None]
            present = members[(rows.entry[members] < edges[-1]) & (edges[0] < rows.lower[members])]
            if not len(present):
                continue
            reached, weights = edges.clip(rows.entry[present], rows.lower[present]), rows.weights[present]
            expected = np.diff(self.problem.model(values, present).cumulative_hazard(reached), axis=0) @ weights
            rates[:-1][block] = np.nan_to_num(expected / (np.diff(reached, axis=0) @ weights))
        cumulative = np.append(0, np.cumsum(rates[:-1] * np.diff(knots)))

        def log_hazards(times: Array) -> tuple[Array, Array]:
            return np.log(np.interp(times, knots, cumulative)), np.log(rates[np.searchsorted(knots, times) - 1])

        return Distribution(log_hazards, f"average of the {self.problem.family.name} subjects at risk")


class Kinds(NamedTuple):
    """The distinct subjects among some rows, the share of each, and which of them each row is."""

    subjects: Subjects
    shares: Array
    of_row: Array


class Average(Distribution):
    """The survival averaged over subjects, given each kind among them: as it is reported, and as its curves are."""

    def __init__(self, subjects: Subjects, reported: "Lifetimes", members: "Lifetimes") -> None:
        self._subjects, self._reported, self._members = subjects, reported, members
        family, shares = members.family, subjects.kinds.shares
        # A parameter that the members share has one value, so that the formula works it out once.
        self._values = [row[:1] if (row == row[0]).all() else row for row in members.table]
        formula = partial(log_average_hazards, partial(family.log_hazards, self._values), shares)
        curves = formula if family.is_built_in else Continued(formula, family.obstacle)
        description = f"average of {len(shares)} kinds of {reported.family.name} subject"
        super().__init__(curves, description, first_age=subjects.first_age)

    def _log_hazards_of(self, kinds: Array) -> LogHazards:
        """The formula of these kinds of subject, which take its last axis."""
        return partial(self._members.family.log_hazards, [row[kinds] if len(row) > 1 else row for row in self._values])

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        family = self._reported.family
        pairs = zip(family.parameters, reported_links(family, self._reported.table), strict=True)
        return {each.name: float(from_link(each, row[0])) for each, row in pairs if (row == row[0]).all()}

    @quietly
    def logsf(self, t: Column) -> Numeric:
        """Integrals take this at thousands of times, so it leaves out the hazard wherever floats allow."""
        family, shares = self._members.family, self._subjects.kinds.shares
        if not family.is_in_logs:
            return super().logsf(t)
        times = as_floats(t).ravel()
        log_surviving = np.full(len(times), np.nan)
        inside = np.flatnonzero((times > 0) & (times < np.inf))
        for block in _blocks(len(inside), BLOCK // len(shares)):
            cumulative = family.hazards(self._values, times[inside[block], None], 0)[0]
            failed = -np.expm1(-cumulative) @ shares
            logs = np.log1p(-failed)
            few_survive = failed > _MOST_FAILED
            logs[few_survive] = np.log(np.exp(-cumulative[few_survive]) @ shares)
            log_surviving[inside[block]] = logs
        is_lost = ~(log_surviving > np.log(EARLIEST))
        if is_lost.any():
            log_surviving[is_lost] = super().logsf(times[is_lost])
        return log_surviving.reshape(np.shape(t))[()]


def _blocks(count: int, size: int) -> list[slice]:
    """Slices that cover so many times, a few at once, so that a table of times by members stays small."""
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def log_average_hazards(members: LogHazards, shares: Array, times: Array) -> tuple[Array, Array]:
    """``log H`` and ``log h`` of the average survival, given those of the members, which take the last axis."""
    column = np.reshape(times, (-1, 1))
    logs = np.empty((2, len(column)))
    for block in _blocks(len(column), 4 * BLOCK // len(shares)):
        log_cumulative, log_hazard = np.broadcast_arrays(*members(column[block]))
        logs[:, block] = _log_mixture(log_cumulative, log_hazard, shares)
    return logs[0].reshape(np.shape(times)), logs[1].reshape(np.shape(times))


def _log_mixture(log_cumulative: Array, log_hazard: Array, shares: Array) -> tuple[Array, Array]:
    """Mix a column per member into one. The hazard of a mixture is the mean hazard of its survivors."""
    cumulative = np.exp(log_cumulative)
    least = log_cumulative.min(axis=1, keepdims=True)
    is_lone = least > _LOG_LONE_SURVIVOR
    # Survival is taken relative to that of the hardiest member, so that it cannot underflow.
    alive = shares * np.where(is_lone, log_cumulative == least, np.exp(np.exp(least) - cumulative))
    all_alive = alive.sum(axis=1)
    log_surviving = np.log(all_alive) - np.exp(least[:, 0])

    failed = -np.expm1(-cumulative) @ shares
    log_failed = np.log(failed)
    underflows = failed < EARLIEST
    if underflows.any():
        log_failed[underflows] = logsumexp(log_cumulative[underflows], axis=1, b=shares)
    mixed_cumulative = np.where(is_lone[:, 0], least[:, 0], log_cumulative_from_tails(log_failed, log_surviving))

    log_hazard = np.where(alive > 0, log_hazard, -np.inf)
    highest = np.nan_to_num(log_hazard.max(axis=1), posinf=0.0, neginf=0.0)
    relative_hazard = (alive * np.exp(log_hazard - highest[:, None])).sum(axis=1) / all_alive
    return mixed_cumulative, highest + np.log(relative_hazard)


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """Members of one family, each by itself. ``ages`` are the times that they have survived, from which times count."""

    family: Family
    #: A row per parameter and a column per member.
    table: Array

    def take(self, members: Array) -> "Lifetimes":
        return Lifetimes(self.family, self.table[:, members])

    @quietly
    def log_hazards(self, times: Array, ages: Numeric = 0.0) -> tuple[Array, Array]:
        """``log H`` and ``log h``, with the members on the last axis."""
        curves = partial(at_any_time, partial(self.family.log_hazards, self.table))
        if not np.any(ages):
            return curves(times)
        log_cumulative, log_hazard = log_increase(curves, ages + np.zeros(self.table.shape[1]), times)
        return np.where(times > 0, log_cumulative, -np.inf), log_hazard

    @quietly
    def time_to_gain(self, rise: Numeric, ages: Array) -> Array:
        """How long each member's cumulative hazard takes to grow by ``rise``, whose last axis is the members."""
        rise, members = np.broadcast_arrays(rise, np.arange(self.table.shape[1]))
        if self.family.inverse and not ages.any():
            return self.family.inverse(self.family.arguments(self.table), rise) + 0.0

        owners = members.ravel()

        def log_gains(times: Array, entries: Array) -> tuple[Array, Array]:
            return self.take(owners[entries]).log_hazards(times, ages[owners[entries]])

        return invert_cumulative_hazard(log_gains, rise.ravel()).reshape(rise.shape)

    @quietly
    def means(self, ages: Array, effect: Effect | None) -> Array:
        """Each member's mean remaining life. Members that differ in the effect alone share the work."""
        column = self.family.names.index(EFFECT.name)
        means = np.empty(len(ages))
        keys = np.vstack([np.delete(self.table, column, axis=0), ages * (effect is Effect.HAZARD)])
        group = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        order = group.argsort(kind="stable")
        for members in np.split(order, np.bincount(group).cumsum()[:-1]):
            member = partial(self._member, self.table[:, members[0]], column)
            predictors = self.table[column, members]
            if effect is Effect.TIME:
                baseline_ages = ages[members] * np.exp(-predictors)
                means[members] = np.exp(predictors) * mean_remaining_lives(member(0.0), baseline_ages)
            else:
                means[members] = _smooth_means(member, predictors, ages[members[0]])
        return means

    def _member(self, values: Array, column: int, predictor: float) -> Distribution:
        """The member with these values, but for the predictor in one column."""
        return FamilyMember(self.family, np.where(np.arange(len(values)) == column, predictor, values))


def _smooth_means(member: Callable[[float], Distribution], predictors: Array, age: float) -> Array:
    """Mean remaining lives. They are smooth in the predictor, so a few integrals serve any number of subjects."""

    def log_means(at: Array) -> Array:
        return np.log([residual_life(member(each), age).mean() for each in at])

    distinct, position = np.unique(predictors, return_inverse=True)
    if has_cure(member(distinct[-1])):
        return np.full(len(predictors), np.inf)
    if len(distinct) > 3 * _CHEBYSHEV_DEGREE:
        series = Chebyshev.interpolate(log_means, _CHEBYSHEV_DEGREE, distinct[[0, -1]])
        if (np.abs(series.coef[-4:]) < _NEGLIGIBLE_TERM).all():
            return np.exp(series(predictors))
    return np.exp(log_means(distinct))[position]


def subjects_of(problem: Problem, chosen: Array | slice = slice(None)) -> Subjects:
    """The rows of a problem's own data."""
    if not problem.design.effect:
        return Subjects(problem)
    rows = problem.rows
    strata = None if rows.strata is None else rows.strata[chosen]
    return Subjects(problem, problem.design.matrix[chosen], strata, rows.shared_weights[chosen])


def population_of(problem: Problem, chosen: Array | slice = slice(None)) -> Subjects:
    """Those rows as they are set against the data: for life, or if covariates change, while they are at risk."""
    return AtRisk(problem, chosen=chosen) if problem.changing else subjects_of(problem, chosen)
