"""Calibrating the signed root of the likelihood ratio by a bootstrap, after Jeng and Meeker (2000).

The root is nearly normal even in small samples, though not with a mean of 0 and a spread of 1. Resamples show where
its quantiles lie, and the profile likelihood is cut there. Near an edge of the parameter space those quantiles depend
on the truth, so each limit is then calibrated by resamples from the model at that limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._optimize.joint import JointLikelihood
from .._optimize.newton import NEAREST
from .._resampling import schemes
from .._resampling.parallel import replicate
from .._resampling.refits import refit, warn_of_losses
from .._typing import Array
from .._warnings import quietly
from ._quantity_profile import Limit, QuantityProfile, Region
from ._target import Target

# An edge matters if one among so many resamples ends at it.
_PILOT = 40
# Below and above the estimate.
_SIDES = np.array([-1.0, 1.0])
# Fewer roots than this show no spread to go by.
_FEWEST_ROOTS = 8
# A smaller root would put a limit at the estimate, where the profile has no slope.
_SMALLEST_ROOT = 0.02


@dataclass(frozen=True)
class Resampler:
    """How a target's fits are resampled."""

    target: Target
    #: "parametric" or "cases", for each solution.
    methods: Sequence[str]
    rng: np.random.Generator
    n_jobs: int | None
    progress: bool

    @property
    def follows_model(self) -> bool:
        """Whether resamples vary just as the model says."""
        inflations = {each.problem.data.variance_inflation(each.model) for each in self.target.solutions}
        return set(self.methods) == {"parametric"} and inflations == {1}

    def schemes(self, truth: Sequence[Array] | None = None) -> list[schemes.Scheme]:
        """A parametric resample comes from each fit, or from these values in its place."""
        found = []
        for solution, method, values in zip(
            self.target.solutions, self.methods, truth or self.target.values, strict=True
        ):
            is_parametric = method == "parametric"
            found.append(schemes.parametric(solution, values) if is_parametric else schemes.cases(solution.problem))
        return found


class _Roots(NamedTuple):
    """The signed roots of some resamples, with a column per profile, and which resamples ended at an edge."""

    values: Array
    #: For each root, two statistics whose mean is known to be zero.
    controls: Array
    is_at_edge: Array

    @classmethod
    def join(cls, parts: Sequence["_Roots"]) -> "_Roots":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def calibrated_limits(resampler: Resampler, count: int) -> pd.DataFrame:
    """``lower``, ``upper``, ``n_boundary`` and ``n_failed`` for each entry. A limit that was not found is NaN."""
    target = resampler.target
    usual_cuts = ndtri(1 - target.alpha / 2) * _SIDES
    region = Region(target)
    entries = np.flatnonzero(target.is_variable).tolist()
    profiles = [QuantityProfile(region, entry) for entry in entries]
    shared, is_regular = _from_estimate(resampler, region, profiles, count)

    table = pd.DataFrame({"lower": target.estimate, "upper": target.estimate, "n_boundary": 0, "n_failed": 0})
    # On a plateau the resamples tie with the truth, and have no root to calibrate.
    table.loc[target.is_on_plateau, ["lower", "upper"]] = np.nan
    for column, (entry, profile) in enumerate(zip(entries, profiles, strict=True)):
        limits = []
        if shared is None:
            limits = profile.limits(usual_cuts)
            cuts, roots = _at_limits(resampler, profile, limits, usual_cuts, count)
        else:
            roots = _Roots(shared.values[:, column], shared.controls[:, column], shared.is_at_edge)
            cuts = _normal_cuts(resampler, roots, usual_cuts) if is_regular else _widened_cuts(roots.values, usual_cuts)
        levels = np.full(2, np.nan)
        if np.isfinite(cuts).all():
            cuts = np.copysign(np.maximum(np.abs(cuts), _SMALLEST_ROOT), cuts)
            levels[:] = [each.level for each in profile.limits(cuts, near=limits)]
        table.loc[entry] = *profile.natural(levels), roots.is_at_edge.sum(), np.isnan(roots.values).sum()
    table["n_boundary"] = table["n_boundary"].max()
    warn_of_losses(table["n_failed"].to_numpy().max(initial=0), count)
    return table.set_axis(target.labels).astype({"n_boundary": int, "n_failed": int})


def _from_estimate(
    resampler: Resampler, region: Region, profiles: Sequence[QuantityProfile], count: int
) -> tuple[_Roots | None, bool]:
    """Roots in resamples of the fit itself, and whether no edge matters. If one does and can be allowed for, None."""
    nulls = [(profile, profile.estimate) for profile in profiles]
    is_regular = all(each.status == "interior" for each in resampler.target.solutions)
    can_move_truth = all(each == "parametric" for each in resampler.methods)
    if can_move_truth and is_regular:
        is_regular = not _simulate(resampler, region, resampler.target.values, [], _PILOT).is_at_edge.any()
    if can_move_truth and not is_regular:
        return None, False
    roots = _simulate(resampler, region, resampler.target.values, nulls, count)
    return roots, is_regular and (can_move_truth or roots.is_at_edge.mean() <= 1 / _PILOT)


def _at_limits(
    resampler: Resampler, profile: QuantityProfile, limits: Sequence[Limit], usual_cuts: Array, count: int
) -> tuple[Array, _Roots]:
    """The cut for each side, from half of the resamples, drawn from the model at that limit. An open side stays so."""
    cuts, parts = usual_cuts.copy(), [_Roots(np.empty((0, 1)), np.empty((0, 1, 2)), np.empty(0, dtype=bool))]
    for side, (sign, limit) in enumerate(zip(_SIDES, limits, strict=True)):
        if np.isfinite(limit.level):
            parts.append(_simulate(resampler, profile.region, limit.values, [(profile, limit)], (count + side) // 2))
            # The estimate lies above a lower limit, so it is the upper tail of the roots that bounds that.
            cuts[side] = sign * _tail_quantile(-sign * parts[-1].values[:, 0], usual_cuts[1])
    return cuts, _Roots.join(parts)


def _widened_cuts(roots: Array, usual_cuts: Array) -> Array:
    """Resampled cases cannot show the quantiles at another truth, so near an edge they only ever widen the interval."""
    return _SIDES * np.maximum([_tail_quantile(-sign * roots, usual_cuts[1]) for sign in _SIDES], usual_cuts[1])


def _normal_cuts(resampler: Resampler, roots: _Roots, usual_cuts: Array) -> Array:
    """The cuts for normal roots of this mean and spread. Control variates take out most of the Monte Carlo error."""
    is_known = np.isfinite(roots.values + roots.controls.sum(axis=1))
    if is_known.sum() < _FEWEST_ROOTS:
        return np.nan * usual_cuts
    values, controls = roots.values[is_known], roots.controls[is_known]
    # The score's variance is the information only under the model itself.
    controls = controls if resampler.follows_model else controls[:, :1]
    predictors = np.column_stack([np.ones(len(values)), controls])
    mean, mean_square = np.linalg.lstsq(predictors, np.column_stack([values, values**2]), rcond=None)[0][0]
    return np.sqrt(mean_square - mean**2) * usual_cuts - mean


def _tail_quantile(roots: Array, score: float) -> float:
    """From the line through the upper half of a normal probability plot. An edge may pile the lower half on zero."""
    roots = np.sort(roots[~np.isnan(roots)])
    if len(roots) < _FEWEST_ROOTS:
        return np.nan
    scores = ndtri((np.arange(len(roots)) + 0.625) / (len(roots) + 0.25))
    return float(np.polynomial.Polynomial.fit(scores[scores >= 0], roots[scores >= 0], 1)(score))


def _simulate(
    resampler: Resampler,
    region: Region,
    truth: Sequence[Array],
    nulls: Sequence[tuple[QuantityProfile, Limit]],
    count: int,
) -> _Roots:
    draws = resampler.schemes(truth)
    is_regular = truth is resampler.target.values and all(
        each.status == "interior" for each in resampler.target.solutions
    )
    job = (
        partial(_roots, truth if is_regular else region.off_plateau(truth), draws, nulls),
        max(each.size for each in draws),
    )
    chunks = replicate([job], max(count, 1), resampler.rng, resampler.n_jobs, resampler.progress, "Bootstrap")[0]
    return _Roots.join(chunks)


@quietly
def _roots(
    starts: Sequence[Array],
    draws: Sequence[schemes.Scheme],
    nulls: Sequence[tuple[QuantityProfile, Limit]],
    count: int,
    rng: np.random.Generator,
) -> _Roots:
    """Draw and fit resamples, and then fit each with every profile's entry held at its true level."""
    data_sets = [scheme.draw(count, rng) for scheme in draws]
    # The fit with an entry held is the nearest maximum, so the fit without must be that too.
    refits = [
        refit(scheme.problem, own, start, NEAREST) for scheme, own, start in zip(draws, data_sets, starts, strict=True)
    ]
    is_usable = np.all([each.is_usable for each in refits], axis=0)
    roots, controls = np.full((count, len(nulls)), np.nan), np.zeros((count, len(nulls), 2))
    if nulls and is_usable.any():
        kept = (list(compress(each, is_usable)) for each in data_sets)
        likelihood = JointLikelihood(
            [scheme.problem.resampled(cast(list, own)) for scheme, own in zip(draws, kept, strict=True)]
        )
        maxima = [each.take(is_usable) for each in refits]
        for column, (profile, truth) in enumerate(nulls):
            roots[is_usable, column] = profile.signed_roots(truth, likelihood, maxima)
            if truth.values is profile.region.target.values:
                controls[is_usable, column] = profile.controls(likelihood, is_usable.sum())
    return _Roots(roots, controls, is_usable & np.any([each.is_at_edge for each in refits], axis=0))
