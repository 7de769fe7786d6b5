"""Parameters, and the links that map their domains to the whole real line.

Inside the package a parameter is held on its link's scale: the log if it is positive, the logit if
it lies between two bounds, and otherwise as it is. Covariates act there, and intervals are symmetric there.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, log_expit, logit

from .._numerics.logs import Logs
from .._numerics.number import value_of
from .._typing import Array, Numeric
from .._warnings import quietly


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model.

    Parameters
    ----------
    name : str
        The name, with lifelines' trailing underscore.
    typical : tuple of float
        The usual range when a typical lifetime is 1. The search starts in and around it.
    lower, upper : float
        The domain. By default the parameter is positive.
    closed : bool
        Whether the finite bounds belong to the domain.
    per_time : float
        The parameter's unit is ``time ** -per_time``: 1 for a rate, -1 for a scale.
    per_time_of : str, optional
        A parameter that multiplies ``per_time``. In ``c * t ** d``, the parameter ``c`` has
        ``per_time=1`` and ``per_time_of="d_"``.
    null : float
        The value that ``summary`` tests against: the one that gives a natural sub-model.
    anchor : tuple, optional
        For a parameter that multiplies a function of time: a function, then the names
        of its arguments, giving the log of that factor at ``t = 1``. The search then moves the
        product, which ``typical`` describes. An argument's own anchor must have fewer arguments.
        It changes the speed of a fit, not its result.
    """

    name: str
    typical: tuple[float, float] = (0.2, 5.0)
    lower: float = field(default=0.0, kw_only=True)
    upper: float = field(default=math.inf, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    per_time: float = field(default=0.0, kw_only=True)
    per_time_of: str | None = field(default=None, kw_only=True)
    null: float = field(default=0.0, kw_only=True)
    anchor: tuple[Callable[..., Array], *tuple[str, ...]] | tuple[()] = field(default=(), kw_only=True)


class LogOfTime(Parameter):
    """A real parameter to which a change of time unit adds, as it does to the log-normal's location."""


class OnLink(np.ndarray):
    """Marks fixed values that are already on the scale of their link, where they may lie beyond floating point."""

    def __new__(cls, links: Numeric) -> "OnLink":
        return np.asarray(links, dtype=float).view(cls)


def is_real(parameter: Parameter) -> bool:
    """Whether it takes any value, and so is its own link."""
    return parameter.lower == -math.inf and parameter.upper == math.inf


def is_bounded(parameter: Parameter) -> bool:
    return parameter.lower > -math.inf and parameter.upper < math.inf


def coefficient_power(parameter: Parameter) -> float:
    """The ``per_time`` of its coefficients, which have a unit of time only if it has one and is its own link."""
    return parameter.per_time if is_real(parameter) and not parameter.per_time_of else 0.0


@quietly
def to_link(parameter: Parameter, value: Numeric) -> Array:
    lower, upper = parameter.lower, parameter.upper
    if is_real(parameter) or isinstance(value, OnLink):
        return np.asarray(value)
    if is_bounded(parameter):
        return logit((value - lower) / (upper - lower))
    return np.log(value - lower) if upper == math.inf else -np.log(upper - value)


def from_link(parameter: Parameter, link: Numeric) -> Array:
    lower, upper = parameter.lower, parameter.upper
    if is_real(parameter):
        return link
    if is_bounded(parameter):
        return lower + (upper - lower) * expit(link)
    return lower + np.exp(link) if upper == math.inf else upper - np.exp(-link)


def link_slope(parameter: Parameter, link: Numeric) -> Array:
    """The derivative of ``from_link``."""
    if is_bounded(parameter):
        return (parameter.upper - parameter.lower) * expit(link) * expit(-link)
    return np.ones_like(link) if is_real(parameter) else np.exp(link if parameter.upper == math.inf else -link)


def for_formula(parameter: Parameter, link: Numeric) -> Numeric:
    """What a formula receives: a positive parameter or a fraction keeps its log, and loses no digits."""
    if parameter.lower == 0 and parameter.upper in (1, math.inf):
        return Logs(log_expit(link) if parameter.upper == 1 else link)
    return from_link(parameter, link)


def from_formula(parameter: Parameter, argument: Numeric) -> Array:
    """The inverse of ``for_formula``."""
    if isinstance(argument, Logs) and parameter.lower == 0 and parameter.upper in (1, math.inf):
        return argument.real_log - (np.log(-np.expm1(argument.log)) if parameter.upper == 1 else 0.0)
    return to_link(parameter, value_of(argument))


def to_links(parameters: Sequence[Parameter], values: Sequence[Numeric] | Array) -> Array:
    """``values`` has an entry per parameter, and the result has them on its last axis."""
    return np.stack(np.broadcast_arrays(*map(to_link, parameters, np.asarray(values, dtype=float))), axis=-1)


@quietly
def from_links(parameters: Sequence[Parameter], links: Array) -> Array:
    """Both have the parameters on their last axis."""
    return np.stack(list(map(from_link, parameters, np.moveaxis(links, -1, 0))), axis=-1)


def checked_values(owner: str, parameters: Sequence[Parameter], values: Mapping[str, Numeric]) -> dict[str, float]:
    """The given parameters as floats, or an error that says which one is wrong."""
    known = {parameter.name: parameter for parameter in parameters}
    if not isinstance(values, Mapping):
        raise TypeError(f"Give parameters by name, as in {{{parameters[-1].name!r}: 1.0}}, not as {values!r}.")
    for name in values:
        if name not in known:
            hint = f" Did you mean {name}_?" if f"{name}_" in known else ""
            raise ValueError(f"{owner} has no parameter {name!r}. Use one of {', '.join(known)}.{hint}")
    return {name: _checked_value(known[name], values[name]) for name in known if name in values}


def _checked_value(parameter: Parameter, given: Numeric) -> float:
    try:
        value = float(given)
    except (TypeError, ValueError):
        raise ValueError(f"{parameter.name} must be a single number, not {given!r}.") from None
    lower, upper, closed = parameter.lower, parameter.upper, parameter.closed
    if math.isfinite(value) and (lower < value < upper or (closed and value in (lower, upper))):
        return value
    left = "[" if closed and math.isfinite(lower) else "("
    right = "]" if closed and math.isfinite(upper) else ")"
    raise ValueError(
        f"{parameter.name} = {value:g} is out of range. Use a finite value in {left}{lower:g}, {upper:g}{right}."
    )
