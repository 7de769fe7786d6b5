"""The number that a formula receives as its time and its parameters.

NumPy's functions reach it through ``__array_ufunc__``, so a formula is typed as its paper prints it. A number
carries its slope in time, which gives the hazard by the chain rule. It has three forms, which share this file's
algebra and differ in what they can hold: ``Plain`` is the fastest, ``Logs`` goes beyond floating point, and
``Series`` keeps the digits of a sum that cancels.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
from autograd.tracer import getval
from scipy import special

from .._typing import Array, Numeric

if TYPE_CHECKING:
    from .logs import Logs


class NotFollowedError(TypeError):
    """A formula does something that only an array can."""


class Number:
    """A real function of time, or a constant, with any shape."""

    #: Where two forms meet, the result has the one of higher rank.
    rank: int
    value: Numeric
    #: Whether it depends on time.
    varies: bool
    # A number remembers how it was made, so that exp(x) - 1 and log(1 + x) keep their digits however they are typed.
    _exponent: "Callable[[], Number] | None" = None
    _minus_one: "Callable[[], Number] | None" = None
    _plus_one: "Callable[[], Number] | None" = None
    _opposite: "Number | None" = None
    _addends: "tuple[Number, ...]" = ()

    # Each form supplies the methods from here to the operators. Their operands have the same form.

    @classmethod
    def of(cls, other: Numeric) -> Self:
        """A constant in this form. What has the form already is left as it is."""
        raise NotImplementedError

    @property
    def _figures(self) -> tuple[Numeric, ...]:
        """The arrays that it consists of."""
        raise NotImplementedError

    def in_logs(self) -> "Logs":
        raise NotImplementedError

    def through(self, function: "Callable[[Logs], Logs]") -> Self:
        """Apply a function that is written for the form in logs."""
        raise NotImplementedError

    _negated: Callable[..., Any]
    _sum: Callable[..., Any]
    _product: Callable[..., Any]
    _ratio: Callable[..., Any]
    #: To a power that is constant.
    _power: Callable[..., Any]
    _exp: Callable[..., Any]
    _expm1: Callable[..., Any]
    _log: Callable[..., Any]
    _log1p: Callable[..., Any]
    #: ``(condition, other)``: itself where the condition holds, and elsewhere the other.
    _where: Callable[..., Any]
    #: The sign of its excess over another.
    _order: Callable[..., Array]

    def __neg__(self) -> "Number":
        if self._opposite is not None:
            return self._opposite
        below, above = self._minus_one, self._plus_one
        found = self._negated()._remembering(above and (lambda: -above()), below and (lambda: -below()))
        found._opposite = self
        return found

    def __add__(self, other: Numeric) -> "Number":
        if _is_one(other):
            total = self._plus_one() if self._plus_one else self._sum(self.of(1.0))
            return total._remembering(minus_one=lambda: self, exponent=total._exponent)
        if _is_one(other, -1):
            total = self._minus_one() if self._minus_one else self._sum(self.of(-1.0))
            return total._remembering(plus_one=lambda: self, exponent=total._exponent)
        first, second = alike(self, other)
        total = first._sum(second)
        total._addends = first, second
        return total

    def __mul__(self, other: Numeric) -> "Number":
        first, second = alike(self, other)
        product = first._product(second)
        if first.varies and second.varies and (first._exponent or second._exponent):
            return product._remembering(exponent=lambda: _log_of_product(first, second, product))
        return product

    def __truediv__(self, other: Numeric) -> "Number":
        first, second = alike(self, other)
        for own, rest in zip(second._addends, second._addends[::-1], strict=True):
            # A share a / (a + b) is taken from its odds, since b may be smaller than any digit of a.
            if _is_same(first, own) and not anywhere(getval(own.value) * getval(rest.value) < 0):
                return exp(-log1p(rest / own))
        return first._ratio(second)

    def __pow__(self, exponent: Numeric) -> "Number":
        base, power = alike(self, exponent)
        may_be_near_one = base._exponent or base._minus_one
        if power.varies or (may_be_near_one and not anywhere(getval(base.value) < 0)):
            return exp(power * log(base))
        return base._power(power)

    def __sub__(self, other: Numeric) -> "Number":
        return self + -_operand(other)

    def __rsub__(self, other: Numeric) -> "Number":
        return -self + other

    def __rtruediv__(self, other: Numeric) -> "Number":
        return self.of(other) / self

    def __rpow__(self, other: Numeric) -> "Number":
        return self.of(other) ** self

    def __abs__(self) -> "Number":
        return where(self < 0, -self, self)

    def __pos__(self) -> "Number":
        return self

    __radd__, __rmul__ = __add__, __mul__

    def __lt__(self, other: Numeric) -> Array:
        return _order(self, other) < 0

    def __le__(self, other: Numeric) -> Array:
        return _order(self, other) <= 0

    def __gt__(self, other: Numeric) -> Array:
        return _order(self, other) > 0

    def __ge__(self, other: Numeric) -> Array:
        return _order(self, other) >= 0

    def __eq__(self, other: Numeric) -> Numeric:
        return _order(self, other) == 0

    def __ne__(self, other: Numeric) -> Numeric:
        return _order(self, other) != 0

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Numeric, **options: object) -> Numeric:
        if method != "__call__" or options:
            raise NotFollowedError(f"it calls {ufunc.__name__} in place, or over an axis")
        if ufunc in FUNCTIONS:
            return FUNCTIONS[ufunc](*alike(*operands))
        if any(isinstance(each, Number) and each.varies for each in operands):
            raise NotFollowedError(f"it applies {ufunc.__name__} to a function of time")
        return self.of(ufunc(*map(value_of, operands)))

    def __array_function__(self, function: Callable, _: object, operands: tuple, options: Mapping) -> Numeric:
        if function not in FUNCTIONS:
            raise NotFollowedError(f"it calls {function.__name__}")
        return FUNCTIONS[function](*operands, **options)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise NotFollowedError("it needs plain arrays, as np.asarray, math and scipy.stats do")

    __float__ = __bool__ = __array__

    def _remembering(
        self,
        minus_one: "Callable[[], Number] | None" = None,
        plus_one: "Callable[[], Number] | None" = None,
        exponent: "Callable[[], Number] | None" = None,
    ) -> "Number":
        """A copy that knows exact ways to subtract one, add one, or take its log."""
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        twin._minus_one, twin._plus_one, twin._exponent, twin._opposite = minus_one, plus_one, exponent, None
        return twin


class Parameters(tuple[Number, ...], np.lib.mixins.NDArrayOperatorsMixin):
    """A formula's parameters. As in lifelines they may be unpacked, indexed, or transformed all at once."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Numeric, **options: object) -> Numeric:
        if method != "__call__" or options or any(each is not self and np.ndim(each) for each in operands):
            return NotImplemented
        return Parameters(ufunc(*(own if each is self else each for each in operands)) for own in self)

    def __add__(self, other: Numeric) -> Numeric:
        return np.add(self, other)

    def __mul__(self, other: Numeric) -> Numeric:
        return np.multiply(self, other)

    def __getitem__(self, index: Numeric) -> Numeric:
        found: Numeric = super().__getitem__(index)
        return Parameters(found) if isinstance(index, slice) else found

    __rmul__ = __mul__


def alike(*operands: Numeric) -> Sequence[Number]:
    """The operands in one form."""
    form, is_mixed = operands[0], False
    for each in operands:
        if type(each) is not type(form):
            is_mixed = True
            form = each if getattr(each, "rank", -1) > getattr(form, "rank", -1) else form
    return [form.of(each) for each in operands] if is_mixed else operands


def anywhere(condition: Numeric) -> bool:
    """NumPy's ``any``, at a tenth of its overhead."""
    return bool(np.count_nonzero(condition))


def value_of(x: Numeric) -> Numeric:
    return x.value if isinstance(x, Number) else x


def exp(x: Number) -> Number:
    return x._exp()._remembering(minus_one=x._expm1, exponent=lambda: x)


def expm1(x: Number) -> Number:
    return x._expm1()._remembering(plus_one=lambda: exp(x))


def log(x: Number) -> Number:
    if x._exponent:
        return x._exponent()
    return _log_of_either(x._minus_one(), lambda: x) if x._minus_one else x._log()


def log1p(x: Number) -> Number:
    return _log_of_either(x, x._plus_one) if x._plus_one else x._log1p()


def _log_of_product(first: Number, second: Number, product: Number) -> Number:
    is_signed = anywhere(getval(first.value) < 0) or anywhere(getval(second.value) < 0)
    return product._log() if is_signed else log(first) + log(second)


def _log_of_either(excess: Number, whole: Callable[[], Number]) -> Number:
    """The log of a number from its excess over one, or from the whole where that is small."""
    is_small = getval(excess.value) < -0.5
    if not anywhere(is_small):
        return excess._log1p()
    x = whole()
    return where(is_small, x._exponent() if x._exponent else x._log(), excess._log1p())


def where(condition: Array, x: Numeric, y: Numeric) -> Number:
    first, second = alike(x, y)
    return first._where(np.asarray(condition), second)


def _is_same(x: Number, y: Number) -> bool:
    """Whether they are one function of time, which a formula may have typed twice."""
    pairs = zip(x._figures, y._figures, strict=True)
    return x.varies and y.varies and all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def _is_one(x: Numeric, sign: int = 1) -> bool:
    return isinstance(x, int | float) and x == sign


def _operand(x: Numeric) -> Numeric:
    """A mask counts as zeros and ones."""
    return x.astype(float) if isinstance(x, np.ndarray | np.bool_) else x


def _order(x: Numeric, y: Numeric) -> Array:
    first, second = alike(x, y)
    return first._order(second)


def _extreme(side: int, x: Numeric, y: Numeric) -> Number:
    """The larger or the smaller. At a tie the slopes are averaged, as autograd does."""
    x, y = alike(x, y)
    order = side * x._order(y)
    found = where(order < 0, y, x)
    return where(order == 0, (x + y) / 2, found) if anywhere(order == 0) else found


def _clip(x: Number, a_min: Numeric = None, a_max: Numeric = None) -> Number:
    x = x if a_min is None else where(x < a_min, a_min, x)
    return x if a_max is None else where(x > a_max, a_max, x)


def _logaddexp(x: Number, y: Number) -> Number:
    return where(x > y, x + log1p(exp(y - x)), y + log1p(exp(x - y)))


def near_zero(x: Number, function: np.ufunc, derivative: Callable[[Array], Array]) -> Number:
    """An odd function, on a range about zero in which it rises."""
    return x.through(lambda logs: logs.odd(function, derivative))


def _sin(x: Number, quarter_turns: int = 0) -> Number:
    """Taken from the nearest multiple of a right angle, about which it keeps its digits."""
    nearest = np.rint(x.value / (np.pi / 2))
    angle, quadrant = x - nearest * (np.pi / 2), (nearest + quarter_turns) % 4
    cosine = 1 - 2 * near_zero(angle / 2, np.sin, np.cos) ** 2
    return where(quadrant % 2 == 0, near_zero(angle, np.sin, np.cos), cosine) * np.where(quadrant < 2, 1.0, -1.0)


def _arctan(x: Number) -> Number:
    is_large = np.abs(x.value) > 2
    angle = near_zero(where(is_large, 1 / x, x), np.arctan, lambda z: 1 / (1 + z * z))
    return where(is_large, np.sign(x.value) * (np.pi / 2) - angle, angle)


def _tanh(x: Number) -> Number:
    decay = exp(-2 * abs(x))
    return (1 - decay) / (1 + decay) * np.where(x < 0, -1.0, 1.0)


#: What each of NumPy's and SciPy's functions does to numbers. ``hazards`` adds the distribution functions.
FUNCTIONS: dict[Any, Callable[..., Numeric]] = {
    np.add: Number.__add__,
    np.subtract: Number.__sub__,
    np.multiply: Number.__mul__,
    np.divide: Number.__truediv__,
    np.power: Number.__pow__,
    np.float_power: Number.__pow__,
    np.negative: Number.__neg__,
    np.absolute: abs,
    np.less: Number.__lt__,
    np.less_equal: Number.__le__,
    np.greater: Number.__gt__,
    np.greater_equal: Number.__ge__,
    np.equal: Number.__eq__,
    np.not_equal: Number.__ne__,
    np.sign: lambda x: _order(x, 0.0),
    np.reciprocal: lambda x: 1 / x,
    np.square: lambda x: x**2,
    np.sqrt: lambda x: x**0.5,
    np.exp: exp,
    np.exp2: lambda x: exp(x * np.log(2)),
    np.expm1: expm1,
    np.log: log,
    np.log2: lambda x: log(x) / np.log(2),
    np.log10: lambda x: log(x) / np.log(10),
    np.log1p: log1p,
    np.logaddexp: _logaddexp,
    np.maximum: lambda x, y: _extreme(1, x, y),
    np.minimum: lambda x, y: _extreme(-1, x, y),
    np.sin: _sin,
    np.cos: lambda x: _sin(x, quarter_turns=1),
    np.tan: lambda x: _sin(x) / _sin(x, quarter_turns=1),
    np.arctan: _arctan,
    np.arcsin: lambda x: 2 * _arctan(x / (1 + ((1 - x) * (1 + x)) ** 0.5)),
    np.arccos: lambda x: 2 * _arctan(((1 - x) / (1 + x)) ** 0.5),
    np.sinh: lambda x: (expm1(x) - expm1(-x)) / 2,
    np.cosh: lambda x: (exp(x) + exp(-x)) / 2,
    np.tanh: _tanh,
    np.arctanh: lambda x: (log1p(x) - log1p(-x)) / 2,
    special.expit: lambda x: exp(-log1p(exp(-x))),
    special.logit: lambda x: log(x) - log1p(-x),
    np.where: where,
    np.clip: _clip,
    np.atleast_1d: lambda x: x,
    np.zeros_like: lambda x, dtype=None: x.of(0.0),
    np.ones_like: lambda x, dtype=None: x.of(1.0),
}
FUNCTIONS |= {special.expm1: expm1, special.log1p: log1p}
