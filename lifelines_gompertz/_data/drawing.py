"""How long each unit would have been watched, had it not failed."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .._warnings import quietly
from .nonparametric import discrete_hazards, sum_at_risk
from .observations import Observations


@dataclass(frozen=True)
class FollowUp:
    """A censored unit keeps its censoring time. One that failed draws a later one from the reverse Kaplan-Meier.

    With late entry, a study may stop at an age or at a time since entry. The clock is the one on which
    censoring depends the less on the time of entry.
    """

    #: The rows on that clock, and where it starts for each.
    rows: Observations
    origins: Array

    @classmethod
    def of(cls, rows: Observations) -> "FollowUp":
        by_age = cls(rows, np.zeros(len(rows.entry)))
        if np.ptp(rows.entry) == 0 or rows.exact.all():
            return by_age
        # Rounding would split the ties of a fixed length of follow-up.
        unit = rows.lower.max()
        since = np.round((rows.lower - rows.entry) / unit, 12) * unit
        by_duration = cls(
            replace(rows, lower=since, upper=np.where(rows.exact, since, np.inf), entry=0 * since), rows.entry
        )
        return min(by_age, by_duration, key=lambda each: each._dependence_on(rows.entry))

    @quietly
    def _dependence_on(self, covariate: Array) -> float:
        """The score statistic of a Cox model for the censoring."""
        rows, centred = self.rows, covariate - covariate.mean()
        times, group = np.unique(rows.lower[~rows.exact], return_inverse=True)
        count, first, second = (
            sum_at_risk(rows, times, ~rows.exact, rows.exact, centred**power)[group] for power in range(3)
        )
        score, variance = (centred[~rows.exact] - first / count).sum(), (second / count - (first / count) ** 2).sum()
        return float(np.nan_to_num(score**2 / variance))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        rows = self.rows
        times, hazards = discrete_hazards(rows, ~rows.exact, leave_first=rows.exact)
        sums = np.cumsum(-np.log1p(-hazards.clip(max=1 - 1e-16)))
        reached = np.append(0, sums)[np.searchsorted(times, rows.lower)] + rng.standard_exponential(
            (count, len(rows.lower))
        )
        return self.origins + np.where(rows.exact, np.append(times, np.inf)[np.searchsorted(sums, reached)], rows.lower)
