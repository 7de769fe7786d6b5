"""Finding how a model's parameters change with the time unit, when it does not say."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._typing import Array
from .._warnings import quietly
from .coordinates import ordinary_values
from .model import Model, Parameter

_TIMES = np.geomspace(0.15, 2.5, 24)
_FRACTIONS = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])


@quietly
def with_unit_rule(model: Model) -> Model:
    """The model with ``per_time`` filled in, or with wide typical ranges if no rule holds.

    If ``H`` keeps its value when time is stretched, then ``d log H / d log t`` is a combination
    of the ``d log H / d log p``, and the coefficients are the powers. The rule only places the
    search's coordinates, so a missing one costs speed and never changes the likelihood.
    """
    trials = ordinary_values(model, {}, 4)
    powers = np.array([_powers_at(model, values) for values in trials])
    parameters = [_with_power(each, powers[:, j], trials, model.names) for j, each in enumerate(model.parameters)]
    ruled = tuple(each for each in parameters if each is not None)
    exponents = {each.per_time_of for each in ruled}
    if len(ruled) == len(parameters) and not any(each.per_time for each in ruled if each.name in exponents):
        return _with_anchor(replace(model, parameters=ruled), trials[0])
    return replace(model, parameters=tuple(map(_widened, model.parameters)), is_unit_free=False)


def _with_anchor(model: Model, values: Array) -> Model:
    """Anchor the first parameter that only multiplies ``H``."""
    for column, parameter in enumerate(model.parameters):
        doubled = values * (1 + np.eye(len(values))[column])
        powers = (model.log_hazards(doubled, _TIMES)[0] - model.log_hazards(values, _TIMES)[0]) / np.log(2)
        is_exponent = any(each.per_time_of == parameter.name for each in model.parameters)
        if (parameter.lower, parameter.upper) == (0, np.inf) and np.allclose(powers, 1) and not is_exponent:
            others = (name for name in model.names if name != parameter.name)
            anchored = replace(parameter, anchor=(partial(_log_level, model.log_hazards, column), *others))
            return replace(model, parameters=tuple(anchored if p is parameter else p for p in model.parameters))
    return model


def _log_level(log_hazards: Callable[..., tuple[Array, Array]], column: int, *others: Array) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, others))
    params = [np.broadcast_to(each, shape).reshape(-1, 1) for each in (*others[:column], np.ones(()), *others[column:])]
    return log_hazards(params, np.ones(1))[0].reshape(shape)


def _powers_at(model: Model, values: Array) -> Array:
    log_sum, log_rate = model.log_hazards(values, _TIMES)
    by_time = np.exp(log_rate - log_sum) * _TIMES
    by_parameter = np.column_stack(
        [
            (model.log_hazards(values * (1 + step), _TIMES)[0] - model.log_hazards(values * (1 - step), _TIMES)[0])
            / 2e-5
            for step in 1e-5 * np.eye(len(values))
        ]
    )
    finite = np.isfinite(by_parameter).all(axis=1) & np.isfinite(by_time)
    if finite.sum() > 2 * len(values):
        powers = np.linalg.lstsq(by_parameter[finite], by_time[finite], rcond=1e-8)[0]
        if np.allclose(by_parameter[finite] @ powers, by_time[finite], rtol=1e-6):
            return powers
    return np.full(len(values), np.nan)


def _with_power(parameter: Parameter, powers: Array, trials: Array, names: list[str]) -> Parameter | None:
    for name, exponent in [(None, 1.0), *zip(names, trials.T, strict=True)]:
        for fraction in _FRACTIONS:
            if np.allclose(powers, fraction * exponent, atol=1e-3):
                return replace(parameter, per_time=float(fraction), per_time_of=name)
    return None


def _widened(parameter: Parameter) -> Parameter:
    lower, upper = parameter.lower, parameter.upper
    if lower == -np.inf and upper == np.inf:
        return replace(parameter, typical=(-10.0, 10.0))
    return replace(parameter, typical=(lower + 1e-3, lower + 1e3)) if upper == np.inf else parameter
