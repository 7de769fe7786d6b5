"""Keeping the search out of the corners where a plain formula has lost its digits.

``log(1 + theta * H0) / theta`` rounds to zero for a tiny ``theta``, while its derivative does not.
A hazard that costs no survival would be a false maximum.
"""

from collections.abc import Sequence

import numpy as np

from .._numerics.curve import Curve, Time, from_hazards
from .._typing import Numeric
from .family import Formula, log_hazards_of

# H is compared over this relative step, in which any smooth hazard is monotone.
_STEP = 1e-4
# Its growth may stray this far from what the hazard implies, relatively and absolutely.
_TOLERANCE, _ROUNDING = 1e-3, 1e-12


def self_consistent(formula: Formula, params: Sequence[Numeric], t: Curve) -> Curve:
    """The formula, with a NaN hazard wherever ``H`` does not grow at that rate."""
    log_cumulative, log_hazard = log_hazards_of(formula, params, t.value)
    later = formula(params, time := Time(t.value * (1 + _STEP)))
    gains = np.exp(log_hazard) * t.value * _STEP, np.exp(later.log_derivative(time)) * t.value * _STEP
    least, most = np.minimum(*gains) * (1 - _TOLERANCE) - _ROUNDING, np.maximum(*gains) * (1 + _TOLERANCE) + _ROUNDING
    growth = later.value - np.exp(log_cumulative)
    return from_hazards(t, log_cumulative, np.where((growth > least) & (growth < most), log_hazard, np.nan))
