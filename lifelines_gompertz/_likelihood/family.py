"""A family of lifetime distributions: all that the search knows of a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._numerics.curve import Curve, Time
from .._numerics.plain import Plain
from .._typing import Array, Numeric
from .parameters import Parameter, checked_values, for_formula, from_formula, is_real, to_link

#: Makes the cumulative hazard from the parameters and the time.
Formula: TypeAlias = Callable[[Sequence[Numeric], Curve], Curve]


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
class KnownLimit(Limit):
    """A limit with a known way to approach it, so that it can be fitted directly."""

    #: ``(*the limit's parameters, tiny, time) -> the parent's``, which tend to the limit as ``tiny`` falls
    #: to zero. ``time`` is a typical lifetime. All that are positive come as ``Positive``.
    approach: Callable[..., Sequence[Numeric]]
    #: The limit's own parameters that stay at a value.
    fixed: Mapping[str, float] = field(default_factory=dict)
    #: Looked up by name when the parent's family is built.
    family: "Family | None" = None


class UnderLateEntry(tuple[Numeric, ...]):
    """Marks a starting point that is only worth its cost when units enter late."""


@dataclass(frozen=True, eq=False)
class Family:
    """Its methods take ``values`` on the scale of the links, one entry per parameter, and broadcast."""

    name: str
    parameters: tuple[Parameter, ...]
    formula: Formula
    #: ``(parameters, H) -> times``, where there is a closed form.
    inverse: Callable[[Sequence[Numeric], Array], Array] | None = None
    limits: tuple[Limit, ...] = ()
    #: ``(first failure, last failure) -> extra starting points``, all for a typical lifetime of 1.
    starts: Callable[[Array, Array], Sequence[Sequence[Numeric]]] | None = None
    #: False if it is not known how the parameters change with the time unit.
    has_unit_rule: bool = True
    #: False for a user's formula in plain arithmetic, which may overflow or lose its digits.
    is_in_logs: bool = True
    #: Whether the likelihood of ordinary data has one maximum, so that one start will do.
    has_one_mode: bool = False
    #: The parameter, if any, at which a hazard switches on, and whether it is rather the time by which all have failed.
    threshold: str | None = None
    ends_at_threshold: bool = False
    #: For a cure model, the family of those who are not cured, and how the two are joined.
    uncured: "Family | None" = None
    cure: Callable[[Curve, Numeric], Curve] | None = None
    #: Makes an unfitted fitter of this family. The search never calls it.
    make_fitter: Callable[[], Any] | None = None

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def arguments(self, values: Sequence[Numeric] | Array) -> list[Numeric]:
        return [for_formula(parameter, value) for parameter, value in zip(self.parameters, values, strict=True)]

    def log_hazards(self, values: Sequence[Numeric] | Array, times: Array) -> tuple[Array, Array]:
        """``log H`` and ``log h`` at positive, finite times."""
        return log_hazards_of(self.formula, self.arguments(values), times)

    def hazards(self, values: Sequence[Numeric] | Array, times: Array, n_deaths: int) -> tuple[Array, Array]:
        """``H`` at every time, and ``log h`` at the first so many. It is the inner loop of every fit."""
        params = self.arguments(values)
        if self.is_in_logs:
            try:
                # Plain arithmetic is faster, and as exact unless something overflows or vanishes.
                with np.errstate(all="raise"):
                    cumulative = self.formula(params, time := Plain(times, 1.0))
                    return cumulative.value, cumulative.first(n_deaths).log_derivative(time.first(n_deaths))
            except FloatingPointError:
                pass
        log_cumulative, log_hazard = log_hazards_of(self.formula, params, times)
        return np.exp(log_cumulative), log_hazard[..., :n_deaths]

    def checked(self, values: Mapping[str, Numeric]) -> dict[str, float]:
        return checked_values(self.name, self.parameters, values)

    def values_of(self, params: Sequence[Numeric]) -> Array:
        """The inverse of ``arguments``, with the parameters on the last axis."""
        return np.stack(np.broadcast_arrays(*map(from_formula, self.parameters, params)), axis=-1)

    def ordinary_values(self, count: int, fixed: Mapping[str, float] | None = None) -> Array:
        """A few rows of values at no special point, for lifetimes near 1, on which to try the formula."""
        offsets = np.random.default_rng(0).uniform(-0.7, 0.7, (len(self.parameters), count))
        columns = []
        for parameter, offset in zip(self.parameters, offsets, strict=True):
            low, high = to_link(parameter, np.array(parameter.typical, dtype=float))
            centre = (low + high) / 2 if is_real(parameter) else np.clip((low + high) / 2, -1, 1)
            held = (fixed or {}).get(parameter.name)
            columns.append(centre + min((high - low) / 2, 1) * offset if held is None else to_link(parameter, held))
        return np.column_stack(np.broadcast_arrays(*columns, offsets[0]))[:, :-1]


def log_hazards_of(formula: Formula, params: Sequence[Numeric], times: Array) -> tuple[Array, Array]:
    time = Time(times)
    cumulative_hazard = formula(params, time)
    return cumulative_hazard.log, cumulative_hazard.log_derivative(time)
