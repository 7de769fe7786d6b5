"""Validated life tables: counts of deaths, or a published column of probabilities, survivors or rates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import Array

# A published column has no sample size. It is fitted as a cohort so large that sampling plays no part in the diagnosis.
RADIX = 1e7
# All who enter an open band die in it. No growth of a population brings its deaths below this share of the entrants.
_LEAST_SHARE_DYING = 0.1
# A band that leaves fewer widths to live than this is near the end of life, where counts are too thin to judge by.
_MANY_WIDTHS = 5
# In a real open band, the life that remains is less than this share of the age reached.
_MOST_LIFE_LEFT = 0.5


@dataclass(frozen=True)
class Table:
    """Age bands in order, with their deaths and either the time lived in them or the number who entered them."""

    ages: Array
    widths: Array
    deaths: Array
    exposures: Array | None = None
    at_risk: Array | None = None
    #: "qx", "lx" or "mx" if the counts are only those of the cohort that such a column describes.
    published: str | None = None
    #: Whether nothing but the default says that the last band is open.
    is_open_by_default: bool = False
    #: Whether errors are to be scaled by the dispersion.
    scale_errors: bool = False
    censoring = "right"

    @property
    def has_failures(self) -> bool:
        return bool(self.deaths.any())

    @property
    def counts(self) -> tuple[float, float]:
        """Criteria count deaths, which is what the information grows with."""
        deaths = np.nan if self.published else float(self.deaths.sum())
        return deaths, deaths

    @property
    def span(self) -> tuple[float, float]:
        return self.ages[0], (self.ages + np.where(np.isfinite(self.widths), self.widths, 0)).max()

    @cached_property
    def time_lived(self) -> Array:
        """The exposures, or roughly those of the people at risk."""
        if self.exposures is not None:
            return self.exposures
        assert self.at_risk is not None
        return (self.at_risk - self.deaths / 2) * self.widths

    @cached_property
    def remaining_life(self) -> Array:
        """What a band's own death rate implies."""
        return self.time_lived / np.where(self.deaths > 0, self.deaths, 1.0)

    @cached_property
    def midpoints(self) -> Array:
        return self.ages + np.where(np.isfinite(self.widths), self.widths / 2, self.remaining_life)

    @property
    def stops_early(self) -> bool:
        """Whether the last of several bands has plainly too few deaths to be open."""
        if np.isfinite(self.widths[-1]):
            return False
        if self.published:
            return bool(self.remaining_life[-1] > _MOST_LIFE_LEFT * self.ages[-1])
        entrants = self.time_lived[-2] / self.widths[-2]
        is_far_from_end = self.remaining_life[-1] > _MANY_WIDTHS * self.widths[-2]
        return bool(is_far_from_end and self.deaths[-1] < _LEAST_SHARE_DYING * entrants)

    def closed(self) -> "Table":
        """With the last band as wide as the one before."""
        return replace(self, widths=np.append(self.widths[:-1], self.widths[-2]), is_open_by_default=False)
