"""The mean remaining life at many ages, exact even where the survival underflows."""

import numpy as np
from scipy.special import roots_laguerre

from .._typing import Array
from .._warnings import quietly
from . import derived
from .distribution import Distribution
from .quadrature import log_integral, log_integrals_after

_NODES, _WEIGHTS = roots_laguerre(12)
# Beyond this, a ratio of survival probabilities has lost too many digits even in logs.
LARGEST_CUMULATIVE = 1e5


@quietly
def mean_remaining_lives(distribution: Distribution, ages: Array) -> Array:
    alive = ages < distribution._end
    lives = np.full(len(ages), np.inf)
    if distribution.mean() < np.inf:
        log_cumulative, log_hazard = distribution._log_hazards(ages)
        window = 40 * np.exp(-log_hazard)
        is_steady = np.abs(distribution._log_hazards(ages + window)[1] - log_hazard) < 1
        # A hazard may be infinite at time zero and still leave a long life.
        brief = alive & (window < ages / 3) & (is_steady | (log_hazard == np.inf))
        usual = alive & ~brief & (log_cumulative < np.log(LARGEST_CUMULATIVE))
        other = alive & ~brief & ~usual
        if brief.any():
            lives[brief] = _brief_residual_life(distribution, ages[brief], np.exp(-log_hazard[brief]))
        if usual.any():
            log_areas = log_integrals_after(distribution.logsf, distribution._mesh, ages[usual])
            lives[usual] = np.exp(log_areas + np.exp(log_cumulative[usual]))
        lives[other] = [derived.residual_life(distribution, age).mean() for age in ages[other]]
    return lives


def _brief_residual_life(distribution: Distribution, ages: Array, scales: Array) -> Array:
    """Where the hazard barely changes before all have failed, the residual life is nearly exponential."""
    increase = np.exp(derived.log_increase(distribution._log_hazards, ages[:, None], scales[:, None] * _NODES)[0])
    return np.where(scales > 1e-300, scales * (np.exp(_NODES - increase) @ _WEIGHTS), scales)


@quietly
def mean_life_lost(distribution: Distribution) -> float:
    """The mean of the life that remains at death, which is the integral of ``S H``."""

    def log_integrand(times: Array) -> Array:
        return np.fmax(distribution._log_hazards(times)[0] + distribution.logsf(times), -np.inf)

    return float(np.exp(log_integral(log_integrand, distribution._mesh)))
