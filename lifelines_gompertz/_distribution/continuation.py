"""Carrying a plain formula on past the time at which it overflows or is clipped.

``log(1 + t ** b)`` turns infinite when ``H`` is only 709. Taken at its word, that would cut a heavy
tail short and make a divergent moment look finite.
"""

from functools import cached_property

import numpy as np

from .._numerics.limits import EARLIEST, LATEST
from .._numerics.special import log_exprel
from .._typing import Array, LogHazards

# A formula that overflows with H beyond this has done so honestly.
_LOG_HONEST_OVERFLOW = 30.0
_LOG_LOWEST_CLIP = 2.5


class Continued:
    """Where the formula ends, its hazard goes on as the power of time that it last was."""

    def __init__(self, log_hazards: LogHazards) -> None:
        self._log_hazards = log_hazards

    def __call__(self, times: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = self._log_hazards(times)
        if (
            np.isfinite(log_cumulative + log_hazard) & (log_cumulative < _LOG_LOWEST_CLIP)
        ).all() or self._last_sound is None:
            return log_cumulative, log_hazard
        start, end, cumulative, start_hazard, power = self._last_sound
        broken, span = times > end, np.log(times / start)
        growth = start_hazard + np.log(start * span) + log_exprel((power + 1) * span)
        continued = np.logaddexp(np.log(cumulative), growth), start_hazard + power * span
        return np.where(broken, continued[0], log_cumulative), np.where(broken, continued[1], log_hazard)

    @cached_property
    def _last_sound(self) -> tuple[float, float, float, float, float] | None:
        """A time well before the formula ends, the last before it, and ``H``, ``log h`` and its power at the first."""
        grid = np.geomspace(EARLIEST, LATEST, 8000)
        log_cumulative, log_hazard = self._log_hazards(grid)
        sound = np.flatnonzero(np.isfinite(log_cumulative + log_hazard) & (log_cumulative != log_cumulative[-1]))
        if not len(sound) or not _LOG_LOWEST_CLIP < log_cumulative[sound[-1]] < _LOG_HONEST_OVERFLOW:
            return None
        if np.isfinite(log_cumulative[-1]) and not (
            sound[-1] < len(grid) - 2 and log_hazard[sound[-1]] + np.log(grid[sound[-1]]) > -3
        ):
            return None  # H is still rising, or levels off gently as a cure fraction's does.
        at = sound[np.searchsorted(log_cumulative[sound], log_cumulative[sound[-1]] - np.log(2))]
        power = (log_hazard[at] - log_hazard[at - 1]) / np.log(grid[at] / grid[at - 1])
        return grid[at], grid[sound[-1]], np.exp(log_cumulative[at]), log_hazard[at], round(power, 7)
