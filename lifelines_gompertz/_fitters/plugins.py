"""From what a model declares, or only states for lifelines, to the family that the search sees."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from autograd import make_vjp
from autograd.tracer import isbox
from lifelines import PiecewiseExponentialFitter, SplineFitter
from lifelines.fitters import ParametricUnivariateFitter

from .._likelihood.family import Family, KnownLimit, log_hazards_of
from .._likelihood.parameters import Parameter
from .._likelihood.symmetries import with_unit_rule
from .._numerics.curve import LOG_NOTHING, Curve, from_hazards
from .._numerics.ends_of_time import at_any_time
from .._numerics.positive import value_of
from .._registry import built_in
from .._typing import Array, Numeric
from .._warnings import quietly

# What is true of one formula need not be true of a new one.
_OF_THE_FORMULA = {"_inverse_cumulative_hazard", "_limits", "_starts", "_has_one_mode", "_threshold", "_ends"}


def declare(cls: Any, root: type) -> None:
    """Fill in lifelines' names and bounds for a new subclass of ``root``."""
    own = vars(cls)
    if "_parameters" in own:
        cls._fitted_parameter_names = [each.name for each in cls._parameters]
        cls._bounds = [
            tuple(x if np.isfinite(x) else None for x in (each.lower, each.upper)) for each in cls._parameters
        ]
        cls._compare_to_values = np.array([each.null for each in cls._parameters])
    if own.keys() & {"_formula", "_cumulative_hazard", "_survival_function"}:
        for name in _OF_THE_FORMULA - own.keys():
            setattr(cls, name, getattr(root, name))


def family_of(fitter: Any, root: type) -> Family:
    def defines(method: str) -> bool:
        return getattr(type(fitter), method) is not getattr(root, method)

    if fitter._formula is not None and not (defines("_cumulative_hazard") or defines("_survival_function")):
        return _declared_family(fitter.__class__)
    inverse = fitter._inverse_cumulative_hazard
    return replace(
        foreign_family(fitter, defines),
        inverse=inverse and partial(_with_plain_parameters, inverse),
        limits=fitter._limits,
        starts=fitter._starts,
        make_fitter=partial(without_data, without_data(fitter)),
    )


@cache
def _declared_family(cls: Any) -> Family:
    """One object per class, so that models with a limit in common are seen to share it."""
    limits = [
        replace(each, approach=partial(_approach, cls, number), family=_declared_family(built_in(each.name)))
        if isinstance(each, KnownLimit)
        else each
        for number, each in enumerate(cls._limits)
    ]
    return Family(
        cls.__name__.removesuffix("Fitter"),
        cls._parameters,
        cls._formula,
        cls._inverse_cumulative_hazard,
        tuple(limits),
        cls._starts,
        has_one_mode=cls._has_one_mode,
        threshold=cls._threshold,
        ends_at_threshold=cls._ends,
        make_fitter=cls,
    )


def _approach(cls: Any, number: int, *arguments: Numeric) -> Sequence[Numeric]:
    """Found through its class, since a lambda cannot be pickled."""
    return cls._limits[number].approach(*arguments)


def _with_plain_parameters(inverse: Callable[..., Array], params: Sequence[Numeric], cumulative: Array) -> Array:
    return inverse([value_of(each) for each in params], cumulative)


def natural_log_hazards(fitter: Any, params: Numeric, times: Numeric) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h`` at any time, for plain parameters that autograd may be tracing."""
    formula = partial(log_hazards_of, fitter._family.formula, [params[j] for j in range(len(fitter._family.names))])
    return at_any_time(formula, times if isbox(times) else np.asarray(times, dtype=float))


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
