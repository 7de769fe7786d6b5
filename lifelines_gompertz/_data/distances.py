"""How far a model lies from the Kaplan-Meier curve. On complete data these are the classical statistics."""

from collections.abc import Callable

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
def distances(cumulative_hazard: Callable[[Array], Array], rows: Rows) -> dict[str, float]:
    """The statistics of ``TESTS`` for right-censored rows. One that is not defined is NaN."""
    curve, n = Empirical.of(rows), rows.counts[0]
    cumulative = cumulative_hazard(np.concatenate([[curve.start], curve.times, [curve.end]]))
    log_surviving = np.minimum(cumulative[0] - cumulative[1:], 0.0)
    # Unless all have failed, the data say nothing past their last time.
    if curve.survival[-1] < _NO_SURVIVORS:
        log_surviving[-1] = -np.inf
    log_failed, levels = np.log(-np.expm1(log_surviving)), 1 - curve.survival
    found = dict.fromkeys(TESTS, np.nan)
    found["KS"], found["AD"], found["CvM"] = _from_steps(log_failed, log_surviving, levels, n)
    if curve.times[0] == curve.start:  # Every model gives this failure probability zero.
        found["AD"] = np.nan
    elif rows.is_complete and len(levels) > 1:
        scores = np.where(log_failed < -1, ndtri_exp(log_failed), -ndtri_exp(log_surviving))[:-1]
        scores -= curve.masses @ scores
        scores /= np.sqrt(curve.masses @ scores**2 * n / (n - 1))
        scores = np.append(scores, np.inf)
        _, anderson, cramer = _from_steps(log_ndtr(scores), log_ndtr(-scores), levels, n)
        found["AD*"] = anderson * (1 + 0.75 / n + 2.25 / n**2)
        found["CvM*"] = cramer * (1 + 0.5 / n)
    return found


def _from_steps(log_failed: Array, log_surviving: Array, levels: Array, n: float) -> Array:
    """Exact integrals against a step function that reaches ``levels`` at all but the last of these points."""
    u, level = np.append(0.0, np.exp(log_failed)), np.append(0.0, levels)
    before, after = u[:-1] - level, u[1:] - level
    lower_tail = levels**2 @ np.diff(log_failed)
    upper_tail = np.where(level < 1 - _NO_SURVIVORS, (1 - level) ** 2 * np.diff(log_surviving, prepend=0.0), 0.0).sum()
    # A failure that the model rules out is infinitely far from it.
    anderson = np.nan_to_num(n * (lower_tail - upper_tail - u[-1]), nan=np.inf, posinf=np.inf)
    return np.array([max(np.abs(before).max(), np.abs(after).max()), anderson, n * (after**3 - before**3).sum() / 3])
