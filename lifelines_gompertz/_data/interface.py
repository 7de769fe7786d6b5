"""The questions that every kind of data answers, so that nothing else need ask which kind it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .._typing import Array, Column
from .rates import Rates

#: Where the data fix no exact time for a threshold, it is tried this share away from the nearest bound.
CLEARANCE = 0.05


class Model(NamedTuple):
    """What data need to know of a fitted model, to be set against it. Rows take the last axis."""

    cumulative_hazard: Callable[[Array], Array]
    n_free: int
    differs_by_row: bool


class Truth(NamedTuple):
    """What data need to know of a model, to be simulated from it. Its hazard is that of a frailty of 1."""

    cumulative_hazard: Callable[[Array], Array]
    #: The times at which the cumulative hazard reaches given values.
    inverse: Callable[[Array], Array]
    frailty_variance: float = 0.0
    #: How many times the model's own variance counts of deaths have.
    dispersion: float = 1.0


class Data(ABC):
    """Validated rows or age bands. ``likelihood_of`` turns each kind into the terms of the one likelihood."""

    #: "right", "left" or "interval".
    censoring: str = "right"
    #: The known hazard at each exit, which the model's is in excess of.
    background: Array | None = None
    #: Under right truncation, the time by which each unit had to fail to be seen.
    latest: Array | None = None
    #: Whether errors are to come from the sandwich, as they do where there are clusters.
    is_robust: bool = False
    #: What to call the time axis.
    time_name: str = "Time"

    # What they hold.

    @property
    @abstractmethod
    def counts(self) -> tuple[float, float]:
        """The number of units and of failures, as criteria count them. Both are NaN if there is no sample size."""

    @property
    @abstractmethod
    def size(self) -> float:
        """About how many values of the model a data set like this one takes."""

    @property
    @abstractmethod
    def has_failures(self) -> bool: ...

    @property
    @abstractmethod
    def start(self) -> float:
        """The first age at which anyone is watched."""

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The first and last time that the data mention."""

    @property
    @abstractmethod
    def failure_bounds(self) -> tuple[Array, Array]:
        """For each failure, the earliest time that it can have come, and a time by which it may well have."""

    @property
    @abstractmethod
    def last_alive(self) -> float:
        """A time at which the lifetimes could all have ended, and not much later than that."""

    @property
    @abstractmethod
    def outcomes(self) -> list[Array]:
        """The figures that make two data sets the same, in an order of their own."""

    @abstractmethod
    def observed_rates(self, bins: Column = None) -> Rates:
        """The failure rates by age. ``bins`` is a number of bins, or their edges."""

    @property
    def columns(self) -> dict[str, Array]:
        """Individual lifetimes, as lifelines' ``fit`` takes them and its fitters keep them. There may be none."""
        return {}

    @property
    def has_sample_size(self) -> bool:
        return not np.isnan(self.counts[0])

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from time zero until it failed."""
        return False

    @property
    def has_sampling_weights(self) -> bool:
        return False

    @property
    def has_coarse_ties(self) -> bool:
        """Whether failures are tied on the scale of the sampling error, which no continuous model explains."""
        return False

    def is_same_as(self, other: "Data") -> bool:
        """Whether both have the same outcomes, in any order."""
        mine, theirs = self.outcomes, other.outcomes
        if type(self) is not type(other) or list(map(len, mine)) != list(map(len, theirs)):
            return False
        return all(np.allclose(one, another, rtol=1e-12, atol=0) for one, another in zip(mine, theirs, strict=True))

    # How they compare with a model.

    @abstractmethod
    def residuals(self, model: Model, kind: str) -> pd.DataFrame:
        """A table with a column named as ``kind``."""

    @abstractmethod
    def misfit(self, model: Model) -> dict[str, float]:
        """The statistics of the tests of fit, by name. There may be none."""

    def misfits(self, data_sets: Sequence[Self], model_of: Callable[[int | slice], Model]) -> Array:
        """A row of those statistics for each of some resamples. ``model_of`` gives the fit to one, or to several."""
        return np.array([list(each.misfit(model_of(row)).values()) for row, each in enumerate(data_sets)])

    @abstractmethod
    def remarks_on_misfit(self, model: Model) -> dict[str, object]:
        """Columns that go beside those statistics and their p-values."""

    def statistics(self, model: Model) -> dict[str, float]:
        """The figures that a fit reports beside its criteria."""
        return {}

    def variance_inflation(self, model: Model) -> float:
        """The factor by which the model's own variances are to be multiplied."""
        return 1.0

    @abstractmethod
    def unadjusted(self) -> Self:
        """The data with the model's own errors, neither robust nor inflated. If they have those, the same object."""

    # How to draw another sample.

    @property
    @abstractmethod
    def why_not_simulated(self) -> str | None:
        """What keeps these data from being simulated from a model, if anything does."""

    @property
    def why_no_likelihood_ratio(self) -> str | None:
        """What keeps a likelihood ratio on these data from having a known distribution, if anything does."""
        return None if self.has_sample_size else self.why_not_simulated

    def unit_by_unit(self) -> tuple[Self, Array | slice]:
        """The data in the form that is simulated, and which row of a design each of its rows has."""
        return self, slice(None)

    @abstractmethod
    def simulate(self, truth: Truth, count: int, rng: np.random.Generator) -> Sequence[Self | None]:
        """Data sets from a model, gathered as these were. One that cannot be completed is None."""

    def as_cases(self) -> Self:
        """The data in the form from which cases are drawn."""
        raise ValueError("Resampling cases would break a Type II scheme or a life table. Use method='parametric'.")

    def draw_cases(self, count: int, rng: np.random.Generator) -> Sequence[Self]:
        """Data sets whose units are drawn from these with replacement."""
        raise NotImplementedError
