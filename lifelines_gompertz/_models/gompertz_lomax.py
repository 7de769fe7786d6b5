from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz
from ._shared import expm1_level


def _level(beta: Numeric, gamma: Numeric) -> Numeric:
    return expm1_level(gamma * np.log1p(beta)) - np.log(gamma)


def _near_weibull(scale: Numeric, shape: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    growth = 1 / (tiny * tiny ** (1 / shape))
    return shape / growth**shape, growth / scale, shape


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
        Limit(
            "gompertz",
            {"beta_": 0, "gamma_": inf},
            lambda a, b, tiny, time: (a * time / tiny, tiny / time, b * time / tiny),
        ),
        Limit("weibull", {"beta_": inf}, _near_weibull),
        Limit("lomax", {"gamma_": 0}, lambda alpha, scale, tiny, _: (alpha, 1 / scale, tiny)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        theta, beta, gamma = params
        return gompertz(np.log1p(t * beta), theta, gamma)
