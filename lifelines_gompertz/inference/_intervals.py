"""Intervals for the parameters and for anything computed from a distribution."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from .._analyses import schemes
from .._analyses.parallel import replicate
from .._analyses.refits import Refits, rows_per_resample, usable_fit, warn_of_losses
from .._distribution.distribution import FamilyMember
from .._estimation.fit import Fit, norm
from .._fitter.adapters import data_of
from .._fitter.options import check_alpha
from .._input.observations import read_count
from .._typing import Array, Numeric, Seed
from .._warnings import withholding_warnings

Quantity: TypeAlias = Callable[..., Numeric] | Mapping[str, Callable[..., Numeric]] | None
_SCALES: dict[str, tuple[Callable[..., Array], Callable[..., Array]]] = {
    "linear": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logit": (logit, expit),
}


def bootstrap_intervals(
    fit: Any,
    quantity: Quantity = None,
    *,
    n_resamples: int = 999,
    alpha: float | None = None,
    method: str | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Percentile bootstrap intervals.

    Parameters
    ----------
    fit : fitted model, or list of them
        Several fits are taken as independent, as for stress and strength.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array. By default, the parameters.
    n_resamples : int
    alpha : float, optional
        One minus the level. By default, the first fit's.
    method : {"parametric", "cases"}, optional
        Simulate from the fit under the data's own censoring scheme, or draw units with replacement.
        The default is parametric, except for left or interval censoring and fractional weights.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        joblib workers. The result does not depend on their number.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    DataFrame
        ``estimate``, ``lower`` and ``upper``. ``n_boundary`` counts refits at an edge, which are
        used. ``n_failed`` counts those left out: unusable fits, and undefined values.
    """
    if method not in (None, "parametric", "cases"):
        raise ValueError(f"method must be 'parametric' or 'cases', not {method!r}.")
    target, count = _Target(fit, quantity, alpha), read_count(n_resamples, "n_resamples")
    data = [data_of(each, "A bootstrap") for each in target.fitters]
    draws = [
        schemes.cases(rows)
        if method == "cases" or (method is None and schemes.why_not_simulated(rows))
        else schemes.parametric(solution, rows)
        for solution, rows in zip(target.fits, data, strict=True)
    ]
    job = partial(_resample, target.fits, draws, quantity, len(target.index)), max(map(rows_per_resample, data))
    chunks = replicate([job], count, rng, n_jobs, progress, "Bootstrap")[0]
    values, at_edge = (np.concatenate(part) for part in zip(*chunks, strict=True))
    n_failed = np.isnan(values).sum(axis=0)
    warn_of_losses(n_failed.max(initial=0), count)
    lower, upper = np.reshape([_percentiles(column, target.alpha) for column in values.T], (-1, 2)).T
    table = {"estimate": target.estimate, "lower": lower, "upper": upper, "n_boundary": at_edge.sum()}
    return pd.DataFrame({**table, "n_failed": n_failed}, index=target.index)


def delta_intervals(
    fit: Any, quantity: Quantity = None, *, alpha: float | None = None, scale: str = "linear"
) -> pd.DataFrame:
    """Delta-method intervals: quick, and good in large samples. They need no data, so a loaded fit will do.

    Parameters
    ----------
    fit : fitted model, or list of them
        Several fits are taken as independent, as for stress and strength.
    quantity : callable or mapping of str to callable, optional
        Takes one distribution per fit, and returns a number or an array. By default, the parameters.
    alpha : float, optional
        One minus the level. By default, the first fit's.
    scale : {"linear", "log", "logit"}
        Where the interval is symmetric. Use "log" for a time, and "logit" for a probability.

    Returns
    -------
    DataFrame
        ``estimate``, ``se``, ``lower`` and ``upper``.
    """
    if scale not in _SCALES:
        raise ValueError(f"scale must be one of {', '.join(_SCALES)}, not {scale!r}.")
    target, (forward, back) = _Target(fit, quantity, alpha), _SCALES[scale]
    fits, centres = target.fits, [each.values for each in target.fits]

    def error(transform: Callable[[Array], Array]) -> Array:
        def moved(which: int, values: Array) -> Array:
            return transform(_evaluate(fits, quantity, [*centres[:which], values, *centres[which + 1 :]]))

        errors = norm(np.concatenate([each.deviations(partial(moved, which)) for which, each in enumerate(fits)]))
        return errors if quantity else np.where(target.index.isin(fits[0].diagnosis.parameters), np.nan, errors)

    with np.errstate(all="ignore"):
        centre = forward(target.estimate)
        if (np.isnan(centre) & ~np.isnan(target.estimate)).any():
            raise ValueError(f"An estimate lies outside the range of the {scale} scale. Use scale='linear'.")
        half_width = ndtri(1 - target.alpha / 2) * error(forward)
        lower, upper = back(centre - half_width), back(centre + half_width)
    table = {"estimate": target.estimate, "se": error(np.asarray), "lower": lower, "upper": upper}
    return pd.DataFrame(table, index=target.index)


class _Target:
    """What an interval is wanted for."""

    def __init__(self, fit: Any, quantity: Quantity, alpha: float | None) -> None:
        self.fitters = list(fit) if isinstance(fit, list | tuple) else [fit]
        self.fits = [usable_fit(each, "An interval") for each in self.fitters]
        self.alpha = check_alpha(self.fitters[0].alpha if alpha is None else alpha)
        if quantity is None and len(self.fits) != 1:
            raise ValueError("Give a quantity that takes one distribution for each of the fits.")
        if quantity is None:
            parts = dict(zip(self.fits[0].model.names, self.fits[0].values[:, None], strict=True))
            parts = {name: part for name, part in parts.items() if name not in self.fits[0].fixed}
        else:
            parts = _parts(self.fits, quantity, [each.values for each in self.fits])
        self.estimate = np.concatenate([np.empty(0), *parts.values()])
        self.index = pd.Index(
            [name if len(part) == 1 else f"{name}[{i}]" for name, part in parts.items() for i in range(len(part))]
        )


def _parts(fits: Sequence[Fit], quantity: Quantity, values: Sequence[Array]) -> dict[str, Array]:
    name = getattr(quantity, "__name__", "quantity").replace("<lambda>", "quantity")
    functions: Mapping[str, Any] = quantity if isinstance(quantity, Mapping) else {name: quantity}
    if not all(map(callable, functions.values())):
        raise TypeError("A quantity is a function of a distribution, such as lambda d: d.ppf(0.1).")
    distributions = [FamilyMember(fit.model, each) for fit, each in zip(fits, values, strict=True)]
    return {name: np.ravel(function(*distributions)).astype(float) for name, function in functions.items()}


def _evaluate(fits: Sequence[Fit], quantity: Quantity, values: Sequence[Array]) -> Array:
    if quantity is None:
        return values[0][fits[0].is_free]
    with withholding_warnings():
        return np.concatenate(list(_parts(fits, quantity, values).values()))


def _resample(
    fits: Sequence[Fit],
    draws: Sequence[schemes.Scheme],
    quantity: Quantity,
    width: int,
    count: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    refits = [Refits.like(fit, draw(count, rng)) for fit, draw in zip(fits, draws, strict=True)]
    usable, values = np.all([each.usable for each in refits], axis=0), np.full((count, width), np.nan)
    for row in np.flatnonzero(usable):
        values[row] = _evaluate(fits, quantity, [each.values[row] for each in refits])
    return values, usable & np.any([each.at_edge for each in refits], axis=0)


def _percentiles(values: Array, alpha: float) -> Array:
    """Order statistics, without interpolation, so that an infinite value stays infinite."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.full(2, np.nan)
    rank = max(int((len(ordered) + 1) * alpha / 2 + 1e-9), 1)
    return ordered[[rank - 1, -rank]]
