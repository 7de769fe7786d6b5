"""The solution of one problem: values, their uncertainty by the delta method, and a diagnosis."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple, TypeAlias

import numpy as np
from lifelines.exceptions import ConvergenceError
from scipy.special import ndtri

from .._data.interface import Model
from .._likelihood.parameters import OnLink, from_links, link_slope
from .._likelihood.problem import Problem
from .._numerics.evaluation import LATEST
from .._numerics.roots import invert_cumulative_hazard
from .._optimize.maxima import Maxima
from .._typing import Array, Numeric
from .._warnings import quietly
from .diagnosis import Caution, Diagnosis, Findings, in_words
from .in_range import inside_bounds, is_beyond_floats, nearest_in_range

# Two tails are the same if, where H has reached the first, log H and log h agree to the second.
_LAST_SURVIVOR, _SAME_TAIL = 700.0, 1e-3


class Direction(NamedTuple):
    """The values of some parameters, a fraction of a standard error to either side along one direction."""

    columns: Array
    ahead: Array
    behind: Array
    fraction: float

    @classmethod
    @quietly
    def between(cls, ahead: Array, behind: Array, fraction: float) -> "Direction":
        columns = np.flatnonzero(np.isfinite(ahead - behind) & (ahead != behind))
        return cls(columns, ahead[columns], behind[columns], float(fraction))

    def shifted(self, offset: int) -> "Direction":
        """A stratum's direction, among the values of the whole problem."""
        return self._replace(columns=self.columns + offset)

    def stretched(self, factor: float) -> "Direction":
        """With a standard error so many times as large."""
        return self._replace(fraction=self.fraction / factor)


class Waypoint(NamedTuple):
    """The best values with one parameter held, their root deviance, and the uncertainty that is left."""

    depth: float
    values: Array
    directions: tuple[Direction, ...]


#: Neighbouring points along one parameter's profile.
Path: TypeAlias = tuple[Waypoint, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """What a fit finds, and what a file saves. Values are on the scale of the links, at the problem's origin."""

    problem: Problem
    values: Array
    #: Without any penalty.
    log_likelihood: float
    findings: Findings
    #: Uncorrelated directions of uncertainty, or None where there are no standard errors.
    directions: tuple[Direction, ...] | None
    #: The solution under the limit, where that was fitted directly.
    limit: "Solution | None" = None
    #: What a file holds of the profiles that lead away from a boundary.
    saved_paths: tuple[Path, ...] = ()

    @classmethod
    def of(cls, problem: Problem, found: Maxima, row: int = 0) -> "Solution":
        if found.status[row] == "failed":
            raise ConvergenceError(
                f"{problem.family.name} has no finite likelihood on these data at any value tried. Check any fixed "
                "parameters, and that the cumulative hazard is positive and increasing."
            )
        values, limit = found.values[row].copy(), found.limit[row]
        directions = []
        for number, stratum in enumerate(found.strata[row] or ()):
            offset = number * len(problem.family.names)
            directions += [each.shifted(offset) for each in directions_of(stratum.maxima, stratum.row)]
        directions += directions_of(found, row)
        return cls(
            problem,
            values,
            float(found.log_likelihood[row] + problem.penalty(values)),
            Findings.of(problem, found, row),
            tuple(directions) if found.is_usable[row] else None,
            limit and cls.of(limit.problem, limit.maxima, limit.row),
        )

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return in_words(self.findings, has_sample_size=not np.isnan(self.log_likelihood))

    @property
    def status(self) -> str:
        return self.findings.status

    @property
    def limits(self) -> list["Solution"]:
        """The chain of limits that were fitted directly, from the nearest."""
        return [self.limit, *self.limit.limits] if self.limit else []

    @property
    def smooth_limit(self) -> "Solution | None":
        """The last limit that has the same design and no threshold."""
        smooth = list(takewhile(lambda each: not each.problem.family.threshold, self.limits))
        return smooth[-1] if smooth and not self.problem.design.varied else None

    @cached_property
    @quietly
    def limit_of_tail(self) -> "Solution | None":
        """The smooth limit, if the fit's own values give another tail than it has, and so other moments."""
        limit, problem = self.smooth_limit, self.problem
        # Any cured fraction leaves a plateau, and under a frailty some survive however large H is.
        if limit is None or problem.design.has_frailty or (problem.family.cure and not limit.problem.family.cure):
            return limit
        own, limiting = self._baseline_log_hazards, limit._baseline_log_hazards
        last = invert_cumulative_hazard(lambda t, _: limiting(t), np.array([_LAST_SURVIVOR])).clip(max=LATEST)
        return None if np.allclose(own(last), limiting(last), rtol=0, atol=_SAME_TAIL) else limit

    def _baseline_log_hazards(self, times: Array) -> tuple[Array, Array]:
        family = self.problem.family
        return family.log_hazards(self.values[: len(family.names)], times)

    @property
    def is_usable(self) -> bool:
        """False for a spike, and for too few failures."""
        return self.findings.is_usable

    @property
    @quietly
    def penalized_log_likelihood(self) -> float:
        """What the search maximized. It exists for a published column too."""
        if np.isnan(self.log_likelihood):
            return self.problem.log_likelihood(self.values[None, None], np.zeros(1, dtype=int)).item()
        return self.log_likelihood - float(self.problem.penalty(self.values))

    @property
    def can_stay_local(self) -> bool:
        """Whether to refit from the estimates. A whole search would leave a local maximum, and is dear by rows."""
        return self.status == "interior" and bool(self.problem.design.effect or self.findings.shortfall)

    def with_cautions(self, cautions: Sequence[Caution]) -> "Solution":
        cautioned = replace(self, findings=replace(self.findings, cautions=tuple(cautions)))
        # The search for a point in range need not be repeated.
        vars(cautioned)["reported_links"] = self.reported_links
        return cautioned

    @property
    def n_free(self) -> int:
        return int(self.problem.is_free.sum())

    @property
    def model(self) -> Model:
        return self.problem.model(self.values)

    def neighbours(self) -> Iterator[tuple[Array, Array, float]]:
        """Whole vectors of values to either side along each direction, and the fraction."""
        for direction in self.directions or ():
            ahead, behind = self.values.copy(), self.values.copy()
            ahead[direction.columns], behind[direction.columns] = direction.ahead, direction.behind
            yield ahead, behind, direction.fraction

    @quietly
    def deviations(self, quantity: Callable[[Array], Numeric]) -> Array:
        """How a function of the values moves per standard error along each direction."""
        if not self.directions:
            return np.full((1, *np.shape(quantity(self.values))), np.nan if self.directions is None else 0.0)
        moves = [(quantity(ahead) - quantity(behind)) / (2 * part) for ahead, behind, part in self.neighbours()]
        return np.array(moves)

    def from_origin(self, shift: Array) -> "Solution":
        """The same fit, with its covariates measured from this row of the design matrix."""
        problem, design = self.problem, self.problem.design
        if not shift.any():
            return self
        moved = replace(design, matrix=design.matrix - shift, means=design.means - shift)
        return replace(self, problem=problem.restated(design=moved, origin=problem.origin - shift))

    @cached_property
    def links(self) -> Array:
        """The values with the baseline that is reported: that of a subject whose covariates are all zero."""
        return self.problem.to_zero(self.values)

    @cached_property
    def reported_links(self) -> Array:
        """The links, or where those of a limit lie beyond floating point, a point beside them that does not."""
        if self.status == "interior":
            return self.links
        return nearest_in_range(self.problem, self.links, self.has_no_standard_error)

    @cached_property
    def estimates(self) -> Array:
        """The reported parameters, each within its range. Fixed ones are exactly as they were given."""
        natural = inside_bounds(self.problem.parameters, self.reported_links).tolist()
        fixed = self.problem.fixed
        given = {name: np.ravel(value)[0] for name, value in fixed.items() if not isinstance(value, OnLink)}
        return np.array(list(map(given.get, self.problem.names, natural)))

    @cached_property
    @quietly
    def link_errors(self) -> Array:
        """Standard errors on the scale of the links. They are NaN for fixed parameters and those in the diagnosis."""
        to_zero = self.problem.to_zero
        errors = np.full(len(self.values), np.nan if self.directions is None else 0.0)
        # One direction at a time, since many strata have many.
        for ahead, behind, fraction in self.neighbours():
            errors = np.hypot(errors, (to_zero(ahead) - to_zero(behind)) / (2 * fraction))
        return np.where(self.problem.is_free & ~self.has_no_standard_error, errors, np.nan)

    @property
    @quietly
    def standard_errors(self) -> Array:
        return self.link_errors * self._slopes

    @property
    @quietly
    def covariance(self) -> Array:
        """Zero for fixed parameters, and NaN for those in the diagnosis."""
        deviations = np.where(self.has_no_standard_error, np.nan, self.deviations(self.problem.to_zero) * self._slopes)
        deviations = np.where(self.problem.is_free, deviations, 0.0)
        return deviations.T @ deviations

    @property
    def is_beyond_floats(self) -> Array:
        """Which parameters are too small or too large for a float, so that only their logs are known."""
        return is_beyond_floats(self.problem.parameters, self.links)

    def intervals(self, alpha: float) -> Array:
        """Lower and upper bounds, symmetric on the scale of each parameter's link and so within its range."""
        half_widths = ndtri(1 - alpha / 2) * self.link_errors
        return from_links(self.problem.parameters, np.array([self.links - half_widths, self.links + half_widths]))

    @cached_property
    def has_no_standard_error(self) -> Array:
        return np.isin(self.problem.names, self.findings.parameters)

    @property
    def _slopes(self) -> Array:
        return np.array(list(map(link_slope, self.problem.parameters, self.links)))


def directions_of(found: Maxima, row: int) -> list[Direction]:
    directions = map(Direction.between, *found.neighbours[row], found.fractions[row])
    return [each for each in directions if len(each.columns)]


def norm(deviations: Array, axis: int = 0) -> Array:
    """The root sum of squares, safe for sizes whose squares would overflow or vanish."""
    return np.hypot.reduce(deviations, axis=axis, initial=0.0)


def information_criteria(log_likelihood: float, n_parameters: int, n: float) -> dict[str, float]:
    """AIC, AICc, BIC and HQIC for ``n`` units. A criterion that ``n`` is too small for is infinite."""
    deviance, k = -2 * log_likelihood, n_parameters
    return {
        "AIC": deviance + 2 * k,
        "AICc": np.inf if n <= k + 1 else deviance + 2 * k * n / (n - k - 1),
        "BIC": deviance + k * float(np.log(n)),
        "HQIC": np.inf if n <= np.e else deviance + 2 * k * float(np.log(np.log(n))),
    }


@quietly
def with_sandwich(solution: Solution) -> Solution:
    """With standard errors that do not rest on the model, by subject or by cluster."""
    if not solution.directions:
        return solution
    # Along these directions the model's own covariance is the identity, so the sandwich is that of the scores.
    unit_scores, copies = scores(solution)
    deviations = unit_scores * np.sqrt(copies)
    variances, axes = np.linalg.eigh(deviations @ deviations.T)
    mixes = (axes * np.sqrt(variances.clip(0))).T
    return replace(solution, directions=tuple(combined(solution, mix) for mix in mixes if mix.any()))


@quietly
def scores(solution: Solution) -> tuple[Array, Array]:
    """The score of each independent unit along each direction, and how many units have that score."""
    problem, rows = solution.problem, solution.problem.rows
    by_row = solution.deviations(problem.row_log_likelihoods)
    groups = rows.frailty_groups if rows.clusters is None else rows.clusters
    if groups is not None:
        group = np.unique(groups, return_inverse=True)[1]
        return np.array([np.bincount(group, each) for each in by_row]), np.ones(group.max() + 1)
    # A count stands for so many units with the same score. A sampling weight scales one unit's.
    copies = (rows.weights > 0) * 1.0 if rows.has_sampling_weights else rows.weights
    per_copy = np.where(copies > 0, by_row / copies, 0.0)
    return np.array([rows.subject_totals(each)[rows.is_last] for each in per_copy]), copies[rows.is_last]


def combined(solution: Solution, mix: Array) -> Direction:
    """So many standard errors along each of a solution's directions, as one direction."""
    directions = solution.directions or ()
    fraction = 1 / sum(abs(share) / each.fraction for share, each in zip(mix, directions, strict=True))
    step = fraction * shift_along(solution, mix)
    return Direction.between(solution.values + step, solution.values - step, fraction)


def shift_along(solution: Solution, mix: Array) -> Array:
    """To first order, how the values move by so many standard errors along each direction, on the last axis."""
    shift = np.zeros((*mix.shape[:-1], len(solution.values)))
    for share, each in zip(np.moveaxis(mix, -1, 0), solution.directions or (), strict=True):
        shift[..., each.columns] += np.multiply.outer(share, (each.ahead - each.behind) / (2 * each.fraction))
    return shift
