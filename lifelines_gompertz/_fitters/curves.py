"""The curves, bands and quantiles of a fit, or of a regression's subjects, as lifelines reports them."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from lifelines import utils
from lifelines.fitters import BaseFitter, ParametricUnivariateFitter

from .._distribution.arguments import as_floats, as_probabilities
from .._distribution.derived import median_remaining_lives, residual_life
from .._distribution.distribution import Distribution, log_hazards
from .._distribution.subjects import Subjects
from .._results.bands import band
from .._results.diagnosis import Diagnosis
from .._results.solution import Solution
from .._typing import Array, Column, Numeric
from .coefficient_plots import as_text, joined
from .plugins import DATA_ATTRIBUTES
from .reporting import NoResultError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = ("survival_function", "cumulative_hazard", "cumulative_density", "hazard", "density")
# Beyond this log H, the density has vanished in floating point.
_LOG_NO_SURVIVORS = 6.6


def _curve(name: str) -> cached_property[pd.DataFrame]:
    """A curve over the timeline, made on first use so that fitting stays fast."""

    def frame(self: "Curves") -> pd.DataFrame:
        _ = self._solution  # An unfitted model says so, and not that it lacks a timeline.
        curve = getattr(self, f"{name}_at_times")(self.timeline)
        return curve.to_frame().set_axis(pd.Index([self.label], tupleize_cols=False), axis=1)

    frame.__doc__ = f"The {name.replace('_', ' ')} over the timeline."
    return cached_property(frame)


def _plot(name: str) -> Callable[..., "Axes"]:
    """lifelines' plot of a curve, with its axes labelled unless they are already."""

    def plot(self: "Curves", **kwargs: Any) -> "Axes":
        if self._description:
            kwargs.setdefault("label", joined([as_text(each) for each in self._description]))
        ax = getattr(ParametricUnivariateFitter, f"plot_{name}")(self, **kwargs)
        problem = self._solution.problem
        time_name = problem.data.time_name if problem.data_sets else "Time"
        ax.set_xlabel(ax.get_xlabel() or as_text(time_name))
        ax.set_ylabel(ax.get_ylabel() or name.replace("_", " ").capitalize())
        return ax

    plot.__doc__ = f"Plot the {name.replace('_', ' ')} with its band. It takes the arguments of lifelines' own."
    return plot


class Curves:
    """lifelines' results, corrected where its own would mislead."""

    _CACHED = ("distribution_", *(f"{name}_" for name in _CURVES))
    survival_function_ = _curve("survival_function")
    cumulative_hazard_ = _curve("cumulative_hazard")
    cumulative_density_ = _curve("cumulative_density")
    hazard_ = _curve("hazard")
    density_ = _curve("density")
    plot_survival_function, plot_cumulative_hazard, plot_cumulative_density, plot_hazard, plot_density = map(
        _plot, _CURVES
    )

    alpha: float
    timeline: Array
    label: Hashable
    _ci_labels: list[str] | None
    #: For a legend, the covariates of subjects to whom the user gave no label.
    _description: tuple[str, ...] = ()

    @property
    def _solution(self) -> Solution:
        raise NotImplementedError

    @property
    def _subjects(self) -> Subjects:
        raise NotImplementedError

    @cached_property
    def distribution_(self) -> Distribution:
        """The fitted distribution."""
        return self._subjects.fitted(self._solution)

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
        remaining = median_remaining_lives(self.distribution_, self.timeline)
        column = f"{self.label} - Conditional median duration remaining to event"
        return pd.DataFrame({column: remaining}, index=self.timeline)

    @property
    def confidence_interval_(self) -> pd.DataFrame:
        """The band of the cumulative hazard."""
        return self._band_frame(*self._cumulative_band)

    @property
    def confidence_interval_survival_function_(self) -> pd.DataFrame:
        """The band of the survival function, which stays within [0, 1]."""
        least, most = self._cumulative_band
        return self._band_frame(np.exp(-most), np.exp(-least))

    @property
    def confidence_interval_cumulative_density_(self) -> pd.DataFrame:
        """The band of the distribution function."""
        return self._band_frame(*(-np.expm1(-bound) for bound in self._cumulative_band))

    @property
    def confidence_interval_hazard_(self) -> pd.DataFrame:
        """The band of the hazard."""
        return self._band_frame(*self._band(lambda _, log_hazard: log_hazard))

    @property
    def confidence_interval_density_(self) -> pd.DataFrame:
        """The band of the density."""

        def log_density(log_cumulative: Array, log_hazard: Array) -> Array:
            return np.where(log_cumulative > _LOG_NO_SURVIVORS, -np.inf, log_hazard - np.exp(log_cumulative))

        return self._band_frame(*self._band(log_density))

    @property
    def _cumulative_band(self) -> tuple[Array, Array]:
        return cumulative_band(self._solution, self._subjects, self.timeline, self.alpha)

    def _band(self, log_curve: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        return curve_band(self._solution, self._subjects, log_curve, self.timeline, self.alpha)

    def _band_frame(self, lower: Array, upper: Array) -> pd.DataFrame:
        labels = self._ci_labels or [f"{self.label}_{side}_{1 - self.alpha:g}" for side in ("lower", "upper")]
        return pd.DataFrame(np.column_stack([lower, upper]), index=self.timeline, columns=list(labels))


def curve_band(
    solution: Solution, subjects: Subjects, log_curve: Callable[[Array, Array], Array], times: Array, alpha: float
) -> tuple[Array, Array]:
    """The delta method on the log of a curve, which is a function of ``log H`` and ``log h``."""
    return band(solution, lambda values: log_curve(*log_hazards(subjects.distribution(values), times)), alpha)


def cumulative_band(
    solution: Solution, subjects: Subjects, times: Array, alpha: float, start: float = 0.0
) -> tuple[Array, Array]:
    """The delta method on the log of the hazard that accumulates from ``start``.

    Long before the first failures it can let the upper bound soar. ``H`` never falls, so a bound
    at a later time holds there too.
    """

    def log_cumulative(at: Array, values: Array) -> Array:
        return log_hazards(residual_life(subjects.distribution(values), start), at)[0]

    early = residual_life(subjects.distribution(solution.values), start).ppf(np.geomspace(1e-9, 0.05, 16))
    lower, upper = band(solution, partial(log_cumulative, np.append(times - start, early)), alpha)
    (lower, _), (upper, later) = np.split(lower, [len(times)]), np.split(upper, [len(times)])
    caps = np.fmin.accumulate(np.append(later, np.inf)[::-1])[::-1]
    return lower, np.minimum(upper, caps[np.searchsorted(early, times - start)])


class Prediction(Curves, ParametricUnivariateFitter):
    """What ``given`` returns. It has a univariate fit's curves, bands and plots, and a distribution's methods."""

    def __init__(self, regression: Any, subjects: Subjects, label: Hashable, description: tuple[str, ...] = ()) -> None:
        BaseFitter.__init__(self, alpha=regression.alpha, label=label)
        # A copy of the regression, so that a later refit of it changes nothing here.
        self._regression, self._given, self.timeline = regression, subjects, regression.timeline
        self._estimate_name, self._ci_labels = "survival_function_", None
        self._censoring_type, self._description = regression._censoring_type, description

    @property
    def _solution(self) -> Solution:
        return self._regression._solution

    @property
    def _subjects(self) -> Subjects:
        return self._given

    @property
    def diagnosis_(self) -> Diagnosis:
        """That of the regression."""
        return self._solution.diagnosis

    @property
    def params_(self) -> pd.Series:
        """The parameters that the subjects have in common."""
        return pd.Series(self.distribution_.parameters, dtype=float)

    plot = Curves.plot_survival_function

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(
            "A prediction is no fit of its own, and shares its errors with the regression's other predictions. "
            "For intervals and differences, pass them to inference.delta_intervals."
        )

    fit = fit_left_censoring = fit_interval_censoring = print_summary = _compute_variance_of_transform = _refuse

    def __getattr__(self, name: str) -> Any:
        if name in (*DATA_ATTRIBUTES, "event_table"):
            raise NoResultError(
                f"A prediction has no rows of its own, and so no {name}. To set a regression against its data, with "
                "the numbers at risk, use plotting.plot_against_kaplan_meier(fit, by=...)."
            )
        if name in ("summary", "AIC_", "BIC_", "log_likelihood_", "variance_matrix_"):
            raise NoResultError(f"A prediction has no {name}. Use the regression's, or inference.delta_intervals.")
        is_parameter = name.endswith("_") and "_given" in vars(self) and name in self._given.problem.row_family.names
        if not name.startswith("_") and (is_parameter or hasattr(Distribution, name)):
            return getattr(self.distribution_, name)
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name for name in dir(self.distribution_) if not name.startswith("_"))]

    def __repr__(self) -> str:
        return f"<lifelines_gompertz prediction: {self.label}>"
