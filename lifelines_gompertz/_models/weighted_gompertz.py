from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, expm1
from .._numerics.transforms import lindley
from .._typing import Numeric


class WeightedGompertzFitter(LifetimeFitter):
    r"""The weighted Gompertz model.

    $$S(t) = \left(1 + \frac{u}{1 + \lambda\sigma}\right) e^{-u}, \qquad u = \sigma\left(e^{\lambda t} - 1\right)$$

    The model is not closed under a change of time unit, because $\lambda$ also sets the mixing
    weight. Its fit depends on the unit of the data.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.WeightedGompertzFitter().fit(data.duration, data.event)
    """

    lambda_: float
    sigma_: float

    _parameters = (
        Parameter("lambda_", (0.1, 5), per_time=1),
        Parameter("sigma_", (0.3, 4), anchor=(expm1_level, "lambda_")),
    )
    _limits = (KnownLimit("lindley", {"lambda_": 0}, lambda beta, tiny, time: (tiny / time, beta * time / tiny)),)

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        lambda_, sigma = params
        return lindley(expm1(t * lambda_), lambda_, sigma)
