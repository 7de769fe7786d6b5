"""Limits whose hazard switches on at a time ``tau_``, or whose lifetimes end there."""

from math import inf

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit, Limit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, complement, gompertz, log1p, since, until
from .._numerics.positive import Positive, value_of
from .._numerics.transforms import marshall_olkin
from .._typing import Numeric


class ThresholdFitter(LifetimeFitter):
    r"""A constant hazard from $\tau$ on."""

    _parameters = (Parameter("rate_", (0.3, 5), per_time=1), Parameter("tau_", (0.1, 1), per_time=-1))
    _has_one_mode = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        rate, tau = params
        return since(t, tau) * rate


class ThresholdGompertzFitter(LifetimeFitter):
    r"""The hazard $a e^{bt}$ from $\tau$ on."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (-1, 4), lower=-inf, per_time=1),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _has_one_mode = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, tau = params
        return gompertz(since(t, tau), a * Positive(b * value_of(tau)), b)


class ThresholdMakehamFitter(LifetimeFitter):
    r"""A constant hazard $c$, which steps up by ``rate_`` at $\tau$."""

    _parameters = (
        Parameter("rate_", (0.3, 5), per_time=1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _limits = (KnownLimit("threshold", {"c_": 0}, lambda rate, tau, tiny, time: (rate, tiny / time, tau)),)
    _has_one_mode = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        rate, c, tau = params
        return since(t, tau) * rate + t * c


class MarshallOlkinThresholdFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of a constant hazard from $\tau$ on."""

    _parameters = (
        Parameter("rate_", (0.3, 5), per_time=1),
        Parameter("p_", (0.2, 20), null=1),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _limits = (Limit("threshold_odds", {"rate_": 0, "p_": 0}),)
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        rate, p, tau = params
        return marshall_olkin(since(t, tau) * rate, p)


class ThresholdOddsFitter(LifetimeFitter):
    r"""The odds of failure grow at a constant rate from $\tau$ on."""

    _parameters = ThresholdFitter._parameters
    _has_one_mode = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        return log1p(ThresholdFitter._formula(params, t))


class ParetoFitter(LifetimeFitter):
    r"""$H = \alpha \ln(t/\tau)$ from $\tau$ on."""

    _parameters = (Parameter("alpha_", (0.3, 5)), Parameter("tau_", (0.1, 1), per_time=-1))
    _has_one_mode = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        alpha, tau = params
        return log1p(since(t, tau) / tau) * alpha


class PowerFunctionFitter(LifetimeFitter):
    r"""$F = (t/\tau)^k$ up to $\tau$."""

    _parameters = (Parameter("k_", (0.3, 5), null=1), Parameter("tau_", (1.2, 5), per_time=-1))
    _has_one_mode = _ends = True
    _threshold = "tau_"

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        k, tau = params
        return complement(until(t, tau) * k)


class SteepPowerFunctionFitter(LifetimeFitter):
    r"""$F = (t/\tau)^k \exp(\gamma ((t/\tau)^d - 1))$ up to $\tau$: a power function with a late surge."""

    _parameters = (
        Parameter("k_", (0.3, 3), null=1),
        Parameter("gamma_", (0.1, 2)),
        Parameter("d_", (1, 20)),
        Parameter("tau_", (1.2, 5), per_time=-1),
    )
    _limits = (KnownLimit("power_function", {"gamma_": 0}, lambda k, tau, tiny, _: (k, tiny, 3.0, tau)),)
    _threshold, _ends = "tau_", True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        k, gamma, d, tau = params
        return complement(until(t, tau) * k + gompertz(until(t, tau), gamma * d, -d))


BY_NAME = {
    "power_function": PowerFunctionFitter,
    "steep_power_function": SteepPowerFunctionFitter,
    "threshold": ThresholdFitter,
    "threshold_gompertz": ThresholdGompertzFitter,
    "threshold_makeham": ThresholdMakehamFitter,
    "marshall_olkin_threshold": MarshallOlkinThresholdFitter,
    "threshold_odds": ThresholdOddsFitter,
    "pareto": ParetoFitter,
}
