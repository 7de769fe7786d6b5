from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, exponentiated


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

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, theta = params
        return exponentiated(t * lambda_, theta)
