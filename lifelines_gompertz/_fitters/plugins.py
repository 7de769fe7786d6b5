"""From what a model declares, or only states for lifelines, to the family that the search sees."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial, wraps
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.tracer import isbox
from lifelines import PiecewiseExponentialFitter, SplineFitter
from lifelines.fitters import ParametricUnivariateFitter

from .._likelihood.family import Family, KnownLimit, Limit, UnderLateEntry
from .._likelihood.parameters import Parameter
from .._likelihood.symmetries import with_unit_rule
from .._numerics.evaluation import LOG_NOTHING, Formula, at_any_time, log_hazards_of
from .._numerics.logs import Logs
from .._numerics.number import NotFollowedError, Number, Parameters, value_of
from .._registry import built_in
from .._typing import Array, Numeric
from .._warnings import quietly

#: The methods of which a model defines one, and how each gives the cumulative hazard.
HOOKS: dict[str, Callable[[Numeric], Numeric]] = {
    "_cumulative_hazard": lambda cumulative: cumulative,
    "_survival_function": lambda surviving: -anp.log(surviving),
    "_cumulative_density": lambda failed: -anp.log1p(-failed),
}
_HAZARD_HOOKS = ("_log_hazard", "_hazard")
# What is true of one formula need not be true of a new one.
_OF_THE_FORMULA = {
    *("_inverse_cumulative_hazard", "_limits", "_starts", "_late_entry_starts"),
    *("_has_one_mode", "_threshold", "_ends"),
}
_PACKAGE = __name__.partition(".")[0]
# What goes wrong when code that is written for arrays meets something else.
_NEEDS_ARRAYS = (TypeError, ValueError, AttributeError, IndexError, AssertionError)
DATA_ATTRIBUTES = ("durations", "event_observed", "entry", "weights", "lower_bound", "upper_bound")
#: lifelines' models whose constructor takes times, and the name of that argument.
WITH_KNOTS = {SplineFitter: "knot_locations", PiecewiseExponentialFitter: "breakpoints"}
# A NaN before the first time comes from 0/0, and a later one from an overflow. So does a zero after the second.
_TOO_EARLY_TO_OVERFLOW, _TOO_LATE_TO_START = 1e-100, 1e100
# The relative step of a difference in time.
_STEP = 1e-5


def declare(cls: Any, root: type) -> None:
    """Fill in lifelines' names and bounds for a new subclass of ``root``."""
    own = vars(cls)
    if "_parameters" in own:
        cls._fitted_parameter_names = [each.name for each in cls._parameters]
        ranges = [(each.lower, each.upper) for each in cls._parameters]
        cls._bounds = [tuple(end if np.isfinite(end) else None for end in ends) for ends in ranges]
        cls._compare_to_values = np.array([each.null for each in cls._parameters])
    if own.keys() & HOOKS:
        for name in _OF_THE_FORMULA - own.keys():
            setattr(cls, name, getattr(root, name))
    if "_cumulative_hazard" in own and _is_ours(cls):
        cls._cumulative_hazard = taking_arrays(own["_cumulative_hazard"])


def taking_arrays(hook: Callable[[Any, Numeric, Numeric], Numeric]) -> Callable[[Any, Numeric, Numeric], Numeric]:
    """Let lifelines and autograd call a cumulative hazard with arrays, at any time, and lose no digits."""

    @quietly
    def on_arrays(self: Any, params: Numeric, times: Numeric) -> Numeric:
        with suppress(*_NEEDS_ARRAYS):
            return anp.exp(natural_log_hazards(partial(hook, self), params, times)[0])
        return hook(self, params, times)

    @wraps(hook)
    def cumulative_hazard(self: Any, params: Numeric, times: Numeric) -> Numeric:
        return hook(self, params, times) if isinstance(times, Number) else on_arrays(self, params, times)

    return cumulative_hazard


def natural_log_hazards(formula: Formula, params: Numeric, times: Numeric) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h`` at any time, for plain parameters that autograd may be tracing."""
    curves = partial(log_hazards_of, formula, [params[j] for j in range(len(params))])
    return at_any_time(curves, times if isbox(times) else np.asarray(times, dtype=float))


def family_of(fitter: Any, root: type) -> Family:
    """A model with no settings has one family, so that models with a limit in common are seen to share it."""
    cls, blank = fitter.__class__, without_data(fitter)
    if _is_ours(_stated_by(cls, root)[0]):
        return _family_of_class(cls, root)
    if cls.__init__ is root.__init__ and not hasattr(cls, "_adopted"):  # type: ignore[misc]
        fresh = cls()
        if vars(blank).keys() <= vars(fresh).keys() and blank._bounds == fresh._bounds:
            return _family_of_class(cls, root)
    return _family(blank, root, partial(without_data, blank))


@cache
def _family_of_class(cls: Any, root: type) -> Family:
    return _family(object.__new__(cls) if _is_ours(_stated_by(cls, root)[0]) else cls(), root, cls)


def _family(fitter: Any, root: type, make_fitter: Callable[[], Any]) -> Family:
    owner, hook = _stated_by(type(fitter), root)
    has_declared = [each.name for each in fitter._parameters] == list(fitter._fitted_parameter_names)
    has_own_basis = getattr(type(fitter), "basis", SplineFitter.basis) is not SplineFitter.basis
    family = Family(
        type(fitter).__name__.removesuffix("Fitter"),
        tuple(fitter._parameters) if has_declared else _from_bounds(fitter),
        partial(_stated if has_own_basis else _RESTATED.get(owner, _stated), fitter, hook),
        fitter._inverse_cumulative_hazard and partial(_inverse, fitter),
        tuple(_known(fitter, number) if each.approach else each for number, each in enumerate(fitter._limits)),
        partial(_starts, fitter) if fitter._starts or fitter._late_entry_starts else None,
        is_built_in=_is_ours(owner),
        has_one_mode=fitter._has_one_mode,
        threshold=fitter._threshold,
        ends_at_threshold=fitter._ends,
        make_fitter=make_fitter,
    )
    if family.is_built_in:
        return family
    if obstacle := _obstacle(family):
        hazards = (name for name in _HAZARD_HOOKS if getattr(type(fitter), name) is not getattr(root, name))
        formula = _OnArrays(fitter, hook, next(hazards, None))
        family = replace(family, formula=formula, obstacle=obstacle)
        family = replace(family, formula=replace(formula, broadcasts=_broadcasts(family)))
    return family if any(each.per_time for each in family.parameters) else with_unit_rule(family)


def _stated_by(cls: type, root: type) -> tuple[type, str]:
    """The nearest class that defines one of the hooks, and which."""
    for owner in cls.__mro__[: cls.__mro__.index(root)]:
        for hook in HOOKS:
            if hook in vars(owner):
                return owner, hook
    raise TypeError(f"{cls.__name__} must define one of {', '.join(HOOKS)}, with the arguments (self, params, times).")


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == _PACKAGE


def _stated(fitter: Any, hook: str, params: Numeric, t: Numeric) -> Numeric:
    """The cumulative hazard, from the hook that the model defines."""
    return HOOKS[hook](getattr(fitter, hook)(Parameters(params) if isinstance(t, Number) else params, t))


def _piecewise_exponential(fitter: PiecewiseExponentialFitter, _: str, scales: Numeric, t: Numeric) -> Numeric:
    starts, ends = [0.0, *fitter.breakpoints], [*fitter.breakpoints, np.inf]
    return sum(
        np.where(t < start, 0.0, np.minimum(np.maximum(t, start), end) - start) / scale
        for start, end, scale in zip(starts, ends, scales, strict=True)
    )


def _spline(fitter: SplineFitter, _: str, phis: Numeric, t: Number) -> Number:
    """``log H`` is a natural cubic spline in ``log t``. Its cubes cancel beyond the last knot, where it is a line."""
    knots, (intercept, slope, *weights) = np.log(fitter.knot_locations), map(value_of, phis)
    shares = (knots[-1] - knots[1:-1]) / (knots[-1] - knots[0])

    def in_logs(time: Logs) -> Logs:
        x = anp.minimum(time.log, knots.max())
        first, *inner, last = (anp.maximum(x - knot, 0.0) for knot in knots)
        log, rate = intercept + slope * x, slope
        for weight, share, own in zip(weights, shares, inner, strict=True):
            squares = own * own, -share * first * first, (share - 1) * last * last
            log = log + weight * (squares[0] * own + squares[1] * first + squares[2] * last)
            rate = rate + weight * (3 * sum(squares))
        return Logs(log + rate * (time.log - x), anp.log(anp.abs(rate)), rate_sign=np.where(rate < 0, -1.0, 1.0))

    return t.through(in_logs)


#: lifelines' formulas that need arrays or are slow, written again.
_RESTATED: dict[type, Callable[..., Numeric]] = {
    PiecewiseExponentialFitter: _piecewise_exponential,
    SplineFitter: _spline,
}


def _known(fitter: Any, number: int) -> Limit:
    """A limit with the family that its name stands for."""
    from .adoption import resolve

    limit = fitter._limits[number]
    model = built_in(limit.name)() if _is_ours(type(fitter)) else resolve(limit.name)
    approach = partial(_approach, fitter, number)
    return KnownLimit(limit.name, limit.edges, fixed=limit.fixed, approach=approach, family=model._family)


def _approach(fitter: Any, number: int, *arguments: Numeric) -> Sequence[Numeric]:
    """Found through its fitter, since a lambda cannot be pickled."""
    return fitter._limits[number].approach(*arguments)


def _starts(fitter: Any, first: Array, last: Array) -> list[Sequence[Numeric]]:
    return [*(fitter._starts(first, last) if fitter._starts else ()), *map(UnderLateEntry, fitter._late_entry_starts)]


@quietly
def _inverse(fitter: Any, params: Sequence[Numeric], cumulative: Array) -> Array:
    try:
        return np.asarray(value_of(fitter._inverse_cumulative_hazard(Parameters(map(Logs.of, params)), cumulative)))
    except _NEEDS_ARRAYS:
        return fitter._inverse_cumulative_hazard([value_of(each) for each in params], cumulative)


def _obstacle(family: Family) -> str | None:
    """What, if anything, keeps a formula from taking our numbers."""
    values, times = family.ordinary_values(2).T[..., None], np.array([0.3, 1.1, 2.2])
    try:
        family.log_hazards(values, times)
        family.hazards(values, times, len(times))
    except NotFollowedError as error:
        return str(error)
    except _NEEDS_ARRAYS as error:
        return f"it needs plain arrays, or branches on a parameter ({error})"
    return None


@dataclass(frozen=True)
class _OnArrays:
    """A formula that evaluates a fitter's own methods on arrays, all at once if its parameters broadcast."""

    fitter: Any
    hook: str
    #: The method that the model defines for its hazard, if any.
    hazard_method: str | None
    broadcasts: bool = True

    def __call__(self, params: Sequence[Numeric], t: Number) -> Number:
        return t.through(partial(self._in_logs, np.array(np.broadcast_arrays(*map(value_of, params)), dtype=float)))

    def _in_logs(self, stacked: Array, t: Logs) -> Logs:
        shape = np.broadcast_shapes(stacked.shape[1:], np.shape(t.value))
        times = np.broadcast_to(t.value, shape)
        if stacked.ndim > 1 and self.broadcasts:
            log_cumulative, log_hazard = self._evaluate(stacked, times)
        else:
            # One call for each distinct vector of parameters.
            vectors = np.moveaxis(stacked, 0, -1).reshape(-1, len(stacked))
            owners = np.broadcast_to(np.arange(len(vectors)).reshape(stacked.shape[1:]), shape).ravel()
            logs, flat = np.empty((2, len(owners))), times.ravel()
            for vector, places in zip(vectors, owners.argsort(kind="stable").reshape(len(vectors), -1), strict=True):
                logs[:, places] = self._evaluate(vector, flat[places])
            log_cumulative, log_hazard = logs.reshape(2, *shape)
        return Logs(log_cumulative, t.log + (log_hazard - log_cumulative))

    def _evaluate(self, params: Array, times: Array) -> tuple[Array, Array]:
        cumulative_hazard = partial(_stated, self.fitter, self.hook, params)
        if self.hazard_method is None:
            cumulative, hazard = _with_slope(cumulative_hazard, times)
        else:
            cumulative, hazard = cumulative_hazard(times), getattr(self.fitter, self.hazard_method)(params, times)
        log_hazard = hazard if self.hazard_method == "_log_hazard" else np.log(hazard)
        # Where H has rounded to zero, a power of it has an infinite slope that means nothing.
        log_hazard = np.where((cumulative == 0) & ~(log_hazard < np.inf), -np.inf, log_hazard)
        has_overflowed = np.isnan(cumulative) & (times > _TOO_EARLY_TO_OVERFLOW)
        has_overflowed |= (cumulative == 0) & (times > _TOO_LATE_TO_START)
        log_cumulative = np.where(has_overflowed, np.inf, np.fmax(np.log(cumulative), LOG_NOTHING))
        return log_cumulative, np.where(log_cumulative == np.inf, np.inf, log_hazard)


def _with_slope(function: Callable[[Array], Array], times: Array) -> tuple[Array, Array]:
    """A function of time and its derivative: by autograd, or by a difference where that cannot follow it either."""
    try:
        pull_back, values = make_vjp(function)(np.array(times))
        return values, pull_back(np.ones(times.shape))
    except (*_NEEDS_ARRAYS, NotImplementedError):
        return function(times), (function(times * (1 + _STEP)) - function(times * (1 - _STEP))) / (2 * _STEP * times)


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
