"""Two places where lifelines has no hook for another package's models. Other models pass through untouched."""

from functools import wraps
from typing import Any

from lifelines import MixtureCureFitter, plotting

from .cure import CureFitter
from .univariate import LifetimeFitter


class _MixtureCureFitter(CureFitter, MixtureCureFitter):
    """lifelines' own would fit our base with its optimizer, ignore ``fixed``, and ask the base for percentiles."""

    def __init__(self, base_fitter: LifetimeFitter, alpha: float = 0.05, label: str | None = None) -> None:
        self._base_fitter = base_fitter
        CureFitter.__init__(self, base_fitter, alpha=alpha, label=label)


def teach_lifelines() -> None:
    lookup, construct = plotting.create_scipy_stats_model_from_lifelines_model, MixtureCureFitter.__init__

    @wraps(lookup)
    def distribution_of(model: Any) -> Any:
        """``cdf_plot`` and ``qq_plot`` know four models by name."""
        return model.distribution_ if isinstance(model, LifetimeFitter) else lookup(model)

    @wraps(construct)
    def cure_around(self: Any, base_fitter: Any = None, *args: Any, **kwargs: Any) -> None:
        if isinstance(self, CureFitter):
            super(MixtureCureFitter, self).__init__(*args, **kwargs)
        elif type(self) is MixtureCureFitter and isinstance(base_fitter, LifetimeFitter):
            self.__class__ = _MixtureCureFitter
            _MixtureCureFitter.__init__(self, base_fitter, *args, **kwargs)
        else:
            construct(self, base_fitter, *args, **kwargs)

    plotting.create_scipy_stats_model_from_lifelines_model = distribution_of
    MixtureCureFitter.__init__ = cure_around
