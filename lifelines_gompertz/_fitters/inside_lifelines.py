"""The places where lifelines has no hook for another package's models. Other models pass through untouched."""

import copy
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd
from lifelines import MixtureCureFitter, plotting
from lifelines.fitters import UnivariateFitter

from .._distribution.derived import given_survival
from .._distribution.distribution import Distribution
from .adoption import adopting_class
from .cure import CureFitter
from .curves import Curves, Prediction
from .reporting import check_observable
from .univariate import LifetimeFitter

# A subclass that changes any of these is another model than our mixture.
_CURE_HOOKS = ("_cumulative_hazard", "_survival_function", "_log_hazard", "_hazard", "_CURED_FRACTION_PARAMETER_NAME")


class _MixtureCureFitter(CureFitter, MixtureCureFitter):
    """lifelines' own would fit our base with its optimizer, ignore ``fixed``, and ask the base for percentiles."""

    def __init__(self, base_fitter: LifetimeFitter, alpha: float = 0.05, label: str | None = None) -> None:
        self._base_fitter = base_fitter
        CureFitter.__init__(self, base_fitter, alpha=alpha, label=label)


def teach_lifelines() -> None:
    lookup = plotting.create_scipy_stats_model_from_lifelines_model
    plotting.create_scipy_stats_model_from_lifelines_model = _knowing_our_models(lookup)
    MixtureCureFitter.__init__ = _around_our_models(MixtureCureFitter.__init__)
    UnivariateFitter.subtract = _on_one_curve(UnivariateFitter.subtract)
    UnivariateFitter.divide = _on_one_curve(UnivariateFitter.divide)


def _knowing_our_models(lookup: Callable[[Any], Distribution]) -> Callable[[Any], Distribution]:
    """``cdf_plot`` and ``qq_plot`` know four models by name, and draw them against Kaplan-Meier."""

    @wraps(lookup)
    def distribution_of(model: Any) -> Distribution:
        if isinstance(model, Prediction):
            return model.distribution_
        if not isinstance(model, LifetimeFitter):
            return lookup(model)
        model._require_rows("This plot")
        rows = model._solution.problem.rows
        check_observable(rows)
        return given_survival(model.distribution_, rows.start)

    return distribution_of


def _around_our_models(construct: Callable[..., None]) -> Callable[..., None]:
    @wraps(construct)
    def cure_around(self: Any, base_fitter: Any = None, *args: Any, **kwargs: Any) -> None:
        kind: type = type(self)
        is_ours = isinstance(base_fitter, LifetimeFitter)
        if isinstance(self, CureFitter) and not is_ours:
            super(MixtureCureFitter, self).__init__(*args, **kwargs)
        elif is_ours and all(getattr(kind, name) is getattr(MixtureCureFitter, name) for name in _CURE_HOOKS):
            is_subclass = kind is not MixtureCureFitter
            self.__class__ = adopting_class(kind, _MixtureCureFitter) if is_subclass else _MixtureCureFitter
            _MixtureCureFitter.__init__(self, base_fitter, *args, **kwargs)
        elif is_ours and base_fitter.fixed:
            raise ValueError(f"{kind.__name__} has a formula of its own, which cannot hold fixed parameters.")
        else:
            construct(self, base_fitter, *args, **kwargs)

    return cure_around


def _on_one_curve(combine: Callable[[Any, Any], pd.DataFrame]) -> Callable[[Any, Any], pd.DataFrame]:
    """lifelines combines each fitter's main curve, even a survival with a cumulative hazard. Ours gives way."""

    def showing(ours: Any, other: Any) -> Any:
        twin = copy.copy(ours)
        twin._estimate_name = other._estimate_name
        return twin

    @wraps(combine)
    def combined(self: Any, other: Any) -> pd.DataFrame:
        if isinstance(other, Curves) and not isinstance(self, Prediction):
            return combine(self, showing(other, self))
        return combine(showing(self, other) if isinstance(self, Curves) else self, other)

    return combined
