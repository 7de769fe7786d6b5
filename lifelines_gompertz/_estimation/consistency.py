"""Keeping the search out of the corners where a plain formula has lost its digits.

``log(1 + theta * H0) / theta`` rounds to zero for a tiny ``theta``, while its derivative does not.
A hazard that costs no survival would be a false maximum.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Array, Numeric

_STEP, _TOLERANCE = 1e-4, 1e-3


def self_consistent(
    log_hazards: Callable[[Numeric, Array], tuple[Array, Array]], params: Numeric, times: Array
) -> tuple[Array, Array]:
    """``log H`` and ``log h``, with a NaN hazard wherever ``H`` does not grow at that rate."""
    log_sums, log_rates = log_hazards(params, np.concatenate([times, times * (1 + _STEP)], axis=-1))
    sums, rates = np.split(np.exp(log_sums), 2, axis=-1), np.split(np.exp(log_rates), 2, axis=-1)
    growth, width = sums[1] - sums[0], times * _STEP
    least, most = np.minimum(*rates) * width * (1 - _TOLERANCE), np.maximum(*rates) * width * (1 + _TOLERANCE)
    agrees = (growth > least - 1e-12) & (growth < most + 1e-12)
    size = times.shape[-1]
    return log_sums[..., :size], np.where(agrees, log_rates[..., :size], np.nan)
