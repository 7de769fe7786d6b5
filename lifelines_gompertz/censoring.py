"""Likelihoods and samplers for Type II and progressive Type II life tests.

``model`` is a distribution or any fitted lifelines parametric fitter.
"""

from functools import partial

import numpy as np
from scipy.special import gammaln

from ._data.drawing import on_test, ordered_failures
from ._data.observations import Observations
from ._data.reading_rows import read_progressive, read_removals, read_type_ii, type_ii_removals
from ._distribution.arguments import as_generator
from ._distribution.distribution import Distribution, inverse_cumulative_hazard
from ._fitters.access import as_distribution
from ._typing import Array, Column, ModelLike, Seed

__all__ = [
    "progressive_type_ii_log_likelihood",
    "sample_progressive_type_ii",
    "sample_type_ii",
    "type_ii_log_likelihood",
]


def type_ii_log_likelihood(model: ModelLike, failures: Column, n: int, *, include_constant: bool = False) -> float:
    """The log-likelihood of a test that stopped at its last failure.

    Parameters
    ----------
    model : distribution or fitted model
    failures : array-like
        The ``k`` failure times, in any order.
    n : int
        The number of units on test.
    include_constant : bool
        Add ``log(n! / (n - k)!)``, which ``log_likelihood_`` leaves out.

    Returns
    -------
    float
    """
    rows = read_type_ii(failures, n)
    constant = gammaln(n + 1) - gammaln(n - rows.exact.sum() + 1) if include_constant else 0.0
    return float(constant + _log_likelihood(as_distribution(model), rows))


def progressive_type_ii_log_likelihood(
    model: ModelLike, failures: Column, removals: Column, *, include_constant: bool = False
) -> float:
    """The log-likelihood of a test that withdrew survivors at each failure.

    Parameters
    ----------
    model : distribution or fitted model
    failures : array-like
        The failure times, in increasing order.
    removals : array-like
        The number of survivors withdrawn at each failure.
    include_constant : bool
        Add the log of the product of the numbers on test before each failure, which
        ``log_likelihood_`` leaves out.

    Returns
    -------
    float
    """
    rows = read_progressive(failures, removals)
    constant = np.log(on_test(read_removals(removals).array)).sum() if include_constant else 0.0
    return float(constant + _log_likelihood(as_distribution(model), rows))


def sample_type_ii(model: ModelLike, n: int, n_failures: int, *, rng: Seed = None) -> Array:
    """Simulate the first failures among ``n`` units.

    Parameters
    ----------
    model : distribution or fitted model
    n, n_failures : int
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray
        Ordered failure times. One that never comes, under a cure fraction, is infinite.
    """
    return sample_progressive_type_ii(model, type_ii_removals(n, n_failures), rng=rng)


def sample_progressive_type_ii(model: ModelLike, removals: Column, *, rng: Seed = None) -> Array:
    """Simulate a test of ``len(removals) + sum(removals)`` units.

    Parameters
    ----------
    model : distribution or fitted model
    removals : array-like
        The number of survivors withdrawn at each failure.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    ndarray
        Ordered failure times. One that never comes, under a cure fraction, is infinite.
    """
    inverse = partial(inverse_cumulative_hazard, as_distribution(model))
    return ordered_failures(inverse, read_removals(removals).array, 1, as_generator(rng))[0]


def _log_likelihood(distribution: Distribution, rows: Observations) -> float:
    terms = np.where(rows.exact, distribution.logpdf(rows.lower), distribution.logsf(rows.lower))
    return float(rows.weights @ terms)
