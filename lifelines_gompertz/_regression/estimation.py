"""Fitting a baseline and coefficients together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._estimation.estimates import Estimates, estimate
from .._estimation.fit import Fit
from .._estimation.model import Model, Parameter
from .._estimation.search import Options
from .._input.observations import Observations
from .._typing import Array
from .._warnings import quietly, warn
from .likelihood import CovariateObjective, CovariateSample
from .link import Link

_PILOT_ROWS = 2000


@dataclass(frozen=True)
class Regression:
    """A fit whose baseline describes the subject at ``origin``."""

    link: Link
    baseline: Model
    fit: Fit
    origin: Array
    null_log_likelihood: float

    @property
    def shape(self) -> Array:
        return self.fit.values[: len(self.baseline.names)]

    def predictor(self, matrix: Array) -> Array:
        return (matrix - self.origin) @ self.fit.values[len(self.baseline.names) :]

    @cached_property
    def at_zero(self) -> Fit:
        """The same fit, with the baseline of a subject whose covariates are all zero."""
        absorb, cut = self.link.absorber(self.baseline, self.fit.fixed), len(self.baseline.names)
        if absorb is None:
            return self.fit

        @quietly
        def moved(values: Array) -> Array:
            eta = -(values[..., cut:] @ self.origin)[..., None]
            return np.concatenate([absorb(values[..., :cut], eta), values[..., cut:]], -1)

        values, diagnosis = moved(self.fit.values), self.fit.diagnosis
        if (np.isinf(values) | ((values == 0) & (self.fit.values != 0))).any():
            words = "The baseline at zero is too remote to print: centre the covariates. The coefficients hold."
            diagnosis = replace(diagnosis, message=f"{diagnosis.message} {words}")
        return replace(self.fit, values=values, neighbours=moved(self.fit.neighbours), diagnosis=diagnosis)


def with_coefficients(baseline: Model, names: Sequence[str]) -> Model:
    if clash := set(names) & set(baseline.names):
        raise ValueError(f"The column {clash.pop()!r} has the name of a parameter of {baseline.name}. Rename it.")
    coefficients = tuple(Parameter(name, (0, 0), lower=-np.inf) for name in names)
    starts = partial(_padded, baseline.starts, len(names)) if baseline.starts else None
    late = tuple(start + (0.0,) * len(names) for start in baseline.late_entry_starts)
    return replace(baseline, parameters=baseline.parameters + coefficients, starts=starts, late_entry_starts=late)


def _padded(starts: Callable[[Array, Array], Any], count: int, first: Array, last: Array) -> list[Any]:
    return [(*start, *[0.0] * count) for start in starts(first, last)]


def regress(
    link: Link,
    baseline: Model,
    fixed: Mapping[str, float],
    rows: Observations,
    matrix: Array,
    names: Sequence[str],
    penalizer: Array,
    robust: bool,
    start: Array | None,
    options: Options,
) -> Regression:
    """The search works on standardized covariates, and the result is on the user's scale."""
    model, cut = with_coefficients(baseline, names), len(baseline.names)
    # One order for any order of the rows. An irrational mix of the columns breaks ties faster than each in turn.
    mix = matrix @ np.exp(-np.arange(len(names)) / 7) + np.pi * rows.weights + np.e * rows.entry
    order = np.lexsort((mix, rows.lower, rows.upper))
    rows, matrix, total = rows.take(order), matrix[order], rows.weights.sum()
    mean = rows.weights @ matrix / total
    spread = np.sqrt(rows.weights @ (matrix - mean) ** 2 / (total - 1 if total >= 2 else total))
    origin = mean if link.absorber(baseline, fixed) else 0 * mean
    if remote := np.compress(np.abs(mean - origin) > 10 * spread, names).tolist():
        message = (
            f"The columns {remote} lie far from zero. This baseline cannot absorb a shift, so that distorts their "
            "effects. Subtract a typical value from each."
        )
        warn(message)
    data = CovariateSample(rows, (matrix - origin) / spread, link, penalizer * total)
    units = np.append(np.ones(cut), spread)

    null = estimate(baseline, data.marginal, fixed, None, options)
    starts = np.append(null.values, np.zeros(len(names)))[None]
    found = null
    if names:
        found = _search(
            model, baseline, data, fixed, starts if start is None else np.vstack([starts, start * units]), options
        )
    fit = Fit.of(model, fixed, found)
    if robust and fit.is_usable:
        fit = Fit.of(model, fixed, replace(found, spread=_sandwich(fit, data) @ found.spread))
    log_likelihood = fit.log_likelihood + data.penalty @ fit.values[cut:] ** 2 / 2
    fit = replace(
        fit, values=fit.values / units, neighbours=fit.neighbours / units, log_likelihood=float(log_likelihood)
    )
    return Regression(link, baseline, fit, origin, float(null.log_likelihood[0]) if null.usable[0] else np.nan)


def _search(
    model: Model, baseline: Model, data: CovariateSample, fixed: Mapping[str, float], starts: Array, options: Options
) -> Estimates:
    """Search widely on a pilot sample, then for the baseline alone on every row, and finish from both."""
    pilot = estimate(model, _thinned(data), fixed, starts[None], options, CovariateObjective)
    coefficients = data.split(pilot.values[0])[1]
    alone = estimate(baseline, data.given(np.nan_to_num(coefficients)), fixed, None, options)
    starts = np.array([pilot.values[0], np.append(alone.values[0], coefficients)])
    if len(data.matrix) > _PILOT_ROWS and alone.usable[0] and pilot.usable[0]:
        with np.errstate(all="ignore"):
            heights = data.log_likelihood(model, list(starts.T[:, None, :, None]), np.zeros(1))[0]
        starts = starts[[np.fmax(heights, -np.inf).argmax()]]
    final = estimate(model, data, fixed, starts[None], replace(options, thoroughness=0), CovariateObjective)
    return replace(final, spike_elsewhere=final.spike_elsewhere | (pilot.spike_elsewhere & final.usable))


def _thinned(data: CovariateSample) -> CovariateSample:
    """Failures and survivors that stand for the rest. Unusual rows, as of a rare category, are the likelier kept."""
    rows = data.rows
    if len(rows.weights) <= _PILOT_ROWS:
        return data
    kept, weights = [], []
    squares = (data.matrix - data.matrix.mean(axis=0)) ** 2
    leverage = 1 + (squares / squares.mean(axis=0)).mean(axis=1)
    for group in (np.flatnonzero(rows.upper < np.inf), np.flatnonzero(rows.upper == np.inf)):
        if len(group):
            reached = (rows.weights * leverage)[group].cumsum()
            share = reached[-1] / (_PILOT_ROWS // 2)
            chosen, counts = np.unique(
                np.searchsorted(reached, np.arange(share / 2, reached[-1], share)), return_counts=True
            )
            kept.append(group[chosen])
            weights.append(counts * share / leverage[group[chosen]])
    chosen = np.concatenate(kept)
    return replace(data, rows=replace(rows.take(chosen), weights=np.concatenate(weights)), matrix=data.matrix[chosen])


def _sandwich(fit: Fit, data: CovariateSample) -> Array:
    """The root of the scores' covariance, in units of the model-based standard errors."""
    if not len(fit.fractions):
        return np.empty((0, 0))
    scores = fit.deviations(partial(data.row_log_likelihoods, fit.model))
    weights = np.concatenate([block.rows.weights for block in data.blocks])
    # Whole weights count units. Others are sampling weights, which scale one unit's score.
    variances, directions = np.linalg.eigh(
        scores * (weights**2 if data.rows.has_fractional_weights else weights) @ scores.T
    )
    return (directions * np.sqrt(variances.clip(0))).T
