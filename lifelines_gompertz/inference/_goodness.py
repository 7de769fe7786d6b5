"""Tests of fit that allow for the estimation of the parameters."""

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from scipy.stats import kstwo, kstwobign

from .._data.columns import read_count
from .._fitters.access import FitLike, solution_of, usable
from .._optimize.maxima import Maxima
from .._resampling import schemes
from .._resampling.parallel import replicate
from .._resampling.refits import monte_carlo_p, refit_like, warn_of_losses
from .._results.solution import Solution
from .._typing import Array, Seed


def goodness_of_fit(
    fit: FitLike, n_resamples: int = 999, rng: Seed = None, *, n_jobs: int | None = None, progress: bool = True
) -> pd.DataFrame:
    """Test a fit against its data, with p-values from a parametric bootstrap that refits.

    Parameters
    ----------
    fit : fitted model
        On complete, right-censored or Type II data, or a life table's counts. A regression is tested
        through its Cox-Snell residuals.
    n_resamples : int
        Resamples follow the censoring and entry of the data.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``statistic`` and ``p`` by test: Kolmogorov-Smirnov (``KS``), Anderson-Darling (``AD``),
        Cramér-von Mises (``CvM``), and Chen and Balakrishnan's ``AD*`` and ``CvM*``. ``n_boundary``
        counts refits at an edge, which are used, and ``n_failed`` those left out. ``note`` says
        where a test is undefined or doubtful. A life table has the ``deviance`` and ``Pearson`` tests,
        with their degrees of freedom ``df`` and the ``dispersion``, which is the statistic over them.
    """
    solution, count = usable(solution_of(fit, "A test of fit"), "A test of fit"), read_count(n_resamples, "n_resamples")
    data = solution.problem.data
    if reason := data.why_not_simulated:
        raise ValueError(f"These tests are not defined here, because {reason}. Use compare and the plots instead.")
    # The test is of the counts as they are, whatever is done about their dispersion.
    scheme = schemes.parametric(replace(solution, problem=solution.problem.resampled([data.unadjusted()])))
    observed = pd.Series(data.misfit(solution.model), dtype=float).rename_axis("test")
    job = partial(_simulate, solution, scheme, len(observed)), scheme.size
    statistics, chunks = zip(*replicate([job], count, rng, n_jobs, progress, "Goodness of fit")[0], strict=True)
    refits = Maxima.join(chunks)
    warn_of_losses((~refits.is_usable).sum(), count)
    table = observed.to_frame("statistic")
    table["p"] = monte_carlo_p(observed.to_numpy(), np.concatenate(statistics))
    table["n_boundary"] = refits.is_at_edge.sum()
    table["n_failed"] = (~refits.is_usable).sum()
    return table.assign(**data.remarks_on_misfit(solution.model))


def ks_p_value_ignoring_estimation(fit: FitLike, *, method: str = "exact") -> float:
    """The Kolmogorov-Smirnov p-value as if the parameters were known, as the source papers give it.

    It is too large. Use ``goodness_of_fit`` for a test that holds its level.

    Parameters
    ----------
    fit : fitted model
        On complete data.
    method : {"exact", "asymptotic"}
        The statistic's distribution at this sample size, or Kolmogorov's limit, which most of the papers use.

    Returns
    -------
    float
    """
    if method not in ("exact", "asymptotic"):
        raise ValueError(f"method must be 'exact' or 'asymptotic', not {method!r}.")
    solution = solution_of(fit, "The Kolmogorov-Smirnov test")
    data = solution.problem.data
    if not data.is_complete or data.why_not_simulated:
        raise ValueError(
            "This p-value is not defined under censoring, late entry or fractional weights, or for a table."
        )
    statistic, n = data.misfit(solution.model)["KS"], int(data.counts[0])
    return float(kstwo.sf(statistic, n) if method == "exact" else kstwobign.sf(np.sqrt(n) * statistic))


def _simulate(
    solution: Solution, scheme: schemes.Scheme, n_tests: int, count: int, rng: np.random.Generator
) -> tuple[Array, Maxima]:
    """The statistics of each resample against its own fit."""
    data_sets = scheme.draw(count, rng)
    refits = refit_like(solution, scheme.problem, data_sets)
    statistics = np.full((count, n_tests), np.nan)
    if usable := [each for each in compress(data_sets, refits.is_usable) if each is not None]:
        problem, values = scheme.problem, refits.values[refits.is_usable]
        statistics[refits.is_usable] = problem.data.misfits(usable, lambda rows: problem.model(values[rows]))
    return statistics, refits
