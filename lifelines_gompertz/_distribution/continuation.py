"""Carrying a formula on past the times at which it loses its digits, overflows or is clipped.

On plain arrays, ``-log(1 - F)`` turns infinite when ``H`` is only 37. Taken at its word, that would cut a heavy
tail short and make a divergent moment look finite.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._numerics.evaluation import EARLIEST, LATEST, grows_at_its_hazard
from .._numerics.special import log_exprel
from .._typing import Array, LogHazards
from .._warnings import quietly

# No figure depends on the times at which log H is outside this range.
_LOG_NEGLIGIBLE, _LOG_NO_SURVIVORS = -230.0, 7.0
# Before this log H, a formula is neither clipped nor near overflow.
_LOG_LOWEST_CLIP = 2.5
# A hazard that stops while t h(t) has a log above this was clipped. That of a cure dies away.
_LOG_ABRUPT = -3.0
# A smaller fall of log H, or one while log H is below this, is rounding error.
_ROUNDING_FALL, _LOG_NOISE = 1e-4, -14.0
_GRID = np.geomspace(EARLIEST, LATEST, 8000)


class _Edge(NamedTuple):
    """The last sound time on one side, the next on the grid, and the curves at the first."""

    time: float
    beyond: float
    log_cumulative: float
    log_hazard: float
    #: The power of time as which the hazard goes on, or NaN if it does not.
    power: float


class Continued:
    """The curves of a user's formula. ``obstacle`` says why it runs on plain arrays, if it does."""

    def __init__(self, log_hazards: LogHazards, obstacle: str | None, is_suspect: bool = False) -> None:
        self._log_hazards, self._obstacle = log_hazards, obstacle
        #: Our own numbers say when they fail, so the grid is only searched once they have.
        self._is_suspect = is_suspect or obstacle is not None

    def __call__(self, times: Array) -> tuple[Array, Array]:
        log_cumulative, log_hazard = self._log_hazards(times)
        has_failed = _has_failed(log_cumulative, log_hazard)
        if self._obstacle:
            has_failed |= log_cumulative == np.inf
            is_in_doubt = has_failed | (log_cumulative > _LOG_LOWEST_CLIP) | (log_cumulative < _LOG_NOISE)
        if not (is_in_doubt if self._obstacle else has_failed).any():
            return log_cumulative, log_hazard
        self._is_suspect = True
        for side, edge in self._edges.items():
            span = np.log(times / edge.time)
            is_past = (side * span > 0) & ~np.isnan(edge.power) & (has_failed | (side * (times - edge.beyond) >= 0))
            if side < 0:
                continued = edge.log_cumulative + (edge.power + 1) * span
            else:
                growth = edge.log_hazard + np.log(edge.time * span) + log_exprel((edge.power + 1) * span)
                continued = np.logaddexp(edge.log_cumulative, growth)
            log_cumulative = np.where(is_past, continued, log_cumulative)
            log_hazard = np.where(is_past, edge.log_hazard + edge.power * span, log_hazard)
        return log_cumulative, log_hazard

    @quietly
    def loss(self) -> str | None:
        """Where and why the formula fails, among the times that matter."""
        places = [
            f"{'before' if side < 0 else 'after'} t = {edge.time:.2g}"
            for side, edge in (self._edges if self._is_suspect else {}).items()
            if _LOG_NEGLIGIBLE < edge.log_cumulative < _LOG_NO_SURVIVORS
        ]
        cause = f"it runs on plain floats, since {self._obstacle}" if self._obstacle else "it cancels or is clipped"
        return f"loses its digits {' and '.join(places)}: {cause}" if places else None

    @quietly
    def first_fall(self) -> float | None:
        """When ``H`` starts to fall while units are still alive, as that of a spline may."""
        if not self._is_suspect:
            return None
        log_cumulative = self._on_grid[0]
        highest = np.fmax.accumulate(log_cumulative)
        matters = (highest > _LOG_NOISE) & (highest < _LOG_LOWEST_CLIP)
        has_fallen = matters & ~(log_cumulative > highest - _ROUNDING_FALL)
        has_fallen &= np.logical_or.accumulate(np.isnan(self._on_grid[1]) & np.isfinite(log_cumulative))
        return float(_GRID[has_fallen.argmax() - 1]) if has_fallen.any() else None

    @cached_property
    def _on_grid(self) -> tuple[Array, Array]:
        return self._log_hazards(_GRID)

    @cached_property
    def _edges(self) -> dict[int, _Edge]:
        """The ends of the sound stretch about the median: -1 for the early one and 1 for the late, where they exist."""
        log_cumulative, log_hazard = self._on_grid
        is_broken = np.isnan(log_cumulative + log_hazard) & ~(log_cumulative > _LOG_NO_SURVIVORS)
        is_broken[1:] |= _has_failed(log_cumulative, log_hazard)[1:] & (np.log(_GRID) + log_hazard > _LOG_ABRUPT)[:-1]
        if self._obstacle:
            is_broken |= ~grows_at_its_hazard(self._on_grid, self._log_hazards, _GRID, is_strict=True)
        sound = np.where(is_broken, -np.inf, log_cumulative)
        middle = int(np.argmax(sound >= min(sound.max(), 0) - 1))
        early, late = np.flatnonzero(is_broken[:middle]), middle + np.flatnonzero(is_broken[middle:])
        edges = {}
        if len(early) and log_cumulative[at := early[-1] + 1] > _LOG_NEGLIGIBLE:
            power = np.exp(log_hazard[at] + np.log(_GRID[at]) - log_cumulative[at]) - 1
            edges[-1] = _Edge(_GRID[at], _GRID[at - 1], log_cumulative[at], log_hazard[at], round(power, 5))
        if len(late) and late[0] > 1 and not self.first_fall():
            at = late[0] - 1
            power = np.nan_to_num((log_hazard[at] - log_hazard[at - 1]) / np.log(_GRID[1] / _GRID[0]))
            # A sudden leap to infinity may be the end of all lifetimes, and is left as it is.
            has_ended = log_cumulative[at] < _LOG_LOWEST_CLIP and log_cumulative[at + 1] == np.inf
            power = np.nan if has_ended else power
            edges[1] = _Edge(_GRID[at], _GRID[at + 1], log_cumulative[at], log_hazard[at], round(power, 5))
        return edges


def _has_failed(log_cumulative: Array, log_hazard: Array) -> Array:
    """Where there is no value, or the hazard has stopped though hardly anybody is left."""
    has_stopped = (log_hazard == -np.inf) & (log_cumulative > _LOG_LOWEST_CLIP) & (log_cumulative < _LOG_NO_SURVIVORS)
    return has_stopped | (np.isnan(log_cumulative + log_hazard) & ~(log_cumulative > _LOG_NO_SURVIVORS))
