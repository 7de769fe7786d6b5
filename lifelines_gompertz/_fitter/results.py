"""What a fitted model reports: curves, bands, quantiles and summaries."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import utils

from .._distribution.arguments import as_floats, as_probabilities
from .._distribution.distribution import Distribution, FamilyMember
from .._estimation.fit import Fit, norm
from .._typing import Array, Column, Numeric
from .formula import FormulaFitter
from .printing import SummaryPrinter
from .reporting import Reporting


def _curve(name: str) -> Any:
    """A curve over the timeline, made on first use so that fitting stays fast."""

    def frame(self: "ResultsFitter") -> pd.DataFrame:
        self._require_fit()
        return getattr(self, f"{name}_at_times")(self.timeline).to_frame()

    frame.__doc__ = f"The {name.replace('_', ' ')} over the timeline."
    return cached_property(frame)


class ResultsFitter(Reporting, FormulaFitter):
    """lifelines' results, corrected where its own would mislead."""

    survival_function_ = _curve("survival_function")
    cumulative_hazard_ = _curve("cumulative_hazard")
    cumulative_density_ = _curve("cumulative_density")
    hazard_ = _curve("hazard")
    density_ = _curve("density")

    @cached_property
    def distribution_(self) -> Distribution:
        """The fitted distribution."""
        return FamilyMember(self._fitted.model, self._fitted.values)

    @cached_property
    def variance_matrix_(self) -> pd.DataFrame:
        """The covariance of the estimates: zero for fixed parameters, NaN for those in the diagnosis."""
        names = self._fitted_parameter_names
        return pd.DataFrame(self._fitted.covariance, index=names, columns=names)

    @property
    def _fitted_parameters_(self) -> Array:
        return self._fitted.values

    def _compute_standard_errors(self) -> pd.DataFrame:
        return pd.DataFrame([self._fitted.standard_errors], index=["se"], columns=self._fitted_parameter_names)

    def _compute_variance_of_transform(self, transform: Callable[..., Array], timeline: Column = None) -> pd.Series:
        times = self.timeline if timeline is None else np.atleast_1d(as_floats(timeline))
        return pd.Series(norm(self._fitted.deviations(lambda values: transform(values, times))) ** 2, index=times)

    def _series(self, function: Callable[[Array], Array], times: Column, label: str | None) -> pd.Series:
        index = np.atleast_1d(as_floats(times)).ravel()
        return pd.Series(function(index), index=index, name=utils.coalesce(label, self.label))

    def survival_function_at_times(self, times: Column, label: str | None = None) -> pd.Series:
        """The survival function at these times."""
        return self._series(self.distribution_.sf, times, label)

    def cumulative_density_at_times(self, times: Column, label: str | None = None) -> pd.Series:
        """The distribution function at these times."""
        return self._series(self.distribution_.cdf, times, label)

    def cumulative_hazard_at_times(self, times: Column, label: str | None = None) -> pd.Series:
        """The cumulative hazard at these times."""
        return self._series(self.distribution_.cumulative_hazard, times, label)

    def hazard_at_times(self, times: Column, label: str | None = None) -> pd.Series:
        """The hazard at these times."""
        return self._series(self.distribution_.hazard, times, label)

    def density_at_times(self, times: Column, label: str | None = None) -> pd.Series:
        """The density at these times."""
        return self._series(self.distribution_.pdf, times, label)

    def predict(self, times: Column, interpolate: bool = False) -> Numeric:
        """The survival at one time as a number, or at several as a Series. It is exact either way."""
        return self.distribution_.sf(times) if np.ndim(times) == 0 else self.survival_function_at_times(times).squeeze()

    def percentile(self, p: Column) -> Numeric:
        """The time at which survival falls to ``p``, or infinity if it never does."""
        return self.distribution_.isf(as_probabilities(p, "p"))

    @property
    def conditional_time_to_event_(self) -> pd.DataFrame:
        """The median remaining life at each time of the timeline."""
        remaining = self.distribution_._time_to_gain(self.timeline, np.log(2))
        column = f"{self.label} - Conditional median duration remaining to event"
        return pd.DataFrame({column: remaining}, index=self.timeline)

    @property
    def confidence_interval_(self) -> pd.DataFrame:
        """The band of the cumulative hazard."""
        return self._band_frame(*self._hazard_sum_band)

    @property
    def confidence_interval_survival_function_(self) -> pd.DataFrame:
        """The band of the survival function, which stays within [0, 1]."""
        least, most = self._hazard_sum_band
        return self._band_frame(np.exp(-most), np.exp(-least))

    @property
    def confidence_interval_cumulative_density_(self) -> pd.DataFrame:
        """The band of the distribution function."""
        return self._band_frame(*(-np.expm1(-bound) for bound in self._hazard_sum_band))

    @property
    def confidence_interval_hazard_(self) -> pd.DataFrame:
        """The band of the hazard."""
        return self._band_frame(*self._band(lambda _, log_rate: log_rate))

    @property
    def confidence_interval_density_(self) -> pd.DataFrame:
        """The band of the density."""
        lower, upper = self._band(
            lambda log_sum, log_rate: np.where(log_sum > 6.6, -np.inf, log_rate - np.exp(log_sum))
        )
        return self._band_frame(lower, upper)

    @property
    def _hazard_sum_band(self) -> tuple[Array, Array]:
        return hazard_sum_band(
            self._fitted, lambda t, values: self._log_hazards(values, t)[0], self.timeline, self.alpha
        )

    def _band(self, log_curve: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        return self._fitted.band(lambda values: log_curve(*self._log_hazards(values, self.timeline)), self.alpha)

    def _band_frame(self, lower: Array, upper: Array) -> pd.DataFrame:
        labels = self._ci_labels or [f"{self.label}_{side}_{1 - self.alpha:g}" for side in ("lower", "upper")]
        return pd.DataFrame(np.column_stack([lower, upper]), index=self.timeline, columns=list(labels))

    def print_summary(
        self, decimals: int = 2, style: str | None = None, columns: list[str] | None = None, **kwargs: Any
    ) -> None:
        """Print the estimates, the information criteria and the diagnosis.

        Parameters
        ----------
        decimals : int
            Decimal places. Estimates that would round away use scientific notation.
        style : {"ascii", "html", "latex"}, optional
            By default, HTML in a notebook and ASCII elsewhere.
        columns : list of str, optional
            The columns of ``summary`` to show.
        **kwargs
            Extra lines for the header.
        """
        tested = zip(self._fitted_parameter_names, self._compare_to_values, self._fitted.is_free, strict=True)
        hypothesis = ", ".join(f"{name} != {null:g}" for name, null, is_free in tested if is_free)
        headers = [*self._count_headers(decimals), ("hypothesis", hypothesis), *kwargs.items()]
        SummaryPrinter(self, headers, self._criteria_footers(decimals), decimals, columns).print(style=style)


def hazard_sum_band(
    fit: Fit, log_hazard_sum: Callable[[Array, Array], Array], times: Array, alpha: float
) -> tuple[Array, Array]:
    """The delta method on ``log H``.

    Long before the first failures it can let the upper bound soar. ``H`` never falls, so a bound
    at a later time holds there too.
    """
    early = FamilyMember(fit.model, fit.values).ppf(np.geomspace(1e-9, 0.05, 16))
    lower, upper = fit.band(partial(log_hazard_sum, np.append(times, early)), alpha)
    (lower, _), (upper, later) = np.split(lower, [len(times)]), np.split(upper, [len(times)])
    caps = np.fmin.accumulate(np.append(later, np.inf)[::-1])[::-1]
    return lower, np.minimum(upper, caps[np.searchsorted(early, times)])
