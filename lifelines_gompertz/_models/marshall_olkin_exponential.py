from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, marshall_olkin


class MarshallOlkinExponentialFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of the exponential model.

    $$S(t) = \frac{p}{p - 1 + e^{\lambda t}}$$

    It is exponential at $p = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.MarshallOlkinExponentialFitter().fit(data.duration, data.event)
    """

    lambda_: float
    p_: float

    _parameters = (
        Parameter("lambda_", (0.3, 5), per_time=1),
        Parameter("p_", (0.2, 50), null=1),
    )
    _limits = (
        Limit("log_logistic", {"lambda_": 0}, lambda scale, _, tiny, __: (tiny / scale, tiny), fixed={"beta_": 1.0}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, p = params
        return marshall_olkin(t * lambda_, p)
