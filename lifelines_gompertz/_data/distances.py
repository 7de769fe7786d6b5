"""How far a model lies from the Kaplan-Meier curve. On complete data these are the classical statistics."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from .._typing import Array
from .._warnings import quietly
from .nonparametric import Empirical
from .rows import Rows

#: A star marks Chen and Balakrishnan's version.
TESTS = ["KS", "AD", "CvM", "AD*", "CvM*"]
# A Kaplan-Meier curve below this has reached zero, but for rounding.
_NO_SURVIVORS = 1e-12


@quietly
def distances(cumulative_hazard: Callable[[Array], Array], samples: Sequence[Rows]) -> Array:
    """The statistics of ``TESTS`` for right-censored samples. One that is not defined is NaN.

    The result has a row for each sample, as have the times that ``cumulative_hazard`` is given.
    """
    curves, n = [Empirical.of(each) for each in samples], np.array([each.counts[0] for each in samples])
    times, survival = _padded([each.times for each in curves]), _padded([each.survival for each in curves])
    start, end = np.transpose([(each.start, each.end) for each in curves])
    cumulative = cumulative_hazard(np.column_stack([start, times, end]))
    log_surviving = np.minimum(cumulative[:, :1] - cumulative[:, 1:], 0.0)
    # Unless all have failed, the data say nothing past their last time.
    log_surviving[survival[:, -1] < _NO_SURVIVORS, -1] = -np.inf
    log_failed, levels = np.log(-np.expm1(log_surviving)), 1 - survival
    kolmogorov, anderson, cramer = _from_steps(log_failed, log_surviving, levels, n)

    masses = np.diff(levels, prepend=0.0)
    scores = np.where(log_failed < -1, ndtri_exp(log_failed), -ndtri_exp(log_surviving))[:, :-1]
    scores -= (masses * scores).sum(axis=1, keepdims=True)
    scores /= np.sqrt((masses * scores**2).sum(axis=1) * n / (n - 1))[:, None]
    scores = np.column_stack([scores, np.full(len(n), np.inf)])
    _, normal_anderson, normal_cramer = _from_steps(log_ndtr(scores), log_ndtr(-scores), levels, n)
    starred = [normal_anderson * (1 + 0.75 / n + 2.25 / n**2), normal_cramer * (1 + 0.5 / n)]

    # Every model gives probability zero to a failure at the very start.
    is_possible = times[:, 0] > start
    has_stars = is_possible & (times[:, 0] < times[:, -1]) & [each.is_complete for each in samples]
    anderson = np.where(is_possible, anderson, np.nan)
    return np.column_stack([kolmogorov, anderson, cramer, *np.where(has_stars, starred, np.nan)])


def _padded(steps: Sequence[Array]) -> Array:
    """As the rows of a table. A short one repeats its last value, which adds only steps of no size."""
    columns = np.arange(max(map(len, steps)))
    return np.array([each.take(columns, mode="clip") for each in steps])


def _from_steps(log_failed: Array, log_surviving: Array, levels: Array, n: Array) -> tuple[Array, Array, Array]:
    """Exact integrals against a step function that reaches ``levels`` at all but the last of these points."""
    u, level = (np.column_stack([0 * n, each]) for each in (np.exp(log_failed), levels))
    before, after = u[:, :-1] - level, u[:, 1:] - level
    lower_tail = levels**2 * np.diff(log_failed)
    upper_tail = np.where(level < 1 - _NO_SURVIVORS, (1 - level) ** 2 * np.diff(log_surviving, prepend=0.0), 0.0)
    anderson = n * (lower_tail.sum(axis=1) - upper_tail.sum(axis=1) - u[:, -1])
    kolmogorov = np.maximum(np.abs(before), np.abs(after)).max(axis=1)
    cramer = n * (after**3 - before**3).sum(axis=1) / 3
    # A failure that the model rules out is infinitely far from it.
    return kolmogorov, np.nan_to_num(anderson, nan=np.inf, posinf=np.inf), cramer
