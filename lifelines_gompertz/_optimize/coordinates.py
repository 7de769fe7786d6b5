"""Unconstrained, unit-free coordinates for a problem's free parameters.

A point becomes *logs*, one per parameter: for a positive parameter, its log when the typical
lifetime is 1. The step from points to logs exists to straighten the likelihood's valleys. Remote
logs grow exponentially with their coordinate, and an anchored parameter moves with its shapes.
A coefficient's coordinate is its effect per standard deviation of its column.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._likelihood.parameters import LogOfTime, Parameter, from_link, is_bounded, is_real, to_link
from .._likelihood.problem import Problem
from .._typing import Array, Numeric

# Where logs become remote.
_KNEE = 8.0
# A value on a closed bound becomes a point this far towards it, in logs.
_BESIDE_BOUND = 20.0


class Unpacked(NamedTuple):
    """The logs of the free parameters, and the values of them all."""

    logs: Array
    values: Array


@dataclass(frozen=True)
class Coordinates:
    """Maps points of shape (runs, ..., free parameters) to values. ``which`` gives each run's problem."""

    problem: Problem

    @cached_property
    def columns(self) -> Array:
        """Where the free parameters lie among the values."""
        return np.flatnonzero(self.problem.is_free)

    @cached_property
    def is_coefficient(self) -> Array:
        return (self.columns >= self.problem.coefficients.start) & (self.columns < self.problem.coefficients.stop)

    @cached_property
    def coefficient_units(self) -> Array:
        return self.problem.coefficient_units[self.columns[self.is_coefficient] - self.problem.coefficients.start]

    @cached_property
    def typical(self) -> tuple[Array, Array]:
        """The centre and half-width of the usual region."""
        logs = [_to_log(each, to_link(each, np.array(each.typical, dtype=float))) for each in self._free]
        ends = self._unstretched(np.reshape(logs, (-1, 2)).T)
        return ends.mean(axis=0), (ends[1] - ends[0]) / 2

    def unpack(self, points: Array, which: Array) -> Unpacked:
        """The logs and the values at these points."""
        remote = (np.abs(points) > _KNEE) & self._stretches
        logs = points.copy()
        if remote.any():
            logs[remote] = np.copysign(_KNEE * np.exp(np.abs(points[remote]) / _KNEE - 1), points[remote])
        values = np.empty((*points.shape[:-1], len(self.problem.names)))
        for column, link in self._fixed_links.items():
            values[..., column] = _per_run(link, which, points.ndim)
        log_scale = _per_run(self._log_scale, which, points.ndim)
        for position, column, parameter in self._in_dependency_order:
            shift = self._time_shift(parameter, values, log_scale)
            anchor = self._anchor(parameter, values, log_scale)
            if _is_signed(parameter):
                values[..., column] = np.sinh(logs[..., position]) * np.exp(-shift - anchor)
                continue
            if parameter.anchor:
                logs[..., position] -= anchor
            values[..., column] = logs[..., position] - shift
        if len(self.coefficient_units):
            values[..., self.columns[self.is_coefficient]] = points[..., self.is_coefficient] / self.coefficient_units
        return Unpacked(logs, values)

    def locate(self, values: Array, is_unit_free: bool = False) -> Array:
        """The points, per problem, of values with shape (problems or 1, starts, parameters)."""
        log_scale = 0.0 if is_unit_free else self._log_scale[:, None]
        shape = np.broadcast_shapes(values.shape[:2], np.shape(log_scale))
        logs = np.empty((*shape, len(self.columns)))
        for position, column, parameter in self._in_dependency_order:
            shift = self._time_shift(parameter, values, log_scale) + self._anchor(parameter, values, log_scale)
            logs[..., position] = _to_log(parameter, values[..., column], shift)
        logs[..., self.is_coefficient] = values[..., self.columns[self.is_coefficient]] * self.coefficient_units
        return self._unstretched(np.nan_to_num(logs, nan=np.nan, posinf=_BESIDE_BOUND, neginf=-_BESIDE_BOUND))

    def reach(self, unpacked: Unpacked) -> Array:
        """How far each parameter is from 1, in logs. A plain formula also needs it as a float in the user's unit."""
        if self.problem.family.is_in_logs:
            return np.abs(unpacked.logs)
        in_own_unit = np.where(self._stretches, np.abs(unpacked.values[..., self.columns]), 0)
        return np.maximum(np.abs(unpacked.logs), in_own_unit)

    def _time_shift(self, parameter: Parameter, values: Array, log_scale: Numeric) -> Numeric:
        """What a change to the unit of a typical lifetime adds to the parameter's log."""
        if isinstance(parameter, LogOfTime):
            return -log_scale
        if not parameter.per_time or is_bounded(parameter):
            return 0.0
        power: Numeric = parameter.per_time if parameter.upper == np.inf else -parameter.per_time
        if parameter.per_time_of:
            column, exponent = self._by_name[parameter.per_time_of]
            power = power * from_link(exponent, values[..., column])
        return power * log_scale

    def _anchor(self, parameter: Parameter, values: Array, log_scale: Numeric) -> Numeric:
        """The log of the factor that the parameter multiplies, at a typical lifetime."""
        if not parameter.anchor:
            return 0.0
        function, *names = parameter.anchor
        arguments = []
        for column, shape in map(self._by_name.__getitem__, names):
            link, shift = values[..., column], self._time_shift(shape, values, log_scale)
            arguments.append(link * np.exp(shift) if is_real(shape) else from_link(shape, link + shift))
        return function(*arguments)

    def _unstretched(self, logs: Array) -> Array:
        """The points with these logs."""
        size = np.maximum(np.abs(logs), _KNEE)
        return np.where((size > _KNEE) & self._stretches, np.copysign(_KNEE * (1 + np.log(size / _KNEE)), logs), logs)

    @cached_property
    def _free(self) -> list[Parameter]:
        return [self.problem.parameters[column] for column in self.columns]

    @cached_property
    def _by_name(self) -> Mapping[str, tuple[int, Parameter]]:
        return {each.name: (column, each) for column, each in enumerate(self.problem.parameters)}

    @cached_property
    def _fixed_links(self) -> Mapping[int, Array]:
        held = ((self._by_name[name], value) for name, value in self.problem.fixed.items())
        return {column: np.asarray(to_link(parameter, value), dtype=float) for (column, parameter), value in held}

    @cached_property
    def _log_scale(self) -> Array:
        return np.log(self.problem.likelihood.scale)

    @cached_property
    def _stretches(self) -> Array:
        return np.array([not (is_real(each) or is_bounded(each)) for each in self._free], dtype=bool)

    @cached_property
    def _in_dependency_order(self) -> list[tuple[int, int, Parameter]]:
        """All but the coefficients, each with its place among the points and among the values."""
        own = [(j, int(self.columns[j]), each) for j, each in enumerate(self._free) if not self.is_coefficient[j]]
        return sorted(own, key=lambda item: (len(item[2].anchor), bool(item[2].per_time_of)))


def _per_run(value: Array, which: Array, ndim: int) -> Array:
    return (value if value.size == 1 else value[which]).reshape(-1, *[1] * (ndim - 2))


def _is_signed(parameter: Parameter) -> bool:
    """Whether it takes either sign, so that the inverse hyperbolic sine stands in for its log."""
    return is_real(parameter) and not isinstance(parameter, LogOfTime)


def _to_log(parameter: Parameter, link: Array, shift: Numeric = 0.0) -> Array:
    return np.arcsinh(link * np.exp(shift)) if _is_signed(parameter) else link + shift
