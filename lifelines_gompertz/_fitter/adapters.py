"""Treating any lifelines parametric fitter like one of ours."""

import copy
import warnings
from typing import Any, cast

import numpy as np
import pandas as pd
from lifelines import ExponentialFitter, LogLogisticFitter, LogNormalFitter, WeibullFitter
from lifelines.fitters import ParametricUnivariateFitter
from lifelines.utils import CensoringType

from .._distribution.distribution import Distribution, FamilyMember
from .._estimation.checks import check_failures_at_zero
from .._estimation.fit import Fit
from .._estimation.life_table import LifeTable
from .._estimation.model import Model
from .._estimation.sample import Sample, likelihood_of
from .._input.observations import Observations, read_observations
from .._registry import get_fitter
from .._typing import Array, ModelLike
from .._warnings import warn
from .base import LifetimeFitter
from .foreign import foreign_model, without_data
from .options import spanning
from .reporting import NotFittedError
from .restated import RESTATED

LIFELINES_MODELS = {
    "exponential": ExponentialFitter,
    "weibull": WeibullFitter,
    "log_normal": LogNormalFitter,
    "log_logistic": LogLogisticFitter,
}


def named_fitter(name: str) -> type[Any]:
    return LIFELINES_MODELS.get(name) or get_fitter(name)


def resolve(model: Any) -> Any:
    """An instance, from a name, a class or an instance."""
    model = named_fitter(model) if isinstance(model, str) else model
    return model() if isinstance(model, type) else model


def model_of(fitter: Any) -> tuple[Model, dict[str, float]]:
    """The family of a fitter, and the parameters that it holds fixed."""
    if isinstance(fitter, LifetimeFitter):
        return fitter._model, fitter._model.checked(fitter.fixed)
    if not isinstance(fitter, ParametricUnivariateFitter):
        found = f"the class {fitter.__name__}" if isinstance(fitter, type) else f"a {type(fitter).__name__}"
        raise TypeError(
            f"Expected a parametric univariate model, not {found}. Pass a fitted one, such as EGDFitter().fit(...), "
            "or where no data are needed a distribution of this package, such as EGDFitter.distribution(...)."
        )
    if type(fitter) in RESTATED:
        return RESTATED[type(fitter)], {}
    return foreign_model(
        fitter, lambda name: getattr(type(fitter), name) is not getattr(ParametricUnivariateFitter, name)
    ), {}


def _fitted_values(fitter: Any) -> Array:
    if not hasattr(fitter, "_fitted_parameters_"):
        raise NotFittedError.of(fitter)
    return fitter._fitted_parameters_


def as_distribution(model: ModelLike) -> Distribution:
    if isinstance(model, Distribution):
        return model
    if isinstance(model, LifetimeFitter):
        return model.distribution_
    return FamilyMember(model_of(model)[0], _fitted_values(model))


def data_of(fitter: Any, purpose: str) -> Observations | LifeTable:
    """What a fitter was fitted to. ``purpose`` names the need, for the error if that is gone."""
    if isinstance(fitter, LifetimeFitter):
        return fitter._original_data(purpose)
    as_distribution(fitter)
    if isinstance(fitter, Distribution):
        raise TypeError(f"{purpose} needs a model that was fitted to data, not a distribution.")
    censoring = CensoringType.str_censoring_type(fitter)
    times = (fitter.lower_bound, fitter.upper_bound) if censoring == "interval" else (fitter.durations,)
    return read_observations(censoring, times, fitter.event_observed != 0, fitter.entry, fitter.weights)


def rows_of(fitter: Any, purpose: str) -> Observations:
    return fitter._rows(purpose) if isinstance(fitter, LifetimeFitter) else cast(Observations, data_of(fitter, purpose))


def fit_of(fitter: Any) -> Fit:
    """Our fit behind a fitter. One of lifelines' own is refitted, starting from its estimates."""
    if isinstance(fitter, LifetimeFitter):
        return fitter._fitted
    sample = likelihood_of(data_of(fitter, "This analysis"))
    model, fixed = model_of(fitter)
    fit = Fit.to(sample, model, fixed, _fitted_values(fitter)[None, None])
    if (gain := fit.log_likelihood - fitter.log_likelihood_) > 0.01:
        message = f"{type(fitter).__name__} stopped {gain:.3g} short of the maximum log-likelihood, which is used here."
        warn(message)
    return fit


def fitted_copy(fitter: Any, rows: Observations, label: str) -> tuple[Any, Fit]:
    """A copy of the fitter, fitted by our search, and that fit."""
    (model, fixed), twin = model_of(fitter), without_data(fitter)
    method = "fit" if rows.censoring == "right" else f"fit_{rows.censoring}_censoring"
    if getattr(type(twin), method) not in (
        getattr(LifetimeFitter, method),
        getattr(ParametricUnivariateFitter, method),
    ):
        # A model with a fit of its own may do more in it than maximize.
        times = (rows.lower, rows.upper) if rows.censoring == "interval" else (rows.durations,)
        twin = copy.deepcopy(twin)
        getattr(twin, method)(*times, rows.exact, entry=rows.entry, weights=rows.weights, label=label)
        return twin, fit_of(twin)
    check_failures_at_zero(model, fixed, rows)
    fit = Fit.to(Sample.of(rows), model, fixed)
    if isinstance(twin, LifetimeFitter):
        twin._adopt(fit, rows, label=label)
    else:
        _impose(fit, twin, rows, label)
    return twin, fit


def _impose(fit: Fit, twin: Any, rows: Observations, label: str) -> None:
    """Let lifelines fill in a fitter as if its own optimizer had found this solution."""
    values = fit.values
    twin._censoring_type = CensoringType(rows.censoring)
    if rows.censoring == "interval":
        twin.lower_bound, twin.upper_bound = rows.lower, rows.upper
    else:
        twin.durations = rows.durations
    bounds = {"right": (rows.lower, None), "left": (None, rows.upper), "interval": (rows.lower, rows.upper)}
    twin._fit_model = lambda *_, **__: (values, fit.log_likelihood, np.eye(len(values)))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        twin._fit(bounds[rows.censoring], rows.exact, spanning(rows), label, entry=rows.entry, weights=rows.weights)
    del twin._fit_model, twin._hessian_
    twin.variance_matrix_ = pd.DataFrame(fit.covariance, index=fit.model.names, columns=fit.model.names)
