"""Fitting many models to the same data and design, or taking fits that exist, and ranking them."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from lifelines.fitters import BaseFitter

from .._data.interface import Data
from .._data.observations import Observations
from .._data.reading_rows import read_observations, read_progressive, read_type_ii
from .._fitters.access import fitted_like, solution_of
from .._fitters.adoption import RESTATED, resolve
from .._fitters.curves import Prediction
from .._fitters.regression import REGRESSIONS, RegressionFitter
from .._fitters.univariate import LifetimeFitter
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._registry import available_fitters, get_fitter, registered_name
from .._resampling.parallel import run
from .._typing import Column
from .._warnings import withholding_warnings
from .ranking import CRITERIA, Row, figures_of, ranked
from .result import Comparison

_SAMPLING_WEIGHTS = "Sampling weights are scaled to a mean of 1. The criteria are then a guide, and no more."
_LIFELINES_OWN = ["exponential", "weibull", "log_normal", "log_logistic"]
#: With the effect that covariates customarily have on each.
_STANDARD = {
    "exponential": Effect.HAZARD,
    "weibull": Effect.TIME,
    "log_normal": Effect.TIME,
    "log_logistic": Effect.TIME,
    "gompertz": Effect.HAZARD,
    "gamma": Effect.TIME,
    "generalized_gamma": Effect.TIME,
}


def compare(
    durations: Column,
    event_observed: Column = None,
    models: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    entry: Column = None,
    weights: Column = None,
    censoring: str = "right",
    upper_bound: Column = None,
    n: int | None = None,
    removals: Column = None,
    background: Column = None,
    right_truncation: Column = None,
    horizon: float | None = None,
    criterion: str = "AIC",
    n_jobs: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit many models to the same data, and rank them. The table takes the place of their warnings.

    Parameters
    ----------
    durations : array-like, fitted model, or list or mapping of fitted models
        A fit stands for its data, design or table, and takes no other data. A regression's other
        models are baselines under its own kind of effect, or regression fitters of either kind.
        Several fits of the same data are ranked as they are, and take no ``models``.
    event_observed, entry, weights, background, right_truncation : array-like, optional
        As in ``fit``.
    models : list or mapping, optional
        Names, classes or instances, which are copied. A mapping gives them names of your own. By
        default: every registered model, "exponential", "weibull", "log_normal" and "log_logistic".
        The name "standard" stands for the usual set for extrapolation: those four, "gompertz", "gamma"
        and "generalized_gamma". With covariates, its exponential and Gompertz have proportional hazards,
        and the others a time scale.
    censoring : {"right", "left"}
        What an event flag of 0 means.
    upper_bound : array-like, optional
        For interval censoring. ``durations`` then holds the lower bounds.
    n : int, optional
        For a Type II test: the units on test. ``durations`` then holds the failures.
    removals : array-like, optional
        For a progressive Type II test: the survivors withdrawn at each failure in ``durations``.
    horizon : float, optional
        Adds each model's restricted mean to this time, with its interval. For a regression it is that
        of the survival averaged over the rows.
    criterion : {"AIC", "AICc", "BIC", "HQIC"}
    n_jobs : int, optional
        joblib workers.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    Comparison
    """
    if criterion not in CRITERIA:
        raise ValueError(f"criterion must be one of {', '.join(CRITERIA)}, not {criterion!r}.")
    if horizon is not None and not (np.ndim(horizon) == 0 and horizon > 0):
        raise ValueError(f"horizon must be one positive time, not {horizon!r}.")
    others = entry, weights, upper_bound, n, removals, background, right_truncation
    has_columns = any(each is not None for each in others) or censoring != "right"
    if _holds_fits(durations):
        if has_columns or event_observed is not None or models is not None:
            raise ValueError("Fits are ranked as they are. Pass them alone, as in compare([fit, other_fit]).")
        return _comparison(*_existing(durations), criterion, horizon)
    if isinstance(durations, BaseFitter):
        if models is None:
            models, event_observed = event_observed, None
        if has_columns or event_observed is not None:
            raise ValueError("A fit brings its own data. Pass it with models alone, as in compare(fit, models=[...]).")
        template, problem = durations, solution_of(durations, "A comparison").problem
    else:
        rows = _read(durations, event_observed, censoring, *others)
        template, problem = None, Problem(resolve("exponential")._family, [rows])
    # The models share one likelihood, and so the fits of the limits that they have in common.
    problem = problem.resampled(problem.data_sets).restated()
    candidates = _named(models, template)
    tasks = [partial(_try, template, problem, name, model) for name, model in candidates.items()]
    results = run(tasks, [1] * len(tasks), n_jobs, progress, "Comparing")
    return _comparison(dict(zip(candidates, results, strict=True)), problem.data, criterion, horizon)


def _comparison(results: Mapping[str, Row], data: Data, criterion: str, horizon: float | None) -> Comparison:
    table, order = ranked(results, criterion, horizon)
    fits = {name: results[name].fitter for name in table.index if results[name].fitter is not None}
    horizon_notes = () if horizon is None else tuple(_horizon_notes(data))
    is_rescaled = any(getattr(fit, "_weight_unit", 1) != 1 for fit in fits.values())
    weight_notes = (_SAMPLING_WEIGHTS,) if is_rescaled else ()
    return Comparison(table, fits, criterion, data.has_coarse_ties, order, horizon, horizon_notes, weight_notes)


def _horizon_notes(data: Data) -> Iterator[str]:
    if data.start:
        yield f"rmst counts from time 0, though the data start at {data.start:g}. From there on, use residual_life."
    if data.background is not None:
        yield "rmst is the area under relative survival. For all causes, add the population with reliability.series."


def _holds_fits(argument: object) -> bool:
    items = list(argument.values()) if isinstance(argument, Mapping) else argument
    return isinstance(items, list | tuple) and any(isinstance(each, BaseFitter) for each in items)


def _existing(fits: Sequence[BaseFitter] | Mapping[str, BaseFitter]) -> tuple[dict[str, Row], Data]:
    """The rows of the table for fits that were made elsewhere, and the data that they share."""
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if any(isinstance(fit, Prediction) for fit in listed):
        raise TypeError("A prediction has no likelihood to be ranked by. Pass the regression itself.")
    problems = [solution_of(fit, "A comparison").problem for fit in listed]
    names = list(fits) if isinstance(fits, Mapping) else _names_of_fits(listed)
    results = {}
    for name, fit, problem in zip(names, listed, problems, strict=True):
        if not problem.data.is_same_as(problems[0].data):
            raise ValueError(
                f"{names[0]!r} and {name!r} are fits of different data, so their likelihoods cannot be compared. "
                "Fit them to the same rows, in the same time unit, with the same censoring, entry and weights."
            )
        # A copy is safe from a later refit. One of lifelines' own is taken to its maximum.
        is_ours = isinstance(fit, LifetimeFitter | RegressionFitter)
        fitter = copy.copy(fit) if is_ours else fitted_like(None, problem, fit, name)
        results[name] = Row(fitter, figures_of(fitter))
    return results, problems[0].data


def _names_of_fits(fits: Sequence[BaseFitter]) -> list[str]:
    """Where the fits differ in their covariates, a regression's name ends in its formula."""
    formulas = [getattr(fit, "formula", None) for fit in fits]
    names = [_name_of(fit) for fit in fits]
    if len(set(formulas)) > 1:
        names = [f"{name}: {formula}" if formula else name for name, formula in zip(names, formulas, strict=True)]
    return distinct(names)


def _read(
    durations: Column,
    events: Column,
    censoring: str,
    entry: Column,
    weights: Column,
    upper_bound: Column,
    n: int | None,
    removals: Column,
    *windows: Column,
) -> Observations:
    if n is not None or removals is not None:
        given = sum(each is not None for each in (events, entry, weights, upper_bound, n, removals, *windows))
        if given > 1 or censoring != "right":
            raise ValueError("A Type II test takes the failures and either n or removals, and no other data.")
        return read_progressive(durations, removals) if n is None else read_type_ii(durations, n)
    if upper_bound is not None:
        return read_observations("interval", (durations, upper_bound), events, entry, weights, *windows)
    if censoring not in ("right", "left"):
        raise ValueError(f"censoring must be 'right' or 'left', not {censoring!r}. For intervals, pass upper_bound.")
    return read_observations(censoring, (durations,), events, entry, weights, *windows)


def _named(models: Any, template: Any) -> dict[str, Any]:
    """The models by distinct names. ``template`` is the fit whose data they get, if there is one."""
    if models is None:
        return {**available_fitters(), **{name: name for name in _LIFELINES_OWN}}
    if not isinstance(models, Mapping):
        given = [models] if isinstance(models, str) or not np.iterable(models) else models
        listed = [model for each in given for model in (_standard(template) if each == "standard" else [each])]
        models = dict(zip(distinct(map(_name_of, listed)), listed, strict=True))
    if not models:
        raise ValueError("There are no models to compare. Leave models out for the default set.")
    return {name: _checked(model, template) for name, model in models.items()}


def _standard(template: Any) -> list[Any]:
    if not isinstance(template, RegressionFitter):
        return list(_STANDARD)
    return [REGRESSIONS[effect](name) for name, effect in _STANDARD.items()]


def _checked(model: Any, template: Any) -> Any:
    """A wrong name, or a regression that cannot take the design, is the caller's error and not a failed row."""
    if isinstance(model, str):
        return model if model in _LIFELINES_OWN else get_fitter(model)
    model = model() if model in REGRESSIONS.values() else model
    if not isinstance(model, RegressionFitter):
        return model
    if not isinstance(template, RegressionFitter):
        raise ValueError("A regression needs covariates. Pass a fitted one first, as in compare(fit, models=[...]).")
    has_own_penalty = np.any(model.penalizer) and not np.array_equal(model.penalizer, template.penalizer)
    if has_own_penalty or (model.model_ancillary and not template.model_ancillary):
        raise ValueError("Every model takes the penalizer and the ancillary formulas of the fit. Set them there.")
    return model


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with its position in the list after each one that repeats another."""
    found: list[str] = []
    for name in names:
        while name in found:
            name = f"{name} ({len(found) + 1})"
        found.append(name)
    return found


def _name_of(model: Any) -> str:
    if isinstance(model, str):
        return model
    if isinstance(model, RegressionFitter):
        return _name_of(model.baseline)
    label = None if isinstance(model, type) else getattr(model, "label", None)
    if label is not None and not str(label).endswith("_estimate"):
        return str(label)
    kind = model if isinstance(model, type) else type(model)
    name = RESTATED.get(kind) or registered_name(kind) or kind.__name__
    if hasattr(model, "mixture"):
        name = f"{'' if model.mixture else 'non_'}mixture_cure_{_name_of(type(model.base))}"
    fixed = ", ".join(f"{key}={value:g}" for key, value in getattr(model, "fixed", {}).items())
    return name + (f"({fixed})" if fixed else "")


def _try(template: Any, problem: Problem, name: str, model: Any) -> Row:
    try:
        with withholding_warnings():
            fitter = fitted_like(template, problem, model, name)
            return Row(fitter, figures_of(fitter))
    except Exception as error:  # A plugin may raise anything.
        return Row(None, {"status": "failed", "message": f"{type(error).__name__}: {error}"})
