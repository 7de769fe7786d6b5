from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit, Limit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, expm1
from .._typing import Numeric
from ._approaches import gwgd_near_weibull


class GWGDFitter(LifetimeFitter):
    r"""The generalized Weibull-Gompertz model.

    $$H(t) = a t^b \left(e^{c t^d} - 1\right)$$

    Fixing $b = 0$ gives Xie's Weibull extension, and $c = 1$ as well gives Chen's model.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GWGDFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    c_: float
    d_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, per_time_of="b_", anchor=(expm1_level, "c_")),
        Parameter("b_", (0.1, 4), closed=True),
        Parameter("c_", (0.05, 3), per_time=1, per_time_of="d_"),
        Parameter("d_", (0.3, 4), null=1),
    )
    _limits = (
        KnownLimit("weibull", {"c_": 0}, gwgd_near_weibull),
        Limit("weibull", {"d_": 0}),
        KnownLimit("weibull_extension", {"b_": 0}, lambda a, c, d, tiny, time: (a / time**tiny, tiny, c, d)),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, c, d = params
        return t**b * expm1(t**d * c) * a
