"""What every fitter here reports, with or without covariates."""

from typing import Any, Self

import numpy as np
from lifelines import utils

from .._data.interface import Data
from .._likelihood.family import Family
from .._likelihood.parameters import OnLink
from .._likelihood.problem import Problem
from .._optimize.local_optima import SETTLED
from .._progress import showing_progress
from .._registry import UnknownModelError, get_fitter, registered_name
from .._results.cautions import cautions
from .._results.diagnosis import Diagnosis, LimitEstimates, in_brief
from .._results.simpler_models import limit_estimates, simplest
from .._results.solution import Solution, information_criteria
from .._results.solving import regular_solutions, solve
from .._typing import Array
from .._warnings import warn
from .file_format import timeline_fields
from .fit_arguments import read_options
from .plugins import settings_of
from .saving import curve_fields, solution_fields

# Data that start within this share of their span from zero have as good as seen the whole of life.
_EARLY_START = 0.05


class NotFittedError(AttributeError, ValueError):
    """A result was asked of a model that has not been fitted."""

    @classmethod
    def of(cls, fitter: object) -> "NotFittedError":
        return cls(f"This {type(fitter).__name__} is not fitted yet. Call its fit method first.")


class NoResultError(AttributeError, ValueError):
    """An attribute has no value for this fit. To ``hasattr``, it is absent."""


class NeedsDataError(NoResultError):
    """A result was asked that needs rows which the fit does not hold."""

    @classmethod
    def of(cls, purpose: str) -> "NeedsDataError":
        return cls(f"{purpose} needs the original data, which a saved fit does not hold. Fit the model again.")


class Reports:
    """The diagnosis, the simpler model, and criteria that count free parameters and weigh units."""

    alpha: float
    timeline: Array
    log_likelihood_: float
    _fitted: Solution
    _censoring_type: utils.CensoringType
    #: The total weight of the rows, and of the events among them.
    _counts: tuple[float, float]
    #: The age at which the data start.
    _first_age = 0.0

    @property
    def _solution(self) -> Solution:
        if "_fitted" not in vars(self):
            raise NotFittedError.of(self)
        return self._fitted

    def _record(self, data: Data, timeline: Array | None) -> None:
        """Keep what is still reported of the data when they are gone."""
        self._censoring_type = utils.CensoringType(data.censoring)
        self._counts = data.counts
        self.timeline = np.linspace(*data.span, 200) if timeline is None else timeline
        self._first_age = data.start if data.start > _EARLY_START * data.span[1] else 0.0

    def _with_data(self, purpose: str) -> Solution:
        if not self._solution.problem.data_sets:
            raise NeedsDataError.of(purpose)
        return self._solution

    @property
    def _criteria(self) -> dict[str, float]:
        return information_criteria(self._solution.log_likelihood, self._solution.n_free, self._counts[0])

    @property
    def diagnosis_(self) -> Diagnosis:
        """How far to trust the fit."""
        return self._solution.diagnosis

    def simplified(self) -> Self:
        """The simpler model that a ``boundary`` fit tends to, fitted to the same data.

        It follows a chain of limits to its end. Where a limit has no name, or the fit is
        ``unidentified``, a parameter is held at the value that it has reached.

        Returns
        -------
        fitted model
            As high a likelihood with fewer parameters, and standard errors for them. A fit that
            is ``interior``, or has no simpler form, returns itself.
        """
        if not self._solution.is_usable:
            raise ValueError(f"This fit has no limiting model. It is {self.diagnosis_}")
        if self.diagnosis_.status == "interior":
            return self
        with showing_progress("Simplifying"):
            solution = simplest(self._with_data("The limiting model"), _family_named)
        return self if solution is self._solution else self._refitted(self._reported(solution))

    def regular_maxima(self) -> list[Self]:
        """A fit for each regular local maximum of the likelihood, which has standard errors for every parameter.

        One often lies just below the limit of a ``boundary`` fit. The search is wider than that of a
        fit, and takes longer. A fit with strata is refused.

        Returns
        -------
        list of fitted models
            Best first, and empty if there is none. An ``interior`` fit is among them itself. The
            diagnosis of one that is only local says how far it lies below the best.
        """
        own = self._with_data("The search for other maxima")
        with showing_progress("Searching"):
            solutions = regular_solutions(own)
        known = own.penalized_log_likelihood + own.findings.shortfall if own.is_usable else -np.inf
        if solutions and solutions[0].penalized_log_likelihood > known + SETTLED:
            warn("This wider search found a better maximum than the fit did. Use the first of these fits instead.")
        return [self if each is own else self._refitted(self._reported(each)) for each in solutions]

    def _limit_estimates(self) -> LimitEstimates:
        with showing_progress("Simplifying"):
            return limit_estimates(self._solution, _family_named)

    def _refitted(self, solution: Solution) -> Any:
        raise NotImplementedError

    @classmethod
    def _fitter_for(cls, solution: Solution) -> Any:
        """An unfitted univariate model of the solution's family, which holds the same parameters fixed."""
        assert solution.problem.family.make_fitter is not None
        fitter = solution.problem.family.make_fitter()
        fitter.fixed = cls._fixed_in(solution)
        return fitter

    @staticmethod
    def _fixed_in(solution: Solution) -> dict[str, float]:
        problem = solution.problem
        reached = dict(zip(problem.names, solution.estimates, strict=True))
        held = {name: reached[name] if isinstance(value, OnLink) else value for name, value in problem.fixed.items()}
        return {name: float(value) for name, value in held.items() if name in problem.family.names}

    @property
    def AIC_(self) -> float:
        """Akaike's information criterion."""
        return self._criteria["AIC"]

    @property
    def AICc_(self) -> float:
        """AIC with the small-sample correction."""
        return self._criteria["AICc"]

    @property
    def BIC_(self) -> float:
        """The Bayesian information criterion."""
        return self._criteria["BIC"]

    @property
    def HQIC_(self) -> float:
        """The Hannan-Quinn information criterion."""
        return self._criteria["HQIC"]

    def _solved(self, problem: Problem, start: Array | None, fit_options: Any, show_progress: bool) -> Solution:
        options = read_options(fit_options)
        with showing_progress("Fitting"):
            solution = solve(problem, start, options)
        return self._reported(solution, show_progress)

    def _reported(self, solution: Solution, show_progress: bool = False) -> Solution:
        """The solution with its cautions, of which the user has been warned."""
        solution = solution.with_cautions(cautions(solution))
        name = type(self).__name__ if solution.problem.design.effect else f"{solution.problem.family.name}Fitter"
        if show_progress:
            print(f"{name}: log-likelihood {solution.log_likelihood:.6f}, {solution.diagnosis}")
        if solution.status == "boundary":
            warn(f"{name}, boundary: {in_brief(solution.findings, solution.problem.data.has_sample_size)}")
        elif solution.findings.cautions or solution.status != "interior":
            warn(f"{name}, {solution.diagnosis}")
        return solution

    def _saved_fields(self, model: Any) -> dict[str, Any]:
        """What is saved of every fitter. ``model`` is the univariate one itself, or the baseline."""
        is_cure = model._family.uncured is not None
        base = model.base if is_cure else model
        kind = type(base)
        return {
            "model": registered_name(getattr(kind, "_adopted", kind)),
            "class": kind.__name__,
            "settings": settings_of(base),
            "curve": curve_fields(self._solution),
            "limits": self._limit_estimates(),
            "first_age": self._first_age,
            "cure": ("mixture" if model.mixture else "non_mixture") if is_cure else None,
            "alpha": self.alpha,
            "censoring": self._censoring_type.value,
            "counts": self._counts,
            "timeline": timeline_fields(self.timeline),
            **solution_fields(self._solution),
        }

    def _count_headers(self, decimals: int) -> list[tuple[str, Any]]:
        solution, headers = self._solution, []
        if not np.isnan(solution.log_likelihood):
            headers = [
                ("number of observations", f"{self._counts[0]:g}"),
                ("number of events observed", f"{self._counts[1]:g}"),
                ("log-likelihood", f"{self.log_likelihood_:.{decimals}f}"),
            ]
        held = zip(solution.problem.names, solution.estimates, solution.problem.is_free, strict=True)
        fixed = ", ".join(f"{name} = {value:g}" for name, value, is_free in held if not is_free)
        return headers + [("fixed", fixed)] * bool(fixed)

    def _criteria_footers(self, decimals: int) -> list[tuple[str, Any]]:
        return [(name, f"{value:.{decimals}f}") for name, value in self._criteria.items() if not np.isnan(value)]

    def __repr__(self) -> str:
        name, label = type(self).__name__, getattr(self, "_label", None)
        if "_fitted" not in vars(self):
            return f"<lifelines_gompertz.{name}>"
        (total, events), quoted = self._counts, "" if label is None else f'"{label}",'
        if np.isnan(total):
            return f"<lifelines_gompertz.{name}:{quoted} fitted to a published life table>"
        return (
            f"<lifelines_gompertz.{name}:{quoted} fitted with {total:g} total observations, "
            f"{total - events:g} {utils.CensoringType.str_censoring_type(self)}-censored observations>"
        )


def check_observable(rows: Data) -> None:
    """Refuse to draw a fit against a Kaplan-Meier curve that estimates something else."""
    if rows.background is not None:
        raise ValueError(
            "The data show deaths from all causes, and this model only the excess over the background. "
            "Plot the fit's own curves."
        )
    if rows.latest is not None:
        raise ValueError("Under right truncation, the data have no Kaplan-Meier curve. Use plot_cox_snell.")


def _family_named(name: str) -> Family | None:
    """A plugin may name a limit that nothing provides."""
    try:
        return getattr(get_fitter(name)(), "_family", None)
    except UnknownModelError:
        return None
