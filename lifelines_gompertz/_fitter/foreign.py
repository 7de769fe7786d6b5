"""The search's view of a model that states only what lifelines asks for."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from autograd import make_vjp
from lifelines.fitters import ParametricUnivariateFitter

from .._estimation.coordinates import ordinary_values
from .._estimation.model import Model, Parameter
from .._estimation.unit_rule import with_unit_rule
from .._typing import Array, Numeric
from .._warnings import quietly

DATA_ATTRIBUTES = ("durations", "event_observed", "entry", "weights", "lower_bound", "upper_bound")


@dataclass(frozen=True)
class _Hazards:
    """Evaluates a fitter's own methods, on whole arrays of parameters if they broadcast."""

    fitter: Any
    #: The method that the model defines for its hazard, if any.
    hazard_method: str | None
    broadcasts: bool = True

    def __call__(self, params: Numeric, times: Array) -> tuple[Array, Array]:
        stacked = np.array(np.broadcast_arrays(*params), dtype=float)
        shape = np.broadcast_shapes(stacked.shape[1:], np.shape(times))
        times = np.broadcast_to(times, shape)
        if stacked.ndim == 1:
            log_sum, log_rate = self._evaluate(stacked, times.ravel())
            return log_sum.reshape(shape), log_rate.reshape(shape)
        if self.broadcasts:
            return self._evaluate(stacked, times)
        stacked = np.broadcast_to(stacked, (len(stacked), *shape))
        logs = np.empty((2, *shape))
        for index in np.ndindex(shape[:-1]):
            logs[:, *index] = self._evaluate(stacked[:, *index, 0], times[index])
        return logs[0], logs[1]

    def _evaluate(self, params: Array, times: Array) -> tuple[Array, Array]:
        cumulative_hazard = partial(self.fitter._cumulative_hazard, params)
        if self.hazard_method is None:
            pull_back, hazard_sum = make_vjp(cumulative_hazard)(np.array(times))
            log_rate = np.log(pull_back(np.ones(times.shape)))
        else:
            hazard_sum, rate = cumulative_hazard(times), getattr(self.fitter, self.hazard_method)(params, times)
            log_rate = rate if self.hazard_method == "_log_hazard" else np.log(rate)
        # Where H has rounded to zero, a power of it has an infinite slope that means nothing.
        log_rate = np.where((hazard_sum == 0) & ~(log_rate < np.inf), -np.inf, log_rate)
        log_sum = np.where(np.isnan(hazard_sum) & (times > 1e-100), np.inf, np.log(np.fmax(hazard_sum, 0.0)))
        return log_sum, np.where(log_sum == np.inf, np.inf, log_rate)


def foreign_model(fitter: ParametricUnivariateFitter, defines: Callable[[str], bool]) -> Model:
    """Describe a fitter by its names, bounds and cumulative hazard. ``defines`` tells its own methods."""
    name = type(fitter).__name__.removesuffix("Fitter")
    if not (defines("_cumulative_hazard") or defines("_survival_function")):
        raise TypeError(f"{type(fitter).__name__} must define _cumulative_hazard(self, params, times).")
    hazards = _Hazards(without_data(fitter), next(filter(defines, ("_log_hazard", "_hazard")), None))
    declared = tuple(getattr(fitter, "_parameters", ()))
    has_declared = [each.name for each in declared] == list(fitter._fitted_parameter_names)
    model = Model(name, declared if has_declared else _from_bounds(fitter), hazards, is_in_logs=False)
    if not _broadcasts(model):
        model = replace(model, log_hazards=replace(hazards, broadcasts=False))
    return model if has_declared and any(each.per_time for each in declared) else with_unit_rule(model)


def without_data(fitter: Any) -> Any:
    """A copy that keeps the fitter's settings and drops the results of any fit."""
    blank = copy.copy(fitter)
    for name in (*DATA_ATTRIBUTES, "timeline", "_event_table", *getattr(fitter, "_FIT_ATTRIBUTES", ())):
        vars(blank).pop(name, None)
    return blank


def _from_bounds(fitter: ParametricUnivariateFitter) -> tuple[Parameter, ...]:
    names, margin = fitter._fitted_parameter_names, fitter._MIN_PARAMETER_VALUE
    if len(fitter._bounds) != len(names):
        raise ValueError(f"{type(fitter).__name__} has {len(names)} parameters but {len(fitter._bounds)} _bounds.")
    nulls = getattr(fitter, "_compare_to_values", np.zeros(len(names)))
    parameters = []
    for name, (low, high), null in zip(names, fitter._bounds, nulls, strict=True):
        # lifelines has moved each bound inwards by its margin.
        lower = -math.inf if low is None else round(low - margin, 14)
        upper = math.inf if high is None else round(high + margin, 14)
        if upper == math.inf:
            typical = (-2.0, 2.0) if lower == -math.inf else (lower + 0.1, lower + 5)
        else:
            span = min(upper - lower, 5.0 if lower == -math.inf else math.inf)
            typical = (upper - 0.9 * span, upper - 0.1 * span)
        parameters.append(Parameter(name, typical, lower=lower, upper=upper, null=float(null)))
    return tuple(parameters)


@quietly
def _broadcasts(model: Model) -> bool:
    values, times = ordinary_values(model, {}, 6), np.array([0.3, 0.7, 1.1, 1.6, 2.2])
    one_by_one = np.array([model.log_hazards(each, times) for each in values]).swapaxes(0, 1)
    try:
        together = model.log_hazards(values.T.reshape(-1, 2, 3, 1), times)
        return np.allclose(np.reshape(together, one_by_one.shape), one_by_one, equal_nan=True)
    except (ValueError, TypeError, IndexError):
        return False
