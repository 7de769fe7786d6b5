import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, complement


class ShiftedGompertzFitter(LifetimeFitter):
    r"""The shifted Gompertz model, the larger of an exponential and a Gumbel time.

    $$F(t) = \left(1 - e^{-\beta t}\right) \exp\left(-\alpha e^{-\beta t}\right)$$

    It tends to the exponential as $\alpha \to 0$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.ShiftedGompertzFitter().fit(data.duration, data.event)
    """

    alpha_: float
    beta_: float

    _parameters = (
        Parameter("alpha_", (0.2, 50)),
        Parameter("beta_", (0.5, 5), per_time=1),
    )
    _limits = (Limit("exponential", {"alpha_": 0}, lambda scale, tiny, _: (tiny, 1 / scale)),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, beta = params
        return complement(complement(t * beta) + alpha * np.exp(-beta * t))
