"""Deaths by age band as a kind of data: Poisson given the time lived, or binomial given the number at risk."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from .._typing import Array, Column
from .._warnings import quietly
from .age_grid import AgeGrid, BandValues
from .interface import CLEARANCE, Data, Model, Truth
from .rates import Rates

# A published column has no sample size. It is fitted as a cohort so large that sampling plays no part in the diagnosis.
RADIX = 1e7
# All who enter an open band die in it. No growth of a population brings its deaths below this share of the entrants.
_LEAST_SHARE_DYING = 0.1
# A band that leaves fewer widths to live than this is near the end of life, where counts are too thin to judge by.
_MANY_WIDTHS = 5
# In a real open band, the life that remains is less than this share of the age reached.
_MOST_LIFE_LEFT = 0.5
# From here on Stirling's series is exact to rounding, where the log gamma function would cancel.
_LARGE_COUNT = 1e4


@dataclass(frozen=True)
class Table(Data):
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
    time_name = "Age"

    @property
    def has_failures(self) -> bool:
        return bool(self.deaths.any())

    @property
    def counts(self) -> tuple[float, float]:
        """Criteria count deaths, which is what the information grows with."""
        deaths = np.nan if self.published else float(self.deaths.sum())
        return deaths, deaths

    @property
    def size(self) -> float:
        return len(self.grid.ages)

    @property
    def start(self) -> float:
        return float(self.ages[0])

    @property
    def failure_bounds(self) -> tuple[Array, Array]:
        return self.ages[self.deaths > 0], self.midpoints[self.deaths > 0]

    @property
    def last_alive(self) -> float:
        return (1 + CLEARANCE) * max(self.span[1], self.midpoints[-1])

    @property
    def outcomes(self) -> list[Array]:
        return [self.ages, self.widths, self.deaths, self.time_lived]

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

    @quietly
    def observed_rates(self, bins: Column = None) -> Rates:
        if bins is not None:
            raise ValueError("A life table has its own bands. Leave bins out.")
        if self.at_risk is None:
            rates = self.deaths / self.time_lived
        else:
            rates = -np.log1p(-self.deaths / self.at_risk) / self.widths
        exposures = self.time_lived if self.has_sample_size else np.full(len(rates), np.nan)
        # A band that no one outlives has no finite rate.
        return Rates(*np.array([self.midpoints, rates, exposures])[:, rates < np.inf])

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

    @cached_property
    def grid(self) -> AgeGrid:
        return self.age_grid(is_rough=False)

    def age_grid(self, is_rough: bool) -> AgeGrid:
        """Only the Poisson likelihood needs the time lived in each band, and so nodes within them."""
        return AgeGrid.of(self.ages, self.widths, self.remaining_life if self.at_risk is None else None, is_rough)

    @property
    def saturated_log_likelihood(self) -> float:
        """That of a model which matches every band."""
        peaks = _poisson_peak(self.deaths)
        if self.at_risk is not None:
            peaks += _poisson_peak(self.at_risk - self.deaths) - _poisson_peak(self.at_risk)
        return peaks.sum()

    def log_likelihood_ratios(self, model: BandValues, deaths: Array) -> Array:
        """Minus half the deviance of each band. Measured from the saturated model, the terms keep their digits."""
        if self.at_risk is None:
            return _from_saturated(deaths, model.log_rate + np.log(self.time_lived))
        log_at_risk = np.log(self.at_risk)
        of_deaths = _from_saturated(deaths, model.log_dying + log_at_risk)
        return of_deaths + _from_saturated(self.at_risk - deaths, model.log_surviving + log_at_risk)

    def residuals(self, model: Model, kind: str) -> pd.DataFrame:
        if kind not in ("deviance", "pearson"):
            raise ValueError(f"kind must be one of 'deviance', 'pearson' for these data, not {kind!r}.")
        if self.published:
            raise ValueError(
                f"A published {self.published} has no sample size to scale residuals by. Use plot_life_table."
            )
        found = self._against(model)
        columns = {"deaths": self.deaths, "expected": found["expected"], kind: found[kind]}
        return pd.DataFrame(columns, pd.Index(self.ages, name="age"))

    def misfit(self, model: Model) -> dict[str, float]:
        found = self._against(model)
        return {"deviance": np.square(found["deviance"]).sum(), "Pearson": np.square(found["pearson"]).sum()}

    def remarks_on_misfit(self, model: Model) -> dict[str, object]:
        freedom = self.degrees_of_freedom(model)
        dispersions = [each / freedom if freedom > 0 else np.nan for each in self.misfit(model).values()]
        return {"df": freedom, "dispersion": dispersions, "note": ""}

    def degrees_of_freedom(self, model: Model) -> int:
        return len(self.ages) - model.n_free

    def statistics(self, model: Model) -> dict[str, float]:
        """The dispersion is near 1 if chance explains the misfit. A published column has only a divergence."""
        misfit, freedom = self.misfit(model), self.degrees_of_freedom(model)
        if self.published:
            return {"deviance": np.nan, "dispersion": np.nan, "divergence": misfit["deviance"] / (2 * RADIX)}
        return {"deviance": misfit["deviance"], "dispersion": misfit["Pearson"] / freedom if freedom > 0 else np.nan}

    def variance_inflation(self, model: Model) -> float:
        """The dispersion, if errors are to be scaled. It never makes them smaller."""
        return float(np.fmax(self.statistics(model)["dispersion"], 1.0)) if self.scale_errors else 1.0

    def unadjusted(self) -> Self:
        return replace(self, scale_errors=False) if self.scale_errors else self

    @property
    def why_not_simulated(self) -> str | None:
        return self.published and f"a published {self.published} has no sample size"

    @quietly
    def simulate(self, truth: Truth, count: int, rng: np.random.Generator) -> list[Self]:
        """Overdispersed deaths are those of a smaller population, scaled up."""
        expected = self._expected(self.grid.band_values(truth.cumulative_hazard(self.grid.ages)))
        shape = count, len(expected)
        if self.at_risk is None:
            deaths = truth.dispersion * rng.poisson(expected / truth.dispersion, shape)
        else:
            trials = np.maximum(np.rint(self.at_risk / truth.dispersion), 1)
            deaths = rng.binomial(trials.astype(np.int64), expected / self.at_risk, shape) / trials * self.at_risk
        return [replace(self, deaths=each) for each in deaths]

    def _expected(self, model: BandValues) -> Array:
        if model.log_rate is None:
            return np.exp(model.log_dying) * self.at_risk
        return np.exp(model.log_rate) * self.time_lived

    @quietly
    def _against(self, model: Model) -> dict[str, Array]:
        """The expected deaths in each band, and the residuals of each kind."""
        bands = self.grid.band_values(model.cumulative_hazard(self.grid.ages))
        expected = self._expected(bands)
        variance = expected if self.at_risk is None else expected * np.exp(bands.log_surviving)
        excess = self.deaths - expected
        squared_deviance = -2 * self.log_likelihood_ratios(bands, self.deaths)
        deviance = np.sign(excess) * np.sqrt(squared_deviance.clip(0))
        return {"expected": expected, "pearson": np.nan_to_num(excess / np.sqrt(variance)), "deviance": deviance}


def _from_saturated(counts: Array, log_means: Array) -> Array:
    """The log of the Poisson probability of each count, less that at a mean equal to the count."""
    excess = log_means - np.log(np.where(counts > 0, counts, 1.0))
    return np.where(counts > 0, counts * (excess - np.expm1(excess)), -np.exp(log_means))


def _poisson_peak(counts: Array) -> Array:
    """The log of the Poisson probability of a count that is its own mean."""
    large = np.maximum(counts, _LARGE_COUNT)
    stirling = -np.log(2 * np.pi * large) / 2 - 1 / (12 * large)
    return np.where(counts < _LARGE_COUNT, xlogy(counts, counts) - counts - gammaln(counts + 1), stirling)
