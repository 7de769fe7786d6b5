"""Keeping the search out of the corners where a formula on plain arrays has lost its digits.

``log(1 + theta * H0) / theta`` rounds to zero for a tiny ``theta``, while its derivative does not.
A hazard that costs no survival would be a false maximum.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._numerics.evaluation import Formula, grows_at_its_hazard, log_hazards_of
from .._numerics.logs import Logs
from .._typing import Numeric


def self_consistent(formula: Formula, params: Sequence[Numeric], t: Logs) -> Logs:
    """The formula, with a NaN hazard wherever ``H`` does not grow at that rate."""
    log_hazards = partial(log_hazards_of, formula, params)
    log_cumulative, log_hazard = now = log_hazards(t.value)
    is_sound = grows_at_its_hazard(now, log_hazards, t.value, is_strict=False)
    return Logs(log_cumulative, np.where(is_sound, t.log + (log_hazard - log_cumulative), np.nan))
