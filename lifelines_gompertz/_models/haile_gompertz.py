from math import inf

import autograd.numpy as anp

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import Limit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.special import softplus
from .._typing import Array, Numeric
from ._starts import late_rise


def _growth(alpha: Numeric) -> Numeric:
    # An autograd primitive cannot be pickled, so it cannot be the anchor itself.
    return softplus(alpha)


def _level(alpha: Numeric, eta: Numeric) -> Numeric:
    return eta + gompertz_level(alpha) + gompertz_level(eta * anp.expm1(alpha))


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

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        beta, alpha, eta = params
        inner = gompertz(t, 1.0, alpha)
        # A negative eta has saturated the outer curve long before the inner one overflows.
        capped = Curve(anp.where(eta < 0, anp.minimum(inner.log, 600.0), inner.log), inner.log_slope)
        outer = gompertz(capped, beta, alpha * eta)
        return Curve(outer.log + eta, outer.log_slope)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        # Gompertz lies at eta = 0, and again where a slow alpha leaves the growth to a large eta.
        # The signs part the modes, so the last start has a hazard that rises and then falls.
        return [(*late_rise(last, 8), 0.0), (1e-3, 0.5, 5.0), (1.0, 0.6, -0.6)]
