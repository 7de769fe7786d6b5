import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric
from ._shared import expm1_level, gwgd_near_weibull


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
        Limit("weibull", {"c_": 0}, gwgd_near_weibull),
        Limit("weibull", {"d_": 0}),
        Limit("weibull_extension", {"b_": 0}, lambda a, c, d, tiny, time: (a / time**tiny, tiny, c, d)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, c, d = params
        return t**b * np.expm1(t**d * c) * a
