"""Calibrating the signed root of the likelihood ratio by a bootstrap, after Jeng and Meeker (2000).

The root is nearly normal even in small samples, though not with a mean of 0 and a spread of 1. Resamples show where
its quantiles lie, and the profile likelihood is cut there. An edge of the parameter space may cut off one tail of the
roots at the estimate, and not at the truth. So a side that comes out short is calibrated again, at its own limit.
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
from .._optimize.runs import NEAREST
from .._resampling.parallel import Work, joined, replicate
from .._resampling.refits import refit, warn_of_losses
from .._resampling.schemes import Scheme, cases, parametric
from .._typing import Array
from .._warnings import quietly
from ._quantity_profile import Limit, QuantityProfile, Region
from ._target import Target

# An edge matters if more than this share of the resamples end at one.
_FEW_AT_EDGE = 0.025
# A cut below this share of the usual one is more than Monte Carlo error away from it.
_MUCH_NARROWER = 0.9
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

    def schemes(self, truth: Sequence[Array] | None = None) -> list[Scheme]:
        """A parametric resample comes from each fit, or from these values in its place."""
        fits = zip(self.target.solutions, self.methods, truth or self.target.values, strict=True)
        return [parametric(fit, at) if method == "parametric" else cases(fit.problem) for fit, method, at in fits]

    def replicate(self, work: Work[Sequence[Array]], draws: Sequence[Scheme], count: int) -> list[Array]:
        """The arrays that the work gives, each with a row per resample."""
        job = work, max(each.size for each in draws)
        return joined(replicate([job], count, self.rng, self.n_jobs, self.progress, "Bootstrap")[0])


class _Roots(NamedTuple):
    """The signed roots of some resamples, with a column per profile, and which resamples ended at an edge."""

    values: Array
    #: For each root, two statistics whose mean is known to be zero.
    controls: Array
    is_at_edge: Array


def calibrated_limits(resampler: Resampler, count: int) -> pd.DataFrame:
    """``lower``, ``upper``, ``n_boundary`` and ``n_failed`` for each entry. A limit that was not found is NaN."""
    target, critical = resampler.target, ndtri(1 - resampler.target.alpha / 2)
    region = Region(target)
    entries = np.flatnonzero(target.is_variable).tolist()
    profiles = [QuantityProfile(region, entry) for entry in entries]
    roots = _simulate(resampler, region, target.values, [(each, each.estimate) for each in profiles], count)
    is_regular = target.is_regular and roots.is_at_edge.mean() <= _FEW_AT_EDGE

    bounds, n_failed = np.tile(target.estimate[:, None], 2), np.zeros(len(target.estimate), dtype=int)
    # On a plateau the resamples tie with the truth, and have no root to calibrate.
    bounds[target.is_on_plateau] = np.nan
    for column, (entry, profile) in enumerate(zip(entries, profiles, strict=True)):
        own = _Roots(roots.values[:, column], roots.controls[:, column], roots.is_at_edge)
        if is_regular:
            cuts = _normal_cuts(resampler, own, critical * _SIDES)
        else:
            cuts = np.array([_cut_near_edge(resampler, profile, own.values, sign * critical) for sign in _SIDES])
        bounds[entry], n_failed[entry] = np.nan, np.isnan(own.values).sum()
        if np.isfinite(cuts).all():
            cuts = np.copysign(np.maximum(np.abs(cuts), _SMALLEST_ROOT), cuts)
            bounds[entry] = profile.natural([each.level for each in profile.limits(cuts)])
    warn_of_losses(n_failed.max(initial=0), count)
    table = pd.DataFrame(bounds, target.labels, ["lower", "upper"])
    return table.assign(n_boundary=roots.is_at_edge.sum(), n_failed=n_failed)


def _cut_near_edge(resampler: Resampler, profile: QuantityProfile, roots: Array, usual_cut: float) -> float:
    """The cut for one side. If it would narrow the interval by much, resamples from that limit must confirm it."""
    sign, critical = np.sign(usual_cut), abs(usual_cut)
    uncalibrated = usual_cut * profile.region.stretch
    # The estimate lies above a lower limit, so it is the upper tail of the roots that bounds that.
    cut = sign * _tail_quantile(-sign * roots, critical)
    if not cut / uncalibrated < _MUCH_NARROWER:
        return cut
    (limit,) = profile.limits(np.array([uncalibrated]))
    # Resampled cases have no other truth to come from, and an open side has no limit.
    if "cases" in resampler.methods or not np.isfinite(limit.level):
        return uncalibrated
    count = max(len(roots) // 2, 2 * _FEWEST_ROOTS)
    at_limit = _simulate(resampler, profile.region, limit.values, [(profile, limit)], count).values[:, 0]
    return sign * _tail_quantile(-sign * at_limit, critical)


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
    is_regular = truth is resampler.target.values and resampler.target.is_regular
    starts = truth if is_regular else region.off_plateau(truth)
    return _Roots(*resampler.replicate(partial(_roots, starts, draws, nulls), draws, count))


@quietly
def _roots(
    starts: Sequence[Array],
    draws: Sequence[Scheme],
    nulls: Sequence[tuple[QuantityProfile, Limit]],
    count: int,
    rng: np.random.Generator,
) -> _Roots:
    """Draw and fit resamples, and then fit each with every profile's entry held at its true level."""
    data_sets = [scheme.draw(count, rng) for scheme in draws]
    # The fit with an entry held is the nearest maximum, so the fit without must be that too.
    problems = [scheme.problem for scheme in draws]
    refits = [refit(*each, NEAREST) for each in zip(problems, data_sets, starts, strict=True)]
    is_usable = np.all([each.is_usable for each in refits], axis=0)
    roots, controls = np.full((count, len(nulls)), np.nan), np.zeros((count, len(nulls), 2))
    if nulls and is_usable.any():
        kept = (cast(list, list(compress(each, is_usable))) for each in data_sets)
        likelihood = JointLikelihood([each.resampled(own) for each, own in zip(problems, kept, strict=True)])
        maxima = [each.take(is_usable) for each in refits]
        for column, (profile, truth) in enumerate(nulls):
            roots[is_usable, column] = profile.signed_roots(truth, likelihood, maxima)
            if truth.values is profile.region.target.values:
                controls[is_usable, column] = profile.controls(likelihood, is_usable.sum())
    return _Roots(roots, controls, is_usable & np.any([each.is_at_edge for each in refits], axis=0))
