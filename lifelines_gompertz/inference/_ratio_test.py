"""Likelihood-ratio tests between nested fits."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
from scipy.stats import chi2

from .._data.columns import read_count
from .._data.observations import Observations
from .._fitters.access import FitLike, solution_of, usable
from .._resampling import schemes
from .._resampling.parallel import joined, replicate
from .._resampling.refits import monte_carlo_p, refit_like, warn_of_losses
from .._results.simpler_models import boundary_p_value, ratio_statistic
from .._results.solution import Solution
from .._typing import Array, Seed
from ._nesting import aligned, embed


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
    null: FitLike,
    alternative: FitLike,
    *,
    bootstrap: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> LikelihoodRatioTest:
    """Test a model against a larger one that contains it, perhaps as a limit.

    Where the null lies inside the larger model, the reference is the chi-square. On a boundary
    with one degree of freedom, as for no frailty or no cure, it is an even mixture of that and zero.
    Otherwise it is a parametric bootstrap. For tables with ``scale_errors``, the statistic is divided by
    the larger model's dispersion.

    Parameters
    ----------
    null, alternative : fitted model
        Fitted to the same data. Regressions may differ in their formulas, strata, frailty or baselines.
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
    small, large = (usable(solution_of(each, purpose), purpose) for each in (null, alternative))
    if not small.problem.data.is_same_as(large.problem.data):
        raise ValueError("The two models were fitted to different data. Fit both to the same rows, in the same unit.")
    if reason := _why_no_ratio(small) or _why_no_ratio(large):
        raise ValueError(f"A likelihood ratio has no known distribution here, because {reason}.")
    if (freedom := large.n_free - small.n_free) < 1:
        raise ValueError("The null comes first, and must have fewer free parameters. Otherwise use compare.")
    small = aligned(small, large)
    embedded = embed(small, large)
    status = embedded.status
    dispersion = large.problem.data.variance_inflation(large.model)
    statistic = float(ratio_statistic(small.log_likelihood, large.log_likelihood) / dispersion)
    adds_frailty = large.problem.design.has_frailty and not small.problem.design.has_frailty
    if not bootstrap and status == "interior" and not adds_frailty:
        return LikelihoodRatioTest(statistic, freedom, float(chi2.sf(statistic, freedom)), "chi-square")
    is_on_one_bound = (status, small.status, freedom) == ("boundary", "interior", 1)
    is_one_edge = status == "interior" if adds_frailty else is_on_one_bound
    if not bootstrap and is_one_edge:
        return LikelihoodRatioTest(statistic, freedom, boundary_p_value(statistic, freedom), "chi-square mixture")

    scheme = schemes.parametric(small)
    job = partial(_simulate, small, embedded, scheme), scheme.size
    simulated, at_edge = joined(replicate([job], count, rng, n_jobs, progress, "Likelihood ratio")[0])
    n_failed = int(np.isnan(simulated).sum())
    warn_of_losses(n_failed, count)
    own_dispersion = small.problem.data.variance_inflation(small.model) if dispersion > 1 else 1.0
    p_value = float(monte_carlo_p(statistic, simulated / own_dispersion))
    return LikelihoodRatioTest(statistic, freedom, p_value, "bootstrap", int(at_edge.sum()), n_failed)


def _why_no_ratio(solution: Solution) -> str | None:
    if solution.findings.shortfall:
        return "a local maximum is not the maximum of its likelihood"
    if solution.problem.design.penalty.any():
        return "a penalized fit is not at the maximum of its likelihood"
    return solution.problem.data.why_no_likelihood_ratio


def _simulate(
    small: Solution, large: Solution, scheme: schemes.Scheme, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    data_sets, problem = scheme.draw(count, rng), large.problem
    null = refit_like(small, scheme.problem, data_sets)
    if problem.design.effect:
        problem = schemes.unit_by_unit(problem)
        drawn = cast(list[Observations], data_sets)
        data_sets = [replace(problem.rows, lower=each.lower, upper=each.upper) for each in drawn]
    alternative = refit_like(large, problem, data_sets)
    is_usable = null.is_usable & alternative.is_usable
    statistics = np.full(count, np.nan)
    statistics[is_usable] = ratio_statistic(null.log_likelihood[is_usable], alternative.log_likelihood[is_usable])
    return statistics, is_usable & (null.is_at_edge | alternative.is_at_edge)
