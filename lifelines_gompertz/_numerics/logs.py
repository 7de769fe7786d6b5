"""Numbers held by their sign and their log, so that they may lie far beyond floating point.

Only this form takes autograd's boxes.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval, isbox

from .._typing import Array, Numeric
from .number import Number, anywhere
from .special import NEGLIGIBLE, log_exprel, log_mean_decay, log_softplus, where

# The log of zero is finite, so that later steps stay defined.
_LOG_ZERO = -1e300
# A sum that is this small beside its terms has lost too many digits, as has a log this close to zero.
_CANCELLED = 1e-4
# Stands in for a zero that has a slope, which no relative rate could hold.
_CROSSING = 1e-100


class Logs(Number):
    """``sign * exp(log)``, with its elasticity ``d log|x| / d log t`` in the same form.

    A sign is 1 or -1, or an array of them. A constant has no ``log_rate``.
    """

    rank = 0
    #: Whether it was given, so that no digit of it is in doubt.
    is_exact = False

    def __init__(
        self,
        log: Numeric,
        log_rate: Numeric = None,
        sign: Numeric = 1,
        rate_sign: Numeric = 1,
        is_lost: Numeric = False,
        value: Numeric = None,
    ) -> None:
        self.log, self.log_rate, self.sign, self.rate_sign = log, log_rate, sign, rate_sign
        #: Where a sum has cancelled on the way to it.
        self.is_lost = is_lost
        self.varies, self._value = log_rate is not None, value

    @classmethod
    def of(cls, other: Numeric) -> Self:
        return other if isinstance(other, cls) else cls.exactly(other if isbox(other) else np.asarray(other, float))

    @classmethod
    def exactly(cls, value: Numeric, slope: Numeric = None) -> Self:
        """From its value and its slope in the log of time."""
        is_zero = getval(value) == 0
        if slope is not None:
            value, is_zero = np.where(is_zero & (slope != 0), _CROSSING, value), is_zero & (slope == 0)
        sign = _sign(value)
        log = anp.log(value * sign) if not anywhere(is_zero) else _log_or_zero(value * sign, is_zero)
        found = cls(log, sign=sign, value=value)
        if slope is not None:
            found = cls(log, np.log(np.abs(slope)) - log, sign, _sign(slope) * sign, value=value)
        found.is_exact = True
        return found

    @classmethod
    def time(cls, times: Numeric) -> Self:
        found = cls(anp.log(times), 0.0, value=times)
        found.is_exact = True
        return found

    @property
    def value(self) -> Numeric:
        if self._value is None:
            size = (anp.exp if isbox(self.log) else np.exp)(self.log)
            self._value = size if is_positive(self.sign) else self.sign * size
        return self._value

    @property
    def _figures(self) -> tuple[Numeric, ...]:
        return getval(self.log), getval(self.log_rate)

    @property
    def real_log(self) -> Numeric:
        """The log, which is NaN for a negative number."""
        return _unless_negative(self.sign, self.log)

    def log_derivative(self, time: "Logs") -> Numeric:
        """``log(dx/dt)``. Where the number is infinite or zero, so is this."""
        log_rate = _unless_negative(self.sign * self.rate_sign, self.log_rate) if self.varies else -np.inf
        found, is_infinite = self.log + log_rate - time.log, np.isinf(getval(self.log))
        return where(is_infinite, self.log, found) if anywhere(is_infinite) else found

    def in_logs(self) -> "Logs":
        return self

    def alone(self) -> "Logs":
        """The same value as a variable of its own, so that a function of it has its elasticity as its rate."""
        return Logs(self.log, 0.0, self.sign, value=self._value)

    def through(self, function: Callable[["Logs"], "Logs"]) -> "Logs":
        found = function(self.alone())
        return self._chained(found.log, found.log_rate, found.sign, found.rate_sign)

    def odd(self, function: np.ufunc, derivative: Callable[[Array], Array]) -> "Logs":
        """A rising odd function, which is proportional to a tiny argument."""
        size = np.maximum(np.abs(self.value), _CROSSING)
        ratio = function(size) / size
        return self._chained(self.log + np.log(ratio), np.log(derivative(size) / ratio), self.sign)

    def _chained(self, log: Numeric, log_elasticity: Numeric, sign: Numeric = 1, direction: Numeric = 1) -> "Logs":
        """A function of this number, given the log and the sign of both its value and its elasticity."""
        log_rate = self.log_rate + log_elasticity if self.varies else None
        return Logs(log, log_rate, sign, self.rate_sign * direction, self.is_lost)

    def _negated(self) -> "Logs":
        value = None if self._value is None else -self._value
        return Logs(self.log, self.log_rate, -self.sign, self.rate_sign, self.is_lost, value)

    def _sum(self, other: "Logs") -> "Logs":
        total = _add(self.sign, self.log, other.sign, other.log)
        # The rate is the mean of the two rates, weighted by each term's share of the sum.
        parts = [
            (each.rate_sign * each.sign * total.sign, each.log_rate + share)
            for each, share in zip((self, other), total.log_shares(), strict=True)
            if each.varies
        ]
        # What a constant cancels of time itself is no more than the rounding of the data.
        is_shift = any(each.is_exact and each.varies for each in (self, other)) and len(parts) == 1
        is_lost = self.is_lost | other.is_lost | (not is_shift and total.is_lost)
        return _with_rates(total.log, total.sign, parts, is_lost)

    def _product(self, other: "Logs") -> "Logs":
        parts = [(each.rate_sign, each.log_rate) for each in (self, other) if each.varies]
        found = _with_rates(self.log + other.log, self.sign * other.sign, parts, self.is_lost | other.is_lost)
        if self.is_exact and other.is_exact:  # Autograd can then pass through a parameter of zero.
            found._value = self._value * other._value
        return found

    def _ratio(self, other: "Logs") -> "Logs":
        return self._product(Logs(-other.log, other.log_rate, other.sign, -other.rate_sign, other.is_lost))

    def _power(self, power: "Logs") -> "Logs":
        sign = 1 if is_positive(self.sign) else np.power(self.sign, getval(power.value))
        found = self._chained(where(np.isnan(sign), np.nan, self.log * power.value), power.log, sign, power.sign)
        found.is_lost = self.is_lost | power.is_lost
        return found

    def _exp(self) -> "Logs":
        return self._chained(self.value, self.log, direction=self.sign)

    def _expm1(self) -> "Logs":
        if is_positive(self.sign):
            decay = log_mean_decay(self.value)
            return self._chained(self.log + decay + self.value, -decay)
        size = self.sign * self.value
        decay = where(size > -NEGLIGIBLE, -self.log, log_mean_decay(size))
        rise, fall = where(self.sign > 0, size, 0.0), where(self.sign > 0, 0.0, size)
        return self._chained(self.log + decay + rise, -decay - fall, self.sign)

    def _log(self) -> "Logs":
        value = self.real_log
        sign = _sign(value)
        log = anp.log(anp.maximum(sign * value, _CROSSING))
        found = self._chained(log, -log, sign, sign)
        found._value, found.is_lost = value, self.is_lost | (not self.is_exact and getval(log) < np.log(_CANCELLED))
        return found

    def _log1p(self) -> "Logs":
        if is_positive(self.sign):
            log = log_softplus(self.log)
            return self._chained(log, log_mean_decay(anp.exp(log)))
        is_negative = self.sign < 0
        value = anp.log1p(where(is_negative, self.value, 0.0))
        log_fall = where(getval(value) == -np.inf, np.inf, self.log - log_exprel(value))
        log = where(is_negative, log_fall, log_softplus(self.log))
        found = self._chained(log, log_exprel(-self.sign * anp.exp(log)), self.sign)
        found.is_lost = self.is_lost | (np.abs(1 + getval(self.value)) < _CANCELLED)
        return found

    def _where(self, condition: Array, other: "Logs") -> "Logs":
        def either(own: Numeric, others: Numeric) -> Numeric:
            is_shared = isinstance(own, int) and isinstance(others, int) and own == others
            return own if is_shared else where(condition, own, others)

        rates = (each.log_rate if each.varies else -np.inf for each in (self, other))
        return Logs(
            either(self.log, other.log),
            either(*rates) if self.varies or other.varies else None,
            either(self.sign, other.sign),
            either(self.rate_sign, other.rate_sign),
            either(self.is_lost, other.is_lost),
            None if self._value is None or other._value is None else either(self._value, other._value),
        )

    def _order(self, other: "Logs") -> Array:
        own, others = getval(self.value), getval(other.value)
        by_logs = np.where(self.sign == other.sign, np.sign(getval(self.log - other.log)), 1) * self.sign
        is_beyond_floats = (own == others) & ((own == 0) | np.isinf(own))
        return np.where(is_beyond_floats, by_logs, np.sign(own - others))


def log_of(x: Numeric) -> Numeric:
    """The log of a positive number of any kind."""
    return x.in_logs().real_log if isinstance(x, Number) else anp.log(x)


def is_positive(sign: Numeric) -> bool:
    """Whether a sign is known to be 1 throughout."""
    return isinstance(sign, int) and sign == 1


def _sign(value: Numeric) -> Numeric:
    is_negative = getval(value) < 0
    count = np.count_nonzero(is_negative)
    return 1 if count == 0 else -1 if count == np.size(is_negative) else np.where(is_negative, -1.0, 1.0)


def _log_or_zero(size: Numeric, is_zero: Array) -> Numeric:
    return where(is_zero, _LOG_ZERO, anp.log(where(is_zero, 1.0, size)))


def _unless_negative(sign: Numeric, log: Numeric) -> Numeric:
    return log if is_positive(sign) else where((sign < 0) & (getval(log) > _LOG_ZERO / 2), np.nan, log)


class _Sum(NamedTuple):
    sign: Numeric
    log: Numeric
    is_lost: Numeric
    #: The log of the first term over the second, and of the sum over the larger term.
    gap: Numeric
    excess: Numeric

    def log_shares(self) -> tuple[Numeric, Numeric]:
        """They come from the gap, so that they sum to one however large the logs are."""
        return anp.minimum(self.gap, 0.0) - self.excess, anp.minimum(-self.gap, 0.0) - self.excess


def _add(first_sign: Numeric, first: Numeric, second_sign: Numeric, second: Numeric) -> _Sum:
    """The sum of two numbers, each given by its sign and its log."""
    gap, larger, agreement = first - second, anp.maximum(first, second), first_sign * second_sign
    ratio = anp.exp(anp.fmin(anp.minimum(first, second) - larger, 0.0))
    if is_positive(agreement):
        excess = anp.log1p(ratio)
        return _Sum(first_sign, larger + excess, False, gap, excess)
    excess = anp.log1p(anp.maximum(agreement * ratio, np.finfo(float).epsneg - 1))
    # A large log holds its number to fewer digits.
    doubt = getval(ratio) * _CANCELLED * (1 + np.abs(getval(larger)) / 100)
    is_lost = (agreement < 0) & (1 - getval(ratio) < doubt) & (getval(larger) > _LOG_ZERO / 2)
    return _Sum(np.where(getval(gap) < 0, second_sign, first_sign), larger + excess, is_lost, gap, excess)


def _with_rates(log: Numeric, sign: Numeric, rates: list[tuple[Numeric, Numeric]], is_lost: Numeric) -> Logs:
    """The number whose rate is the sum of none, one or two, each given by its sign and its log."""
    if len(rates) == 2:
        total = _add(*rates[0], *rates[1])
        return Logs(log, total.log, sign, total.sign, is_lost | total.is_lost)
    rate_sign, log_rate = rates[0] if rates else (1, None)
    return Logs(log, log_rate, sign, rate_sign, is_lost)
