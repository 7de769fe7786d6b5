from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, complement, gompertz
from ._shared import gompertz_level, late_rise


class RGoFitter(LifetimeFitter):
    r"""The Rayleigh Gompertz model of Al-Noor, Khaleel and Assi (2021).

    $$F(t) = \exp\left(-\frac{\theta}{2}\left(\ln F_0(t)\right)^2\right)$$

    where $F_0$ is the Gompertz distribution function with hazard $\alpha e^{\lambda t}$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.RGoFitter().fit(data.duration, data.event)
    """

    theta_: float
    alpha_: float
    lambda_: float

    _parameters = (
        Parameter("theta_", (0.05, 20)),
        Parameter("alpha_", (0.02, 3), per_time=1, anchor=(gompertz_level, "lambda_")),
        Parameter("lambda_", (0.1, 5), per_time=1),
    )
    _limits = (
        Limit("reversed_rayleigh", {"theta_": 0, "alpha_": 0}),
        Limit("rayleigh_exponential", {"lambda_": 0}, lambda theta, alpha, tiny, time: (theta, alpha, tiny / time)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        theta, alpha, lambda_ = params
        return complement(theta / 2 * complement(gompertz(t, alpha, lambda_)) ** 2)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [(0.02, *late_rise(last, 15))]
