from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, marshall_olkin


def _without_square(rate: Numeric, shape: Numeric, p: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    b = rate ** (1 / shape)
    return tiny * b / time, b, shape, p


def _without_line(rate: Numeric, shape: Numeric, p: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    a = 2 * rate ** (2 / shape)
    return a, tiny * a * time, shape / 2, p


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
        Limit("quadratic_log_logistic", {"a_": 0, "b_": 0, "p_": 0}),
        Limit("marshall_olkin_weibull", {"a_": 0}, _without_square),
        Limit("marshall_olkin_weibull", {"b_": 0}, _without_line),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta, p = params
        return marshall_olkin((a / 2 * t**2 + b * t) ** theta, p)
