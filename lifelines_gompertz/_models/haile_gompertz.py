from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz
from ._shared import gompertz_level, late_rise


def _growth(alpha: Numeric) -> Numeric:
    return np.logaddexp(0.0, alpha)


def _level(alpha: Numeric, eta: Numeric) -> Numeric:
    return eta + gompertz_level(alpha) + gompertz_level(eta * np.expm1(alpha))


class HaileGompertzFitter(LifetimeFitter):
    r"""Haile's three-parameter Gompertz model.

    $$H(t) = \frac{\beta}{\alpha\eta}\left(\exp\left(\eta e^{\alpha t}\right) - e^\eta\right)$$

    Both $\alpha$ and $\eta$ take either sign, and $\eta = 0$ gives Gompertz. A
    fraction never fails when either is negative.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.HaileGompertzFitter().fit(data.duration, data.event)
    """

    beta_: float
    alpha_: float
    eta_: float

    _parameters = (
        Parameter("beta_", (0.2, 2), per_time=1, anchor=(_level, "alpha_", "eta_")),
        Parameter("alpha_", (-2, 2), lower=-inf, per_time=1),
        Parameter("eta_", (-6, 3), lower=-inf, anchor=(_growth, "alpha_")),
    )
    _limits = (
        Limit("gompertz", {"eta_": inf}),
        Limit("gompertz", {"eta_": -inf}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        beta, alpha, eta = params
        return gompertz(gompertz(t, 1.0, alpha), beta * np.exp(eta), alpha * eta)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        # Gompertz lies at eta = 0, and again where a slow alpha leaves the growth to a large eta.
        # The signs part the modes, so the last start has a hazard that rises and then falls.
        return [(*late_rise(last, 8), 0.0), (1e-3, 0.5, 5.0), (1.0, 0.6, -0.6)]
