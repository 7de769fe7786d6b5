"""Positive parameters, held as logarithms so that they may lie beyond the range of floating point."""

import autograd.numpy as anp
import numpy as np

from .._typing import Numeric


class Positive:
    """A positive number or array, known by its log."""

    __slots__ = ("log",)
    # NumPy then leaves mixed arithmetic to the methods here.
    __array_ufunc__ = None

    def __init__(self, log: Numeric) -> None:
        self.log = log

    def __mul__(self, other: Numeric) -> "Positive":
        return Positive(self.log + log_of(other))

    __rmul__ = __mul__

    def __truediv__(self, other: Numeric) -> "Positive":
        return Positive(self.log - log_of(other))

    def __rtruediv__(self, other: Numeric) -> "Positive":
        return Positive(log_of(other) - self.log)

    def __pow__(self, exponent: Numeric) -> "Positive":
        return Positive(self.log * value_of(exponent))

    def __neg__(self) -> Numeric:
        return -value_of(self)


def log_of(number: Numeric) -> Numeric:
    return number.log if isinstance(number, Positive) else anp.log(number)


def value_of(number: Numeric) -> Numeric:
    if not isinstance(number, Positive):
        return number
    # Autograd's wrapper costs more than a small exponential does.
    return (np.exp if type(number.log) is np.ndarray else anp.exp)(number.log)
