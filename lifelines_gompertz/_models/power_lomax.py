from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric
from ._shared import HEAD_START


class PowerLomaxFitter(LifetimeFitter):
    r"""The power Lomax, or Burr XII, model, which has a heavy tail.

    $$H(t) = \alpha \ln\left(1 + \frac{t^\beta}{\lambda}\right)$$

    Only moments of order below $\alpha\beta$ exist. It is log-logistic at $\alpha = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.PowerLomaxFitter().fit(data.duration, data.event)
    """

    alpha_: float
    beta_: float
    lambda_: float

    _parameters = (
        Parameter("alpha_", (0.2, 5), null=1),
        Parameter("beta_", (0.5, 10), null=1),
        Parameter("lambda_", (0.05, 5), per_time=-1, per_time_of="beta_"),
    )
    _limits = (
        Limit("weibull", {"alpha_": inf}, lambda scale, shape, tiny, _: (1 / tiny, shape, scale**shape / tiny)),
        Limit(
            "pareto",
            {"alpha_": 0},
            lambda alpha, tau, tiny, _: (alpha * tiny, 1 / tiny, tau ** (1 / tiny) / HEAD_START),
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, beta, lambda_ = params
        return np.log1p(t**beta / lambda_) * alpha
