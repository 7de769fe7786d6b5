from math import inf

import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, expm1
from .._numerics.positive import Positive, value_of
from .._numerics.transforms import lindley
from .._typing import Array, Numeric
from ._approaches import Approach


def _near_power_gamma(k: Positive, m: Positive, tiny: Positive, time: Positive) -> Approach:
    """With a tiny power, ``exp(lambda t^alpha)`` is itself a power of time."""
    return m * tiny, 1 / (tiny * time ** (m * tiny)), k * time**m / Positive(value_of(1 / tiny))


class PWGFitter(LifetimeFitter):
    r"""The power weighted Gompertz model of Al-ahmadi (2021).

    $$S(t) = \left(1 + \frac{u}{1 + \lambda\sigma}\right) e^{-u},
    \qquad u = \sigma\left(e^{\lambda t^\alpha} - 1\right)$$

    The model is not closed under a change of time unit, because $\lambda$ also sets the mixing
    weight. Its fit depends on the unit of the data.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.PWGFitter().fit(data.duration, data.event)
    """

    alpha_: float
    lambda_: float
    sigma_: float

    _parameters = (
        Parameter("alpha_", (0.3, 4), null=1),
        Parameter("lambda_", (0.1, 4), per_time=1, per_time_of="alpha_"),
        Parameter("sigma_", (0.3, 4), anchor=(expm1_level, "lambda_")),
    )
    _limits = (
        KnownLimit(
            "power_lindley",
            {"lambda_": 0, "sigma_": inf},
            lambda alpha, beta, tiny, time: (alpha, tiny / time**alpha, beta * time**alpha / tiny),
        ),
        KnownLimit("power_gamma", {"alpha_": 0, "sigma_": 0}, _near_power_gamma),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        alpha, lambda_, sigma = params
        return lindley(expm1(t**alpha * lambda_), lambda_, sigma)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        # The two limits.
        return [(0.08, 20.0, 2 * np.exp(-20.0)), (0.2, 20.0, 2 * np.exp(-20.0)), (1.5, 0.01, 100.0)]
