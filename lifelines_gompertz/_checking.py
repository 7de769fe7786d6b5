"""Checking that a model is what it claims to be."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from lifelines.exceptions import ConvergenceError

from ._data.observations import Observations
from ._distribution.continuation import Continued
from ._distribution.distribution import FamilyMember
from ._fitters.adoption import resolve
from ._likelihood.family import Family, KnownLimit, Limit
from ._likelihood.parameters import OnLink, is_real, to_link
from ._likelihood.problem import Problem
from ._likelihood.symmetries import near_limit, with_unit_rule
from ._numerics.evaluation import EARLIEST
from ._registry import UnknownModelError
from ._results.solving import solve
from ._typing import Array
from ._warnings import quietly, withholding_warnings

# The formula is tried at so many sets of ordinary values, and at these times, for lifetimes near 1.
_TRIALS, _TIMES = 3, np.geomspace(0.01, 10, 60)
# H starts at zero if by the earliest time it is below the first, or its log still falls by the second in fifty decades.
_NOTHING, _STILL_FALLING = 1e-10, 0.1
# The step of the differences in each parameter, and the singular value below which they are dependent.
_STEP, _DEPENDENT = 1e-5, 1e-7
# The values of H at which an inverse is tried, and its greatest relative error.
_CUMULATIVES, _INVERSE_ERROR = np.array([1e-6, 0.1, 0.7, 3.0, 20.0]), 1e-6
# A limit is approached to this log of ``tiny``, or else a parameter is moved these distances towards its edge.
_LOG_TINY, _DEPTHS = -18.0, (7.0, 20.0, 100.0)
# Distribution functions this close at these quantiles are the same.
_SAME_CURVE, _QUANTILES = 0.01, (np.arange(200) + 0.5) / 200


def check_model(model: Any) -> None:
    """Check a model's formula and declarations, as scikit-learn's ``check_estimator`` does for an estimator.

    At ordinary parameter values, the cumulative hazard must start at zero, never fall, and keep its digits in
    both tails. No parameter may be redundant. A declared inverse, unit or limit must be that of the formula.

    Parameters
    ----------
    model : class, instance or str
        A subclass of ``LifetimeFitter`` or of lifelines' ``ParametricUnivariateFitter``.

    Raises
    ------
    ValueError
        With a line for each thing that is wrong.

    Examples
    --------
    >>> lg.check_model(lg.EGDFitter)
    """
    fitter = resolve(model)
    with withholding_warnings():
        faults = _faults(fitter._family)
    if faults:
        raise ValueError("\n- ".join([f"{type(fitter).__name__} fails these checks:", *faults]))


@quietly
def _faults(family: Family) -> list[str]:
    trials = family.ordinary_values(_TRIALS)
    faults: dict[str, str] = {}
    for values in trials:
        for kind, fault in _faults_of_curve(family, values):
            faults.setdefault(kind, f"{fault}, at {FamilyMember(family, values)._description}.")
    if faults.keys() & {"value", "fall"}:
        return list(faults.values())  # The other checks need a distribution.
    declared = (_wrong_limit(family, limit) for limit in family.limits)
    return [*faults.values(), *filter(None, (_redundancy(family, trials), _wrong_unit(family), *declared))]


def _faults_of_curve(family: Family, values: Array) -> Iterator[tuple[str, str]]:
    """Each kind of fault that one member of the family shows."""

    def log_hazards(times: Array) -> tuple[Array, Array]:
        return family.log_hazards(values, times)

    log_cumulative, log_hazard = log_hazards(_TIMES)
    curves = Continued(log_hazards, family.obstacle, is_suspect=True)
    if np.isnan(log_cumulative[_TIMES < 2]).any():
        yield "value", f"H is negative or has no value at t = {_TIMES[np.isnan(log_cumulative)][0]:.2g}"
    elif (is_falling := np.isnan(log_hazard) & (log_cumulative < 2)).any() or curves.first_fall():
        yield "fall", f"H falls after about t = {curves.first_fall() or _TIMES[is_falling][0]:.2g}"
    elif loss := curves.loss():
        yield "digits", f"The formula {loss}"
    earliest, early = curves(np.array([EARLIEST, 1e50 * EARLIEST]))[0]
    if earliest > max(np.log(_NOTHING), early - _STILL_FALLING):
        yield "start", f"H starts at {np.exp(earliest):.3g} and not at 0"
    if family.inverse:
        times = family.inverse(family.arguments(values), _CUMULATIVES)
        reached = FamilyMember(family, values).cumulative_hazard(times)
        # A cure never reaches a large H.
        is_right = (np.abs(reached / _CUMULATIVES - 1) < _INVERSE_ERROR) | (times == np.inf) & (reached < _CUMULATIVES)
        if not is_right.all():
            wrong = is_right.argmin()
            yield "inverse", f"The inverse of H = {_CUMULATIVES[wrong]:g} gives a time at which H = {reached[wrong]:g}"


def _redundancy(family: Family, trials: Array) -> str | None:
    """A parameter is redundant if, at every trial, its effect on the curves is a combination of the others'."""
    steps = _STEP * np.eye(len(family.names))
    for values in trials:
        times = FamilyMember(replace(family, inverse=None), values).ppf(_QUANTILES[::4])
        times = np.append(times[(times > 0) & (times < np.inf)], np.geomspace(1e-6, 1e6, 50))
        above, below = (np.array(family.log_hazards((values + each).T[..., None], times)) for each in (steps, -steps))
        effects, log_cumulative = np.hstack(list(above - below)), np.tile(above[0, 0], 2)
        # In a far tail one time would outweigh all the others.
        effects = effects[:, np.isfinite(effects).all(axis=0) & (log_cumulative > -100) & (log_cumulative < 3)]
        effects /= np.linalg.norm(effects, axis=1, keepdims=True).clip(_STEP * 1e-3)
        directions, sizes, _ = np.linalg.svd(effects)
        if sizes[-1] > _DEPENDENT:
            return None
    names = np.compress(np.abs(directions[:, -1]) > 1e-3, family.names)
    cause = f"{names[0]} has no effect" if len(names) == 1 else f"a change in one of {', '.join(names)} can be undone"
    return f"A parameter is redundant: {cause}."


def _wrong_unit(family: Family) -> str | None:
    """Where no rule holds exactly, as in a Lindley model, a unit only guides the search and cannot be wrong."""
    if not any(each.per_time for each in family.parameters):
        return None
    found = with_unit_rule(family, may_be_rough=False)
    wrong = [
        f"{true.name} has per_time={true.per_time:g}" + (f", per_time_of={true.per_time_of!r}" * bool(true.per_time_of))
        for own, true in zip(family.parameters, found.parameters, strict=True)
        if (own.per_time, own.per_time_of) != (true.per_time, true.per_time_of)
    ]
    return f"A unit is declared wrongly: in the formula, {' and '.join(wrong)}." if wrong else None


def _wrong_limit(family: Family, limit: Limit) -> str | None:
    bounds = {each.name: (each.lower, each.upper) for each in family.parameters}
    for name, edge in limit.edges.items():
        if edge not in bounds.get(name, ()):
            return f"The limit {limit.name!r} lies at {name} = {edge:g}, which is not a bound of any parameter."
    if isinstance(limit, KnownLimit):
        return _wrong_approach(family, limit)
    try:
        named = resolve(limit.name)._family
    except UnknownModelError:
        return None  # The name is only a label.
    return None if _tends_to(family, limit, named) else f"The model does not tend to its limit {limit.name!r}."


def _wrong_approach(family: Family, limit: KnownLimit) -> str | None:
    trials = limit.family.ordinary_values(_TRIALS, limit.fixed)
    for values in [*trials, *trials * [-1 if is_real(each) else 1 for each in limit.family.parameters]]:
        near, far = (near_limit(family, limit.approach, limit.family, values, each, 0.0) for each in (_LOG_TINY, -9.0))
        if np.isnan(near).any():
            continue  # The model may reach only part of its limit.
        if not _gap(FamilyMember(limit.family, values), FamilyMember(family, near)) < _SAME_CURVE / 10:
            return f"The approach to the limit {limit.name!r} does not lead there."
        for name, edge in limit.edges.items():
            column = family.names.index(name)
            if not np.sign(to_link(family.parameters[column], np.float64(edge))) * (near - far)[column] > 0:
                return f"On the approach to the limit {limit.name!r}, {name} does not tend to {edge:g}."
        return None
    return f"The approach to the limit {limit.name!r} gives parameters that are out of range."


def _tends_to(family: Family, limit: Limit, named: Family) -> bool:
    """Whether the model can match the limit near its edge, and the limit can match whatever it settles on there."""
    columns = [family.names.index(name) for name in limit.edges]
    sides = np.sign([to_link(family.parameters[j], np.float64(limit.edges[family.names[j]])) for j in columns])
    depths = np.outer(_DEPTHS, sides)
    at_edge = np.tile(family.ordinary_values(1), (len(_DEPTHS), 1))
    at_edge[:, columns] = depths
    *_, near, nearest = (FamilyMember(family, each) for each in at_edge)
    has_settled = _TIMES[0] < nearest.median() < _TIMES[-1] and _gap(nearest, near) < _SAME_CURVE / 10
    if has_settled and not any(is_real(family.parameters[j]) for j in columns) and not _can_match(named, {}, nearest):
        return False
    target = FamilyMember(named, named.ordinary_values(1)[0])
    return any(_can_match(family, {family.names[columns[0]]: OnLink(each)}, target) for each in depths[:, 0])


def _can_match(family: Family, fixed: dict[str, Any], target: FamilyMember) -> bool:
    """Whether a fit to a distribution's quantiles is that distribution."""
    times = target.ppf(_QUANTILES)
    if times[0] == 0:
        return True  # What fails at once has no density, and cannot be fitted.
    last = times[times < np.inf].max()
    rows = Observations.of(times.clip(max=last), times <= last)
    try:
        return _gap(target, FamilyMember(family, solve(Problem(family, [rows], fixed=fixed)).values)) < _SAME_CURVE
    except ConvergenceError:
        return False


def _gap(target: FamilyMember, other: FamilyMember) -> float:
    times = target.ppf(_QUANTILES)
    times = times[(times > 0) & (times < np.inf)]
    return np.abs(target.cdf(times) - other.cdf(times)).max(initial=0)
