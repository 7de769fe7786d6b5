"""Positive monotone functions of time, held in logs together with their slope.

A formula written with these gives its hazard by the chain rule, and stays exact where the plain
formula would overflow, underflow or cancel.
"""

import autograd.numpy as anp

from .._typing import Numeric
from .special import (
    log_complement,
    log_complement_slope,
    log_excess,
    log_mean_decay,
    log_softplus,
    logaddexp,
    softplus,
    where,
)


class Curve:
    """A function ``y(t) > 0``, as ``log y`` and ``log |d log y / d log t|``.

    In arithmetic the curve goes on the left and a positive constant on the right. Two curves
    may be added or multiplied when both rise or both fall.
    """

    __slots__ = ("log", "log_slope")

    def __init__(self, log: Numeric, log_slope: Numeric = 0.0) -> None:
        self.log = log
        self.log_slope = log_slope

    def __mul__(self, other: "Curve | Numeric") -> "Curve":
        if isinstance(other, Curve):
            return Curve(self.log + other.log, logaddexp(self.log_slope, other.log_slope))
        return Curve(self.log + anp.log(other), self.log_slope)

    def __truediv__(self, constant: Numeric) -> "Curve":
        return Curve(self.log - anp.log(constant), self.log_slope)

    def __pow__(self, exponent: Numeric) -> "Curve":
        return Curve(self.log * exponent, self.log_slope + anp.log(exponent))

    def __add__(self, other: "Curve") -> "Curve":
        # Shares come from the gap, so that they sum to one however large the logs are.
        gap = other.log - self.log
        own, others = anp.minimum(-gap, 0.0), anp.minimum(gap, 0.0)
        slope = logaddexp(own + self.log_slope, others + other.log_slope) - logaddexp(own, others)
        return Curve(logaddexp(self.log, other.log), slope)

    def log_derivative(self, time: "Curve") -> Numeric:
        """``log |dy/dt|``."""
        return where(self.log == anp.inf, anp.inf, self.log + self.log_slope - time.log)


def expm1(u: Curve) -> Curve:
    """``exp(u) - 1``."""
    value = anp.exp(u.log)
    decay = log_mean_decay(value)
    return Curve(u.log + decay + value, u.log_slope - decay)


def log1p(u: Curve) -> Curve:
    """``log(1 + u)``."""
    log = log_softplus(u.log)
    return Curve(log, u.log_slope + log_mean_decay(anp.exp(log)))


def exp_minus(u: Curve) -> Curve:
    """``exp(-u)``."""
    return Curve(-anp.exp(u.log), u.log_slope + u.log)


def excess_over_log1p(u: Curve) -> Curve:
    """``u - log(1 + u)``."""
    log = log_excess(u.log)
    return Curve(log, u.log_slope + (u.log - log) - softplus(-u.log))


def complement(u: Curve) -> Curve:
    """Turn ``-log S`` into ``-log F``, or back."""
    log = log_complement(u.log)
    return Curve(log, u.log_slope + log_complement_slope(log, u.log))


def gompertz(u: Curve, a: Numeric, b: Numeric) -> Curve:
    """``(a / b)(exp(b u) - 1)`` for ``b`` of either sign, exact through zero."""
    rising = b > 0
    exponent = where(rising, b, -b) * anp.exp(u.log)
    decay = log_mean_decay(exponent)
    log, log_slope = u.log + anp.log(a) + decay, u.log_slope - decay
    if anp.all(rising):
        return Curve(log + exponent, log_slope)
    # On the plateau the two logs of time cancel, and their rounding error would pass for a slope.
    level = (exponent > 40) & (b < 0)
    log = where(level, anp.log(a) - anp.log(where(level, -b, 1.0)), log)
    return Curve(log + where(rising, exponent, 0.0), log_slope - where(rising, 0.0, exponent))
