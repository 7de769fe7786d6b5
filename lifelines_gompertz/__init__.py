"""The Gompertz family of lifetime models for lifelines."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._distribution.distribution import Distribution
from ._estimation.diagnosis import Diagnosis
from ._estimation.model import Limit, Parameter
from ._fitter.base import LifetimeFitter
from ._models.alpha_power_gompertz import AlphaPowerGompertzFitter
from ._models.beta_gompertz import BetaGompertzFitter
from ._models.egd import EGDFitter
from ._models.egg import EGGFitter
from ._models.egwgd import EGWGDFitter
from ._models.gamma_gompertz import GammaGompertzFitter
from ._models.gamma_gompertz_makeham import GammaGompertzMakehamFitter
from ._models.generalized_exponential import GeneralizedExponentialFitter
from ._models.generalized_gompertz import GeneralizedGompertzFitter
from ._models.gompertz import GompertzFitter
from ._models.gompertz_lomax import GompertzLomaxFitter
from ._models.gompertz_makeham import GompertzMakehamFitter
from ._models.gwgd import GWGDFitter
from ._models.haile_gompertz import HaileGompertzFitter
from ._models.kumaraswamy_gompertz import KumaraswamyGompertzFitter
from ._models.marshall_olkin_exponential import MarshallOlkinExponentialFitter
from ._models.marshall_olkin_gle import MarshallOlkinGLEFitter
from ._models.marshall_olkin_gompertz import MarshallOlkinGompertzFitter
from ._models.marshall_olkin_weibull import MarshallOlkinWeibullFitter
from ._models.power_lomax import PowerLomaxFitter
from ._models.pwg import PWGFitter
from ._models.rgo import RGoFitter
from ._models.shifted_gompertz import ShiftedGompertzFitter
from ._models.siler import SilerFitter
from ._models.transmuted_gompertz import TransmutedGompertzFitter
from ._models.weighted_gompertz import WeightedGompertzFitter
from ._registry import available_fitters, get_fitter

if TYPE_CHECKING:
    from . import censoring, datasets, entropy, inference, moments, plotting, reliability
    from ._analyses.comparison import Comparison, compare
    from ._analyses.goodness import goodness_of_fit
    from ._analyses.loading import load
    from ._analyses.simulation import simulation_study
    from ._regression.models import AcceleratedFailureTimeFitter, ProportionalHazardsFitter

__all__ = [
    "AcceleratedFailureTimeFitter",
    "AlphaPowerGompertzFitter",
    "BetaGompertzFitter",
    "Comparison",
    "Diagnosis",
    "Distribution",
    "EGDFitter",
    "EGGFitter",
    "EGWGDFitter",
    "GWGDFitter",
    "GammaGompertzFitter",
    "GammaGompertzMakehamFitter",
    "GeneralizedExponentialFitter",
    "GeneralizedGompertzFitter",
    "GompertzFitter",
    "GompertzLomaxFitter",
    "GompertzMakehamFitter",
    "HaileGompertzFitter",
    "KumaraswamyGompertzFitter",
    "LifetimeFitter",
    "Limit",
    "MarshallOlkinExponentialFitter",
    "MarshallOlkinGLEFitter",
    "MarshallOlkinGompertzFitter",
    "MarshallOlkinWeibullFitter",
    "PWGFitter",
    "Parameter",
    "PowerLomaxFitter",
    "ProportionalHazardsFitter",
    "RGoFitter",
    "ShiftedGompertzFitter",
    "SilerFitter",
    "TransmutedGompertzFitter",
    "WeightedGompertzFitter",
    "available_fitters",
    "censoring",
    "compare",
    "datasets",
    "entropy",
    "get_fitter",
    "goodness_of_fit",
    "inference",
    "load",
    "moments",
    "plotting",
    "reliability",
    "simulation_study",
]

#: These load on first use, as the public modules do, so that the import stays light.
_LAZY = {
    "AcceleratedFailureTimeFitter": "._regression.models",
    "Comparison": "._analyses.comparison",
    "ProportionalHazardsFitter": "._regression.models",
    "compare": "._analyses.comparison",
    "goodness_of_fit": "._analyses.goodness",
    "load": "._analyses.loading",
    "simulation_study": "._analyses.simulation",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name) if name in _LAZY else import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return __all__
