"""The public base class: every way to fit, with lifelines' signatures."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from lifelines.utils import CensoringType, coalesce

from .._distribution.distribution import Distribution, FamilyMember
from .._estimation.checks import check_failures_at_zero, warn_if_closed
from .._estimation.fit import Fit
from .._estimation.life_table import LifeTable, read_life_table
from .._estimation.sample import likelihood_of
from .._input.observations import Observations, read_observations, read_progressive, read_type_ii
from .._typing import Array, Column
from .foreign import DATA_ATTRIBUTES
from .lifelines_plots import teach_lifelines_plots
from .options import check_alpha, read_ci_labels, read_initial_point, read_options, read_timeline, spanning
from .reporting import NeedsDataError
from .results import ResultsFitter
from .storage import common_fields, write_document


class LifetimeFitter(ResultsFitter):
    """A lifelines parametric fitter that needs no starting values and diagnoses every fit.

    A subclass needs only ``_fitted_parameter_names`` and ``_cumulative_hazard(params, times)``,
    written with ``autograd.numpy``.

    Parameters
    ----------
    alpha : float
        One minus the level of the confidence intervals.
    label : str, optional
        The name of the estimate in tables and plots.
    fixed : mapping of str to float, optional
        Parameters to hold at given values, in the unit of the data. They do not count in AIC.

    Attributes
    ----------
    log_likelihood_ : float
        The maximized log-likelihood.
    """

    #: Everything that a fit leaves behind, beside the parameters.
    _FIT_ATTRIBUTES = (
        *("_solution", "_data", "_counts", "_before_fit", "_ci_labels", "_event_table", "log_likelihood_", "timeline"),
        *DATA_ATTRIBUTES,
        *("survival_function_", "cumulative_hazard_", "cumulative_density_", "hazard_", "density_"),
        *("distribution_", "variance_matrix_"),
    )

    def __init__(
        self, alpha: float = 0.05, label: str | None = None, *, fixed: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(alpha=alpha, label=label)
        if not hasattr(self, "_compare_to_values"):
            self._compare_to_values = np.zeros(len(self._fitted_parameter_names))
        self.fixed = {} if fixed is None else self._model.checked(fixed)

    @classmethod
    def distribution(cls, **parameters: float) -> Distribution:
        """The model at given parameter values, with no data.

        Parameters
        ----------
        **parameters : float
            Every parameter, by name.

        Returns
        -------
        Distribution
        """
        model = cls()._model
        values = model.checked(parameters)
        if missing := [name for name in model.names if name not in values]:
            raise ValueError(f"{model.name} also needs a value for {', '.join(missing)}.")
        return FamilyMember(model, list(values.values()))

    def fit(
        self,
        durations: Column,
        event_observed: Column = None,
        timeline: Column = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Column = None,
        show_progress: bool = False,
        entry: Column = None,
        weights: Column = None,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit complete or right-censored lifetimes.

        Parameters
        ----------
        durations : array-like
            The time of each failure or censoring. Columns are matched by position.
        event_observed : array-like, optional
            1 or True for a failure, 0 or False for a censored row. By default every row failed.
        timeline : array-like, optional
            The times of the stored curves and bands. By default they span the data.
        label, alpha : optional
            Replace the constructor's values for this fit.
        ci_labels : pair of str, optional
            Column names for the lower and upper bounds.
        show_progress : bool
            Print the outcome of the search.
        entry : array-like, optional
            When each unit came under observation, from the same origin as ``durations``.
        weights : array-like, optional
            How many units each row stands for.
        initial_point : array-like or mapping, optional
            One more start for the search. It is never needed.
        fit_options : mapping, optional
            ``maxiter`` limits the Newton steps per stage, and ``thoroughness`` multiplies the
            number of starts. SciPy's tolerances are accepted and have no effect.

        Returns
        -------
        self
        """
        rows = read_observations("right", (durations,), event_observed, entry, weights)
        return self._fit_data(rows, timeline, label, alpha, ci_labels, show_progress, initial_point, fit_options)

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """The same as ``fit``."""
        return self.fit(*args, **kwargs)

    def fit_left_censoring(
        self,
        durations: Column,
        event_observed: Column = None,
        timeline: Column = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Column = None,
        show_progress: bool = False,
        entry: Column = None,
        weights: Column = None,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit lifetimes of which the censored ones ended before their duration. See ``fit``."""
        rows = read_observations("left", (durations,), event_observed, entry, weights)
        return self._fit_data(rows, timeline, label, alpha, ci_labels, show_progress, initial_point, fit_options)

    def fit_interval_censoring(
        self,
        lower_bound: Column,
        upper_bound: Column,
        event_observed: Column = None,
        timeline: Column = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Column = None,
        show_progress: bool = False,
        entry: Column = None,
        weights: Column = None,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit lifetimes known to lie between two bounds, which may be 0 and infinity. See ``fit``."""
        rows = read_observations("interval", (lower_bound, upper_bound), event_observed, entry, weights)
        return self._fit_data(rows, timeline, label, alpha, ci_labels, show_progress, initial_point, fit_options)

    def fit_type_ii(self, failures: Column, n: int, **options: Any) -> Self:
        """Fit a life test that stopped at its last failure.

        Parameters
        ----------
        failures : array-like
            The failure times, in any order.
        n : int
            The number of units on test.
        **options
            The arguments of ``fit`` that are not data, such as ``label``.

        Returns
        -------
        self
            ``log_likelihood_`` leaves out the combinatorial constant. ``censoring.type_ii_log_likelihood`` can add it.
        """
        return self._fit_data(read_type_ii(failures, n), **options)

    def fit_progressive_type_ii(self, failures: Column, removals: Column, **options: Any) -> Self:
        """Fit a life test that withdrew survivors at each failure.

        Parameters
        ----------
        failures : array-like
            The failure times, in increasing order.
        removals : array-like
            The number of survivors withdrawn at each failure.
        **options
            The arguments of ``fit`` that are not data, such as ``label``.

        Returns
        -------
        self
        """
        return self._fit_data(read_progressive(failures, removals), **options)

    def fit_life_table(
        self, ages: Column, deaths: Column, exposures: Column, widths: Column = None, **options: Any
    ) -> Self:
        """Fit deaths and exposures by age band, by the Poisson likelihood.

        Parameters
        ----------
        ages : array-like
            The age at which each band starts. Ages are used as given, never shifted.
        deaths, exposures : array-like
            The deaths in each band, and the time lived in it.
        widths : float or array-like, optional
            The width of each band, with ``np.inf`` for an open one. By default each band ends
            where the next starts, and the last is open.
        **options
            The arguments of ``fit`` that are not data, such as ``label``.

        Returns
        -------
        self
        """
        table = read_life_table(ages, deaths, exposures, widths)
        self._fit_data(table, **options)
        if widths is None:
            warn_if_closed(table, self._solution)
        return self

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, without its data, to a JSON file that ``lifelines_gompertz.load`` reads.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        fit = self._fitted
        write_document(
            path, {**common_fields(self, type(self), fit), "label": self.label, "ci_labels": self._ci_labels}
        )

    @property
    def event_table(self) -> pd.DataFrame | None:
        """lifelines' table of the numbers at risk, for right-censored data."""
        self._rows("The event table")
        return super().event_table

    def __getattr__(self, name: str) -> Any:
        if name in DATA_ATTRIBUTES and "_solution" in self.__dict__:
            self._rows(f"The attribute {name}")
        return object.__getattribute__(self, name)

    def _rows(self, purpose: str) -> Observations:
        data = self._original_data(purpose)
        if isinstance(data, LifeTable):
            raise NeedsDataError(f"{purpose} needs individual lifetimes, and this model was fitted to a life table.")
        return data

    def _original_data(self, purpose: str) -> Observations | LifeTable:
        self._require_fit()
        if self._data is None:
            raise NeedsDataError.of(purpose)
        return self._data

    def _fit_data(
        self,
        data: Observations | LifeTable,
        timeline: Column = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: Column = None,
        show_progress: bool = False,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Whatever can fail comes before the first change to the fitter."""
        times, labels = read_timeline(timeline), read_ci_labels(ci_labels)
        alpha = None if alpha is None else check_alpha(alpha)
        model = self._model
        fixed = model.checked(self.fixed)
        start, options = read_initial_point(initial_point, model, fixed), read_options(fit_options)
        if isinstance(data, Observations):
            check_failures_at_zero(model, fixed, data)
        fit = Fit.to(likelihood_of(data), model, fixed, start, options)
        self._adopt(fit, data, times, label, alpha, labels)
        self._report(show_progress)
        return self

    def _adopt(
        self,
        fit: Fit,
        data: Observations | LifeTable | None,
        timeline: Array | None = None,
        label: str | None = None,
        alpha: float | None = None,
        ci_labels: list[str] | None = None,
    ) -> None:
        """Replace the last fit, and the label and alpha that came with it."""
        state = self.__dict__
        state.update(state.get("_before_fit", {}))
        for name in self._FIT_ATTRIBUTES:
            state.pop(name, None)
        default_label = self._class_name.replace("Fitter", "") + "_estimate"
        overrides = {"_label": coalesce(label, self._label, default_label)} | (
            {} if alpha is None else {"alpha": alpha}
        )
        self._before_fit = {name: state[name] for name in overrides}
        state.update(overrides)
        state.update(zip(fit.model.names, fit.values.tolist(), strict=True))
        self._solution, self._data, self._ci_labels, self.timeline = fit, data, ci_labels, timeline
        self.log_likelihood_ = fit.log_likelihood
        if data is not None:
            self._censoring_type, self._counts = CensoringType(data.censoring), data.counts
            if timeline is None:
                self.timeline = spanning(data)
        if isinstance(data, Observations):
            self.event_observed, self.entry, self.weights = data.exact.astype(int), data.entry, data.weights
            if data.censoring == "interval":
                self.lower_bound, self.upper_bound = data.lower, data.upper
            else:
                self.durations = data.durations


teach_lifelines_plots(LifetimeFitter)
