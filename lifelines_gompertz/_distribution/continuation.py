"""Carrying a plain formula on past the time at which it overflows or is clipped.

``log(1 + t ** b)`` turns infinite when ``H`` is only 709. Taken at its word, that would cut a heavy
tail short and make a divergent moment look finite.
"""

from functools import cached_property

import numpy as np

from .._numerics.ends_of_time import EARLIEST, LATEST
from .._numerics.special import log_exprel
from .._typing import Array, LogHazards

# A formula that overflows with H beyond this has done so honestly.
_LOG_HONEST_OVERFLOW = 30.0
# Before this log H, a formula is neither clipped nor near overflow.
_LOG_LOWEST_CLIP = 2.5
# A smaller fall of log H, or one while log H is below this, is rounding error.
_ROUNDING_FALL, _LOG_NOISE = 1e-4, -14.0
_GRID = np.geomspace(EARLIEST, LATEST, 8000)


class Continued:
    """Where the formula ends, its hazard goes on as the power of time that it last was."""

    def __init__(self, log_hazards: LogHazards) -> None:
        self._log_hazards = log_hazards

    def __call__(self, times: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = self._log_hazards(times)
        is_ordinary = np.isfinite(log_cumulative + log_hazard) & (log_cumulative < _LOG_LOWEST_CLIP)
        if is_ordinary.all() or self._last_sound is None:
            return log_cumulative, log_hazard
        start, end, cumulative, start_hazard, power = self._last_sound
        broken, span = times > end, np.log(times / start)
        growth = start_hazard + np.log(start * span) + log_exprel((power + 1) * span)
        continued = np.logaddexp(np.log(cumulative), growth), start_hazard + power * span
        return np.where(broken, continued[0], log_cumulative), np.where(broken, continued[1], log_hazard)

    @property
    def first_fall(self) -> float | None:
        """When ``H`` starts to fall while units are still alive, as that of a spline may."""
        highest, has_fallen = self._falls
        is_real = has_fallen & (highest < _LOG_LOWEST_CLIP)
        return float(_GRID[is_real.argmax() - 1]) if is_real.any() else None

    @cached_property
    def _on_grid(self) -> tuple[Array, Array]:
        return self._log_hazards(_GRID)

    @property
    def _falls(self) -> tuple[Array, Array]:
        """The highest log H up to each time, and whether log H lies below that."""
        log_cumulative = self._on_grid[0]
        highest = np.fmax.accumulate(log_cumulative)
        return highest, (log_cumulative < highest - _ROUNDING_FALL) & (highest > _LOG_NOISE)

    @cached_property
    def _last_sound(self) -> tuple[float, float, float, float, float] | None:
        """A time well before the formula ends, the last before it, and ``H``, ``log h`` and its power at the first."""
        log_cumulative, log_hazard = self._on_grid
        highest, has_fallen = self._falls
        # One factor of a product can vanish while another overflows, and H then reads zero.
        has_collapsed = np.logical_or.accumulate(has_fallen & (highest > _LOG_LOWEST_CLIP))
        log_cumulative = np.where(has_collapsed, np.inf, log_cumulative)
        sound = np.flatnonzero(np.isfinite(log_cumulative + log_hazard) & (log_cumulative != log_cumulative[-1]))
        if not len(sound):
            return None
        last = sound[-1]
        if not (has_collapsed.any() or _LOG_LOWEST_CLIP < log_cumulative[last] < _LOG_HONEST_OVERFLOW):
            return None
        stops_abruptly = last < len(_GRID) - 2 and log_hazard[last] + np.log(_GRID[last]) > -3
        if np.isfinite(log_cumulative[-1]) and not stops_abruptly:
            return None  # H is still rising, or levels off gently as a cure fraction's does.
        at = sound[np.searchsorted(log_cumulative[sound], log_cumulative[last] - np.log(2))]
        power = (log_hazard[at] - log_hazard[at - 1]) / np.log(_GRID[at] / _GRID[at - 1])
        return _GRID[at], _GRID[last], np.exp(log_cumulative[at]), log_hazard[at], round(power, 7)
