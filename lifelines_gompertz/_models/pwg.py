from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, lindley
from ._shared import expm1_level


def _near_power_gamma(k: Numeric, m: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    """With a tiny power, ``exp(lambda t^alpha)`` is itself a power of time."""
    return m * tiny, 1 / (tiny * time ** (m * tiny)), k * time**m / np.exp(1 / tiny)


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
        Limit(
            "power_lindley",
            {"lambda_": 0, "sigma_": inf},
            lambda alpha, beta, tiny, time: (alpha, tiny / time**alpha, beta * time**alpha / tiny),
        ),
        Limit("power_gamma", {"alpha_": 0, "sigma_": 0}, _near_power_gamma),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, lambda_, sigma = params
        return lindley(sigma * np.expm1(lambda_ * t**alpha), lambda_ * sigma)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        # The two limits.
        return [(0.08, 20.0, 2 * np.exp(-20.0)), (0.2, 20.0, 2 * np.exp(-20.0)), (1.5, 0.01, 100.0)]
