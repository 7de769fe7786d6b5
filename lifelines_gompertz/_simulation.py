"""Monte Carlo studies of the maximum likelihood estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ._data.columns import check_alpha, read_count
from ._data.drawing import right_censored
from ._data.interface import Truth
from ._data.observations import Observations
from ._data.reading_rows import read_removals, type_ii_removals
from ._distribution.distribution import Distribution, FamilyMember, has_cure, inverse_cumulative_hazard
from ._fitters.access import as_distribution
from ._likelihood.parameters import Parameter, from_link, link_slope, to_link
from ._likelihood.problem import Problem
from ._optimize.maxima import STATUSES, Maxima
from ._resampling import schemes
from ._resampling.parallel import replicate
from ._resampling.refits import refit
from ._results.solution import norm
from ._typing import Array, Column, ModelLike, Numeric, Seed
from ._warnings import quietly, warn, withholding_warnings

_BASIS = (
    "bias, mse, coverage and width are over interior fits alone. The medians of the errors are over interior, "
    "boundary and unidentified fits. The last five columns are shares of all replicates."
)
# A quantity's range is seen by moving each link by these steps. The first two show whether it moves at all.
_PROBES = (-0.1, 0.1, -3.0, 3.0, -10.0, 10.0)
# A relative change that is only rounding error.
_ROUNDING = 1e-10


def simulation_study(
    model: ModelLike,
    sample_sizes: int | Sequence[int],
    n_replicates: int = 1000,
    *,
    censoring: Any = None,
    censored_fraction: float | None = None,
    stop_time: float | None = None,
    removals: Column = None,
    quantities: Mapping[str, Callable[[Distribution], Numeric]] | None = None,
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
    censoring : {"type_i", "type_ii", "random"} or distribution, optional
        Stop each test at a time or at a failure, or censor each unit independently: with a hazard
        proportional to the model's, or at a time drawn from the given distribution, which may be SciPy's.
    censored_fraction : float, optional
        The share censored. A "type_i" test stops at the time to which this share survives.
    stop_time : float, optional
        When a Type I test stops, in place of ``censored_fraction``.
    removals : array-like, optional
        For a progressive Type II test, the survivors withdrawn at each failure. With the failures,
        they add up to the sample size.
    quantities : mapping of str to callable, optional
        Functions of a distribution, such as ``{"B10": lambda model: model.ppf(0.1)}``. Each gets rows
        like a parameter's, for its delta-method intervals.
    fixed : list of str
        Parameters to hold at their true values, besides those that a fitted model holds.
    alpha : float
        One minus the level of the intervals, which are those of ``summary`` for a parameter.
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

    free = [column for column, name in enumerate(truth.family.names) if name not in held]
    functions = _Quantities(truth, {} if quantities is None else quantities)
    targets = functions.as_parameters(free)

    draws = [_scheme(truth, n, censoring, censored_fraction, stop_time, removals) for n in sizes]
    jobs = [(partial(_replicates, functions, held, draw), n) for draw, n in zip(draws, sizes, strict=True)]
    rows = {}
    for n, chunks in zip(sizes, replicate(jobs, count, rng, n_jobs, progress, "Simulation"), strict=True):
        refits = Maxima.join([each for each, _ in chunks])
        for column in free:
            parameter, links = truth.family.parameters[column], refits.values[:, column]
            reaches = critical * _link_errors(refits, column)
            rows[n, parameter.name] = _summarize(refits, links, reaches, parameter, true[parameter.name], scale)
        figures = np.concatenate([each for _, each in chunks]).T
        for (target, value), (estimates, errors) in zip(targets, figures, strict=True):
            target, links, errors = _on_link(target, refits, estimates, errors)
            rows[n, target.name] = _summarize(refits, links, critical * errors, target, value, scale)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["n", "parameter"])
    table.attrs.update(basis=_BASIS, alpha=alpha, n_replicates=count)
    return table


def _scheme(
    truth: Distribution, n: int, censoring: Any, fraction: float | None, stop_time: float | None, removals: Column
) -> schemes.Draw:
    if sum(each is not None for each in (fraction, stop_time, removals)) > 1:
        raise ValueError("censored_fraction, stop_time and removals each say when a test stops. Give only one.")
    if removals is not None:
        if censoring not in (None, "type_ii"):
            raise ValueError("removals describe a progressive Type II test. Leave censoring out.")
        return _progressive(truth, n, read_removals(removals).array)
    if stop_time is not None:
        if censoring not in (None, "type_i"):
            raise ValueError("stop_time describes a Type I test. Leave censoring out.")
        if not (isinstance(stop_time, Real) and 0 < float(stop_time) < np.inf):
            raise ValueError(f"stop_time must be one positive, finite time, not {stop_time!r}.")
        return partial(_independent, truth, partial(np.full_like, fill_value=stop_time), n)
    if not isinstance(censoring, str):
        if fraction is not None:
            raise ValueError("censored_fraction goes with censoring='type_i', 'type_ii' or 'random'.")
        if censoring is not None:
            return partial(_independent, truth, _follow_up(censoring), n)
        fraction = 0.0
    elif censoring not in ("type_i", "type_ii", "random"):
        raise ValueError(f"censoring must be 'type_i', 'type_ii', 'random' or a distribution, not {censoring!r}.")
    if fraction is None or not 0 <= fraction < 1:
        raise ValueError(f"censoring={censoring!r} needs a censored_fraction from 0 up to 1, not {fraction!r}.")
    if censoring == "type_ii":
        return _progressive(truth, n, type_ii_removals(n, max(round(n * (1 - fraction)), 1)))
    if censoring == "type_i":
        if has_cure(truth) and fraction <= (cured := truth.sf(np.inf)):
            raise ValueError(f"A share of {cured:.3g} never fails, so censored_fraction must be above that.")
        return partial(_independent, truth, partial(np.full_like, fill_value=truth.isf(fraction)), n)
    if has_cure(truth):
        raise ValueError(
            "Some of these units never fail. Give a stop_time, or follow-up times, as in scipy.stats.uniform(0, 9)."
        )
    return partial(_independent, truth, partial(_proportional_stops, truth, fraction / (1 - fraction)), n)


def _progressive(truth: Distribution, n: int, removals: Array) -> schemes.Draw:
    if (total := len(removals) + removals.sum()) != n:
        raise ValueError(
            f"{len(removals)} failures and {removals.sum():g} removals add up to {total:g} units, not the sample "
            f"size of {n}. Give one number for each failure, and let the last withdraw every survivor."
        )
    plan = Observations.progressive(np.ones(len(removals)), removals)
    return partial(plan.simulate, Truth(truth.cumulative_hazard, partial(inverse_cumulative_hazard, truth)))


def _follow_up(censoring: Any) -> Callable[[Array], Array]:
    """The inverse survival function of the censoring times."""
    if isinstance(censoring, int | float):
        raise TypeError(
            "A number for censoring could be a time or a fraction. For a fraction, use censoring='random' with "
            "censored_fraction. For a time, use stop_time."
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


@dataclass(frozen=True)
class _Quantities:
    """Functions of a distribution, as one vector that depends on the values of its parameters."""

    truth: FamilyMember
    functions: Mapping[str, Callable[[Distribution], Numeric]]

    def __post_init__(self) -> None:
        if not (isinstance(self.functions, Mapping) and all(map(callable, self.functions.values()))):
            raise TypeError("quantities maps names to functions, as in {'B10': lambda model: model.ppf(0.1)}.")

    def parts(self, model: Distribution) -> dict[str, Array]:
        with withholding_warnings():
            return {name: np.ravel(function(model)).astype(float) for name, function in self.functions.items()}

    def at(self, values: Array) -> Array:
        return np.concatenate([np.empty(0), *self.parts(FamilyMember(self.truth.family, values)).values()])

    @quietly
    def as_parameters(self, free: list[int]) -> list[tuple[Parameter, float]]:
        """Each entry with the range that it keeps to as the free parameters move, and its true value."""
        parts = self.parts(self.truth)
        true = np.concatenate([np.empty(0), *parts.values()])
        names = [name if len(part) == 1 else f"{name}[{i}]" for name, part in parts.items() for i in range(len(part))]
        probes = np.array([[self._probe(column, step, len(true)) for column in free] for step in _PROBES])
        targets = []
        for name, value, seen in zip(names, true.tolist(), np.moveaxis(probes, -1, 0), strict=True):
            if name in self.truth.family.names:
                raise ValueError(f"The quantity {name!r} has the name of a parameter. Give it another.")
            if not np.isfinite(value):
                raise ValueError(f"The quantity {name!r} is {value} at the truth. Study one that is finite.")
            if np.allclose(seen[:2], value, rtol=_ROUNDING, atol=0):
                raise ValueError(f"The quantity {name!r} does not depend on the free parameters, so it has no error.")
            targets.append((_within(Parameter(name, upper=1.0), np.append(seen, value)), value))
        return targets

    def _probe(self, column: int, step: float, size: int) -> Array:
        values = self.truth.values.copy()
        values[column] = step + np.nan_to_num(values[column], posinf=0.0, neginf=0.0)
        try:
            return self.at(values)
        except (ArithmeticError, ValueError):  # The user's function need not be defined so far out.
            return np.full(size, np.nan)

    @quietly
    def estimated(self, refits: Maxima) -> Array:
        """For each fit, the estimates and then their standard errors by the delta method."""
        figures = np.full((len(refits.status), 2, len(self.at(self.truth.values))), np.nan)
        for row in np.flatnonzero(refits.is_usable) if self.functions else ():
            figures[row, 0] = self.at(refits.values[row])
            if refits.status[row] == "interior":
                ahead, behind = (np.array(list(map(self.at, side))) for side in refits.neighbours[row])
                figures[row, 1] = norm((ahead - behind) / (2 * refits.fractions[row, :, None]))
        return figures


def _within(target: Parameter, values: Array) -> Parameter:
    """With its range widened to hold these values: from a share, to a positive number, to any."""
    if (values < 0).any():
        return replace(target, lower=-np.inf, upper=np.inf)
    return replace(target, upper=np.inf) if (values > 1).any() else target


@quietly
def _on_link(target: Parameter, refits: Maxima, estimates: Array, errors: Array) -> tuple[Parameter, Array, Array]:
    """A quantity as a parameter, with its estimates and their errors on the scale of its link."""
    if n_lost := (~np.isfinite(estimates + errors) & (refits.status == "interior")).sum():
        warn(f"{target.name} has no finite interval in {n_lost} interior fits. They count as misses, with no width.")
    target = _within(target, estimates)
    links = to_link(target, estimates)
    return target, links, np.where(errors == 0, 0.0, errors / link_slope(target, links))


@quietly
def _link_errors(refits: Maxima, column: int) -> Array:
    return norm(refits.deviations[..., column], axis=1)


def _replicates(
    quantities: _Quantities, held: Mapping[str, float], scheme: schemes.Draw, count: int, rng: np.random.Generator
) -> tuple[Maxima, Array]:
    truth = quantities.truth
    refits = refit(Problem(truth.family, fixed=held), scheme(count, rng), truth.values)
    return refits, quantities.estimated(refits)


@quietly
def _summarize(
    refits: Maxima, links: Array, reaches: Array, parameter: Parameter, true: float, scale: str | None
) -> dict[str, float]:
    """``links`` and ``reaches`` are each replicate's estimate and the half-width of its interval, on the link."""
    interior, errors = refits.status == "interior", from_link(parameter, links) - true
    regular, centres, half_widths = errors[interior], links[interior], reaches[interior] * [[-1], [1]]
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
    if not len(values := values[~np.isnan(values)]):
        return np.nan, np.nan
    reach = min(0.98 / np.sqrt(len(values)), 0.5)
    lower, middle, upper = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return middle, (upper - lower) / 3.92 if len(values) > 1 else np.nan
