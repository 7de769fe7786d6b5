from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, beta_generated, gompertz
from ._shared import GOMPERTZ_THRESHOLD, delayed_gompertz, gompertz_level, late_rise, without_growth


class BetaGompertzFitter(LifetimeFitter):
    r"""The beta-Gompertz model.

    $$F(t) = I_{F_0(t)}(\alpha, \beta)$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$. $I$ is the regularized incomplete beta function.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.BetaGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    alpha_: float
    beta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("alpha_", (0.2, 20), null=1),
        Parameter("beta_", (0.1, 3), null=1),
    )
    _limits = (GOMPERTZ_THRESHOLD, without_growth("beta_exponential"))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, alpha, beta = params
        return beta_generated(gompertz(t, a, b), alpha, beta)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [*(delayed_gompertz(first, b) for b in (0.3, 3.0, 8.0)), (*late_rise(last, 15), 0.1, 0.3)]
