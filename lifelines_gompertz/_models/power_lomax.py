from math import inf

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.curve import Curve, log1p
from .._typing import Numeric
from ._approaches import HEAD_START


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
        KnownLimit("weibull", {"alpha_": inf}, lambda scale, shape, tiny, _: (1 / tiny, shape, scale**shape / tiny)),
        KnownLimit(
            "pareto",
            {"alpha_": 0},
            lambda alpha, tau, tiny, _: (alpha * tiny, 1 / tiny, tau ** (1 / tiny) / HEAD_START),
        ),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        alpha, beta, lambda_ = params
        return log1p(t**beta / lambda_) * alpha
