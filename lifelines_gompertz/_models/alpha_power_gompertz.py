from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, alpha_power, gompertz
from ._shared import gompertz_level, without_growth


class AlphaPowerGompertzFitter(LifetimeFitter):
    r"""The alpha power Gompertz model.

    $$F(t) = \frac{\alpha^{F_0(t)} - 1}{\alpha - 1}$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$. It is Gompertz at $\alpha = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.AlphaPowerGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    alpha_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("alpha_", (0.005, 200), null=1),
    )
    _limits = (without_growth("alpha_power_exponential"),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, alpha = params
        return alpha_power(gompertz(t, a, b), alpha)
