"""Telling a spike, where the density piles up on a failure time, from a slide towards a limit."""

import numpy as np

from .._problem.approximations import sketch
from .._problem.problem import Problem
from .._problem.terms import TIME_ZERO, Exits
from .._typing import Array

# A peak is narrow if the density falls by e to both sides within this share of the time, or half the
# interquartile range of the failures if that is less.
_WIDEST_WINDOW = 0.05
# A failure at time zero has only one side, which lies at this share of a typical lifetime.
_BESIDE_ZERO = 1e-3
# A move of a threshold, in logs, that no real data could notice.
_IMPERCEPTIBLE = 1e-9


def loss_beside_threshold(problem: Problem, values: Array, rows: Array) -> Array:
    """What is lost by a tiny move of the threshold away from the failures. Only a spike against it loses much."""
    family = problem.family
    move = (_IMPERCEPTIBLE if family.ends_at_threshold else -_IMPERCEPTIBLE) * np.isin(
        problem.names, [str(family.threshold)]
    )
    here, beside = problem.log_likelihood(np.stack([values, values + move], axis=1), rows).T
    return here - beside


def has_narrow_peak(problem: Problem, values: Array, rows: Array) -> Array:
    """For values of shape (runs, parameters). Without exact failures the likelihood is bounded, and there is none."""
    exits = problem.likelihood.terms[0]
    if problem.design.predictors or problem.design.has_frailty:
        cut = problem.coefficients
        alone = (sketch(problem.select(rows[[run]]), each[cut])[0] for run, each in enumerate(values))
        return np.concatenate(
            [
                has_narrow_peak(one, each[None, : cut.start], rows[:1] * 0)
                for one, each in zip(alone, values, strict=True)
            ]
        )
    if not (isinstance(exits, Exits) and exits.deaths.size):
        return np.zeros(len(rows), dtype=bool)
    exits, scale = exits.select(rows), np.broadcast_to(problem.likelihood.scale, problem.count)[rows]
    times, failed = np.broadcast_arrays(exits.times[:, : exits.deaths.shape[1]], exits.deaths > 0)
    ranks = np.rint((failed.sum(axis=1, keepdims=True) - 1) * np.array([0.25, 0.75])).astype(int)
    quartiles = np.take_along_axis(np.sort(np.where(failed, times, np.inf), axis=1), ranks, axis=1)
    spread = np.diff(np.log(quartiles)) / 2
    window = np.exp(np.where(spread > 0, np.minimum(spread, _WIDEST_WINDOW), _WIDEST_WINDOW))
    sides = [
        np.where(times > TIME_ZERO, side, _BESIDE_ZERO * scale[:, None]) for side in (times / window, times * window)
    ]

    def log_density(at: Array) -> Array:
        log_cumulative, log_hazard = problem.family.log_hazards(values.T[..., None, None], at[:, None])
        return np.fmax(log_hazard - np.exp(log_cumulative), -np.inf)[:, 0]

    prominence = log_density(times) - np.maximum(*map(log_density, sides))
    return ((prominence > 1) & failed).any(axis=1)
