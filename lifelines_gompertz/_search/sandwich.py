"""Standard errors that do not rest on the model: the sandwich, by row or by cluster."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from .._warnings import quietly
from .solution import Direction, Solution


@quietly
def with_sandwich(solution: Solution) -> Solution:
    if not solution.directions:
        return solution
    problem, rows = solution.problem, solution.problem.rows

    def scores(values: Array) -> Array:
        each = problem.row_log_likelihoods(values)
        if rows.clusters is not None:
            return np.bincount(rows.clusters, each)
        # A count stands for so many units with the same score. A sampling weight scales one unit's.
        return each if rows.has_sampling_weights else each / np.sqrt(rows.weights)

    # Along these directions the model's own covariance is the identity, so the sandwich is that of the scores.
    deviations = solution.deviations(scores)
    variances, axes = np.linalg.eigh(deviations @ deviations.T)
    mixes = (axes * np.sqrt(variances.clip(0))).T
    return replace(solution, directions=tuple(combined(solution, mix) for mix in mixes if mix.any()))


def combined(solution: Solution, mix: Array) -> Direction:
    """So many standard errors along each of a solution's directions, as one direction."""
    directions = solution.directions or ()
    fraction = 1 / sum(abs(share) / each.fraction for share, each in zip(mix, directions, strict=True))
    step = fraction * shift_along(solution, mix)
    return Direction.between(solution.values + step, solution.values - step, fraction)


def shift_along(solution: Solution, mix: Array) -> Array:
    """To first order, how the values move by so many standard errors along each direction, on the last axis."""
    shift = np.zeros((*mix.shape[:-1], len(solution.values)))
    for share, each in zip(np.moveaxis(mix, -1, 0), solution.directions or (), strict=True):
        shift[..., each.columns] += np.multiply.outer(share, (each.ahead - each.behind) / (2 * each.fraction))
    return shift
