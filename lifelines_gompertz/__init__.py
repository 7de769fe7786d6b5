"""The Gompertz family of lifetime models for lifelines."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._distribution.distribution import Distribution
from ._fitters.cure import CureFitter
from ._fitters.inside_lifelines import teach_lifelines
from ._fitters.univariate import LifetimeFitter
from ._likelihood.family import Limit
from ._likelihood.parameters import Parameter
from ._models.alpha_power_gompertz import AlphaPowerGompertzFitter
from ._models.beta_gompertz import BetaGompertzFitter
from ._models.egd import EGDFitter
from ._models.egg import EGGFitter
from ._models.egwgd import EGWGDFitter
from ._models.gamma import GammaFitter
from ._models.gamma_generated_gompertz import GammaGeneratedGompertzFitter
from ._models.gamma_gompertz import GammaGompertzFitter
from ._models.gamma_gompertz_makeham import GammaGompertzMakehamFitter
from ._models.generalized_exponential import GeneralizedExponentialFitter
from ._models.generalized_gompertz import GeneralizedGompertzFitter
from ._models.gompertz import GompertzFitter
from ._models.gompertz_lomax import GompertzLomaxFitter
from ._models.gompertz_makeham import GompertzMakehamFitter
from ._models.gwgd import GWGDFitter
from ._models.haile_gompertz import HaileGompertzFitter
from ._models.kannisto import KannistoFitter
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
from ._results.diagnosis import Diagnosis

if TYPE_CHECKING:
    from . import censoring, datasets, demography, entropy, hazards, inference, moments, plotting, reliability
    from ._checking import check_model
    from ._comparison.compare import compare
    from ._comparison.result import Comparison
    from ._fitters.loading import load
    from ._fitters.regression import AcceleratedFailureTimeFitter, ProportionalHazardsFitter
    from ._simulation import simulation_study
    from .inference._goodness import goodness_of_fit

__version__ = "0.3.0"

teach_lifelines()

__all__ = [
    "AcceleratedFailureTimeFitter",
    "AlphaPowerGompertzFitter",
    "BetaGompertzFitter",
    "Comparison",
    "CureFitter",
    "Diagnosis",
    "Distribution",
    "EGDFitter",
    "EGGFitter",
    "EGWGDFitter",
    "GWGDFitter",
    "GammaFitter",
    "GammaGeneratedGompertzFitter",
    "GammaGompertzFitter",
    "GammaGompertzMakehamFitter",
    "GeneralizedExponentialFitter",
    "GeneralizedGompertzFitter",
    "GompertzFitter",
    "GompertzLomaxFitter",
    "GompertzMakehamFitter",
    "HaileGompertzFitter",
    "KannistoFitter",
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
    "check_model",
    "compare",
    "datasets",
    "demography",
    "entropy",
    "get_fitter",
    "goodness_of_fit",
    "hazards",
    "inference",
    "load",
    "moments",
    "plotting",
    "reliability",
    "simulation_study",
]

#: These load on first use, as the public modules do, so that the import stays light.
_LAZY = {
    "AcceleratedFailureTimeFitter": "._fitters.regression",
    "Comparison": "._comparison.result",
    "ProportionalHazardsFitter": "._fitters.regression",
    "check_model": "._checking",
    "compare": "._comparison.compare",
    "goodness_of_fit": ".inference._goodness",
    "load": "._fitters.loading",
    "simulation_study": "._simulation",
}


def _load(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name) if name in _LAZY else import_module(f".{name}", __name__)


if not TYPE_CHECKING:  # A type checker would take any name as valid.
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
