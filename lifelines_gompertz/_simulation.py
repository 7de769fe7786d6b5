"""Monte Carlo studies of the maximum likelihood estimator."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ._data.columns import check_alpha, read_count
from ._data.drawing import right_censored
from ._data.interface import Truth
from ._data.observations import Observations
from ._data.reading_rows import type_ii_removals
from ._distribution.distribution import Distribution, FamilyMember, has_cure, inverse_cumulative_hazard
from ._fitters.access import as_distribution
from ._likelihood.parameters import Parameter, from_link, link_slope
from ._likelihood.problem import Problem
from ._optimize.maxima import STATUSES, Maxima
from ._resampling import schemes
from ._resampling.parallel import replicate
from ._resampling.refits import refit
from ._results.solution import norm
from ._typing import Array, ModelLike, Seed
from ._warnings import quietly

_BASIS = (
    "bias, mse, coverage and width are over interior fits alone. The medians of the errors are over interior, "
    "boundary and unidentified fits. The last five columns are shares of all replicates."
)


def simulation_study(
    model: ModelLike,
    sample_sizes: int | Sequence[int],
    n_replicates: int = 1000,
    *,
    censoring: Any = None,
    censored_fraction: float | None = None,
    fixed: Sequence[str] = (),
    alpha: float = 0.05,
    scale: str | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate samples from a model, fit each, and summarize the estimates.

    Parameters
    ----------
    model : distribution or fitted model
        The truth.
    sample_sizes : int or list of int
    n_replicates : int
        Samples per size.
    censoring : {"type_ii", "random"} or distribution, optional
        Stop each test at a failure, or censor each unit independently: with a hazard proportional
        to the model's, or at a time drawn from the given distribution, which may be SciPy's.
    censored_fraction : float, optional
        The share censored. "type_ii" and "random" need it.
    fixed : list of str
        Parameters to hold at their true values, besides those that a fitted model holds.
    alpha : float
        One minus the level of the intervals, which are those of ``summary``.
    scale : {"linear"}, optional
        Study the symmetric intervals of the source papers instead.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        Indexed by ``n`` and ``parameter``. ``bias``, ``mse``, ``coverage``, ``width`` and
        ``median_width`` are over interior fits alone, since other estimates may be infinite.
        ``median_bias`` and ``median_abs_error`` include boundary and unidentified fits. A column
        ending in ``_se`` is a Monte Carlo standard error. The last five give the share of each status.
    """
    truth = as_distribution(model)
    if not isinstance(truth, FamilyMember):
        raise TypeError("A study needs a model with parameters, such as EGDFitter.distribution(...).")
    if scale not in (None, "linear"):
        raise ValueError(f"scale must be 'linear' or None, not {scale!r}.")
    true = truth.parameters
    names = [*getattr(model, "fixed", ()), *([fixed] if isinstance(fixed, str) else fixed)]
    held = truth.family.checked({name: true.get(name) for name in names})
    if isinstance(fixed, Mapping) and not np.allclose([held[name] for name in fixed], list(fixed.values()), 1e-12, 0):
        raise ValueError("A study holds parameters at their true values. Pass their names alone.")
    sizes = list(dict.fromkeys(read_count(n, "A sample size") for n in np.atleast_1d(sample_sizes).tolist()))
    if not sizes or len(held) == len(true):
        raise ValueError("A study needs at least one sample size and one free parameter.")
    count, critical = read_count(n_replicates, "n_replicates"), ndtri(1 - check_alpha(alpha) / 2)

    jobs = [(partial(_replicates, truth, held, _scheme(truth, n, censoring, censored_fraction)), n) for n in sizes]
    rows = {}
    for n, chunks in zip(sizes, replicate(jobs, count, rng, n_jobs, progress, "Simulation"), strict=True):
        refits = Maxima.join(chunks)
        for column, parameter in enumerate(truth.family.parameters):
            if parameter.name not in held:
                rows[n, parameter.name] = _summarize(refits, column, parameter, true[parameter.name], critical, scale)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["n", "parameter"])
    table.attrs.update(basis=_BASIS, alpha=alpha, n_replicates=count)
    return table


def _scheme(truth: Distribution, n: int, censoring: Any, fraction: float | None) -> schemes.Draw:
    if not isinstance(censoring, str):
        if fraction is not None:
            raise ValueError("censored_fraction goes with censoring='type_ii' or censoring='random'.")
        if censoring is not None:
            return partial(_independent, truth, _follow_up(censoring), n)
        fraction = 0.0
    elif censoring not in ("type_ii", "random"):
        raise ValueError(f"censoring must be 'type_ii', 'random' or a distribution, not {censoring!r}.")
    if fraction is None or not 0 <= fraction < 1:
        raise ValueError(f"censoring={censoring!r} needs a censored_fraction from 0 up to 1, not {fraction!r}.")
    if censoring == "type_ii":
        removals = type_ii_removals(n, max(round(n * (1 - fraction)), 1))
        plan = Observations.progressive(np.ones(len(removals)), removals)
        return partial(plan.simulate, Truth(truth.cumulative_hazard, partial(inverse_cumulative_hazard, truth)))
    if has_cure(truth):
        raise ValueError(
            "Some of these units never fail. Give censoring follow-up times, as in scipy.stats.uniform(0, 9)."
        )
    return partial(_independent, truth, partial(_proportional_stops, truth, fraction / (1 - fraction)), n)


def _follow_up(censoring: Any) -> Callable[[Array], Array]:
    """The inverse survival function of the censoring times."""
    if isinstance(censoring, int | float):
        raise TypeError(
            "A number for censoring could be a time or a fraction. For a fraction, use censoring='random' with "
            "censored_fraction. For a time, use a narrow distribution such as scipy.stats.uniform(time, 1e-9)."
        )
    follow_up = censoring if hasattr(censoring, "isf") else as_distribution(censoring)
    if not follow_up.support()[0] >= 0:
        raise ValueError(
            "Follow-up times cannot be negative. Use a distribution whose support starts at zero or later."
        )
    return follow_up.isf


@quietly
def _proportional_stops(truth: Distribution, ratio: float, survival: Array) -> Array:
    """Censoring with ``ratio`` times the hazard of failure."""
    return inverse_cumulative_hazard(truth, -np.log(survival) / ratio) if ratio else np.full_like(survival, np.inf)


def _independent(
    truth: Distribution, stops: Callable[[Array], Array], n: int, count: int, rng: np.random.Generator
) -> list[Observations]:
    return right_censored(Observations.of(np.zeros(n)), truth.rvs((count, n), rng), stops(rng.random((count, n))))


def _replicates(
    truth: FamilyMember, held: Mapping[str, float], scheme: schemes.Draw, count: int, rng: np.random.Generator
) -> Maxima:
    return refit(Problem(truth.family, fixed=held), scheme(count, rng), truth.values)


@quietly
def _summarize(
    refits: Maxima, column: int, parameter: Parameter, true: float, critical: float, scale: str | None
) -> dict[str, float]:
    interior, links = refits.status == "interior", refits.values[:, column]
    errors, half_widths = (
        from_link(parameter, links) - true,
        critical * norm(refits.deviations[interior, :, column], axis=1) * [[-1], [1]],
    )
    regular, centres = errors[interior], links[interior]
    if scale == "linear":
        lower, upper = from_link(parameter, centres) + half_widths * link_slope(parameter, centres)
    else:
        lower, upper = from_link(parameter, centres + half_widths)
    summaries = {
        "bias": _mean(regular),
        "mse": _mean(regular**2),
        "coverage": _mean((lower <= true) & (true <= upper)),
        "width": _mean(upper - lower),
        "median_bias": _median(errors[refits.is_usable]),
        "median_abs_error": _median(np.abs(errors[refits.is_usable])),
        "median_width": _median(upper - lower),
    }
    row = {"true": true}
    for name, (value, error) in summaries.items():
        row |= {name: value, f"{name}_se": error}
    return row | {status: np.mean(refits.status == status) for status in STATUSES}


def _mean(values: Array) -> tuple[float, float]:
    series = pd.Series(values, dtype=float)
    return series.mean(), series.sem()


def _median(values: Array) -> tuple[float, float]:
    """The error comes from the order statistics that bound a 95% interval for the median."""
    if not len(values):
        return np.nan, np.nan
    reach = min(0.98 / np.sqrt(len(values)), 0.5)
    lower, middle, upper = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return middle, (upper - lower) / 3.92 if len(values) > 1 else np.nan
