"""Fitting many data sets in one batch, and keeping count of how each fit ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .._estimation.estimates import estimate
from .._estimation.fit import Fit, neighbours, norm
from .._estimation.life_table import LifeTable
from .._estimation.model import Model
from .._estimation.sample import Sample
from .._fitter.adapters import fit_of
from .._input.observations import Observations
from .._typing import Array
from .._warnings import warn


@dataclass(frozen=True)
class Refits:
    """One row per data set. The figures of an unusable fit are NaN."""

    values: Array
    standard_errors: Array
    log_likelihood: Array
    status: Array

    @classmethod
    def of(cls, model: Model, fixed: Mapping[str, float], data_sets: Sequence[Any], start: Array) -> "Refits":
        """``start`` joins the usual starting points."""
        count = len(data_sets)
        values, errors = np.full((2, count, len(model.names)), np.nan)
        refits = cls(values, errors, np.full(count, np.nan), np.full(count, "failed", dtype="U12"))
        rows = np.flatnonzero([data is not None and data.has_failures for data in data_sets])
        if len(rows):
            found = estimate(model, _stack([data_sets[row] for row in rows.tolist()]), fixed, start[None, None])
            around, fractions = neighbours(model, fixed, found)
            with np.errstate(all="ignore"):
                spread = norm((around[:, 0] - around[:, 1]) / (2 * fractions[..., None]), axis=1)
            refits.status[rows] = np.where(found.usable | (found.status == "unbounded"), found.status, "failed")
            kept, usable = rows[found.usable], found.usable
            values[kept], errors[kept] = found.values[usable], spread[usable]
            refits.log_likelihood[kept] = found.log_likelihood[usable]
        return refits

    @classmethod
    def like(cls, fit: Fit, data_sets: Sequence[Any]) -> "Refits":
        return cls.of(fit.model, fit.fixed, data_sets, fit.values)

    @classmethod
    def join(cls, chunks: Sequence["Refits"]) -> "Refits":
        return cls(*(np.concatenate([getattr(chunk, field.name) for chunk in chunks]) for field in fields(cls)))

    @property
    def usable(self) -> Array:
        return ~np.isnan(self.log_likelihood)

    @property
    def at_edge(self) -> Array:
        """Boundary and unidentified fits, whose curves are still right."""
        return self.usable & (self.status != "interior")


def usable_fit(fitter: Any, purpose: str) -> Fit:
    fit = fit_of(fitter)
    if not fit.is_usable:
        raise ValueError(f"{purpose} needs a usable fit. This one is {fit.diagnosis}")
    return fit


def warn_of_losses(n_failed: int, n_resamples: int) -> None:
    if n_failed > 0.05 * n_resamples:
        message = f"{n_failed} of {n_resamples} resamples gave no usable result and are left out, which may bias this."
        warn(message)


def rows_per_resample(data: Observations | LifeTable) -> float:
    if isinstance(data, LifeTable):
        return data.size
    return max(data.counts[0], int(np.count_nonzero(data.weights)) if data.has_fractional_weights else 1)


def monte_carlo_p(observed: Array | float, simulated: Array) -> Array:
    """The share of resamples at least as extreme, counting the data as one of them."""
    valid = (~np.isnan(simulated)).sum(axis=0)
    return np.where(np.isnan(observed) | (valid == 0), np.nan, (1 + (simulated >= observed).sum(axis=0)) / (1 + valid))


def _stack(data_sets: Sequence[Any]) -> Sample | LifeTable:
    if isinstance(data_sets[0], LifeTable):
        return replace(data_sets[0], deaths=np.concatenate([table.deaths for table in data_sets]))
    return Sample.stack([Sample.of(rows) for rows in data_sets])
