"""Curves held as plain numbers, which is several times faster than in logs.

No step here cancels, so the result is exact unless one overflows or vanishes. The caller has NumPy
raise an error then, and works in logs instead. Any step that is not restated here also falls back on logs.
"""

import numpy as np

from .._typing import Numeric
from .curve import Curve, complement, exp_minus, expm1, gompertz, log1p, since, until
from .positive import value_of

# A curve before it starts, and the log of a term that has decayed: too small to count, and far from underflow.
_NOTHING, _DECAYED = 1e-100, -400.0


class Plain(Curve):
    """A function ``y(t) > 0``, as ``y`` and ``|d log y / d log t|``."""

    __slots__ = ("value", "slope")

    def __init__(self, value: Numeric, slope: Numeric) -> None:
        self.value, self.slope = value, slope  # type: ignore[misc]

    def __getattr__(self, name: str) -> Numeric:
        """The logs are worked out when they are first wanted."""
        if name not in Curve.__slots__:
            raise AttributeError(name)
        setattr(self, name, log := np.log(self.value if name == "log" else self.slope))
        return log

    def __mul__(self, other: "Curve | Numeric") -> Curve:
        if isinstance(other, Plain):
            return Plain(self.value * other.value, self.slope + other.slope)
        return super().__mul__(other) if isinstance(other, Curve) else Plain(self.value * value_of(other), self.slope)

    def __truediv__(self, constant: Numeric) -> Curve:
        return Plain(self.value * (1 / value_of(constant)), self.slope)

    def __pow__(self, exponent: Numeric) -> Curve:
        power = value_of(exponent)
        return Plain(np.exp(self.log * power), self.slope * power)

    def __add__(self, other: Curve) -> Curve:
        if not isinstance(other, Plain):
            return super().__add__(other)
        total = self.value + other.value
        return Plain(total, (self.value * self.slope + other.value * other.slope) / total)

    def first(self, count: int) -> Curve:
        return Plain(self.value[..., :count], self.slope[..., :count] if np.ndim(self.slope) else self.slope)

    def log_derivative(self, time: Curve) -> Numeric:
        return np.log(self.value * self.slope / time.value)


@expm1.register
def _expm1(u: Plain) -> Curve:
    rise = np.expm1(u.value)
    return Plain(rise, u.slope * (u.value + u.value / rise))


@log1p.register
def _log1p(u: Plain) -> Curve:
    log = np.log1p(u.value)
    return Plain(log, u.slope * u.value / (log + log * u.value))


@exp_minus.register
def _exp_minus(u: Plain) -> Curve:
    return Plain(np.exp(-u.value), u.slope * u.value)


@complement.register
def _complement(u: Plain) -> Curve:
    odds = 1 / np.expm1(u.value)
    other = np.log1p(odds)
    return Plain(other, u.slope * u.value * odds / other)


@gompertz.register
def _gompertz(u: Plain, a: Numeric, b: Numeric) -> Curve:
    a, b = value_of(a), value_of(b)
    exponent = b * u.value
    rise = np.expm1(exponent)
    # A hazard that has decayed to nothing is exactly zero. Alone, its log then raises the error.
    growth = rise + 1 if exponent.min() > -1 else np.exp(np.maximum(exponent, _DECAYED)) * (exponent > _DECAYED)
    return Plain(rise * (a / b), exponent * growth / rise * u.slope)


@since.register
def _since(t: Plain, onset: Numeric) -> Curve:
    lead = t.value - value_of(onset)
    elapsed = np.maximum(lead, _NOTHING * t.value)
    return Plain(elapsed, t.slope * t.value * (lead > 0) / elapsed)


@until.register
def _until(t: Plain, end: Numeric) -> Curve:
    remaining = np.log(value_of(end) / t.value)
    # Past the end, the careful path says what remains.
    return Plain(remaining, t.slope / remaining) if remaining.min() > 0 else until(Curve(t.log, t.log_slope), end)
