"""The parameters that an analysis reports: a fit's own, or those of a prediction's subjects."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._distribution.distribution import reported_links
from .._distribution.subjects import Subjects
from .._likelihood.parameters import Parameter, from_links, link_slope
from .._results.solution import Solution, norm
from .._typing import Array
from .._warnings import quietly

# A change of a link that is small, yet far above rounding error.
_NUDGE = 1e-3


@dataclass(frozen=True)
class Reported:
    """Those of the fit: the baseline where every covariate is zero, and the coefficients."""

    solution: Solution

    @staticmethod
    def of(solution: Solution, subjects: Subjects | None) -> "Reported":
        return OfSubjects(solution, subjects) if subjects and solution.problem.design.effect else Reported(solution)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.solution.problem.parameters

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]

    @property
    def is_free(self) -> Array:
        return self.solution.problem.is_free

    @property
    def link_errors(self) -> Array:
        return self.solution.link_errors

    @property
    def estimates(self) -> Array:
        return self.solution.estimates

    def links(self, values: Array) -> Array:
        return self.solution.problem.to_zero(values)

    def natural(self, values: Array) -> Array:
        return from_links(self.parameters, self.links(values))

    @property
    @quietly
    def standard_errors(self) -> Array:
        return self.link_errors * list(map(link_slope, self.parameters, self.links(self.solution.values)))


@dataclass(frozen=True)
class OfSubjects(Reported):
    """Those that the subjects of a prediction have in common."""

    subjects: Subjects

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        family = self.subjects.own_parameters(self.solution.values).family
        shared = self.subjects.distribution(self.solution.values).parameters
        if not shared:
            raise ValueError("These subjects share no parameter. Give a quantity, or pass one subject or the fit.")
        return tuple(each for each in family.parameters if each.name in shared)

    @cached_property
    def is_free(self) -> Array:
        return self._depends_on(self.solution.problem.is_free)

    @cached_property
    def link_errors(self) -> Array:
        is_undetermined = np.isin(self.solution.problem.names, self.solution.findings.parameters)
        errors = norm(self.solution.deviations(self.links))
        return np.where(self.is_free & ~self._depends_on(is_undetermined), errors, np.nan)

    @property
    def estimates(self) -> Array:
        return self.natural(self.solution.values)

    def links(self, values: Array) -> Array:
        if values.ndim > 1:
            return np.array([self.links(each) for each in values])
        members = self._first.own_parameters(values)
        return reported_links(members.family, members.table[:, 0])[np.isin(members.family.names, self.names)]

    @quietly
    def _depends_on(self, chosen: Array) -> Array:
        """Which of them move with any of the chosen parameters of the fit."""
        problem, links = self.solution.problem, self.solution.links
        nudges = _NUDGE * np.eye(len(links))[chosen]
        before = self.links(problem.from_zero(links))
        is_kept = [np.isclose(self.links(problem.from_zero(links + each)), before, 1e-12, 1e-12) for each in nudges]
        return ~np.all(is_kept, axis=0) & np.ones(len(before), dtype=bool)

    @cached_property
    def _first(self) -> Subjects:
        strata = self.subjects.strata
        return replace(self.subjects, matrix=self.subjects.matrix[:1], strata=None if strata is None else strata[:1])

    def as_baseline(self) -> tuple[Solution, dict[str, str]]:
        """The same fit with covariates measured from these subjects, and the baseline's name for each parameter."""
        problem, design, subject = self.solution.problem, self.solution.problem.design, self._first
        shift = replace(problem, design=replace(design, means=subject.matrix[0])).centred().origin
        solution = self.solution.from_origin(shift)
        stratum = "" if subject.strata is None else f"[{design.strata[subject.strata[0]]}]"
        fitted = dict(zip(problem.names, solution.links, strict=True))
        names = {}
        for name, link in zip(self.names, self.links(solution.values), strict=True):
            own = name + stratum if name in problem.family.names else name
            if own in fitted and np.isclose(fitted[own], link):
                names[name] = own
        return solution, names
