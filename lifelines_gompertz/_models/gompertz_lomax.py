from math import inf

import numpy as np

from .._estimation.model import Limit, Parameter
from .._fitter.base import LifetimeFitter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, gompertz, log1p
from .._typing import Numeric


def _level(beta: Numeric, gamma: Numeric) -> Numeric:
    return expm1_level(gamma * np.log1p(beta)) - np.log(gamma)


class GompertzLomaxFitter(LifetimeFitter):
    r"""The Gompertz-Lomax model.

    $$H(t) = \frac{\theta}{\gamma}\left((1 + \beta t)^\gamma - 1\right)$$

    It is exponential at $\gamma = 1$. The published form has a fourth parameter, which is
    redundant.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GompertzLomaxFitter().fit(data.duration, data.event)
    """

    theta_: float
    beta_: float
    gamma_: float

    _parameters = (
        Parameter("theta_", (0.2, 2), anchor=(_level, "beta_", "gamma_")),
        Parameter("beta_", (0.2, 5), per_time=1),
        Parameter("gamma_", (0.3, 6), null=1),
    )
    _limits = (
        Limit("gompertz", {"beta_": 0, "gamma_": inf}),
        Limit("weibull", {"beta_": inf}),
        Limit("lomax", {"gamma_": 0}),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        theta, beta, gamma = params
        return gompertz(log1p(t * beta), theta, gamma)
