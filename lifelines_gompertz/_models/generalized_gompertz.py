from .._fitters.univariate import LifetimeFitter
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.transforms import power_of_cdf
from .._typing import Array, Numeric
from ._approaches import without_growth
from ._starts import late_rise


class GeneralizedGompertzFitter(LifetimeFitter):
    r"""The generalized, or exponentiated, Gompertz model.

    $$F(t) = F_0(t)^\theta$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GeneralizedGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("theta_", (0.2, 20), null=1),
    )
    _limits = (without_growth("generalized_exponential"),)

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, theta = params
        return power_of_cdf(gompertz(t, a, b), theta)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        return [(*late_rise(last, 15), 0.1)]
