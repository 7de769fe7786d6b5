"""A family of lifetime distributions: all that the search knows of a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics.evaluation import Formula, hazards_of, log_hazards_of
from .._typing import Array, Numeric
from .parameters import Parameter, checked_values, for_formula, from_formula, is_real, to_link


@dataclass(frozen=True)
class Limit:
    """A simpler model that is reached at an edge of the parameter space.

    Parameters
    ----------
    name : str
        What ``diagnosis_.limit`` reports.
    edges : mapping of str to float
        The bound that each parameter tends to, such as ``{"c_": 0}``.
    approach : callable, optional
        The way there, which lets the search fit the limit directly. ``get_fitter`` must know its name.
        It takes the limit's parameters, then ``tiny`` and a typical lifetime, and returns this model's
        parameters, which tend to the limit as ``tiny`` falls to zero.
    fixed : mapping of str to float, optional
        The limit's own parameters that stay at a value.
    """

    name: str
    edges: Mapping[str, float]
    approach: Callable[..., Sequence[Numeric]] | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class KnownLimit(Limit):
    """A limit that has an approach, along with the family that its name stands for."""

    approach: Callable[..., Sequence[Numeric]] = field()
    family: "Family"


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
    #: Why a formula runs on plain arrays, where it may overflow or lose its digits. None if it takes our numbers.
    obstacle: str | None = None
    #: The package's own formulas are known never to fall, and to declare their jumps. Any other is probed.
    is_built_in: bool = True
    #: Whether the likelihood of ordinary data has one maximum, so that one start will do.
    has_one_mode: bool = False
    #: The parameter, if any, at which a hazard switches on, and whether it is rather the time by which all have failed.
    threshold: str | None = None
    ends_at_threshold: bool = False
    #: For a cure model, the family of those who are not cured, and how the two are joined.
    uncured: "Family | None" = None
    cure: Callable[[Numeric, Numeric], Numeric] | None = None
    #: Makes an unfitted fitter of this family. The search never calls it.
    make_fitter: Callable[[], Any] | None = None

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def is_in_logs(self) -> bool:
        """Whether the formula holds beyond floating point."""
        return self.obstacle is None

    def arguments(self, values: Sequence[Numeric] | Array) -> list[Numeric]:
        return [for_formula(parameter, value) for parameter, value in zip(self.parameters, values, strict=True)]

    def log_hazards(self, values: Sequence[Numeric] | Array, times: Array) -> tuple[Array, Array]:
        """``log H`` and ``log h`` at positive, finite times."""
        return log_hazards_of(self.formula, self.arguments(values), times)

    def hazards(self, values: Sequence[Numeric] | Array, times: Array, n_deaths: int) -> tuple[Array, Array]:
        """``H`` at every time, and ``log h`` at the first so many. It is the inner loop of every fit."""
        params = self.arguments(values)
        if self.is_in_logs:
            return hazards_of(self.formula, params, times, n_deaths)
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
