"""Numbers held as floats, which is several times faster than in logs.

They know where they cannot be trusted. A value that overflows or vanishes becomes NaN, and once a sum may
have cancelled they carry a bound on their rounding error.
"""

from collections.abc import Callable
from functools import wraps
from typing import Self

import numpy as np

from .._typing import Array, Numeric
from .logs import Logs, is_positive
from .number import Number, anywhere

SMALLEST, _LARGEST = np.finfo(float).tiny, np.finfo(float).max
# A power beyond this magnifies the rounding of its base enough to matter.
_STEEP = 1e3
# A slope that has decayed to this log is taken as zero. Where no other slope joins it, it is then found in logs.
_DECAYED = -400.0


def _within_floats(step: Callable[..., "Plain"]) -> Callable[..., "Plain"]:
    """Make a step give NaN wherever its value overflows or vanishes."""

    @wraps(step)
    def checked(*operands: Numeric) -> "Plain":
        faults: list[str] = []
        with np.errstate(over="call", under="call", call=lambda fault, _: faults.append(fault)):
            found = step(*operands)
        if faults:
            size = np.abs(found.value)
            found.value = np.where((size >= SMALLEST) & (size <= _LARGEST), found.value, np.nan)
        return found

    return checked


class Plain(Number):
    """A value and its slope in the log of time. A constant has no slope.

    ``error`` bounds the value's rounding error, in multiples of that of 1. Without one, every digit holds.
    """

    rank = 1
    #: A parameter keeps its log, which may hold more digits.
    _source: Logs | None = None

    def __init__(self, value: Numeric, slope: Numeric = None, error: Numeric = None) -> None:
        self.value, self.slope, self.error, self.varies = value, slope, error, slope is not None
        self.is_exact_constant = slope is None and error is None

    @classmethod
    def of(cls, other: Numeric) -> Self:
        if isinstance(other, cls):
            return other
        if not isinstance(other, Logs):
            return cls(other if isinstance(other, float) else np.asarray(other, float))
        found = _from_logs(other)
        found._source = other
        return found  # type: ignore[return-value]

    @property
    def _figures(self) -> tuple[Numeric, ...]:
        return self.value, self.slope

    def in_logs(self) -> Logs:
        return Logs.exactly(self.value, self.slope) if self._source is None else self._source

    def through(self, function: Callable[[Logs], Logs]) -> "Plain":
        is_zero = self.value == 0
        x = Logs.exactly(np.where(is_zero, SMALLEST, self.value) if anywhere(is_zero) else self.value)
        y = function(x.alone())
        derivative, sign = np.exp(y.log + y.log_rate - x.log), y.sign * y.rate_sign * x.sign
        return self._chained(_from_logs(y).value, derivative if is_positive(sign) else sign * derivative)

    def _chained(self, value: Numeric, derivative: Numeric) -> "Plain":
        """A function of this number, given its value and its derivative."""
        slope = None if self.slope is None else derivative * self.slope
        return Plain(value, slope, None if self.error is None else np.abs(derivative) * self.error)

    def _negated(self) -> "Plain":
        return Plain(-self.value, None if self.slope is None else -self.slope, self.error)

    def _sum(self, other: "Plain") -> "Plain":
        error = _add(self.error, other.error)
        # What a constant cancels of time itself is no more than the rounding of the data.
        is_shift = self.slope is self.value and other.is_exact_constant
        if not is_shift and anywhere(np.signbit(self.value) != np.signbit(other.value)):
            error = _add(error, np.abs(self.value) + np.abs(other.value))
        return Plain(self.value + other.value, _add(self.slope, other.slope), error)

    @_within_floats
    def _product(self, other: "Plain") -> "Plain":
        value = self.value * other.value
        if self.is_exact_constant or other.is_exact_constant:
            factor, x = (self, other) if self.is_exact_constant else (other, self)
            # A multiple of time is its own slope.
            return Plain(value, value) if x.slope is x.value and x.error is None else x._chained(value, factor.value)
        return _combined(self._chained(value, other.value), other._chained(value, self.value))

    @_within_floats
    def _ratio(self, other: "Plain") -> "Plain":
        inverse = np.reciprocal(other.value)
        value = self.value * inverse
        if other.is_exact_constant:
            return self._chained(value, inverse)
        numerator = _combined(self, other._chained(value, -value))
        return numerator._chained(value, inverse)

    @_within_floats
    def _power(self, power: "Plain") -> "Plain":
        k = power.value
        is_single = getattr(k, "ndim", 0) == 0
        if is_single and k in (2, 3):
            lower = self.value if k == 2 else self.value * self.value
            return self._chained(lower * self.value, k * lower)
        # Where there are many powers of each value, they share its log.
        value = np.power(self.value, k) if is_single else np.exp(np.log(self.value) * k)
        base = self._rounded() if anywhere(np.abs(k) > _STEEP) else self
        found = base._chained(value, value * k / self.value)
        return found if power.error is None else _combined(found, power._chained(value, value * np.log(self.value)))

    @_within_floats
    def _exp(self) -> "Plain":
        value = np.exp(self.value)
        return self._chained(value, value)

    @_within_floats
    def _expm1(self) -> "Plain":
        value = np.expm1(self.value)
        growth, has_decayed = value + 1, self.value < -1
        if anywhere(has_decayed):
            growth = np.where(has_decayed, np.exp(np.maximum(self.value, _DECAYED)) * (self.value > _DECAYED), growth)
        return self._chained(value, growth)

    @_within_floats
    def complement(self) -> "Plain":
        """``-log(1 - exp(-x))``, which many models take twice."""
        odds = 1 / np.expm1(self.value)
        return self._chained(np.log1p(odds), -odds)

    def _log(self) -> "Plain":
        if self._source is not None:
            return Plain(self._source.real_log)
        slope = None if self.slope is None else self.slope / self.value
        return Plain(np.log(self.value), slope, 1.0 if self.error is None else 1 + self.error / np.abs(self.value))

    def _log1p(self) -> "Plain":
        base = self._rounded() if anywhere(self.value < -0.5) else self
        return base._chained(np.log1p(self.value), 1 / (1 + self.value))

    def _rounded(self) -> "Plain":
        """The same, with the error of its own last digit."""
        return Plain(self.value, self.slope, _add(self.error, np.abs(self.value)))

    def _where(self, condition: Array, other: "Plain") -> "Plain":
        def either(own: Numeric, others: Numeric) -> Numeric:
            if own is None and others is None:
                return None
            return np.where(condition, 0.0 if own is None else own, 0.0 if others is None else others)

        return Plain(either(self.value, other.value), either(self.slope, other.slope), either(self.error, other.error))

    def _order(self, other: "Plain") -> Array:
        if np.isnan(self.value).any() or np.isnan(other.value).any():
            raise FloatingPointError("A value beyond floating point would take the wrong branch.")
        return np.sign(self.value - other.value)


@_within_floats
def _from_logs(x: Logs) -> Plain:
    return Plain(np.exp(x.log) if is_positive(x.sign) else x.sign * np.exp(x.log))


def _add(first: Numeric, second: Numeric) -> Numeric:
    """The sum of two figures, of which either may be absent."""
    return second if first is None else first if second is None else first + second


def _combined(first: Plain, second: Plain) -> Plain:
    """The first value, with the slopes and errors of both."""
    return Plain(first.value, _add(first.slope, second.slope), _add(first.error, second.error))
