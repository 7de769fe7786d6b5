from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, marshall_olkin


class MarshallOlkinWeibullFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of the Weibull model.

    $$S(t) = \frac{p}{p - 1 + \exp(\lambda t^\alpha)}$$

    It is Weibull at $p = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.MarshallOlkinWeibullFitter().fit(data.duration, data.event)
    """

    lambda_: float
    alpha_: float
    p_: float

    _parameters = (
        Parameter("lambda_", (0.05, 5), per_time=1, per_time_of="alpha_"),
        Parameter("alpha_", (0.4, 5), null=1),
        Parameter("p_", (0.05, 20), null=1),
    )
    _limits = (
        Limit("log_logistic", {"lambda_": 0}, lambda scale, shape, tiny, _: (tiny / scale**shape, shape, tiny)),
        Limit("log_logistic", {"alpha_": 0}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, alpha, p = params
        return marshall_olkin(t**alpha * lambda_, p)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        # A large tilt makes a second mode, on the way to the log-logistic.
        return [(9.0, 0.4, 8000.0)]
