"""What acts on a whole family: a hazard multiplier, a time scale or a frailty."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import Enum
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from .._numerics.curve import LOG_NOTHING, Curve
from .._numerics.positive import value_of
from .._numerics.transforms import gamma_frailty
from .._typing import Array, Numeric
from .._warnings import quietly
from .family import Family, Formula
from .parameters import Parameter, coefficient_power, from_links, is_bounded, is_real

#: The parameter that an effect adds to a family. It has no intercept: its log is the linear predictor.
EFFECT = Parameter("effect")
#: The variance of a gamma frailty that multiplies the hazard.
FRAILTY = Parameter("frailty_variance_", (0.2, 1.0))
#: ``(values, predictor) -> values`` of the member of a family that has taken up a constant predictor.
Absorber: TypeAlias = Callable[[Array, Numeric], Array]

# Trying every power of every parameter takes 3 ** size trials.
_MOST_SEARCHED = 7
# Two cumulative hazards whose logs agree this closely are the same, but for rounding.
_SAME = 1e-9
# Over all times, a plain formula is only compared this roughly, and in these ranges of log H: between them, a
# survival that it works out first is losing its digits.
_ANY_TIME, _ROUGHLY_SAME, _SOUND_LOGS = np.geomspace(1e-6, 1e10, 49), 0.01, ((-10, 3), (7, 30))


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
    return replace(
        family, parameters=(*family.parameters, FRAILTY), formula=partial(_marginal, family.formula), inverse=None
    )


def cure_formula(
    cure: Callable[[Curve, Numeric], Curve], uncured: Formula, params: Sequence[Numeric], t: Curve
) -> Curve:
    return cure(uncured(params[1:], t), params[0])


def _marginal(conditional: Formula, params: Sequence[Numeric], t: Curve) -> Curve:
    return gamma_frailty(conditional(params[:-1], t), params[-1])


def _formula(baseline: Formula, effect: Effect, params: Sequence[Numeric], t: Curve) -> Curve:
    *own, factor = params
    return baseline(own, t) * factor if effect is Effect.HAZARD else baseline(own, t / factor)


def _inverse(baseline: Callable[..., Array], effect: Effect, params: Sequence[Numeric], cumulative: Array) -> Array:
    own, factor = params[:-1], value_of(params[-1])
    return baseline(own, cumulative / factor) if effect is Effect.HAZARD else baseline(own, cumulative) * factor


@lru_cache(maxsize=256)
@quietly
def find_absorber(family: Family, effect: Effect, held: frozenset[str], varied: frozenset[str]) -> Absorber | None:
    """How the parameters take up a constant predictor, if the family is closed under the effect.

    Covariates can then be centred without changing the model, which keeps the search well scaled.
    The ``held`` parameters may not move, and the ``varied`` ones have covariates of their own.
    Under a time scale, a coefficient that has a unit of time is rescaled along with its parameter.
    """
    times, predictor, scaled = np.array([0.3, 0.8, 1.5]), 0.3, with_effect(family, effect)
    is_held, offset = np.isin(family.names, list(held)), 0.2 * np.isin(family.names, list(varied))
    powers = np.array([coefficient_power(each) if effect is Effect.TIME else 0.0 for each in family.parameters])
    moved_offset = offset * np.exp(-powers * predictor)
    for move, rules in _candidates(family, effect):
        holds = np.ones(len(rules), dtype=bool)
        for values in family.ordinary_values(3):
            moved = move(rules, values, predictor)
            wanted = scaled.log_hazards([*values + offset, predictor], times)[0]
            found = family.log_hazards((moved + moved_offset).T[..., None], times)[0]
            is_same = (np.abs(found - wanted) < _SAME) | (np.maximum(found, wanted) < LOG_NOTHING / 2)
            holds &= is_same.all(axis=1) & (moved == values)[:, is_held].all(axis=1)
        for rule in rules[holds]:
            if family.is_in_logs or _holds_at_any_time(family, scaled, partial(move, rule)):
                return partial(move, rule)
    return None


def _holds_at_any_time(family: Family, scaled: Family, absorber: Absorber) -> bool:
    """A user's formula may have knots in the unit of the data, beyond which other parameters act."""
    values, predictor = family.ordinary_values(1)[0], 0.3
    wanted = scaled.log_hazards([*values, predictor], _ANY_TIME)[0]
    found = family.log_hazards(absorber(values, predictor), _ANY_TIME)[0]
    is_sound = np.any([(low < wanted) & (wanted < high) for low, high in _SOUND_LOGS], axis=0) & np.isfinite(found)
    return bool((np.abs(found - wanted)[is_sound] < _ROUGHLY_SAME).all())


def _candidates(family: Family, effect: Effect) -> Iterator[tuple[Callable[[Array, Array, Numeric], Array], Array]]:
    """Kinds of move, each with rows of powers to try."""
    parameters, size = family.parameters, len(family.parameters)
    singles = np.vstack([np.eye(size), -np.eye(size)])
    if effect is Effect.TIME:
        yield partial(_in_new_unit, parameters), np.array([[-each.per_time for each in parameters]])
    elif size <= _MOST_SEARCHED:
        yield partial(_scaled, parameters), np.array(list(itertools.product([0, 1, -1], repeat=size)))
    else:
        yield partial(_scaled, parameters), np.array([np.ones(size), -np.ones(size)])
    yield _shifted, singles
    for column in range(size):
        yield partial(_scaled_by_root, parameters, column), singles


def _scaled(parameters: Sequence[Parameter], powers: Array, values: Array, predictor: Numeric) -> Array:
    """Multiply each parameter by a power of ``exp(predictor)``."""
    logs = np.where([is_bounded(each) for each in parameters], 0.0, powers * predictor)
    return np.where([is_real(each) for each in parameters], values * np.exp(logs), values + logs)


def _shifted(signs: Array, values: Array, predictor: Numeric) -> Array:
    return values + signs * predictor


def _scaled_by_root(parameters: Sequence[Parameter], column: int, powers: Array, values: Array, eta: Numeric) -> Array:
    """As the Weibull's scale is, by the root that its shape gives."""
    return _scaled(parameters, powers / from_links(parameters, values)[..., column, None], values, eta)


def _in_new_unit(parameters: Sequence[Parameter], powers: Array, values: Array, predictor: Numeric) -> Array:
    names = [each.name for each in parameters]
    exponents = from_links(parameters, values)[..., [names.index(each.per_time_of or each.name) for each in parameters]]
    has_exponent = [bool(each.per_time_of) for each in parameters]
    return _scaled(parameters, powers * np.where(has_exponent, exponents, 1), values, predictor)
