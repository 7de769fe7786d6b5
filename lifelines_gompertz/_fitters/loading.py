"""Opening saved fits."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np
from lifelines.utils import CensoringType

from .._data.columns import check_alpha
from .._likelihood.effects import Effect
from .._likelihood.problem import Problem
from .._typing import ModelLike
from .access import Fit
from .adoption import RESTATED, resolve
from .cure import CureFitter
from .file_format import Document, check_intact, read_document, read_label, read_timeline
from .fit_arguments import read_ci_labels
from .plugins import WITH_KNOTS
from .regression import REGRESSIONS, RegressionFitter
from .saving import check_curve, numbers, read_solution, regression_details
from .specification import Specification
from .univariate import LifetimeFitter


def load(path: str | PathLike[str], *, model: ModelLike = None) -> Fit:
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
        If the file is damaged, too new or too large, or its model is not installed or gives another curve.
    """
    with _explained(path):
        document = read_document(path)
        check_intact(document)
        chosen = _saved_model(document, model)
    # A fault of the caller's model is none of the file's.
    baseline = resolve(chosen)
    with _explained(path):
        baseline = _with_cure(document, baseline, is_given=model is not None)
        timeline = read_timeline(document["timeline"])
        fitter: Fit = _regression(document, baseline) if "regression" in document else _univariate(document, baseline)
        fitter._censoring_type = CensoringType(document["censoring"])
        fitter._counts = tuple(numbers(document["counts"], 2).tolist())
        fitter._first_age = float(document.get("first_age", 0.0))
        fitter.alpha = check_alpha(document["alpha"])
        fitter.timeline = timeline
    return fitter


@contextmanager
def _explained(path: str | PathLike[str]) -> Iterator[None]:
    name = fspath(path)
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot load {name}. {error}") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"Cannot load {name}. It is damaged: {error!r}.") from None


def _saved_model(document: Document, given: Any) -> Any:
    """The caller's model, or else the one that the file names. A spline's class gets the saved knots."""
    for kind, argument in WITH_KNOTS.items():
        if document["class"] == kind.__name__ and (given is None or given is kind):
            if "settings" not in document:
                raise ValueError(f"It does not hold its {argument}. Pass model={kind.__name__}({argument}).")
            return kind(np.array(document["settings"][argument], dtype=float))
    if given is not None:
        return given
    name = document["model"] or {each.__name__: name for each, name in RESTATED.items()}.get(document["class"])
    if name is None:
        raise ValueError(f"Its model is not registered. Pass the class, as in load(path, model={document['class']}).")
    try:
        return resolve(str(name))
    except KeyError as error:
        raise ValueError(f"Install the plugin that provides its model. {error}") from None


def _with_cure(document: Document, fitter: LifetimeFitter, is_given: bool) -> LifetimeFitter:
    cure = document.get("cure")
    base = fitter.base if cure and isinstance(fitter, CureFitter) else fitter
    # Version 1 knew lifelines' cure model as any other, by its class.
    if is_given and document["class"] not in (type(base).__name__, "MixtureCureFitter"):
        raise ValueError(f"It holds a {document['class']}, not a {type(base).__name__}.")
    return CureFitter(base, {"mixture": True, "non_mixture": False}[cure]) if cure else fitter


def _univariate(document: Document, fitter: LifetimeFitter) -> LifetimeFitter:
    solution = read_solution(document, Problem(fitter._family))
    check_curve(document, solution)
    fitter.fixed = fitter._fixed_in(solution)
    fitter._adopt(solution, label=read_label(document["label"]), ci_labels=read_ci_labels(document["ci_labels"]))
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
    check_curve(document, solution)
    if origin.any() and not np.array_equal(solution.problem.centred().origin, origin):
        raise ValueError(f"This {family.name} is not the saved one, which absorbs a shift of origin.")
    baseline.fixed = baseline._fixed_in(solution)
    fitter = REGRESSIONS[effect](baseline, penalizer=np.array(details["penalizer"], dtype=float).tolist())
    fitter._weight_unit = float(details.get("weight_unit", 1.0))
    fitter._adopt(solution, specification)
    fitter._ll_null = float(details["null_log_likelihood"])
    return fitter
