"""Tests of fit that allow for the estimation of the parameters."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kstwo, kstwobign

from .._data.columns import read_count
from .._data.distances import TESTS, distances, is_coarse, is_complete
from .._data.life_tables import Table
from .._fitters.access import solution_of, usable
from .._resampling import schemes
from .._resampling.parallel import replicate
from .._resampling.refits import Refits, monte_carlo_p, warn_of_losses
from .._results.solution import Solution
from .._results.solving import table_statistics
from .._typing import Array, Seed


def goodness_of_fit(
    fit: Any, n_resamples: int = 999, rng: Seed = None, *, n_jobs: int | None = None, progress: bool = True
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
    if reason := schemes.why_not_simulated(solution.problem):
        raise ValueError(f"These tests are not defined here, because {reason}. Use compare and the plots instead.")
    if isinstance(data, Table):
        # The test is of the counts as they are, whatever is done about their dispersion.
        solution = replace(solution, problem=solution.problem.resampled([replace(data, scale_errors=False)]))
    observed, scheme = _statistics(solution), schemes.parametric(solution)
    job = partial(_simulate, solution, scheme), scheme.size
    statistics, chunks = zip(*replicate([job], count, rng, n_jobs, progress, "Goodness of fit")[0], strict=True)
    refits = Refits.join(chunks)
    warn_of_losses((~refits.usable).sum(), count)
    table = {"statistic": observed, "p": monte_carlo_p(observed, np.concatenate(statistics))}
    table |= {"n_boundary": refits.at_edge.sum(), "n_failed": (~refits.usable).sum()}
    if isinstance(data, Table):
        freedom = table_statistics(solution).degrees_of_freedom
        extras = {"df": freedom, "dispersion": observed / freedom if freedom > 0 else np.nan, "note": ""}
        return pd.DataFrame(table | extras, index=pd.Index(["deviance", "Pearson"], name="test"))
    at_start = (data.upper[data.weights > 0] == data.entry[data.weights > 0].min()).any()
    undefined = "not defined: " + ("an event lies at the very start" if at_start else "needs complete data")
    notes = np.where(np.isnan(observed), undefined, "ties: p is too small if times were rounded" * is_coarse(data))
    return pd.DataFrame(table | {"note": notes}, index=pd.Index(TESTS, name="test"))


def ks_p_value_ignoring_estimation(fit: Any, *, method: str = "exact") -> float:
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
    rows = solution.problem.data
    if isinstance(rows, Table) or not is_complete(rows) or schemes.why_not_simulated(solution.problem):
        raise ValueError(
            "This p-value is not defined under censoring, late entry or fractional weights, or for a table."
        )
    statistic, n = distances(solution.problem, solution.values)[0], int(rows.counts[0])
    return float(kstwo.sf(statistic, n) if method == "exact" else kstwobign.sf(np.sqrt(n) * statistic))


def _statistics(solution: Solution) -> Array:
    if isinstance(solution.problem.data, Table):
        return np.array(table_statistics(solution)[:2])
    return distances(solution.problem, solution.values)


def _simulate(solution: Solution, scheme: schemes.Scheme, count: int, rng: np.random.Generator) -> tuple[Array, Refits]:
    data_sets = scheme.draw(count, rng)
    refits, statistics = (
        Refits.like(solution, scheme.problem, data_sets),
        np.full((count, len(_statistics(solution))), np.nan),
    )
    for row in np.flatnonzero(refits.usable):
        statistics[row] = _statistics(
            replace(solution, problem=scheme.problem.resampled([data_sets[row]]), values=refits.values[row])
        )
    return statistics, refits
