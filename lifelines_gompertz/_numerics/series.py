"""Numbers held as a few terms of very different sizes, so that a sum may cancel and keep its digits.

A distribution function of 1 - 1e-400 is the two terms 1 and -1e-400, and subtracting it from 1 leaves the second.
Terms that cancel to within their rounding error are taken to cancel exactly. This form is slow, and runs only at
the points where the others have lost their digits, which it takes as flat arrays.
"""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._typing import Array, Numeric
from .logs import Logs
from .number import Number

_ROUNDING = np.finfo(float).eps
# So many terms are enough where a formula cancels to the second order, as 1 - G (2 - G) does.
_MOST_TERMS = 6
# Terms are kept apart if their logs differ by more than the first. Constants are merged up to the second, since
# they would otherwise use up the terms.
_APART, _CONSTANTS_APART = np.log(1e3), np.log(1e12)
# A sum of slopes that is this small beside its terms is zero.
_FLAT = 1e-11
# A value is scaled once its log is beyond the first. The second stands for the log of infinity.
_REMOTE, _LOG_INFINITY = 130.0, 1e280
# The coefficients of y^2, y^3 and so on.
_EXP = 1 / np.cumprod(np.arange(2.0, 8))
_LOG1P = (-1.0) ** np.arange(1, 7) / np.arange(2, 8)
_RECIPROCAL = (-1.0) ** np.arange(6)


class Terms(NamedTuple):
    """A row for each term and a column for each point. The first three are multiplied by ``exp(scale)``."""

    value: Array
    #: In the log of time.
    slope: Array
    #: In multiples of the rounding error of 1.
    error: Array
    scale: Array

    @property
    def log_size(self) -> Array:
        """A term that is passing through zero is tiny, but not absent."""
        size = np.where(self.value == 0, _ROUNDING * (np.abs(self.slope) + self.error), np.abs(self.value))
        return self.scale + np.log(size)

    def rows(self, chosen: slice) -> "Terms":
        return Terms(*(each[chosen] for each in self))

    def times(self, other: "Terms") -> "Terms":
        """The product of each term with each of the other's."""
        a, b = Terms(*(each[:, None] for each in self)), other
        first, second = a.slope * b.value, a.value * b.slope
        slope = np.where(np.abs(first + second) < _FLAT * np.abs(first), 0.0, first + second)
        error = a.error * np.abs(b.value) + np.abs(a.value) * b.error
        products = a.value * b.value, slope, error, a.scale + b.scale
        return _rescaled(*(each.reshape(-1, each.shape[-1]) for each in products))


class Series(Number):
    """The sum of its terms, largest first. ``log_doubt`` is the log of the most that they leave out."""

    rank = 2
    _source: Logs | None = None

    def __init__(self, terms: Terms, varies: bool, log_doubt: Numeric = -np.inf) -> None:
        self.terms, self.varies, self.log_doubt = terms, varies, log_doubt

    @classmethod
    def of(cls, other: Numeric) -> Self:
        if isinstance(other, cls):
            return other
        if isinstance(other, float) and abs(other) in (0, 1):
            return cls(Terms(*np.reshape([other, 0, abs(other), 0], (4, 1, 1))), False)
        x = Logs.of(other)
        log = np.minimum(x.log, _LOG_INFINITY)
        scale = np.where((np.abs(log) > _REMOTE) & (log > -_LOG_INFINITY), np.rint(log), 0.0)
        value = np.where(scale == 0, x.value, x.sign * np.exp(log - scale))
        slope = value * x.rate_sign * np.exp(x.log_rate) if x.varies else 0.0
        found = cls(_term(value, np.where(value == 0, 0.0, slope), np.abs(value), scale), x.varies)
        found._source = x
        return found

    def in_logs(self) -> Logs:
        if self._source is not None:
            return self._source
        value, slope, _, scale = (each[0] for each in self._total)
        found = Logs.exactly(value, slope if self.varies else None)
        if self.varies and len(self.terms.value) > 1:
            # On a plateau, only a term that is far too small to count has any slope.
            log_slopes = self.terms.scale - scale + np.log(np.abs(self.terms.slope))
            steepest = np.nan_to_num(log_slopes.max(axis=0), neginf=0.0)
            slope = (np.sign(self.terms.slope) * np.exp(log_slopes - steepest)).sum(axis=0)
            found.log_rate = steepest + np.log(np.abs(slope)) - found.log
            found.rate_sign = np.where(slope < 0, -1.0, 1.0) * found.sign
        return Logs(found.log + scale, found.log_rate, found.sign, found.rate_sign)

    @property
    def value(self) -> Array:
        return self.in_logs().value

    @property
    def _figures(self) -> Terms:
        return self.terms

    @property
    def relative_error(self) -> Array:
        """Beside the value and its slope, since the time itself is rounded."""
        value, slope, error, scale = (each[0] for each in self._total)
        bound = _ROUNDING * error + np.exp(self.log_doubt - scale)
        return np.where(bound == 0, 0.0, bound / (np.abs(value) + np.abs(slope)))

    @cached_property
    def _total(self) -> Terms:
        """The sum as one term."""
        *figures, scale = self.terms
        weights = np.exp(np.minimum(scale - scale[:1], 3 * _REMOTE))
        return Terms(*((each * weights).sum(axis=0, keepdims=True) for each in figures), scale[:1])  # type: ignore[call-arg]

    @property
    def _log_size(self) -> Array:
        return self.terms.rows(slice(1)).log_size[0]

    def _factored(self) -> tuple[Terms, Terms, "Series"]:
        """The first term, its inverse, and the other terms as a fraction of it."""
        value, slope, error, scale = first = self.terms.rows(slice(1))
        inverse = Terms(1 / value, -slope / value / value, error / value**2, -scale)
        others = self.terms.rows(slice(1, None)).times(inverse) if len(self.terms.value) > 1 else _ZERO
        others = Terms(*(np.where(value == 0, 0.0, each) for each in others))
        log_doubt = np.where(self.log_doubt == -np.inf, -np.inf, self.log_doubt - self._log_size)
        return first, inverse, Series(others, self.varies, log_doubt)

    def _taylor(self, constant: Terms, linear: int, coefficients: Array) -> "Series":
        """A power series in this number, which is small. All that follows the linear part is one term."""
        if not np.any(self.terms[:3]):
            return Series(constant, self.varies, self.log_doubt)
        value, slope, error, scale = self._total
        y = np.where(value == 0, 0.0, value * np.exp(scale))
        factor, derivative = polyval(y, coefficients), polyval(y, coefficients * np.arange(2, len(coefficients) + 2))
        rest = _rescaled(value**2 * factor, value * slope * derivative, np.abs(value) * error, 2 * scale)
        log_doubt = np.maximum(self.log_doubt, rest.log_size[0] + np.log(_ROUNDING))
        return _gathered([constant, (self if linear > 0 else self._negated()).terms, rest], self.varies, log_doubt)

    def through(self, function: Callable[[Logs], Logs]) -> "Series":
        """Close to a constant, the function is taken as a power of its argument."""
        first, _, fraction = self._factored()
        is_close = (first.slope[0] == 0) & (fraction._log_size < np.log(_ROUNDING) / 2)
        x = Series(first, self.varies).in_logs()._where(is_close, self.in_logs())
        y = function(x.alone())
        found = Series.of(x.through(lambda _: y))
        value, _, error, _ = (each[0] for each in self._total)
        doubt = np.nan_to_num(_ROUNDING * error / np.abs(value))
        change = fraction._where(is_close, Series.of(0.0))
        change.log_doubt = np.maximum(fraction.log_doubt, np.log(doubt * (doubt > _FLAT)))
        return found._product(change._product(Series.of(y.rate_sign * np.exp(y.log_rate)))._exp())

    def _negated(self) -> "Series":
        value, slope, error, scale = self.terms
        return Series(Terms(-value, -slope, error, scale), self.varies, self.log_doubt)

    def _sum(self, other: "Series") -> "Series":
        log_doubt = np.maximum(self.log_doubt, other.log_doubt)
        return _gathered([self.terms, other.terms], self.varies or other.varies, log_doubt)

    def _product(self, other: "Series") -> "Series":
        own, others = np.maximum(self._log_size, self.log_doubt), other._log_size
        log_doubt = np.fmax(self.log_doubt + others, other.log_doubt + own)
        terms, varies = self.terms.times(other.terms), self.varies or other.varies
        if min(len(self.terms.value), len(other.terms.value)) == 1:
            return Series(terms, varies, log_doubt)
        return _gathered([terms], varies, log_doubt)

    def _ratio(self, other: "Series") -> "Series":
        _, inverse, fraction = other._factored()
        return self._product(fraction._taylor(_ONE, -1, _RECIPROCAL)._product(Series(inverse, other.varies)))

    def _power(self, power: "Series") -> "Series":
        if power.value.size == 1 and power.value.item() in (1, 2, 3, 4):
            return reduce(Series._product, [self] * int(power.value.item()))
        sign = np.where(self.terms.value[0] < 0, -1.0, 1.0)
        size = self._product(Series.of(sign))._log()._product(power)._exp()
        return size._product(Series.of(sign**power.value))

    def _exp(self) -> "Series":
        value, slope, error, scale = self.terms
        is_large = self.terms.log_size > np.where(slope == 0, -_CONSTANTS_APART, -_APART)
        # Beyond floating point, only the sign of the first term matters.
        reach = np.log(_LOG_INFINITY)
        weights = np.exp(np.where(self._log_size > reach, (scale - self._log_size) + reach, scale))
        exponent, rate, doubt = (np.where(is_large, each * weights, 0.0).sum(axis=0) for each in (value, slope, error))
        rate = rate.clip(-_LOG_INFINITY, _LOG_INFINITY)
        shift = np.where(np.abs(exponent) > _REMOTE, np.rint(exponent), 0.0)
        factor = np.exp(exponent - shift)
        # The last digits of a huge exponent are in doubt, but all that is made from it shares them.
        doubt = 1 + doubt * np.minimum(1, _REMOTE / np.abs(exponent))
        large = Series(_term(factor, factor * rate, factor * doubt, shift), self.varies)
        small = Terms(*(np.where(is_large, 0.0, each) for each in self.terms))
        series = _gathered([small], self.varies, np.minimum(self.log_doubt, _REMOTE))._taylor(_ONE, 1, _EXP)
        # So it does with what a function of time leaves out below its last digit.
        series.log_doubt = np.where((rate != 0) & (series.log_doubt < np.log(_ROUNDING)), -np.inf, series.log_doubt)
        return series._product(large)

    def _log(self) -> "Series":
        (value, slope, error, scale), _, fraction = self._factored()
        log, doubt = scale + np.log(value), error / np.abs(value)
        is_one = (np.abs(log) < 4 * _ROUNDING * doubt) & (_ROUNDING * doubt < _FLAT**0.5)
        log, doubt = np.where(is_one, 0.0, log), np.where(is_one, 0.0, doubt + np.abs(log))
        first = np.where(value == 0, np.reshape([-_LOG_INFINITY, 0, 0], (3, 1, 1)), [log, slope / value, doubt])
        fraction.log_doubt = np.where((value == 0) & (error > 0), np.inf, fraction.log_doubt)[0]
        return fraction._taylor(_term(*first, 0.0), 1, _LOG1P)

    def _expm1(self) -> "Series":
        return self._exp()._sum(Series.of(-1.0)) if self.varies else self.through(Logs._expm1)

    def _log1p(self) -> "Series":
        return self._sum(Series.of(1.0))._log() if self.varies else self.through(Logs._log1p)

    def _where(self, condition: Array, other: "Series") -> "Series":
        own = Terms(*(np.where(condition, each, 0.0) for each in self.terms))
        others = Terms(*(np.where(condition, 0.0, each) for each in other.terms))
        log_doubt = np.where(condition, self.log_doubt, other.log_doubt)
        return _gathered([own, others], self.varies or other.varies, log_doubt)

    def _order(self, other: "Series") -> Array:
        return np.sign(self._sum(other._negated()).terms.value[0])


def _term(*figures: Numeric) -> Terms:
    return _rescaled(*(each.reshape(1, -1) for each in np.broadcast_arrays(*figures)))


def _rescaled(value: Array, slope: Array, error: Array, scale: Array) -> Terms:
    """The same terms, with every value far enough from overflow to be multiplied by another."""
    log = np.log(np.abs(value))
    is_remote = np.isfinite(log) & (np.abs(log) > _REMOTE)
    if not is_remote.any():
        return Terms(value, slope, error, scale)
    shift = np.where(is_remote, np.rint(log), 0.0)
    factor = np.exp(-shift)
    return Terms(value * factor, slope * factor, error * factor, scale + shift)


def _gathered(parts: list[Terms], varies: bool, log_doubt: Numeric) -> Series:
    """The sum of any terms."""
    ends = np.cumsum([len(each.value) for each in parts])
    stacked = np.empty((4, ends[-1], max(each.value.shape[1] for each in parts)))
    for part, end in zip(parts, ends, strict=True):
        stacked[:, end - len(part.value) : end] = part
    is_present = stacked[:3].any(axis=(0, 2))
    if is_present.sum() < 2:
        return Series(Terms(*stacked[:, is_present.argmax(), None]), varies, log_doubt)
    terms, has_cancelled = _merged(Terms(*stacked[:, is_present]))
    if has_cancelled:  # What is left of a term may now belong further down.
        terms, _ = _merged(terms)
    if len(terms.value) > _MOST_TERMS:
        last, folded = terms.log_size[_MOST_TERMS - 1 : _MOST_TERMS + 1]
        log_doubt = np.maximum(log_doubt, np.minimum(folded, last + np.log(_ROUNDING)))
        rest = Series(terms.rows(slice(_MOST_TERMS - 1, None)), varies)._total
        terms = Terms(*map(np.vstack, zip(terms.rows(slice(_MOST_TERMS - 1)), rest, strict=True)))
    return Series(terms, varies, log_doubt)


def _merged(terms: Terms) -> tuple[Terms, bool]:
    """The terms in order of size, with those of like size added up; and whether any such sum cancelled."""
    sizes, columns = np.fmin(terms.log_size, np.inf), terms.value.shape[1]
    largest_constant = np.where(terms.slope == 0, sizes, -np.inf).max(axis=0)
    sizes = np.where((terms.slope == 0) & (sizes > largest_constant - _CONSTANTS_APART), largest_constant, sizes)
    order = (-sizes).argsort(axis=0, kind="stable") * columns + np.arange(columns)
    sizes, value, slope, error, scale = (each.take(order) for each in (sizes, *terms))

    is_first = np.ones(sizes.shape, dtype=bool)
    is_first[1:] = (sizes[:-1] - sizes[1:] > _APART) & (sizes[1:] > -np.inf)
    places = (is_first.cumsum(axis=0) - 1) * columns + np.arange(columns)
    scales = np.zeros((places.max() // columns + 1, columns))
    scales.put(places[is_first], scale[is_first])
    weights = np.where(sizes > -np.inf, np.exp(scale - scales.take(places)), 0.0)

    def sums(figures: Array) -> Array:
        return np.bincount(places.ravel(), (figures * weights).ravel(), scales.size).reshape(scales.shape)

    total, gross, slopes, errors = sums(value), sums(np.abs(value)), sums(slope), sums(error)
    is_zero = (np.abs(total) <= 4 * _ROUNDING * errors) & (_ROUNDING * errors < _FLAT**0.5 * gross)
    slopes = np.where(np.abs(slopes) < _FLAT * sums(np.abs(slope)), 0.0, slopes)
    merged = Terms(np.where(is_zero, 0.0, total), slopes, np.where(is_zero, 0.0, errors), scales)
    return merged, bool((np.abs(total) < gross / 10).any())


_ZERO, _ONE = Terms(*np.zeros((4, 1, 1))), Terms(*np.reshape([1.0, 0, 1, 0], (4, 1, 1)))
