"""Unconstrained, unit-free coordinates for a model's free parameters.

A point becomes *logs*, one per parameter: for a positive parameter, its log when the typical
lifetime is 1. The step from points to logs exists to straighten the likelihood's valleys. Remote
logs grow exponentially with their coordinate, and an anchored parameter moves with its shapes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from .._typing import Array, Numeric
from .model import Model, Parameter

# Floats end near e^709. Room is kept for any unit up to e^20 away, so that the fit is the same in all of them.
_UNIT_ALLOWANCE = 20.0
# Where logs become remote.
_KNEE = 8.0


@dataclass(frozen=True)
class Coordinates:
    """Maps points of shape (rows, ..., free parameters) to parameters in the user's time unit."""

    model: Model
    #: One value for every row, or one per row.
    fixed: Mapping[str, Numeric]
    #: The typical lifetime of each row.
    scale: Array

    @cached_property
    def free(self) -> list[Parameter]:
        return [parameter for parameter in self.model.parameters if parameter.name not in self.fixed]

    @cached_property
    def typical(self) -> tuple[Array, Array]:
        """The centre and half-width of the usual region."""
        ends = np.array([to_log(each, np.array(each.typical, dtype=float)) for each in self.free]).reshape(-1, 2)
        ends = self._unstretched(ends.T)
        return ends.mean(axis=0), (ends[1] - ends[0]) / 2

    def unpack(self, points: Array, rows: Array) -> tuple[Array, list[Array]]:
        """The logs, and every parameter with a last axis of length 1 for the times."""
        remote = (np.abs(points) > _KNEE) & self._stretches
        logs = np.where(remote, np.copysign(_KNEE * np.exp(np.abs(points) / _KNEE - 1), points), points)
        values = {name: _per_row(value, rows, points.ndim) for name, value in self.fixed.items()}
        log_scale = _per_row(self._log_scale, rows, points.ndim)
        for column, parameter in self._in_dependency_order:
            log = logs[..., column, None]
            shift = _time_power(parameter, values) * log_scale if parameter.per_time else None
            if parameter.anchor and parameter.lower == -np.inf:
                shift = self._anchor(parameter, values, log_scale) + (0.0 if shift is None else shift)
            elif parameter.anchor:
                log -= self._anchor(parameter, values, log_scale)
            values[parameter.name] = from_log(parameter, log, shift)
        return logs, [values[parameter.name] for parameter in self.model.parameters]

    def values(self, points: Array, rows: Array) -> Array:
        """Every parameter, stacked on the last axis."""
        values = np.empty((*points.shape[:-1], len(self.model.parameters)))
        for column, each in enumerate(self.unpack(points, rows)[1]):
            values[..., column] = each[..., 0]
        return values

    def locate(self, values: Array, unit_free: bool = False) -> Array:
        """The points, per row, of parameter values with shape (rows or 1, starts, parameters)."""
        named = dict(zip(self.model.names, np.moveaxis(values, -1, 0), strict=True))
        log_scale = 0.0 if unit_free else self._log_scale[:, None]
        columns = [
            to_log(each, named[each.name], _time_power(each, named) * log_scale + self._anchor(each, named, log_scale))
            for each in self.free
        ]
        # A value on a closed bound becomes a point close to it.
        return self._unstretched(np.nan_to_num(np.stack(np.broadcast_arrays(*columns), axis=-1), posinf=20, neginf=-20))

    def reach(self, logs: Array, params: list[Array], rows: Array, any_unit: bool) -> Array:
        """How far each parameter is from 1, in logs: in the worst of all units, or in the user's."""
        log_scale = _per_row(self._log_scale, rows, logs.ndim)
        allowance = np.maximum(np.abs(log_scale), _UNIT_ALLOWANCE)
        reach = np.abs(logs) + allowance * self._constant_powers
        for column, parameter in enumerate(self.free):
            if parameter.per_time_of:
                power = _time_power(parameter, dict(zip(self.model.names, params, strict=True)))
                log = logs[..., column, None]
                far = np.abs(log) + np.abs(power) * allowance if any_unit else np.abs(log - power * log_scale)
                reach[..., column] = far[..., 0]
        return reach

    def _anchor(self, parameter: Parameter, values: Mapping[str, Array], log_scale: Numeric) -> Numeric:
        if not parameter.anchor:
            return 0.0
        function, *names = parameter.anchor
        shapes = (self._by_name[name] for name in names)
        return function(
            *(
                values[s.name] * np.exp(_time_power(s, values) * log_scale) if s.per_time else values[s.name]
                for s in shapes
            )
        )

    def _unstretched(self, logs: Array) -> Array:
        size = np.maximum(np.abs(logs), _KNEE)
        return np.where((size > _KNEE) & self._stretches, np.copysign(_KNEE * (1 + np.log(size / _KNEE)), logs), logs)

    @cached_property
    def _by_name(self) -> dict[str, Parameter]:
        return dict(zip(self.model.names, self.model.parameters, strict=True))

    @cached_property
    def _log_scale(self) -> Array:
        return np.log(self.scale)

    @cached_property
    def _stretches(self) -> Array:
        return np.array([(each.lower == -np.inf) != (each.upper == np.inf) for each in self.free], dtype=bool)

    @cached_property
    def _constant_powers(self) -> Array:
        return np.array([abs(parameter.per_time) for parameter in self.free])

    @cached_property
    def _in_dependency_order(self) -> list[tuple[int, Parameter]]:
        return sorted(enumerate(self.free), key=lambda item: (len(item[1].anchor), bool(item[1].per_time_of)))


def ordinary_values(model: Model, fixed: Mapping[str, float], count: int) -> Array:
    """A few parameter vectors in the usual region, at no special value."""
    coordinates = Coordinates(model, fixed, np.ones(1))
    centre, width = coordinates.typical
    offsets = np.random.default_rng(0).uniform(-0.7, 0.7, (1, count, len(centre)))
    return coordinates.values(centre + np.minimum(width, 1) * offsets, np.zeros(1, dtype=int))[0]


def _per_row(value: Numeric, rows: Array, ndim: int) -> Array:
    value = np.asarray(value, dtype=float)
    return (value if value.size == 1 else value[rows]).reshape(-1, *[1] * (ndim - 1))


def _time_power(parameter: Parameter, values: Mapping[str, Array]) -> Numeric:
    return parameter.per_time * values[parameter.per_time_of] if parameter.per_time_of else parameter.per_time


def from_log(parameter: Parameter, log: Array, shift: Numeric = None) -> Array:
    """From the whole real line to the domain. ``shift`` is the log of the change of unit."""
    lower, upper = parameter.lower, parameter.upper
    if lower > -np.inf and upper < np.inf:
        return lower + (upper - lower) * expit(log)
    if lower == -np.inf and upper == np.inf:
        return np.sinh(log) if shift is None else np.sinh(log) * np.exp(-shift)
    distance = np.exp(log if shift is None else log - shift)
    if upper < np.inf:
        return upper - distance
    return lower + distance if lower else distance


def to_log(parameter: Parameter, value: Array, shift: Numeric = 0.0) -> Array:
    lower, upper = parameter.lower, parameter.upper
    if lower > -np.inf and upper < np.inf:
        return logit((value - lower) / (upper - lower))
    if lower == -np.inf and upper == np.inf:
        return np.arcsinh(value * np.exp(shift))
    return np.log(value - lower if upper == np.inf else upper - value) + shift
