import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, lindley
from ._shared import expm1_level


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
    _limits = (Limit("lindley", {"lambda_": 0}, lambda beta, tiny, time: (tiny / time, beta * time / tiny)),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, sigma = params
        return lindley(sigma * np.expm1(lambda_ * t), lambda_ * sigma)
