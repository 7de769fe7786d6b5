"""What an analysis may know of any fitter: its solution, and the subjects that it speaks of."""

import copy
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from lifelines.fitters import ParametricUnivariateFitter
from lifelines.utils import CensoringType

from .._data.reading_rows import read_observations
from .._distribution.distribution import Distribution, FamilyMember
from .._distribution.subjects import AtRisk, Subjects, population_of
from .._likelihood.parameters import to_links
from .._likelihood.problem import Problem
from .._results.solution import Solution
from .._results.solving import solve
from .._typing import Array, ModelLike
from .._warnings import warn, withholding_warnings
from .adoption import resolve
from .curves import Curves, Prediction
from .fit_arguments import check_failures_at_zero
from .regression import REGRESSIONS, AcceleratedFailureTimeFitter, ProportionalHazardsFitter, RegressionFitter
from .reporting import NotFittedError, Reports
from .univariate import LifetimeFitter

# lifelines' own optimizers stop this close to the maximum when all goes well.
_SHORTFALL_OF_LIFELINES = 0.01


#: A fit of this package.
Fit: TypeAlias = LifetimeFitter | ProportionalHazardsFitter | AcceleratedFailureTimeFitter
#: What an analysis takes: such a fit, a prediction, or a fit of lifelines' own.
FitLike: TypeAlias = Fit | Prediction | ParametricUnivariateFitter


class View(NamedTuple):
    """A solution, and the subjects whose lifetime is meant. A regression by itself has none."""

    solution: Solution
    subjects: Subjects | None

    @property
    def distribution(self) -> Distribution:
        assert self.subjects is not None
        return self.subjects.fitted(self.solution)


def as_distribution(model: ModelLike) -> Distribution:
    if isinstance(model, Distribution):
        return model
    if isinstance(model, Curves):
        return model.distribution_
    values = _own_values(model)
    return FamilyMember(resolve(model)._family, values)


def _own_values(fitter: FitLike) -> Array:
    """The estimates of one of lifelines' own fitters."""
    if not isinstance(fitter, ParametricUnivariateFitter):
        if isinstance(fitter, RegressionFitter) or hasattr(fitter, "parameters"):
            raise TypeError("A regression has a distribution for each subject. Pass fit.given(rows).")
        found = f"the class {fitter.__name__}" if isinstance(fitter, type) else f"a {type(fitter).__name__}"
        raise TypeError(
            f"Expected a parametric univariate model, not {found}. Pass a fitted one, such as EGDFitter().fit(...), "
            "or where no data are needed a distribution of this package, such as EGDFitter.distribution(...)."
        )
    if not hasattr(fitter, "_fitted_parameters_"):
        raise NotFittedError.of(fitter)
    return to_links(resolve(fitter)._family.parameters, fitter._fitted_parameters_)


def view_of(fitter: FitLike) -> View:
    """One of lifelines' own fitters is refitted, starting from its estimates."""
    if isinstance(fitter, Curves):
        return View(fitter._solution, fitter._subjects)
    if isinstance(fitter, RegressionFitter):
        return View(fitter._solution, None)
    if isinstance(fitter, Distribution):
        raise TypeError("This needs a model that was fitted to data, not a distribution.")
    start, censoring = _own_values(fitter), CensoringType.str_censoring_type(fitter)
    times = (fitter.lower_bound, fitter.upper_bound) if censoring == "interval" else (fitter.durations,)
    with withholding_warnings():
        rows = read_observations(censoring, times, fitter.event_observed != 0, fitter.entry, fitter.weights)
    solution = solve(Problem(resolve(fitter)._family, [rows]), start)
    if (gain := solution.log_likelihood - fitter.log_likelihood_) > _SHORTFALL_OF_LIFELINES:
        warn(f"{type(fitter).__name__} stopped {gain:.3g} short of the maximum log-likelihood, which is used here.")
    return View(solution, Subjects(solution.problem))


def population_view(fitter: FitLike) -> View:
    """As ``view_of``, with a regression's survival averaged over its own rows."""
    solution, subjects = view_of(fitter)
    return View(solution, subjects or population_of(solution_of(fitter, "An average over the rows").problem))


def lifelong_view(fitter: FitLike) -> View:
    """As ``population_view``, for a survival that is to hold beyond the follow-up."""
    view = population_view(fitter)
    if isinstance(view.subjects, AtRisk):
        raise ValueError(
            "Covariates change within subjects, and are not known beyond the follow-up, so the rows have no average "
            "survival to a horizon. Say what they are to be, as in fit.given(df.assign(treated=1))."
        )
    return view


def solution_of(fitter: FitLike, purpose: str) -> Solution:
    """A solution with its data. ``purpose`` names the need, for the error if those are gone."""
    owner = fitter._regression if isinstance(fitter, Prediction) else fitter
    return owner._with_data(purpose) if isinstance(owner, Reports) else view_of(owner).solution


def failures_of(fitter: FitLike) -> float:
    """The number of failures. Under left or interval censoring, it is that of the units."""
    owner = fitter._regression if isinstance(fitter, Prediction) else fitter
    counts_units = owner._censoring_type.value != "right"
    if not isinstance(owner, Reports):
        return float(np.sum(owner.weights, where=(owner.event_observed != 0) | counts_units))
    units, exact = owner._counts
    return units if counts_units else exact


def groups_of(fitter: FitLike, column: Hashable) -> pd.Categorical:
    """A column of a regression's frame, in the order of its problem's rows."""
    if not isinstance(fitter, RegressionFitter):
        raise ValueError("by is for a regression. For arms that were fitted apart, pass a list of their fits.")
    known = fitter._specification.groupable
    if str(column) not in known:
        raise ValueError(f"by must name a column of the fit's frame with at most 12 values: one of {list(known)}.")
    return known[str(column)]


def usable(solution: Solution, purpose: str) -> Solution:
    if not solution.is_usable:
        raise ValueError(f"{purpose} needs a usable fit. This one is {solution.diagnosis}")
    return solution


def fitted_like(template: Any, problem: Problem, model: Any, label: str) -> Any:
    """Another model on the data and design of a problem, in a new fitter. A regression's needs it as ``template``."""
    if isinstance(model, RegressionFitter):
        problem = problem.restated(design=replace(problem.design, effect=model._effect))
        template = copy.copy(template)
        template.__class__ = REGRESSIONS[model._effect]
        model = model.baseline
    fitter = resolve(model)
    restated = problem.restated(family=fitter._family, fixed=fitter._family.checked(fitter.fixed))
    if isinstance(template, RegressionFitter):
        check_failures_at_zero(restated)
        return template._under(restated, label)
    method = "fit" if problem.data.censoring == "right" else f"fit_{problem.data.censoring}_censoring"
    data = problem.data
    if data.columns and getattr(type(fitter), method) is not getattr(LifetimeFitter, method):
        # A model with a fit of its own may do more in it than maximize.
        *times, events, entry, weights = data.columns.values()
        extras = {"background": data.background, "right_truncation": data.latest}
        extras = {name: column for name, column in extras.items() if column is not None}
        getattr(fitter, method)(*times, events, entry=entry, weights=weights, label=label, **extras)
    else:
        check_failures_at_zero(restated)
        fitter._adopt(fitter._reported(solve(restated)), label=label)
    return fitter
