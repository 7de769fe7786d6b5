"""A model's symmetries, found by trying its formula: under an effect, under a change of unit, and towards a limit."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._numerics.evaluation import LOG_NOTHING
from .._numerics.logs import Logs
from .._numerics.special import log_exprel
from .._typing import Array, Numeric
from .._warnings import quietly
from .effects import Effect, with_effect
from .family import Family, Formula, log_hazards_of
from .parameters import Parameter, coefficient_power, from_links, is_bounded, is_real

#: ``(values, predictor) -> values`` of the member of a family that has taken up a constant linear predictor.
InterceptShift: TypeAlias = Callable[[Array, Numeric], Array]

# A shift is tried with this predictor, and this offset on each parameter that has covariates, at these times.
_PREDICTOR, _OFFSET, _FEW_TIMES = 0.3, 0.2, np.array([0.3, 0.8, 1.5])
# Trying every power of every parameter takes 3 ** size trials.
_MOST_SEARCHED = 7
# Two cumulative hazards whose logs agree this closely are the same, but for rounding.
_SAME = 1e-9
# Over all times, a plain formula is only compared this roughly, and in these ranges of log H: between them, a
# survival that it works out first is losing its digits.
_ANY_TIME, _ROUGHLY_SAME, _SOUND_LOGS = np.geomspace(1e-6, 1e10, 49), 0.01, ((-10, 3), (7, 30))

# A rule for the unit is sought at these times, among these powers of time.
_TIMES, _POWERS = np.geomspace(0.15, 2.5, 24), np.array([-2, -1, -0.5, 0, 0.5, 1, 2])
# The relative step of the differences, and how well what they give must agree with a rule.
_STEP, _AGREEMENT = 1e-5, 1e-3
# A rough rule keeps log H within this, when the unit changes by these factors.
_ROUGH_AGREEMENT, _UNITS = 2.0, np.array([1e-6, 1e6])

# Logs of two tiny quantities, both so near a limit that a parameter which differs between them is running off.
_NEAR, _NEARER = -18.0, -22.0
# A change of a parameter's link that is more than rounding error.
_CHANGE = 1e-6


@lru_cache(maxsize=256)
@quietly
def find_intercept_shift(
    family: Family, effect: Effect, held: frozenset[str] = frozenset(), varied: frozenset[str] = frozenset()
) -> InterceptShift | None:
    """How the parameters take up a constant predictor, if the family is closed under the effect.

    Covariates can then be centred without changing the model, which keeps the search well scaled.
    The ``held`` parameters may not move, and the ``varied`` ones have covariates of their own.
    Under a time scale, a coefficient that has a unit of time is rescaled along with its parameter.
    """
    affected = with_effect(family, effect)
    is_held = np.isin(family.names, list(held))
    offset = _OFFSET * np.isin(family.names, list(varied))
    powers = np.array([coefficient_power(each) if effect is Effect.TIME else 0.0 for each in family.parameters])
    shifted_offset = offset * np.exp(-powers * _PREDICTOR)
    for move, rules in _kinds_of_shift(family, effect):
        holds = np.ones(len(rules), dtype=bool)
        for values in family.ordinary_values(3):
            shifted = move(rules, values, _PREDICTOR)
            wanted = affected.log_hazards([*values + offset, _PREDICTOR], _FEW_TIMES)[0]
            found = family.log_hazards((shifted + shifted_offset).T[..., None], _FEW_TIMES)[0]
            is_same = (np.abs(found - wanted) < _SAME) | (np.maximum(found, wanted) < LOG_NOTHING / 2)
            holds &= is_same.all(axis=1) & (shifted == values)[:, is_held].all(axis=1)
        for rule in rules[holds]:
            if family.is_built_in or _holds_at_any_time(family, affected, partial(move, rule)):
                return partial(move, rule)
    return None


@lru_cache(maxsize=256)
def moved_by(shift: InterceptShift | None, family: Family) -> list[str]:
    """The names of the parameters that take up the predictor."""
    values = family.ordinary_values(1)[0]
    return np.compress(shift(values, _PREDICTOR) != values, family.names).tolist() if shift else []


def _holds_at_any_time(family: Family, affected: Family, shift: InterceptShift) -> bool:
    """A user's formula may have knots in the unit of the data, beyond which other parameters act."""
    values = family.ordinary_values(1)[0]
    wanted = affected.log_hazards([*values, _PREDICTOR], _ANY_TIME)[0]
    found = family.log_hazards(shift(values, _PREDICTOR), _ANY_TIME)[0]
    is_sound = np.any([(low < wanted) & (wanted < high) for low, high in _SOUND_LOGS], axis=0) & np.isfinite(found)
    return bool((np.abs(found - wanted)[is_sound] < _ROUGHLY_SAME).all())


def _kinds_of_shift(family: Family, effect: Effect) -> Iterator[tuple[Callable[[Array, Array, Numeric], Array], Array]]:
    """Kinds of move, each with rows of powers to try."""
    parameters, size = family.parameters, len(family.parameters)
    singles = np.vstack([np.eye(size), -np.eye(size)])
    if effect is Effect.TIME:
        yield partial(_in_new_unit, parameters), np.array([[-each.per_time for each in parameters]])
    elif size <= _MOST_SEARCHED:
        yield partial(_scaled, parameters), np.array(list(itertools.product([0, 1, -1], repeat=size)))
    else:
        yield partial(_scaled, parameters), np.array([np.ones(size), -np.ones(size)])
    yield _added, singles
    for column in range(size):
        yield partial(_scaled_by_root, parameters, column), singles


def _scaled(parameters: Sequence[Parameter], powers: Array, values: Array, predictor: Numeric) -> Array:
    """Multiply each parameter by a power of ``exp(predictor)``."""
    logs = np.where([is_bounded(each) for each in parameters], 0.0, powers * predictor)
    return np.where([is_real(each) for each in parameters], values * np.exp(logs), values + logs)


def _added(signs: Array, values: Array, predictor: Numeric) -> Array:
    return values + signs * predictor


def _scaled_by_root(parameters: Sequence[Parameter], column: int, powers: Array, values: Array, eta: Numeric) -> Array:
    """As the Weibull's scale is, by the root that its shape gives."""
    return _scaled(parameters, powers / from_links(parameters, values)[..., column, None], values, eta)


def _in_new_unit(parameters: Sequence[Parameter], powers: Array, values: Array, predictor: Numeric) -> Array:
    names = [each.name for each in parameters]
    exponents = from_links(parameters, values)[..., [names.index(each.per_time_of or each.name) for each in parameters]]
    has_exponent = [bool(each.per_time_of) for each in parameters]
    return _scaled(parameters, powers * np.where(has_exponent, exponents, 1), values, predictor)


@quietly
def with_unit_rule(family: Family, may_be_rough: bool = True) -> Family:
    """The family with ``per_time`` filled in, or with wide typical ranges if no rule holds.

    If ``H`` keeps its value when time is stretched, then ``d log H / d log t`` is a combination
    of the ``d log H / d log p``, and the coefficients are the powers. The rule only places the
    search's coordinates, so a missing one costs speed and never changes the likelihood.
    """
    trials = from_links(family.parameters, family.ordinary_values(4))
    powers = np.array([_powers_at(family.formula, values) for values in trials])
    parameters = [_with_power(each, powers[:, j], trials, family.names) for j, each in enumerate(family.parameters)]
    ruled = tuple(each for each in parameters if each is not None)
    exponents = {each.per_time_of for each in ruled}
    if len(ruled) == len(parameters) and not any(each.per_time for each in ruled if each.name in exponents):
        return _with_anchor(replace(family, parameters=ruled), trials[0])
    if may_be_rough and (rough := _rough_unit_rule(family, trials[0])):
        return _with_anchor(replace(family, parameters=rough), trials[0])
    return replace(family, parameters=tuple(map(_widened, family.parameters)), has_unit_rule=False)


def _rough_unit_rule(family: Family, values: Array) -> tuple[Parameter, ...] | None:
    """A unit for one parameter that keeps ``H`` of about the same size, as a Lindley model's rate does."""
    wanted = _log_cumulative(family.formula, values)
    at = np.abs(wanted - 1).argmin()
    best, least = None, _ROUGH_AGREEMENT
    exponents = [(None, 1.0), *zip(family.names, values, strict=True)]
    for (column, own), power, (name, exponent) in itertools.product(enumerate(family.parameters), (1, -1), exponents):
        if not _is_positive(own) or name == own.name:
            continue
        moved = [*values[:column], values[column] * _UNITS ** (-power * exponent), *values[column + 1 :]]
        miss = np.abs(log_hazards_of(family.formula, moved, _TIMES[at] * _UNITS)[0] - wanted[at]).max()
        if miss < least:
            ruled = replace(own, per_time=power, per_time_of=name)
            best, least = tuple(ruled if each is own else each for each in family.parameters), miss
    return best


def _is_positive(parameter: Parameter) -> bool:
    return (parameter.lower, parameter.upper) == (0, np.inf)


def _log_cumulative(formula: Formula, values: Array) -> Array:
    return log_hazards_of(formula, list(values), _TIMES)[0]


def _with_anchor(family: Family, values: Array) -> Family:
    """Anchor the first parameter that only multiplies ``H``, or else one that multiplies an exponential growth."""
    exponents = {each.per_time_of for each in family.parameters}
    factors = [j for j, each in enumerate(family.parameters) if _is_positive(each) and each.name not in exponents]

    def anchoring(column: int, *anchor: Numeric) -> Family:
        anchored = replace(family.parameters[column], anchor=anchor)
        return replace(family, parameters=(*family.parameters[:column], anchored, *family.parameters[column + 1 :]))

    if any(each.anchor for each in family.parameters):
        return family
    for column in factors:
        doubled = values * (1 + np.eye(len(values))[column])
        if np.allclose(_log_cumulative(family.formula, doubled) - _log_cumulative(family.formula, values), np.log(2)):
            others = (name for name in family.names if name != family.names[column])
            return anchoring(column, partial(_log_level, family.formula, column), *others)
    for factor, growth in itertools.product(factors, range(len(values))):
        if factor != growth and family.is_in_logs and (level := _growth_level(family, values, factor, growth)):
            starts = family.starts or partial(_switching_on, family.parameters, values, factor, growth)
            return replace(anchoring(factor, level, family.names[growth]), starts=starts)
    return family


def _growth_level(family: Family, values: Array, factor: int, growth: int) -> Callable[[Array], Array] | None:
    """The log of what a factor multiplies at ``t = 1``, if that is ``exp(growth) - 1`` or the Gompertz baseline."""
    if family.parameters[growth].upper < np.inf:
        return None
    # A steep growth, with a factor that is too small for it, about right and too large; and two slow growths.
    params = list(values)
    params[factor] = np.exp([-400.0, -300.0, -200.0, 0.0, 0.0])
    params[growth] = np.array([300.0, 300.0, 300.0, 1e-2, 1e-3])
    held_back, balanced, ahead, slow, slower = log_hazards_of(family.formula, params, np.ones(5))[0]
    if not (held_back < balanced - 10 and balanced > -30 and ahead > max(balanced, 1) + 1 and balanced < 10):
        return None
    return log_exprel if abs(slow - slower) < 0.5 else _log_expm1


def _log_expm1(x: Array) -> Array:
    return log_exprel(x) + np.log(np.abs(x))


def _switching_on(
    parameters: Sequence[Parameter], values: Array, factor: int, growth: int, first: Array, _: Array
) -> list[list[Numeric]]:
    """Starts at which the growth sets in just before the first failure, and each shape in turn then slows it."""
    first = first.clip(1e-3, 0.98)
    rate = 8 / np.minimum(first, 1 - first)
    steep = {factor: np.exp(2 - rate * first) / (1 - first), growth: rate}
    shapes = [j for j, each in enumerate(parameters) if _is_positive(each) and j not in steep]
    return [[{**steep, shape: rate * (1 - first)}.get(j, own) for j, own in enumerate(values)] for shape in shapes]


def _log_level(formula: Formula, column: int, *others: Array) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, others))
    params = [np.broadcast_to(each, shape).reshape(-1, 1) for each in (*others[:column], np.ones(()), *others[column:])]
    return log_hazards_of(formula, params, np.ones(1))[0].reshape(shape)


def _powers_at(formula: Formula, values: Array) -> Array:
    log_cumulative, log_hazard = log_hazards_of(formula, list(values), _TIMES)
    by_time = np.exp(log_hazard - log_cumulative) * _TIMES
    rises = [
        _log_cumulative(formula, values * (1 + step)) - _log_cumulative(formula, values * (1 - step))
        for step in _STEP * np.eye(len(values))
    ]
    by_parameter = np.column_stack(rises) / (2 * _STEP)
    finite = np.isfinite(by_parameter).all(axis=1) & np.isfinite(by_time)
    if finite.sum() > 2 * len(values):
        powers = np.linalg.lstsq(by_parameter[finite], by_time[finite], rcond=_STEP * _AGREEMENT)[0]
        if np.allclose(by_parameter[finite] @ powers, by_time[finite], rtol=_AGREEMENT**2):
            return powers
    return np.full(len(values), np.nan)


def _with_power(parameter: Parameter, powers: Array, trials: Array, names: list[str]) -> Parameter | None:
    for name, exponent in [(None, 1.0), *zip(names, trials.T, strict=True)]:
        for power in _POWERS:
            if np.allclose(powers, power * exponent, atol=_AGREEMENT):
                return replace(parameter, per_time=float(power), per_time_of=name)
    return None


def _widened(parameter: Parameter) -> Parameter:
    if is_real(parameter):
        return replace(parameter, typical=(-10.0, 10.0))
    lower = parameter.lower
    return replace(parameter, typical=(lower + 1e-3, lower + 1e3)) if parameter.upper == np.inf else parameter


class Correspondence(NamedTuple):
    """How the parameters of a family stand to those of a limit."""

    #: Whether each runs off on the way.
    runs_off: Array
    #: Whether each depends on each of the limit's.
    depends: Array
    #: The limit's name for each parameter that it keeps as it is.
    kept: dict[str, str]

    @property
    def is_undetermined(self) -> Array:
        """Whether each runs off, drops out, or only shares in one parameter of the limit."""
        follows_one = (self.depends.sum(axis=1) == 1) & ~self.runs_off
        followers = self.depends & follows_one[:, None]
        shares_one = (followers & (followers.sum(axis=0) > 1)).any(axis=1)
        return self.runs_off | ~self.depends.any(axis=1) | shares_one


@lru_cache(maxsize=1024)
def correspondence(family: Family, approach: Callable, limit: Family, fixed: tuple) -> Correspondence:
    """Found by nudging each of the limit's free parameters in turn, at ordinary values."""
    values = limit.ordinary_values(1, dict(fixed))[0]
    is_free = [name not in dict(fixed) for name in limit.names]
    nudged = values + 0.1 * np.vstack([np.zeros(len(values)), np.diag(is_free)])
    near, nearer = (near_limit(family, approach, limit, nudged, log_tiny, 0.3) for log_tiny in (_NEAR, _NEARER))
    runs_off = ~(np.abs(near[0] - nearer[0]) < _CHANGE)
    depends = np.abs(nearer[1:] - nearer[0]).T > _CHANGE
    outer, inner = from_links(family.parameters, nearer), from_links(limit.parameters, nudged)
    is_same = np.isclose(outer[:, :, None], inner[:, None], rtol=1e-12, atol=0).all(axis=0) & depends
    return Correspondence(runs_off, depends, {family.names[j]: limit.names[i] for j, i in np.argwhere(is_same)})


def near_limit(
    family: Family, approach: Callable, limit: Family, values: Array, log_tiny: Numeric, log_time: Numeric
) -> Array:
    """The family's values that tend to the limit's as ``tiny`` falls to zero."""
    log_tiny = log_tiny + np.zeros(values.shape[:-1])
    arguments = limit.arguments(np.moveaxis(values, -1, 0))
    found = family.values_of(approach(*arguments, Logs(log_tiny), Logs(log_time)))
    return np.array(np.broadcast_to(found, (*log_tiny.shape, len(family.names))))
