"""What acts on a whole family: a hazard multiplier, a time scale or a frailty."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache, partial

from .._numerics.number import value_of
from .._typing import Array, Numeric
from ..hazards import gamma_frailty
from .family import Family, Formula
from .parameters import Parameter

#: The parameter that an effect adds to a family. It has no intercept: its log is the linear predictor.
EFFECT = Parameter("effect")
#: The variance of a gamma frailty that multiplies the hazard.
FRAILTY = Parameter("frailty_variance_", (0.2, 1.0))


class Effect(Enum):
    """``H(t) = exp(eta) H0(t)``, or ``H0(t exp(-eta))``."""

    HAZARD = "proportional_hazards"
    TIME = "accelerated_failure_time"


@lru_cache(maxsize=256)
def with_effect(family: Family, effect: Effect | None) -> Family:
    """The family with ``EFFECT`` as its last parameter. In a cure model it acts on those who are not cured."""
    if effect is None:
        return family
    if family.uncured and family.cure:
        formula = partial(cure_formula, family.cure, with_effect(family.uncured, effect).formula)
    else:
        formula = partial(_formula, family.formula, effect)
    inverse = family.inverse and partial(_inverse, family.inverse, effect)
    return replace(family, parameters=(*family.parameters, EFFECT), formula=formula, inverse=inverse)


@lru_cache(maxsize=256)
def with_frailty(family: Family) -> Family:
    """The survival of a unit whose frailty is not known, with ``FRAILTY`` as the last parameter."""
    formula = partial(_marginal, family.formula)
    return replace(family, parameters=(*family.parameters, FRAILTY), formula=formula, inverse=None)


def cure_formula(
    cure: Callable[[Numeric, Numeric], Numeric], uncured: Formula, params: Sequence[Numeric], t: Numeric
) -> Numeric:
    return cure(uncured(params[1:], t), params[0])


def _marginal(conditional: Formula, params: Sequence[Numeric], t: Numeric) -> Numeric:
    return gamma_frailty(conditional(params[:-1], t), params[-1])


def _formula(baseline: Formula, effect: Effect, params: Sequence[Numeric], t: Numeric) -> Numeric:
    *own, factor = params
    return baseline(own, t) * factor if effect is Effect.HAZARD else baseline(own, t / factor)


def _inverse(baseline: Callable[..., Array], effect: Effect, params: Sequence[Numeric], cumulative: Array) -> Array:
    own, factor = params[:-1], value_of(params[-1])
    return baseline(own, cumulative / factor) if effect is Effect.HAZARD else baseline(own, cumulative) * factor
