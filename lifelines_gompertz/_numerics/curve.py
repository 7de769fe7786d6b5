"""Positive monotone functions of time, held in logs together with their slope.

A formula written with these gives its hazard by the chain rule, and stays exact where the plain
formula would overflow, underflow or cancel.
"""

from functools import singledispatch

import autograd.numpy as anp
import numpy as np

from .._typing import Numeric
from .positive import log_of, value_of
from .special import (
    NEGLIGIBLE,
    log_complement,
    log_complement_slope,
    log_excess,
    log_mean_decay,
    log_softplus,
    logaddexp,
    softplus,
    where,
)

#: The log of a curve before it starts.
LOG_NOTHING = -1e4
# After its end, the log of a curve becomes a cumulative hazard, which must leave nobody however long one waits.
_LOG_NO_TIME_LEFT = -1e100


class Curve:
    """A function ``y(t) > 0``, as ``log y`` and ``log |d log y / d log t|``.

    In arithmetic the curve goes on the left and a positive constant on the right. Two curves
    may be added or multiplied when both rise or both fall.
    """

    __slots__ = ("log", "log_slope")

    def __init__(self, log: Numeric, log_slope: Numeric = 0.0) -> None:
        self.log = log
        self.log_slope = log_slope

    @property
    def value(self) -> Numeric:
        return anp.exp(self.log)

    def __mul__(self, other: "Curve | Numeric") -> "Curve":
        if isinstance(other, Curve):
            return Curve(self.log + other.log, logaddexp(self.log_slope, other.log_slope))
        return Curve(self.log + log_of(other), self.log_slope)

    def __truediv__(self, constant: Numeric) -> "Curve":
        return Curve(self.log - log_of(constant), self.log_slope)

    def __pow__(self, exponent: Numeric) -> "Curve":
        return Curve(self.log * value_of(exponent), self.log_slope + log_of(exponent))

    def __add__(self, other: "Curve") -> "Curve":
        # Shares come from the gap, so that they sum to one however large the logs are.
        gap = other.log - self.log
        own, others = anp.minimum(-gap, 0.0), anp.minimum(gap, 0.0)
        slope = logaddexp(own + self.log_slope, others + other.log_slope) - logaddexp(own, others)
        return Curve(logaddexp(self.log, other.log), slope)

    def first(self, count: int) -> "Curve":
        """The curve at the first so many times."""
        log, log_slope = np.broadcast_arrays(self.log, self.log_slope)
        return Curve(log[..., :count], log_slope[..., :count])

    def log_derivative(self, time: "Curve") -> Numeric:
        """``log |dy/dt|``."""
        return where(anp.isinf(self.log), self.log, self.log + self.log_slope - time.log)


class Time(Curve):
    """Time itself, which keeps its exact value."""

    __slots__ = ("value",)

    def __init__(self, times: Numeric) -> None:
        super().__init__(anp.log(times))
        self.value = times  # type: ignore[misc]


def constant(value: Numeric) -> Curve:
    return Curve(log_of(value), -anp.inf)


def from_hazards(t: Curve, log_cumulative: Numeric, log_hazard: Numeric) -> Curve:
    """The cumulative hazard whose logs, and those of its hazard, were worked out at ``t`` by other means."""
    return Curve(log_cumulative, t.log_slope + t.log + (log_hazard - log_cumulative))


@singledispatch
def expm1(u: Curve) -> Curve:
    """``exp(u) - 1``."""
    value = u.value
    decay = log_mean_decay(value)
    return Curve(u.log + decay + value, u.log_slope - decay)


@singledispatch
def log1p(u: Curve) -> Curve:
    """``log(1 + u)``."""
    log = log_softplus(u.log)
    return Curve(log, u.log_slope + log_mean_decay(anp.exp(log)))


@singledispatch
def exp_minus(u: Curve) -> Curve:
    """``exp(-u)``."""
    return Curve(-u.value, u.log_slope + u.log)


def excess_over_log1p(u: Curve) -> Curve:
    """``u - log(1 + u)``."""
    log = log_excess(u.log)
    return Curve(log, u.log_slope + (u.log - log) - softplus(-u.log))


@singledispatch
def complement(u: Curve) -> Curve:
    """Turn ``-log S`` into ``-log F``, or back."""
    log = log_complement(u.log)
    return Curve(log, u.log_slope + log_complement_slope(log, u.log))


@singledispatch
def gompertz(u: Curve, a: Numeric, b: Numeric) -> Curve:
    """``(a / b)(exp(b u) - 1)`` for ``b`` of either sign, exact through zero."""
    log_a, b = log_of(a), value_of(b)
    rising = b > 0
    exponent = where(rising, b, -b) * u.value
    decay = log_mean_decay(exponent)
    log, log_slope = u.log + log_a + decay, u.log_slope - decay
    if anp.all(rising):
        return Curve(log + exponent, log_slope)
    # On the plateau the two logs of time cancel, and their rounding error would pass for a slope.
    level = (exponent > -NEGLIGIBLE) & (b < 0)
    log = where(level, log_a - anp.log(where(level, -b, 1.0)), log)
    return Curve(log + where(rising, exponent, 0.0), log_slope - where(rising, 0.0, exponent))


@singledispatch
def since(t: Curve, onset: Numeric) -> Curve:
    """``t - onset``, or zero before it."""
    lead = t.log - log_of(onset)
    log_share = anp.log(-anp.expm1(-where(lead > 0, lead, 1.0)))
    # Far below any probability, yet finite, so that later steps stay defined.
    return Curve(where(lead > 0, t.log + log_share, LOG_NOTHING), where(lead > 0, t.log_slope - log_share, -anp.inf))


@singledispatch
def until(t: Curve, end: Numeric) -> Curve:
    """``log(end / t)``, or zero after it."""
    lead = log_of(end) - t.log
    log = anp.log(where(lead > 0, lead, 1.0))
    return Curve(where(lead > 0, log, _LOG_NO_TIME_LEFT), where(lead > 0, t.log_slope - log, -anp.inf))


def reciprocal(u: Curve) -> Curve:
    """``1 / u``."""
    return Curve(-u.log, u.log_slope)
