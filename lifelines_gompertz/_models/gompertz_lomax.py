from math import inf

import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, gompertz, log1p
from .._numerics.positive import Positive
from .._typing import Numeric
from ._approaches import Approach


def _level(beta: Numeric, gamma: Numeric) -> Numeric:
    return expm1_level(gamma * np.log1p(beta)) - np.log(gamma)


def _near_weibull(scale: Positive, shape: Positive, tiny: Positive, time: Positive) -> Approach:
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
        KnownLimit(
            "gompertz",
            {"beta_": 0, "gamma_": inf},
            lambda a, b, tiny, time: (a * time / tiny, tiny / time, b * time / tiny),
        ),
        KnownLimit("weibull", {"beta_": inf}, _near_weibull),
        KnownLimit("lomax", {"gamma_": 0}, lambda alpha, scale, tiny, _: (alpha, 1 / scale, tiny)),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        theta, beta, gamma = params
        return gompertz(log1p(t * beta), theta, gamma)
