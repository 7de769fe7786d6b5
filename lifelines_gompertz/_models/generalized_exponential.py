from .._fitters.univariate import LifetimeFitter
from .._likelihood.parameters import Parameter
from .._numerics.curve import Curve
from .._numerics.transforms import power_of_cdf
from .._typing import Numeric


class GeneralizedExponentialFitter(LifetimeFitter):
    r"""The generalized, or exponentiated, exponential model.

    $$F(t) = \left(1 - e^{-\lambda t}\right)^\theta$$

    It is exponential at $\theta = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GeneralizedExponentialFitter().fit(data.duration, data.event)
    """

    lambda_: float
    theta_: float

    _parameters = (
        Parameter("lambda_", (0.3, 5), per_time=1),
        Parameter("theta_", (0.3, 30), null=1),
    )
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        lambda_, theta = params
        return power_of_cdf(t * lambda_, theta)
