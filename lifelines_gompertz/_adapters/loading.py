"""Opening saved fits."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from lifelines.utils import CensoringType

from .._input.options import check_alpha, read_ci_labels
from .._problem.effects import Effect
from .._problem.problem import Problem
from .._storage.document import Document, check_intact, read_document, read_timeline
from .._storage.solutions import numbers, read_solution, regression_details
from .adoption import RESTATED, resolve
from .cure import CureFitter
from .regression import RegressionFitter
from .regression_models import AcceleratedFailureTimeFitter, ProportionalHazardsFitter
from .specification import Specification
from .univariate import LifetimeFitter


def load(path: str | PathLike[str], *, model: Any = None) -> Any:
    """Open a fit that its ``save`` method wrote. Nothing in the file is executed.

    Parameters
    ----------
    path : path-like
    model : class or instance, optional
        The model of the fit, or its baseline or base, needed only if it has no registered name.

    Returns
    -------
    fitted model
        It predicts and reports as before, and holds no data.

    Raises
    ------
    ValueError
        If the file is damaged, too new or too large, or its model is not installed.
    """
    try:
        document = read_document(path)
        baseline = _model(document, model)
        check_intact(document)
        timeline = read_timeline(document["timeline"])
        fitter = _regression(document, baseline) if "regression" in document else _univariate(document, baseline)
        fitter._censoring_type, fitter._counts = (
            CensoringType(document["censoring"]),
            tuple(numbers(document["counts"], 2).tolist()),
        )
        fitter.alpha, fitter.timeline = check_alpha(document["alpha"]), timeline
    except ValueError as error:
        raise ValueError(f"Cannot load {path}. {error}") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"Cannot load {path}. It is damaged: {error!r}.") from None
    return fitter


def _model(document: Document, model: Any) -> LifetimeFitter:
    """An unfitted instance of the saved model."""
    name = document["model"] or {each.__name__: name for each, name in RESTATED.items()}.get(document["class"])
    if model is None and name is None:
        raise ValueError(f"Its model is not registered. Pass the class, as in load(path, model={document['class']}).")
    try:
        fitter = resolve(str(name) if model is None else model)
    except KeyError as error:
        raise ValueError(f"Install the plugin that provides its model. {error}") from None
    cure = document.get("cure")
    base = fitter.base if cure and isinstance(fitter, CureFitter) else fitter
    # Version 1 knew lifelines' cure model as any other, by its class.
    if model is not None and type(base).__name__ != document["class"] and document["class"] != "MixtureCureFitter":
        raise ValueError(f"It holds a {document['class']}, not a {type(base).__name__}.")
    return CureFitter(base, {"mixture": True, "non_mixture": False}[cure]) if cure else fitter


def _univariate(document: Document, fitter: LifetimeFitter) -> LifetimeFitter:
    solution = read_solution(document, Problem(fitter._family))
    fitter.fixed = fitter._fixed_in(solution)
    fitter._adopt(solution, label=str(document["label"]), ci_labels=read_ci_labels(document["ci_labels"]))
    if table := document.get("table"):
        fitter.deviance_, fitter.dispersion_ = float(table["deviance_"]), float(table["dispersion_"])
    return fitter


def _regression(document: Document, baseline: LifetimeFitter) -> RegressionFitter:
    family = baseline._family
    details = regression_details(document, len(family.names))
    effect, specification = Effect(details["link"]), Specification.from_document(details)
    design = specification.design(family, effect)
    origin = numbers(details["origin"], len(design.names))
    problem = Problem(family, design=replace(design, means=origin), origin=origin)
    solution = read_solution(document, problem)
    if origin.any() and not np.array_equal(solution.problem.centred().origin, origin):
        raise ValueError("It is damaged: its baseline cannot be moved from its origin.")
    baseline.fixed = baseline._fixed_in(solution)
    kind = ProportionalHazardsFitter if effect is Effect.HAZARD else AcceleratedFailureTimeFitter
    fitter = kind(baseline, penalizer=np.array(details["penalizer"], dtype=float).tolist())
    fitter._adopt(solution, specification)
    fitter._ll_null = float(details["null_log_likelihood"])
    return fitter
