"""From what a model declares to the family that the search sees, and the functions that lifelines calls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from autograd.tracer import isbox

from .._numerics.limits import at_any_time
from .._numerics.positive import value_of
from .._problem.family import Family, KnownLimit, log_hazards_of
from .._registry import built_in
from .._typing import Array, Numeric
from .foreign import foreign_family, without_data

# What is true of one formula need not be true of a new one.
_OF_THE_FORMULA = {"_inverse_cumulative_hazard", "_limits", "_starts", "_has_one_mode", "_threshold", "_ends"}


def declare(cls: Any, root: type) -> None:
    """Fill in lifelines' names and bounds for a new subclass of ``root``."""
    own = vars(cls)
    if "_parameters" in own:
        cls._fitted_parameter_names = [each.name for each in cls._parameters]
        cls._bounds = [
            tuple(x if np.isfinite(x) else None for x in (each.lower, each.upper)) for each in cls._parameters
        ]
        cls._compare_to_values = np.array([each.null for each in cls._parameters])
    if own.keys() & {"_formula", "_cumulative_hazard", "_survival_function"}:
        for name in _OF_THE_FORMULA - own.keys():
            setattr(cls, name, getattr(root, name))


def family_of(fitter: Any, root: type) -> Family:
    def defines(method: str) -> bool:
        return getattr(type(fitter), method) is not getattr(root, method)

    if fitter._formula is not None and not (defines("_cumulative_hazard") or defines("_survival_function")):
        return _declared_family(fitter.__class__)
    inverse = fitter._inverse_cumulative_hazard
    return replace(
        foreign_family(fitter, defines),
        inverse=inverse and partial(_with_plain_parameters, inverse),
        limits=fitter._limits,
        starts=fitter._starts,
        make_fitter=partial(without_data, without_data(fitter)),
    )


@cache
def _declared_family(cls: Any) -> Family:
    """One object per class, so that models with a limit in common are seen to share it."""
    limits = [
        replace(each, approach=partial(_approach, cls, number), family=_declared_family(built_in(each.name)))
        if isinstance(each, KnownLimit)
        else each
        for number, each in enumerate(cls._limits)
    ]
    return Family(
        cls.__name__.removesuffix("Fitter"),
        cls._parameters,
        cls._formula,
        cls._inverse_cumulative_hazard,
        tuple(limits),
        cls._starts,
        has_one_mode=cls._has_one_mode,
        threshold=cls._threshold,
        ends_at_threshold=cls._ends,
        make_fitter=cls,
    )


def _approach(cls: Any, number: int, *arguments: Numeric) -> Sequence[Numeric]:
    """Found through its class, since a lambda cannot be pickled."""
    return cls._limits[number].approach(*arguments)


def _with_plain_parameters(inverse: Callable[..., Array], params: Sequence[Numeric], cumulative: Array) -> Array:
    return inverse([value_of(each) for each in params], cumulative)


def natural_log_hazards(fitter: Any, params: Numeric, times: Numeric) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h`` at any time, for plain parameters that autograd may be tracing."""
    formula = partial(log_hazards_of, fitter._family.formula, [params[j] for j in range(len(fitter._family.names))])
    return at_any_time(formula, times if isbox(times) else np.asarray(times, dtype=float))
