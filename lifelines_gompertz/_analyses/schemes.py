"""Ways to draw data sets: as a study would gather them, or as a given one was gathered."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._distribution.distribution import Distribution, FamilyMember
from .._estimation.empirical import discrete_hazards
from .._estimation.fit import Fit
from .._estimation.life_table import LifeTable
from .._input.observations import Observations
from .._typing import Array
from ..censoring import _ordered_failures

#: Draws a number of data sets. One that cannot be completed is None.
Scheme: TypeAlias = Callable[[int, np.random.Generator], list[Any]]


def why_not_simulated(data: Observations | LifeTable) -> str | None:
    """What keeps these data from being simulated from a model, if anything does."""
    if isinstance(data, LifeTable):
        return None
    if data.censoring != "right":
        return f"{data.censoring}-censored rows do not record the inspections that a simulation would need"
    return "the weights are not whole numbers of units" if data.has_fractional_weights else None


def parametric(fit: Fit, data: Observations | LifeTable) -> Scheme:
    """Lifetimes from the fitted model, under the censoring and entry of the data."""
    if reason := why_not_simulated(data):
        raise ValueError(f"These data cannot be simulated, because {reason}.")
    if isinstance(data, LifeTable):
        with np.errstate(all="ignore"):
            return partial(_poisson, data, np.exp(data.log_rates(fit.model, fit.values)) * data.exposures)
    distribution = FamilyMember(fit.model, fit.values)
    if data.removals is not None:
        return partial(progressive, distribution, data.removals)
    return partial(_conditional, distribution, data.collapsed())


def cases(data: Observations | LifeTable) -> Scheme:
    """Units drawn with replacement."""
    if isinstance(data, LifeTable) or data.removals is not None:
        raise ValueError("Resampling cases would break a Type II scheme or a life table. Use method='parametric'.")
    return partial(_multinomial, data.take(data.weights > 0) if data.has_fractional_weights else data.collapsed())


def progressive(distribution: Distribution, removals: Array, count: int, rng: np.random.Generator) -> list[Any]:
    tests = _ordered_failures(distribution, removals, count, rng)
    return [Observations.progressive(times, removals) if times[-1] < np.inf else None for times in tests]


def right_censored(lifetimes: Array, stops: Array, entry: Array) -> list[Any]:
    """One data set per row. A unit that neither fails nor is censored is watched as long as any other."""
    durations = np.minimum(lifetimes, stops)
    longest = durations.max(axis=1, keepdims=True, where=durations < np.inf, initial=entry.max())
    durations = np.minimum(durations, longest)
    upper, weights = np.where(lifetimes <= durations, durations, np.inf), np.ones(len(entry))
    return [Observations(*bounds, entry, weights) for bounds in zip(durations, upper, strict=True)]


def _conditional(distribution: Distribution, rows: Observations, count: int, rng: np.random.Generator) -> list[Any]:
    """A censored unit keeps its censoring time. One that failed draws a later one from the reverse Kaplan-Meier."""
    units = rows.take(np.repeat(np.arange(len(rows.weights)), rows.weights.astype(int)))
    shape = count, len(units.entry)
    lifetimes = distribution._inverse(distribution.cumulative_hazard(units.entry) + rng.standard_exponential(shape))
    times, hazards = discrete_hazards(rows, ~rows.exact, leave_first=rows.exact)
    sums = np.cumsum(-np.log1p(-hazards.clip(max=1 - 1e-16)))
    reached = np.append(0, sums)[np.searchsorted(times, units.lower)] + rng.standard_exponential(shape)
    stops = np.where(units.exact, np.append(times, np.inf)[np.searchsorted(sums, reached)], units.lower)
    return right_censored(np.maximum(lifetimes, units.entry), stops, units.entry)


def _multinomial(rows: Observations, count: int, rng: np.random.Generator) -> list[Any]:
    """Whole weights count units. Others are sampling weights, which stay with their rows."""
    counts = np.ones(len(rows.weights)) if rows.has_fractional_weights else rows.weights
    draws = rng.multinomial(int(counts.sum()), counts / counts.sum(), count)
    return [replace(rows, weights=drawn * rows.weights / counts) for drawn in draws]


def _poisson(table: LifeTable, means: Array, count: int, rng: np.random.Generator) -> list[Any]:
    return [replace(table, deaths=deaths[None]) for deaths in rng.poisson(means, (count, len(means))).astype(float)]
