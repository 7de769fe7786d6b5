"""Likelihood-ratio tests between nested fits."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, xlogy
from scipy.stats import chi2

from .._analyses import schemes
from .._analyses.parallel import replicate
from .._analyses.refits import Refits, monte_carlo_p, rows_per_resample, usable_fit, warn_of_losses
from .._distribution.distribution import FamilyMember
from .._estimation.fit import Fit
from .._estimation.sample import Sample, likelihood_of, same_data
from .._fitter.adapters import data_of
from .._input.observations import Observations, read_count
from .._typing import Array, Seed

# A boundary fit is only this close to its supremum, so a smaller statistic is zero.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The result of ``likelihood_ratio_test``.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    degrees_of_freedom : int
    p_value : float
    method : str
        ``"chi-square"``, ``"chi-square mixture"`` or ``"bootstrap"``.
    n_boundary, n_failed : int
        Under the bootstrap, the resamples with a fit at an edge, which are used, and those left out.
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float
    method: str
    n_boundary: int = 0
    n_failed: int = 0


def likelihood_ratio_test(
    null: Any,
    alternative: Any,
    *,
    bootstrap: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> LikelihoodRatioTest:
    """Test a model against a larger one that contains it, perhaps as a limit.

    Where the null lies inside the larger model, the reference is the chi-square. On a boundary
    with one degree of freedom, it is an even mixture of that and zero. Otherwise it is a
    parametric bootstrap.

    Parameters
    ----------
    null, alternative : fitted model
        Fitted to the same data.
    bootstrap : bool
        Use the bootstrap in every case, as is wise in small samples.
    n_resamples : int
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    LikelihoodRatioTest
    """
    purpose, count = "A likelihood-ratio test", read_count(n_resamples, "n_resamples")
    data = data_of(null, purpose)
    if not same_data(likelihood_of(data), likelihood_of(data_of(alternative, purpose))):
        raise ValueError("The two models were fitted to different data. Fit both to the same rows, in the same unit.")
    small, large = usable_fit(null, purpose), usable_fit(alternative, purpose)
    freedom = int(large.is_free.sum() - small.is_free.sum())
    if freedom < 1:
        raise ValueError("The null comes first, and must have fewer free parameters. Otherwise use compare.")
    embedded = _embed(small, large)
    statistic, status = float(_statistic(small.log_likelihood, large.log_likelihood)), embedded.diagnosis.status
    if not bootstrap and status == "interior":
        return LikelihoodRatioTest(statistic, freedom, float(chi2.sf(statistic, freedom)), "chi-square")
    if not bootstrap and (status, small.diagnosis.status, freedom) == ("boundary", "interior", 1):
        p_value = float(chi2.sf(statistic, 1)) / 2 if statistic else 1.0
        return LikelihoodRatioTest(statistic, freedom, p_value, "chi-square mixture")

    job = partial(_simulate, small, embedded, schemes.parametric(small, data)), rows_per_resample(data)
    chunks = replicate([job], count, rng, n_jobs, progress, "Likelihood ratio")[0]
    simulated, at_edge = (np.concatenate(part) for part in zip(*chunks, strict=True))
    n_failed = int(np.isnan(simulated).sum())
    warn_of_losses(n_failed, count)
    p_value = float(monte_carlo_p(statistic, simulated))
    return LikelihoodRatioTest(statistic, freedom, p_value, "bootstrap", int(at_edge.sum()), n_failed)


def _statistic(null: Array | float, alternative: Array | float) -> Array:
    statistic = 2 * np.subtract(alternative, null)
    return np.where(statistic < _NEGLIGIBLE, 0.0, statistic)


def _embed(small: Fit, large: Fit) -> Fit:
    """Fit the larger model to the null's own expected counts.

    It matches them exactly only if it contains the null, and its diagnosis then tells where the
    null lies. So no table of nestings is needed, and plugins are covered.
    """
    null = FamilyMember(small.model, small.values)
    quantiles = null.ppf(expit(np.linspace(-7, 7, 40)) * null.cdf(np.inf))
    edges = np.unique(np.concatenate([[0, np.inf], quantiles]))
    shares = np.diff(null.cdf(edges[:-1]), append=1.0)
    counts = Observations(edges[:-1], edges[1:], np.zeros(len(shares)), 1e4 * shares, "interval")
    embedded = Fit.to(Sample.of(counts), large.model, large.fixed, large.values[None, None])
    if embedded.log_likelihood < xlogy(counts.weights, shares).sum() - 2e-3:
        raise ValueError(
            f"The fits are not nested: {large.model.name} cannot reproduce {null._description}, which lies outside "
            "the range of its parameters. Use compare instead."
        )
    return embedded


def _simulate(
    small: Fit, large: Fit, scheme: schemes.Scheme, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    data_sets = scheme(count, rng)
    null, alternative = Refits.like(small, data_sets), Refits.like(large, data_sets)
    at_edge = null.usable & alternative.usable & (null.at_edge | alternative.at_edge)
    return _statistic(null.log_likelihood, alternative.log_likelihood), at_edge
