"""The facts that a model declares, and all that the search knows of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._typing import Array, Numeric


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
    anchor: tuple[Any, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Limit:
    """A simpler model that is reached at an edge of the parameter space.

    Parameters
    ----------
    name : str
        What ``diagnosis_.limit`` reports.
    edges : mapping of str to float
        The bound that each parameter tends to, such as ``{"c_": 0}``.
    """

    name: str
    edges: Mapping[str, float]


@dataclass(frozen=True)
class Model:
    """A family of lifetime distributions."""

    name: str
    parameters: tuple[Parameter, ...]
    #: ``(parameters, times) -> (log H, log h)``, broadcasting over both.
    log_hazards: Callable[[Numeric, Array], tuple[Array, Array]]
    #: ``(parameters, H) -> times``, where there is a closed form.
    inverse: Callable[[Numeric, Array], Array] | None = None
    limits: tuple[Limit, ...] = ()
    #: ``(first failure, last failure) -> extra starting points``, all for a typical lifetime of 1.
    starts: Callable[[Array, Array], Sequence[Sequence[Numeric]]] | None = None
    #: Starting points that are only worth their cost under late entry.
    late_entry_starts: tuple[tuple[float, ...], ...] = ()
    #: False if it is not known how the parameters change with the time unit.
    is_unit_free: bool = True
    #: False for a plain formula, which may overflow in the tail.
    is_in_logs: bool = True

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def checked(self, values: Mapping[str, Numeric]) -> dict[str, float]:
        """The given parameters as floats, or an error that says which one is wrong."""
        if not isinstance(values, Mapping):
            raise TypeError(f"Give parameters by name, as in {{{self.names[-1]!r}: 1.0}}, not as {values!r}.")
        known = dict(zip(self.names, self.parameters, strict=True))
        for name in values:
            if name not in known:
                hint = f" Did you mean {name}_?" if f"{name}_" in known else ""
                raise ValueError(f"{self.name} has no parameter {name!r}. Use one of {', '.join(known)}.{hint}")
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
