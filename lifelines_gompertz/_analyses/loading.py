"""Opening saved fits."""

from os import PathLike
from typing import Any

from lifelines.utils import CensoringType

from .._fitter.adapters import LIFELINES_MODELS, model_of, resolve
from .._fitter.base import LifetimeFitter
from .._fitter.foreign import without_data
from .._fitter.storage import check_intact, floats, read_document, read_fit
from .._input.covariates import Covariates
from .._regression.estimation import Regression, with_coefficients
from .._regression.models import AcceleratedFailureTimeFitter, ProportionalHazardsFitter

_REGRESSIONS = {
    "proportional_hazards": ProportionalHazardsFitter,
    "accelerated_failure_time": AcceleratedFailureTimeFitter,
}


def load(path: str | PathLike[str], *, model: Any = None) -> Any:
    """Open a fit that its ``save`` method wrote. Nothing in the file is executed.

    Parameters
    ----------
    path : path-like
    model : class or instance, optional
        The model or baseline of the fit, needed only if it is not registered.

    Returns
    -------
    fitted model
        It predicts and reports as before, and holds no data.

    Raises
    ------
    ValueError
        If the file is damaged or too new, or its model is not installed.
    """
    try:
        document = read_document(path)
        family = _family(document, model)
        check_intact(document)
        fitter = _regression(document, family) if "regression" in document else _univariate(document, family)
        fitter._censoring_type, fitter._counts = CensoringType(document["censoring"]), tuple(document["counts"])
        fitter.alpha, fitter.timeline = document["alpha"], floats(document["timeline"])
    except ValueError as error:
        raise ValueError(f"Cannot load {path}. {error}") from None
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"Cannot load {path}. It is damaged: {error!r}.") from None
    return fitter


def _family(document: dict[str, Any], model: Any) -> Any:
    """An unfitted instance of the saved model."""
    if model is None and document["model"] is None:
        model = {each.__name__: each for each in LIFELINES_MODELS.values()}.get(document["class"])
    if model is None and document["model"] is None:
        raise ValueError(f"Its model is not registered. Pass the class, as in load(path, model={document['class']}).")
    try:
        family = without_data(resolve(str(document["model"]) if model is None else model))
    except KeyError as error:
        raise ValueError(f"Install the plugin that provides its model. {error}") from None
    if model is not None and type(family).__name__ != document["class"]:
        raise ValueError(f"It holds a {document['class']}, not a {type(family).__name__}.")
    if isinstance(family, LifetimeFitter):
        family.fixed = document["fixed"]
    return family


def _univariate(document: dict[str, Any], fitter: LifetimeFitter) -> LifetimeFitter:
    fitter._adopt(read_fit(document, fitter._model), None, label=document["label"], ci_labels=document["ci_labels"])
    return fitter


def _regression(document: dict[str, Any], family: Any) -> Any:
    details, baseline = document["regression"], model_of(family)[0]
    fitter = _REGRESSIONS[details["link"]](family, penalizer=floats(details["penalizer"]).tolist())
    names = document["names"][len(baseline.names) :]
    fit = read_fit(document, with_coefficients(baseline, names))
    regression = Regression(
        fitter._link, baseline, fit, floats(details["origin"]), float(details["null_log_likelihood"])
    )
    covariates = Covariates(details["formula"], names, details["typical"], details["design"])
    fitter._adopt(regression, type(family), covariates, details["columns"], details["robust"])
    return fitter
