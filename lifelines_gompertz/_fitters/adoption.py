"""Making any lifelines parametric model one of ours, so that it is fitted by our search."""

from collections.abc import Callable
from functools import cache
from typing import Any

import lifelines
import numpy as np
from lifelines.fitters import ParametricUnivariateFitter

from .._registry import built_in, get_fitter
from .curves import Prediction
from .plugins import without_data
from .univariate import LifetimeFitter

#: lifelines' own formulas are clipped near zero and in the tail, so these are restated in logs.
RESTATED = {
    lifelines.ExponentialFitter: "exponential",
    lifelines.WeibullFitter: "weibull",
    lifelines.LogNormalFitter: "log_normal",
    lifelines.LogLogisticFitter: "log_logistic",
    lifelines.GeneralizedGammaFitter: "generalized_gamma",
}


def resolve(model: Any) -> LifetimeFitter:
    """An unfitted model of ours, from a name, a class or an instance, which is left as it was."""
    if isinstance(model, str):
        model = built_in(model) if model in RESTATED.values() else get_fitter(model)
    fitter = model() if isinstance(model, type) and issubclass(model, ParametricUnivariateFitter) else model
    if isinstance(fitter, LifetimeFitter):
        return without_data(fitter)
    if isinstance(fitter, Prediction) or not isinstance(fitter, ParametricUnivariateFitter):
        found = f"the class {fitter.__name__}" if isinstance(fitter, type) else f"a {type(fitter).__name__}"
        raise TypeError(f"Expected a parametric univariate model, such as 'gompertz' or EGDFitter(), not {found}.")
    return CONVERSIONS.get(type(fitter), _adopted)(fitter)


def _restated(fitter: ParametricUnivariateFitter) -> LifetimeFitter:
    return built_in(RESTATED[type(fitter)])(fitter.alpha, fitter.label)


#: For each of lifelines' classes that has a twin here, how to make that. Any other is adopted as it is.
CONVERSIONS: dict[type, Callable[[ParametricUnivariateFitter], LifetimeFitter]] = dict.fromkeys(RESTATED, _restated)


def _adopted(fitter: ParametricUnivariateFitter) -> LifetimeFitter:
    twin, margin = without_data(fitter), fitter._MIN_PARAMETER_VALUE
    for name in (*LifetimeFitter._FIT_ATTRIBUTES, "_fitted_parameters_", "_hessian_"):
        vars(twin).pop(name, None)
    twin.__class__ = adopting_class(fitter.__class__, LifetimeFitter)
    twin.fixed = {}
    # lifelines has moved each bound inwards by its margin.
    twin._bounds = [(_moved(lower, -margin), _moved(upper, margin)) for lower, upper in fitter._bounds]
    twin._compare_to_values = getattr(fitter, "_compare_to_values", np.zeros(len(twin._bounds)))
    return twin


def _moved(bound: float | None, shift: float) -> float | None:
    return None if bound is None else round(bound + shift, 14)


@cache
def adopting_class(cls: type, ours: type) -> type:
    """A subclass of both. The model's own methods come first, and ours before lifelines' defaults."""
    namespace = {"_adopted": cls, "__module__": cls.__module__, "__reduce__": _reduce, "__doc__": cls.__doc__}
    return type(cls.__name__, (cls, ours), namespace)


def _reduce(fitter: Any) -> tuple[Any, ...]:
    """A class made at run time has no name to be pickled by."""
    return _blank, type(fitter).__bases__, vars(fitter)


def _blank(cls: type, ours: type) -> object:
    return object.__new__(adopting_class(cls, ours))
