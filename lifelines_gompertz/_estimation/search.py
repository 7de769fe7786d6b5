"""The global search for a batch of maximum likelihood problems.

1. Explore from many starts on compressed data, under a faint pull towards ordinary values.
2. Release the pull on the best few ends. One that slides away is heading for a boundary.
3. Keep the best that is not a spike, and finish it on the whole data.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .differences import magnitudes
from .newton import Runs, minimize
from .objective import Objective
from .starts import choose_starts

_FINALISTS = 3
# In log-likelihood units.
_FINALIST_MARGIN, _TOLERANCE, _SETTLED = 3.0, 1e-7, 1e-3


@dataclass(frozen=True)
class Options:
    """The keys of ``fit_options`` that the search reads."""

    #: Newton steps per stage.
    maxiter: int = 150
    #: Multiplies the number of starting points. With zero, only the given ones are used.
    thoroughness: int = 1


@dataclass(frozen=True)
class Outcome:
    """The best run of each problem, with what the diagnosis needs to know of its past."""

    objective: Objective
    runs: Runs
    #: Where the run rested under the pull.
    rest: Array
    spike: Array
    #: A spike reached a higher likelihood, and was set aside.
    spike_elsewhere: Array
    #: Which coordinates the range of floats holds back.
    at_wall: Array
    settled: Array


def search(objective: Objective, given: Array | None, options: Options) -> Outcome:
    """Solve every problem. ``given`` holds extra starts, with shape (rows or 1, starts, parameters)."""
    coarse, *finer = (replace(objective, data=data) for data in objective.data.stages())
    rested = _explore(coarse, choose_starts(coarse, given, options.thoroughness), options)
    rested, spike_values = _finalists(coarse, rested)
    released = _finish(coarse, rested, options)
    spike = _is_spike(coarse, released)
    np.minimum.at(spike_values, released.rows[spike], released.values[spike])

    # Among equal likelihoods the finalists' own order decides, so rounding cannot.
    ranked = released.values * objective.evidence[released.rows] + 1e-5 * _rank_within(released.rows)
    order = np.lexsort((ranked, spike, ~np.isfinite(ranked), released.rows))
    winners = order[_rank_within(released.rows[order]) == 0]
    best, spike = released.take(winners), spike[winners]
    spike_elsewhere = ~spike & (spike_values < best.values)
    for stage in finer:
        best = _finish(stage, best, options)
    at_wall = _pass_unit_wall(objective, best, spike, options)
    return Outcome(objective, best, rested.points[winners], spike, spike_elsewhere, at_wall, _settled(objective, best))


def _explore(objective: Objective, starts: Array, options: Options) -> Runs:
    n_rows, n_starts, size = starts.shape
    runs = Runs.starting_at(starts.reshape(-1, size), np.repeat(np.arange(n_rows), n_starts))
    tolerance = objective.pull / 100
    hopeless = _pruner(objective, n_starts)
    return minimize(replace(objective, pulled=True), runs, tolerance, tolerance, options.maxiter, hopeless)


def _pruner(objective: Objective, n_starts: int) -> Callable[[Runs, Array, Array], Array]:
    """End the runs that have joined a better run of the same problem."""

    def hopeless(runs: Runs, active: Array, gains: Array) -> Array:
        rows, points = runs.rows[active], runs.points[active]
        rivals = runs.points.reshape(objective.n_rows, n_starts, -1)[rows]
        near = (np.abs(rivals - points[:, None]) < 0.25 * magnitudes(points)[:, None]).all(axis=2)
        joined = (near & (runs.values.reshape(-1, n_starts)[rows] < runs.values[active, None])).any(axis=1)
        runs.values[active[joined]] = np.inf
        return joined

    return hopeless


def _finalists(objective: Objective, runs: Runs) -> tuple[Runs, Array]:
    """The best few distinct ends of each problem in order, and the value of its best spike."""
    spike = _is_spike(objective, runs)
    spike_values = np.full(objective.n_rows, np.inf)
    np.minimum.at(spike_values, runs.rows[spike], runs.values[spike])
    order = np.lexsort((runs.values, spike, ~np.isfinite(runs.values), runs.rows)).reshape(objective.n_rows, -1)
    values = runs.values[order] * objective.evidence[:, None]
    margin = _FINALIST_MARGIN * objective.pull * objective.evidence / 2e-3
    worthy = (values < (values[:, 0] + margin)[:, None]) & ~spike[order]
    worthy[:, 1:] &= np.diff(values, axis=1) > 1e-4
    worthy[:, 0] = True
    worthy &= worthy.cumsum(axis=1) <= _FINALISTS
    # The pull handicaps a remote end, which may still have the highest likelihood.
    unpulled = np.where(spike, np.inf, runs.values - objective.pulling(runs.points[:, None], runs.rows)[:, 0])[order]
    unpulled *= objective.evidence[:, None]
    overlooked = unpulled.min(axis=1) < unpulled.min(axis=1, where=worthy, initial=np.inf) - _SETTLED
    worthy[overlooked, unpulled[overlooked].argmin(axis=1)] = True
    return runs.take(order[worthy]), spike_values


def _finish(objective: Objective, runs: Runs, options: Options) -> Runs:
    tolerance = np.maximum(_TOLERANCE / objective.evidence, 1e-13)
    return minimize(objective, runs, tolerance, np.full(objective.n_rows, 1e-14), options.maxiter)


def _settled(objective: Objective, runs: Runs) -> Array:
    return runs.shortfall < np.maximum(_SETTLED / objective.evidence[runs.rows], 1e-10)


def _is_spike(objective: Objective, runs: Runs) -> Array:
    """A spike is a narrow peak of the density that was still growing when the run had to stop."""
    spike = objective.at_wall(runs.points, runs.rows).any(axis=1) | ~_settled(objective, runs)
    spike &= np.isfinite(runs.values)
    if spike.any():
        spike[spike] = objective.has_narrow_peak(runs.points[spike], runs.rows[spike])
    return spike


def _pass_unit_wall(objective: Objective, runs: Runs, spike: Array, options: Options) -> Array:
    """Let a run go on where only other time units would overflow. Returns what is still held back."""
    at_wall = objective.at_wall(runs.points, runs.rows)
    roomier = replace(objective, any_unit=False)
    held = np.flatnonzero((at_wall & ~roomier.at_wall(runs.points, runs.rows)).any(axis=1) & ~spike)
    if len(held):
        onward = _finish(roomier, runs.take(held), options)
        regular = ~_is_spike(roomier, onward)
        runs.put(held[regular], onward.take(regular))
        at_wall[held[regular]] = roomier.at_wall(onward.points, onward.rows)[regular]
        spike[held[~regular]] = True
    return at_wall


def _rank_within(rows: Array) -> Array:
    """0, 1, 2, ... within each stretch of equal, sorted rows."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
