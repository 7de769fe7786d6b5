"""Finding how a model's parameters change with the time unit, when it does not say."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._typing import Array
from .._warnings import quietly
from .family import Family, Formula, log_hazards_of
from .parameters import Parameter, from_links, is_real

_TIMES = np.geomspace(0.15, 2.5, 24)
# The powers of time that a parameter may carry.
_POWERS = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])
# The relative step of the differences, and how well what they give must agree with a rule.
_STEP, _AGREEMENT = 1e-5, 1e-3


@quietly
def with_unit_rule(family: Family) -> Family:
    """The family with ``per_time`` filled in, or with wide typical ranges if no rule holds.

    If ``H`` keeps its value when time is stretched, then ``d log H / d log t`` is a combination
    of the ``d log H / d log p``, and the coefficients are the powers. The rule only places the
    search's coordinates, so a missing one costs speed and never changes the likelihood.
    """
    trials = from_links(family.parameters, family.ordinary_values(4))
    powers = np.array([_powers_at(family.formula, values) for values in trials])
    parameters = [_with_power(each, powers[:, j], trials, family.names) for j, each in enumerate(family.parameters)]
    ruled = tuple(each for each in parameters if each is not None)
    exponents = {each.per_time_of for each in ruled}
    if len(ruled) == len(parameters) and not any(each.per_time for each in ruled if each.name in exponents):
        return _with_anchor(replace(family, parameters=ruled), trials[0])
    return replace(family, parameters=tuple(map(_widened, family.parameters)), has_unit_rule=False)


def _log_cumulative(formula: Formula, values: Array) -> Array:
    return log_hazards_of(formula, list(values), _TIMES)[0]


def _with_anchor(family: Family, values: Array) -> Family:
    """Anchor the first parameter that only multiplies ``H``."""
    for column, parameter in enumerate(family.parameters):
        doubled = values * (1 + np.eye(len(values))[column])
        gain = _log_cumulative(family.formula, doubled) - _log_cumulative(family.formula, values)
        is_exponent = any(each.per_time_of == parameter.name for each in family.parameters)
        if (parameter.lower, parameter.upper) == (0, np.inf) and np.allclose(gain, np.log(2)) and not is_exponent:
            others = (name for name in family.names if name != parameter.name)
            anchored = replace(parameter, anchor=(partial(_log_level, family.formula, column), *others))
            return replace(family, parameters=tuple(anchored if p is parameter else p for p in family.parameters))
    return family


def _log_level(formula: Formula, column: int, *others: Array) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, others))
    params = [np.broadcast_to(each, shape).reshape(-1, 1) for each in (*others[:column], np.ones(()), *others[column:])]
    return log_hazards_of(formula, params, np.ones(1))[0].reshape(shape)


def _powers_at(formula: Formula, values: Array) -> Array:
    log_cumulative, log_hazard = log_hazards_of(formula, list(values), _TIMES)
    by_time = np.exp(log_hazard - log_cumulative) * _TIMES
    rises = [
        _log_cumulative(formula, values * (1 + step)) - _log_cumulative(formula, values * (1 - step))
        for step in _STEP * np.eye(len(values))
    ]
    by_parameter = np.column_stack(rises) / (2 * _STEP)
    finite = np.isfinite(by_parameter).all(axis=1) & np.isfinite(by_time)
    if finite.sum() > 2 * len(values):
        powers = np.linalg.lstsq(by_parameter[finite], by_time[finite], rcond=_STEP * _AGREEMENT)[0]
        if np.allclose(by_parameter[finite] @ powers, by_time[finite], rtol=_AGREEMENT**2):
            return powers
    return np.full(len(values), np.nan)


def _with_power(parameter: Parameter, powers: Array, trials: Array, names: list[str]) -> Parameter | None:
    for name, exponent in [(None, 1.0), *zip(names, trials.T, strict=True)]:
        for power in _POWERS:
            if np.allclose(powers, power * exponent, atol=_AGREEMENT):
                return replace(parameter, per_time=float(power), per_time_of=name)
    return None


def _widened(parameter: Parameter) -> Parameter:
    if is_real(parameter):
        return replace(parameter, typical=(-10.0, 10.0))
    lower = parameter.lower
    return replace(parameter, typical=(lower + 1e-3, lower + 1e3)) if parameter.upper == np.inf else parameter
