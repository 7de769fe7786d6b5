import numpy as np

from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, gamma


def _per_shape(shape: Numeric) -> Numeric:
    """The search moves the inverse of the mean."""
    return -np.log(shape)


class GammaFitter(LifetimeFitter):
    r"""The gamma model.

    $$f(t) \propto t^{\text{shape} - 1} e^{-\text{rate}\, t}$$

    It is exponential at a shape of 1.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GammaFitter().fit(data.duration, data.event)
    """

    shape_: float
    rate_: float

    _parameters = (
        Parameter("shape_", (0.3, 10), null=1),
        Parameter("rate_", (0.3, 3), per_time=1, anchor=(_per_shape, "shape_")),
    )
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        shape, rate = params
        return gamma(t * rate, shape)
