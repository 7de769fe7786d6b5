"""Limits whose hazard switches on at a time ``tau_``, or whose lifetimes end there."""

from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from .._models._shared import gompertz_level
from ..hazards import Numeric, complement, gompertz, marshall_olkin


def _since(t: Numeric, onset: Numeric) -> Numeric:
    return np.where(t > onset, t - onset, 0.0)


def _until(t: Numeric, end: Numeric) -> Numeric:
    """The time that is left, on the scale of logs."""
    return np.where(t < end, np.log(end / t), 0.0)


class ThresholdFitter(LifetimeFitter):
    r"""A constant hazard from $\tau$ on."""

    _parameters = (Parameter("rate_", (0.3, 5), per_time=1), Parameter("tau_", (0.1, 1), per_time=-1))
    _has_one_mode = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        rate, tau = params
        return _since(t, tau) * rate


class ThresholdGompertzFitter(LifetimeFitter):
    r"""The hazard $a e^{bt}$ from $\tau$ on."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (-1, 4), lower=-inf, per_time=1),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _has_one_mode = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, tau = params
        return gompertz(_since(t, tau), a * np.exp(b * tau), b)


class ThresholdMakehamFitter(LifetimeFitter):
    r"""A constant hazard $c$, which steps up by ``rate_`` at $\tau$."""

    _parameters = (
        Parameter("rate_", (0.3, 5), per_time=1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _limits = (Limit("threshold", {"c_": 0}, lambda rate, tau, tiny, time: (rate, tiny / time, tau)),)
    _has_one_mode = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        rate, c, tau = params
        return _since(t, tau) * rate + t * c


class MarshallOlkinThresholdFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of a constant hazard from $\tau$ on."""

    _parameters = (
        Parameter("rate_", (0.3, 5), per_time=1),
        Parameter("p_", (0.2, 20), null=1),
        Parameter("tau_", (0.1, 1), per_time=-1),
    )
    _limits = (Limit("threshold_odds", {"rate_": 0, "p_": 0}),)
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        rate, p, tau = params
        return marshall_olkin(_since(t, tau) * rate, p)


class ThresholdOddsFitter(LifetimeFitter):
    r"""The odds of failure grow at a constant rate from $\tau$ on."""

    _parameters = ThresholdFitter._parameters
    _has_one_mode = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        rate, tau = params
        return np.log1p(_since(t, tau) * rate)


class ParetoFitter(LifetimeFitter):
    r"""$H = \alpha \ln(t/\tau)$ from $\tau$ on."""

    _parameters = (Parameter("alpha_", (0.3, 5)), Parameter("tau_", (0.1, 1), per_time=-1))
    _has_one_mode = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, tau = params
        return np.log1p(_since(t, tau) / tau) * alpha


class PowerFunctionFitter(LifetimeFitter):
    r"""$F = (t/\tau)^k$ up to $\tau$."""

    _parameters = (Parameter("k_", (0.3, 5), null=1), Parameter("tau_", (1.2, 5), per_time=-1))
    _has_one_mode = _ends = True
    _threshold = "tau_"

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        k, tau = params
        return complement(_until(t, tau) * k)


class SteepPowerFunctionFitter(LifetimeFitter):
    r"""$F = (t/\tau)^k \exp(\gamma ((t/\tau)^d - 1))$ up to $\tau$: a power function with a late surge."""

    _parameters = (
        Parameter("k_", (0.3, 3), null=1),
        Parameter("gamma_", (0.1, 2)),
        Parameter("d_", (1, 20)),
        Parameter("tau_", (1.2, 5), per_time=-1),
    )
    _limits = (Limit("power_function", {"gamma_": 0}, lambda k, tau, tiny, _: (k, tiny, 3.0, tau)),)
    _threshold, _ends = "tau_", True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        k, gamma, d, tau = params
        return complement(_until(t, tau) * k + gompertz(_until(t, tau), gamma * d, -d))
