from .._estimation.model import Limit, Parameter
from .._fitter.base import LifetimeFitter
from .._numerics.curve import Curve
from .._numerics.transforms import marshall_olkin
from .._typing import Numeric


class MarshallOlkinGLEFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of the generalized linear exponential model.

    $$S(t) = \frac{p}{p - 1 + \exp\left((a t^2 / 2 + bt)^\theta\right)}$$

    It is the linear failure rate model at $\theta = p = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.MarshallOlkinGLEFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float
    p_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=2),
        Parameter("b_", (0.1, 3), per_time=1),
        Parameter("theta_", (0.4, 4), null=1),
        Parameter("p_", (0.05, 20), null=1),
    )
    _limits = (
        Limit("log_logistic", {"a_": 0, "b_": 0, "p_": 0}),
        Limit("marshall_olkin_weibull", {"a_": 0}),
        Limit("marshall_olkin_weibull", {"b_": 0}),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, theta, p = params
        return marshall_olkin((t**2.0 * a / 2.0 + t * b) ** theta, p)
