"""How far a model lies from the Kaplan-Meier curve. On complete data these are the classical statistics."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from .._distribution.distribution import FamilyMember
from .._likelihood.problem import Problem
from .._likelihood.residuals import cox_snell_residuals
from .._typing import Array
from .._warnings import quietly
from .nonparametric import Empirical
from .observations import Observations

#: A star marks Chen and Balakrishnan's version.
TESTS = ["KS", "AD", "CvM", "AD*", "CvM*"]


def is_complete(rows: Observations) -> bool:
    counted = rows.weights > 0
    return bool(rows.exact[counted].all() and not rows.entry[counted].any())


def is_coarse(rows: Observations) -> bool:
    """Whether failures are tied on the scale of the sampling error, which no continuous model explains."""
    ties = np.bincount(np.unique(rows.lower[rows.exact], return_inverse=True)[1], rows.weights[rows.exact])
    return bool(ties.max(initial=0) > 1 + 0.3 * np.sqrt(rows.counts[1]))


@quietly
def distances(problem: Problem, values: Array) -> Array:
    """The statistics in the order of ``TESTS``, for right-censored rows.

    Where rows have distributions of their own, it is their Cox-Snell residuals that are held to the exponential.
    """
    rows = problem.rows
    if problem.design.effect or not rows.is_plain:
        return _distances(np.asarray, Observations.of(cox_snell_residuals(problem, values), rows.exact, rows.weights))
    return _distances(FamilyMember(problem.family, values).cumulative_hazard, rows)


def _distances(cumulative_hazard: Callable[[Array], Array], rows: Observations) -> Array:
    curve, n = Empirical.of(rows), rows.counts[0]
    sums = cumulative_hazard(np.concatenate([[curve.start], curve.times, [curve.end]]))
    log_surviving = np.minimum(sums[0] - sums[1:], 0.0)
    # Unless all have failed, the data say nothing past their last time.
    if curve.survival[-1] < 1e-12:
        log_surviving[-1] = -np.inf
    log_failed, levels = np.log(-np.expm1(log_surviving)), 1 - curve.survival
    classical = _from_steps(log_failed, log_surviving, levels, n)
    if curve.times[0] == curve.start:  # Every model gives this failure probability zero.
        return np.array([classical[0], np.nan, classical[2], np.nan, np.nan])
    if not is_complete(rows) or len(levels) < 2:
        return np.append(classical, [np.nan, np.nan])

    scores = np.where(log_failed < -1, ndtri_exp(log_failed), -ndtri_exp(log_surviving))[:-1]
    scores -= curve.masses @ scores
    scores = np.append(scores / np.sqrt(curve.masses @ scores**2 * n / (n - 1)), np.inf)
    _, anderson, cramer = _from_steps(log_ndtr(scores), log_ndtr(-scores), levels, n)
    return np.append(classical, [anderson * (1 + 0.75 / n + 2.25 / n**2), cramer * (1 + 0.5 / n)])


def _from_steps(log_failed: Array, log_surviving: Array, levels: Array, n: float) -> Array:
    """Exact integrals against a step function that reaches ``levels`` at all but the last of these points."""
    u, level = np.append(0.0, np.exp(log_failed)), np.append(0.0, levels)
    before, after = u[:-1] - level, u[1:] - level
    lower_tail = levels**2 @ np.diff(log_failed)
    upper_tail = np.where(level < 1 - 1e-12, (1 - level) ** 2 * np.diff(log_surviving, prepend=0.0), 0.0).sum()
    # A failure that the model rules out is infinitely far from it.
    anderson = np.nan_to_num(n * (lower_tail - upper_tail - u[-1]), nan=np.inf, posinf=np.inf)
    return np.array([max(np.abs(before).max(), np.abs(after).max()), anderson, n * (after**3 - before**3).sum() / 3])
