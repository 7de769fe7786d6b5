"""A baseline for each stratum, with shared coefficients, at a cost in proportion to the number of strata.

Given the coefficients, the strata are separate problems. Newton's method on the coefficients then
climbs the sum of their profile likelihoods.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.family import Family, KnownLimit, Limit
from .._likelihood.parameters import OnLink
from .._likelihood.problem import Problem
from .._numerics.differences import Axes
from .._optimize.estimates import NEIGHBOUR_STEP, STATUSES
from .._optimize.estimation import estimate
from .._optimize.local_optima import SETTLED
from .._optimize.options import Options
from .._optimize.predictors import objective_for
from .._typing import Array
from .._warnings import quietly
from .diagnosis import REGULAR, Diagnosis
from .solution import Direction, Solution, shift_along

# In units of log-likelihood, what is left to gain when the coefficients are done.
_PRECISION = 1e-9
# The longest step in a standardized coefficient, and how often it may be halved.
_LONGEST_STEP, _MOST_HALVINGS = 2.0, 12
# Information below this, on a standardized coefficient, gives it a standard error of over 100.
_FLAT = 1e-4
# A better baseline seldom turns up more than once.
_MOST_CLIMBS = 3
_STRATA_NAMED = 3


class Profile(NamedTuple):
    """The strata's solutions at some coefficients, with derivatives in the free ones, standardized."""

    parts: list[Solution]
    height: float
    score: Array
    information: Array
    #: For each stratum, how many standard errors it moves along each of its directions per unit of each coefficient.
    responses: list[Array]


@quietly
def solve_strata(problem: Problem, start: Array | None, options: Options) -> Solution:
    strata, is_free = _split(problem), problem.is_free[problem.coefficients]
    coefficients = np.zeros(len(is_free)) if start is None else start[problem.coefficients].copy()
    coefficients[~is_free] = [np.ravel(problem.fixed[name])[0] for name in np.compress(~is_free, problem.design.names)]
    baselines = None if start is None else start[: problem.coefficients.start].reshape(len(strata), -1)
    profile = _profile(problem, strata, coefficients, baselines, options)
    is_settled = True
    # The climb follows each baseline's nearest maximum, so a whole search then looks for a better one.
    for _ in range(_MOST_CLIMBS if is_free.any() else 0):
        coefficients, climbed, is_settled = _climb(problem, strata, coefficients, profile, options)
        is_regular = all(part.diagnosis.status == "interior" for part in climbed.parts)
        if climbed is profile or (is_regular and options.is_local):
            profile = climbed
            break
        profile = _profile(problem, strata, coefficients, _baselines(climbed), options)
        if profile.height < climbed.height + SETTLED / 100:
            break
    return _joined(problem, coefficients, profile, is_settled)


def _split(problem: Problem) -> list[Problem]:
    rows, design = problem.rows, problem.design
    assert rows.strata is not None
    family = problem.family
    if shifts_threshold := design.effect is Effect.TIME and bool(design.predictors):
        family = _without_thresholds(family)
    if family.threshold and (shifts_threshold or family.threshold in design.varied):
        raise ValueError(
            f"Strata cannot share covariates that move the threshold of {family.name}. Fit the strata apart, or use "
            "proportional hazards."
        )
    order, strata = rows.strata.argsort(kind="stable"), []
    for label, members in zip(design.strata, np.split(order, np.bincount(rows.strata).cumsum()[:-1]), strict=True):
        names = {name: name for name in [*problem.family.names, *design.names]}
        names |= {f"{name}[{label}]": name for name in problem.family.names}
        fixed = {names[name]: value for name, value in problem.fixed.items() if name in names}
        own = replace(design.take(members), strata=(), penalty=0 * design.penalty)
        strata.append(Problem(family, [replace(rows.take(members), strata=None)], own, fixed, problem.origin))
    return strata


@lru_cache(maxsize=64)
def _without_thresholds(family: Family) -> Family:
    """The search must slide towards such limits: at one, the likelihood has no slope in the coefficients."""
    limits = []
    for limit in family.limits:
        if isinstance(limit, KnownLimit) and limit.family:
            smooth = replace(limit, family=_without_thresholds(limit.family))
            limit = Limit(limit.name, limit.edges) if limit.family.threshold else smooth
        limits.append(limit)
    return replace(family, limits=tuple(limits))


def _baselines(profile: Profile) -> Array:
    return np.array([part.values[: part.problem.coefficients.start] for part in profile.parts])


def _profile(
    problem: Problem, strata: Sequence[Problem], coefficients: Array, starts: Array | None, options: Options
) -> Profile:
    is_free, held = problem.is_free[problem.coefficients], dict(zip(problem.design.names, coefficients, strict=True))
    units, penalty = problem.coefficient_units, problem.design.penalty
    standardized = coefficients * units
    height, score, information = (
        -(standardized**2) @ penalty / 2,
        -(penalty * standardized)[is_free],
        np.diag(penalty[is_free]),
    )
    parts, responses = [], []
    for number, stratum in enumerate(strata):
        given = stratum.restated(fixed={**stratum.fixed, **held})
        start = None if starts is None else np.append(starts[number], coefficients)[None, None]
        part = Solution.of(given, estimate(given, start, options))
        parts.append(part)
        height += part.log_likelihood
        if is_free.any() and part.is_usable:
            own_score, own_information, response = _derivatives(stratum, part, units[is_free])
            score, information = score + own_score, information + own_information - response.T @ response
            responses.append(response)
        else:
            responses.append(np.zeros((len(part.directions or ()), is_free.sum())))
    return Profile(parts, height, score, information, responses)


def _derivatives(stratum: Problem, part: Solution, units: Array) -> tuple[Array, Array, Array]:
    """The score and information of the coefficients with the baseline held, and how the score moves with it."""
    around = np.array([part.values, *(each for *sides, _ in part.neighbours() for each in sides)])
    baseline = {name: OnLink(column) for name, column in zip(stratum.family.names, around.T, strict=False)}
    objective = objective_for(stratum.restated(fixed={**stratum.fixed, **baseline}))
    points, size = objective.coordinates.locate(around[:, None])[:, 0], len(units)
    axes = Axes(np.ones((len(around), size)), np.tile(np.eye(size), (len(around), 1, 1)))
    _, gradients, hessians = objective.derivatives(points, np.arange(len(around)), axes)
    ratio = objective.coordinates.coefficient_units / units
    scores, fractions = (
        -gradients * ratio * objective.failures[0],
        np.array([each.fraction for each in part.directions or ()]),
    )
    information = hessians[0] * np.outer(ratio, ratio) * objective.failures[0]
    return scores[0], information, (scores[1::2] - scores[2::2]) / (2 * fractions[:, None])


def _climb(
    problem: Problem, strata: Sequence[Problem], coefficients: Array, profile: Profile, options: Options
) -> tuple[Array, Profile, bool]:
    is_free, local = problem.is_free[problem.coefficients], replace(options, is_local=True, accepts_edge=True)
    for _ in range(options.maxiter):
        curvature, axes = np.linalg.eigh(profile.information)
        step = axes @ (axes.T @ profile.score / np.maximum(np.abs(curvature), _FLAT))
        if (shortfall := step @ profile.score / 2) < _PRECISION:
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_MOST_HALVINGS if shortfall > SETTLED / 100 else 1):
            trial = coefficients.copy()
            trial[is_free] += step / problem.coefficient_units[is_free]
            found = _profile(problem, strata, trial, _baselines(profile), local)
            if found.height > profile.height:
                coefficients, profile = trial, found
                break
            step /= 2
        else:
            break
    return coefficients, profile, bool(shortfall < SETTLED)


def _joined(problem: Problem, coefficients: Array, profile: Profile, is_settled: bool) -> Solution:
    parts, size, cut = profile.parts, len(problem.family.names), problem.coefficients
    values, is_free = np.append(_baselines(profile), coefficients), problem.is_free[cut]
    directions = [
        each._replace(columns=each.columns + number * size)
        for number, part in enumerate(parts)
        for each in part.directions or ()
    ]
    curvature, axes = np.linalg.eigh(profile.information)
    for error, axis in zip(curvature[curvature > _FLAT] ** -0.5, axes.T[curvature > _FLAT], strict=True):
        fraction, step = NEIGHBOUR_STEP / error, np.zeros(len(values))
        step[cut][is_free] = NEIGHBOUR_STEP * axis / problem.coefficient_units[is_free]
        moves = (
            shift_along(part, response @ axis)[:size] for part, response in zip(parts, profile.responses, strict=True)
        )
        step[: cut.start] = NEIGHBOUR_STEP * np.concatenate(list(moves))
        directions.append(Direction.between(values + step, values - step, fraction))
    is_loose = (np.abs(axes[:, curvature <= _FLAT]) > 0.01).any(axis=1)
    loose = np.compress(is_free, problem.design.names)[is_loose].tolist()
    is_usable = all(part.is_usable for part in parts)
    log_likelihood = sum(part.log_likelihood for part in parts)
    diagnosis = _diagnosis(problem, parts, loose, is_settled)
    is_settled &= all(part.is_settled for part in parts)
    spread = tuple(directions) if is_usable else None
    return Solution(problem, values, log_likelihood, diagnosis, spread, is_usable, is_settled=is_settled)


def _diagnosis(problem: Problem, parts: Sequence[Solution], loose: list[str], is_settled: bool) -> Diagnosis:
    found = dict(zip(problem.design.strata, (part.diagnosis for part in parts), strict=True))
    irregular = {label: each for label, each in found.items() if each.status != "interior"}
    irregular = dict(sorted(irregular.items(), key=lambda item: -STATUSES.index(item[1].status)))
    sentences = [f"Stratum {label}: {each.message}" for label, each in list(irregular.items())[:_STRATA_NAMED]]
    statuses = [each.status for each in found.values()]
    if len(irregular) > _STRATA_NAMED:
        sentences.append(f"{len(irregular) - _STRATA_NAMED} more strata have no regular maximum.")
    if loose:
        statuses.append("unidentified")
        sentences.append(f"Within the strata, the data do not determine {', '.join(loose)}.")
    if not is_settled:
        statuses.append("boundary")
        sentences.append(
            "The search for the coefficients ended before it settled, so the log-likelihood is a lower bound."
        )
    concerned = [f"{name}[{label}]" for label, each in found.items() for name in each.parameters]
    limit, *others = {each.limit for each in found.values()}
    status = max(statuses, key=STATUSES.index)
    return Diagnosis(status, (*concerned, *loose), None if others else limit, " ".join(sentences) or REGULAR)
