"""Tests of fit that allow for the estimation of the parameters."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kstwo

from .._distribution.distribution import FamilyMember
from .._estimation.fit import Fit
from .._fitter.adapters import as_distribution, rows_of
from .._input.observations import read_count
from .._typing import Array, Seed
from . import schemes
from .distances import TESTS, distances, is_coarse, is_complete
from .parallel import replicate
from .refits import Refits, monte_carlo_p, rows_per_resample, usable_fit, warn_of_losses


def goodness_of_fit(
    fit: Any, n_resamples: int = 999, rng: Seed = None, *, n_jobs: int | None = None, progress: bool = True
) -> pd.DataFrame:
    """Test a fit against its data, with p-values from a parametric bootstrap that refits.

    Parameters
    ----------
    fit : fitted model
        Ours or lifelines' own, on complete, right-censored or Type II data.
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
        where a test is undefined or doubtful.
    """
    rows, count = rows_of(fit, "A test of fit"), read_count(n_resamples, "n_resamples")
    if reason := schemes.why_not_simulated(rows):
        raise ValueError(f"These tests are not defined here, because {reason}. Use compare and the plots instead.")
    solution = usable_fit(fit, "A test of fit")
    observed = distances(FamilyMember(solution.model, solution.values), rows)
    job = partial(_simulate, solution, schemes.parametric(solution, rows)), rows_per_resample(rows)
    statistics, chunks = zip(*replicate([job], count, rng, n_jobs, progress, "Goodness of fit")[0], strict=True)
    refits = Refits.join(chunks)
    warn_of_losses((~refits.usable).sum(), count)
    at_start = (rows.upper[rows.weights > 0] == rows.entry[rows.weights > 0].min()).any()
    undefined = "not defined: " + ("an event lies at the very start" if at_start else "needs complete data")
    table = {
        "statistic": observed,
        "p": monte_carlo_p(observed, np.concatenate(statistics)),
        "n_boundary": refits.at_edge.sum(),
        "n_failed": (~refits.usable).sum(),
        "note": np.where(np.isnan(observed), undefined, "ties: p is too small if times were rounded" * is_coarse(rows)),
    }
    return pd.DataFrame(table, index=pd.Index(TESTS, name="test"))


def ks_p_value_ignoring_estimation(fit: Any) -> float:
    """The Kolmogorov-Smirnov p-value as if the parameters were known, as the source papers give it.

    It is too large. Use ``goodness_of_fit`` for a test that holds its level.

    Parameters
    ----------
    fit : fitted model
        On complete data.

    Returns
    -------
    float
    """
    rows = rows_of(fit, "The Kolmogorov-Smirnov test")
    if not is_complete(rows) or rows.has_fractional_weights:
        raise ValueError("This p-value is not defined under censoring, late entry or fractional weights.")
    return float(kstwo.sf(distances(as_distribution(fit), rows)[0], int(rows.counts[0])))


def _simulate(fit: Fit, scheme: schemes.Scheme, count: int, rng: np.random.Generator) -> tuple[Array, Refits]:
    data_sets = scheme(count, rng)
    refits, statistics = Refits.like(fit, data_sets), np.full((count, len(TESTS)), np.nan)
    for row in np.flatnonzero(refits.usable):
        statistics[row] = distances(FamilyMember(fit.model, refits.values[row]), data_sets[row])
    return statistics, refits
