"""The search's view of a model that states only what lifelines asks for."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from autograd import make_vjp
from lifelines import PiecewiseExponentialFitter, SplineFitter
from lifelines.fitters import ParametricUnivariateFitter

from .._numerics.curve import LOG_NOTHING, Curve, from_hazards
from .._numerics.positive import value_of
from .._problem.family import Family
from .._problem.parameters import Parameter
from .._problem.unit_rule import with_unit_rule
from .._typing import Array, Numeric
from .._warnings import quietly

DATA_ATTRIBUTES = ("durations", "event_observed", "entry", "weights", "lower_bound", "upper_bound")
#: lifelines' models whose constructor takes times, and the name of that argument.
WITH_KNOTS = {SplineFitter: "knot_locations", PiecewiseExponentialFitter: "breakpoints"}
# A NaN before this time comes from 0/0, and a later one from an overflow.
_TOO_EARLY_TO_OVERFLOW = 1e-100


@dataclass(frozen=True)
class _OwnMethods:
    """A formula that evaluates a fitter's own methods, on whole arrays of parameters if they broadcast."""

    fitter: Any
    #: The method that the model defines for its hazard, if any.
    hazard_method: str | None
    broadcasts: bool = True

    def __call__(self, params: Sequence[Numeric], t: Curve) -> Curve:
        stacked = np.array(np.broadcast_arrays(*map(value_of, params)), dtype=float)
        shape = np.broadcast_shapes(stacked.shape[1:], np.shape(t.value))
        times = np.broadcast_to(t.value, shape)
        if stacked.ndim == 1:
            return from_hazards(t, *np.reshape(self._evaluate(stacked, times.ravel()), (2, *shape)))
        if self.broadcasts:
            return from_hazards(t, *self._evaluate(stacked, times))
        # One call for each distinct vector of parameters.
        vectors = np.moveaxis(stacked, 0, -1).reshape(-1, len(stacked))
        owners = np.broadcast_to(np.arange(len(vectors)).reshape(stacked.shape[1:]), shape).ravel()
        logs, flat = np.empty((2, len(owners))), times.ravel()
        for vector, places in zip(vectors, owners.argsort(kind="stable").reshape(len(vectors), -1), strict=True):
            logs[:, places] = self._evaluate(vector, flat[places])
        return from_hazards(t, *logs.reshape(2, *shape))

    def _evaluate(self, params: Array, times: Array) -> tuple[Array, Array]:
        cumulative_hazard = partial(self.fitter._cumulative_hazard, params)
        if self.hazard_method is None:
            pull_back, cumulative = make_vjp(cumulative_hazard)(np.array(times))
            log_hazard = np.log(pull_back(np.ones(times.shape)))
        else:
            cumulative, hazard = cumulative_hazard(times), getattr(self.fitter, self.hazard_method)(params, times)
            log_hazard = hazard if self.hazard_method == "_log_hazard" else np.log(hazard)
        # Where H has rounded to zero, a power of it has an infinite slope that means nothing.
        log_hazard = np.where((cumulative == 0) & ~(log_hazard < np.inf), -np.inf, log_hazard)
        has_overflowed = np.isnan(cumulative) & (times > _TOO_EARLY_TO_OVERFLOW)
        log_cumulative = np.where(has_overflowed, np.inf, np.fmax(np.log(cumulative), LOG_NOTHING))
        return log_cumulative, np.where(log_cumulative == np.inf, np.inf, log_hazard)


def foreign_family(fitter: ParametricUnivariateFitter, defines: Callable[[str], bool]) -> Family:
    """Describe a fitter by its names, bounds and cumulative hazard. ``defines`` tells its own methods."""
    name = type(fitter).__name__.removesuffix("Fitter")
    if not (defines("_cumulative_hazard") or defines("_survival_function")):
        raise TypeError(f"{type(fitter).__name__} must define _cumulative_hazard(self, params, times).")
    formula = _OwnMethods(without_data(fitter), next(filter(defines, ("_log_hazard", "_hazard")), None))
    declared = tuple(getattr(fitter, "_parameters", ()))
    has_declared = [each.name for each in declared] == list(fitter._fitted_parameter_names)
    family = Family(name, declared if has_declared else _from_bounds(fitter), formula, is_in_logs=False)
    if not _broadcasts(family):
        family = replace(family, formula=replace(formula, broadcasts=False))
    return family if has_declared and any(each.per_time for each in declared) else with_unit_rule(family)


def without_data(fitter: Any) -> Any:
    """A copy that keeps the fitter's settings and drops the results of any fit."""
    blank = copy.copy(fitter)
    vars(blank).update(vars(blank).get("_before_fit", {}))
    results = *getattr(fitter, "_FIT_ATTRIBUTES", ()), *fitter._fitted_parameter_names
    for name in (*DATA_ATTRIBUTES, "timeline", "_event_table", *results):
        vars(blank).pop(name, None)
    return blank


def settings_of(fitter: ParametricUnivariateFitter) -> dict[str, Array]:
    """What a file needs, beside the name of the class, to make this model again."""
    names = (name for kind, name in WITH_KNOTS.items() if isinstance(fitter, kind))
    return {name: np.asarray(getattr(fitter, name), dtype=float) for name in names}


def _from_bounds(fitter: ParametricUnivariateFitter) -> tuple[Parameter, ...]:
    names = fitter._fitted_parameter_names
    if len(fitter._bounds) != len(names):
        raise ValueError(f"{type(fitter).__name__} has {len(names)} parameters but {len(fitter._bounds)} _bounds.")
    nulls = getattr(fitter, "_compare_to_values", np.zeros(len(names)))
    parameters = []
    for name, (low, high), null in zip(names, fitter._bounds, nulls, strict=True):
        lower, upper = -math.inf if low is None else low, math.inf if high is None else high
        if upper == math.inf:
            typical = (-2.0, 2.0) if lower == -math.inf else (lower + 0.1, lower + 5)
        else:
            span = min(upper - lower, 5.0 if lower == -math.inf else math.inf)
            typical = (upper - 0.9 * span, upper - 0.1 * span)
        parameters.append(Parameter(name, typical, lower=lower, upper=upper, null=float(null)))
    return tuple(parameters)


@quietly
def _broadcasts(family: Family) -> bool:
    values, times = family.ordinary_values(6), np.array([0.3, 0.7, 1.1, 1.6, 2.2])
    one_by_one = np.array([family.log_hazards(each, times) for each in values]).swapaxes(0, 1)
    try:
        together = family.log_hazards(values.T.reshape(-1, 2, 3, 1), times)
        return np.allclose(np.reshape(together, one_by_one.shape), one_by_one, equal_nan=True)
    except (ValueError, TypeError, IndexError):
        return False
