"""The adapter from lifelines' univariate interface to a problem and its solution."""

import copy
from collections.abc import Hashable, Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Self

import autograd.numpy as anp
import numpy as np
import pandas as pd
from lifelines.fitters import ParametricUnivariateFitter
from lifelines.utils import coalesce

from .._data.columns import check_alpha
from .._data.interface import Data
from .._data.reading_rows import read_observations, read_progressive, read_type_ii
from .._data.reading_tables import read_table
from .._distribution.distribution import Distribution, distribution_at
from .._distribution.subjects import Subjects
from .._likelihood.family import Family, Limit
from .._likelihood.parameters import Parameter, from_links
from .._likelihood.problem import Problem
from .._numerics.special import log_cdf
from .._results.solution import Solution, norm
from .._typing import Array, Column, Numeric
from .._warnings import quietly, warn
from .curves import Curves
from .file_format import write_document
from .fit_arguments import check_failures_at_zero, read_ci_labels, read_initial_point, read_timeline
from .plugins import DATA_ATTRIBUTES, HOOKS, declare, family_of, natural_log_hazards, taking_arrays, without_data
from .printing import SummaryPrinter
from .reporting import NeedsDataError, Reports


class LifetimeFitter(Reports, Curves, ParametricUnivariateFitter):
    """A lifelines parametric fitter that needs no starting values and diagnoses every fit.

    A subclass needs only ``_fitted_parameter_names`` and one of ``_cumulative_hazard``, ``_survival_function``
    and ``_cumulative_density``. Each takes ``(params, times)``, and is written in NumPy as a paper prints it.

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

    # What a model may declare. The manual's page on adding a model describes each.
    _parameters: ClassVar[tuple[Parameter, ...]] = ()
    _limits: ClassVar[tuple[Limit, ...]] = ()
    _starts: ClassVar[Any] = None
    _late_entry_starts: ClassVar[tuple[tuple[float, ...], ...]] = ()
    _inverse_cumulative_hazard: ClassVar[Any] = None
    _has_one_mode: ClassVar[bool] = False
    _threshold: ClassVar[str | None] = None
    _ends: ClassVar[bool] = False

    _KNOWN_MODEL = True
    # The search works in logs, so lifelines' floor has no purpose.
    _MIN_PARAMETER_VALUE = 0.0
    #: Everything that a fit leaves behind, beside the parameters.
    _FIT_ATTRIBUTES = (
        *("_fitted", "_counts", "_first_age", "_before_fit", "_ci_labels", "_event_table", "timeline"),
        *("log_likelihood_", "variance_matrix_", "deviance_", "dispersion_", *DATA_ATTRIBUTES, *Curves._CACHED),
    )

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        declare(cls, LifetimeFitter)

    def __init__(
        self, alpha: float = 0.05, label: str | None = None, *, fixed: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(alpha=alpha, label=label)
        if not hasattr(self, "_compare_to_values"):
            self._compare_to_values = np.zeros(len(self._fitted_parameter_names))
        self.fixed = {} if fixed is None else self._family.checked(fixed)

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
        return distribution_at(cls()._family, parameters)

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
        *,
        background: Column = None,
        right_truncation: Column = None,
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
        background : float or array-like, optional
            Each row's known rate of death from other causes at its exit, per unit of the durations. The
            model is then for the excess hazard, and the log-likelihood leaves out the background's
            cumulative hazard.
        right_truncation : float or array-like, optional
            The time by which each unit had to fail in order to be seen, or infinity.

        Returns
        -------
        self
        """
        rows = read_observations("right", (durations,), event_observed, entry, weights, background, right_truncation)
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
        *,
        right_truncation: Column = None,
    ) -> Self:
        """Fit lifetimes of which the censored ones ended before their duration. See ``fit``."""
        rows = read_observations("left", (durations,), event_observed, entry, weights, None, right_truncation)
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
        *,
        right_truncation: Column = None,
    ) -> Self:
        """Fit lifetimes known to lie between two bounds, which may be 0 and infinity. See ``fit``."""
        bounds = lower_bound, upper_bound
        rows = read_observations("interval", bounds, event_observed, entry, weights, None, right_truncation)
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
        self,
        ages: Column,
        deaths: Column = None,
        exposures: Column = None,
        widths: Column = None,
        *,
        at_risk: Column = None,
        qx: Column = None,
        lx: Column = None,
        mx: Column = None,
        scale_errors: bool = False,
        **options: Any,
    ) -> Self:
        """Fit a life table: deaths with exposures or with the numbers at risk, or one published column.

        Parameters
        ----------
        ages : array-like
            The age at which each band starts, or labels such as "1-4" and "85+", or pandas intervals.
            Ages are used as given, never shifted.
        deaths : array-like, optional
        exposures : array-like, optional
            The time lived in each band, for the Poisson likelihood.
        widths : float or array-like, optional
            The width of each band, with ``np.inf`` for an open one. By default the labels settle it.
            Without labels, each band ends where the next starts, and the last is open.
        at_risk : array-like, optional
            The number alive at the start of each band, for the binomial likelihood.
        qx, lx, mx : array-like, optional
            The probability of dying in each band, the survivors to its start, or its central death
            rate. The fit minimizes the deviance of the cohort that the column describes. It has no
            standard errors, likelihood or criteria, since there is no sample size.
        scale_errors : bool
            Multiply the standard errors by the root of ``dispersion_``, if that is above 1.
        **options
            The arguments of ``fit`` that are not data, such as ``label``.

        Returns
        -------
        self
            With ``deviance_``, and ``dispersion_``: Pearson's statistic over its degrees of freedom.
        """
        columns = {"deaths": deaths, "exposures": exposures, "at_risk": at_risk, "qx": qx, "lx": lx, "mx": mx}
        return self._fit_data(read_table(ages, widths, scale_errors, **columns), **options)

    def compute_residuals(self, kind: str = "deviance") -> pd.DataFrame:
        """The residuals of the data of the fit.

        Parameters
        ----------
        kind : str
            "cox_snell", "martingale" or "deviance" for right-censored rows, and "deviance" or "pearson"
            for a life table.

        Returns
        -------
        DataFrame
            With a column of that name, and a row for each row or age.
        """
        solution = self._with_data("A residual")
        return solution.problem.data.residuals(solution.model, kind)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, without its data, to a JSON file that ``lifelines_gompertz.load`` reads.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        own = {"label": self.label, "ci_labels": self._ci_labels, "table": self._table_statistics}
        write_document(path, self._saved_fields(self) | own)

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
        tested = zip(self._fitted_parameter_names, self._compare_to_values, self._solution.problem.is_free, strict=True)
        hypothesis = ", ".join(f"{name} != {null:g}" for name, null, is_free in tested if is_free)
        headers = [*self._count_headers(decimals), ("hypothesis", hypothesis), *kwargs.items()]
        table = [(name[:-1], f"{value:.{decimals}f}") for name, value in self._table_statistics.items()]
        SummaryPrinter(self, headers, [*self._criteria_footers(decimals), *table], decimals, columns).print(style=style)

    if TYPE_CHECKING:

        def simplified(self) -> "LifetimeFitter":
            """The simpler model is of another class."""

    @property
    def params_(self) -> pd.Series:
        """The estimates, by name."""
        return pd.Series(self._solution.estimates, self._fitted_parameter_names, name="coef")

    @property
    def summary(self) -> pd.DataFrame:
        """lifelines' table of the estimates, with their standard errors, intervals and tests."""
        return super().summary

    @cached_property
    def variance_matrix_(self) -> pd.DataFrame:
        """The covariance of the estimates: zero for fixed parameters, NaN for those in the diagnosis."""
        names = self._fitted_parameter_names
        return pd.DataFrame(self._solution.covariance, index=names, columns=names)

    @property
    def event_table(self) -> pd.DataFrame | None:
        """lifelines' table of the numbers at risk, for right-censored data."""
        self._require_rows("The event table")
        return super().event_table

    def __sklearn_clone__(self) -> Self:
        clone = without_data(self)
        clone.fixed = dict(self.fixed)
        return clone

    def __getattr__(self, name: str) -> Any:
        if name in DATA_ATTRIBUTES and "_fitted" in self.__dict__:
            self._require_rows(f"The attribute {name}")
        return object.__getattribute__(self, name)

    def _require_rows(self, purpose: str) -> None:
        if not self._with_data(purpose).problem.data.columns:
            raise NeedsDataError(f"{purpose} needs individual lifetimes, and this model was fitted to a life table.")

    @property
    def _table_statistics(self) -> dict[str, float]:
        return {name: vars(self)[name] for name in ("deviance_", "dispersion_") if name in vars(self)}

    @cached_property
    def _family(self) -> Family:
        return family_of(self, LifetimeFitter)

    @property
    def _subjects(self) -> Subjects:
        return Subjects(self._solution.problem, first_age=self._first_age)

    def _fit_data(
        self,
        data: Data,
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
        problem = Problem(self._family, [data], fixed=self._family.checked(self.fixed))
        check_failures_at_zero(problem)
        if data.has_sampling_weights:
            warn(
                "The weights are not whole numbers, and are taken as counts of units. For sampling weights the "
                "standard errors are then wrong: use a bootstrap, or a regression with robust=True."
            )
        solution = self._solved(problem, read_initial_point(initial_point, problem), fit_options, show_progress)
        self._adopt(solution, times, label, alpha, labels)
        return self

    def _refitted(self, solution: Solution) -> "LifetimeFitter":
        """A new fitter that holds another solution for the same data."""
        fitter = self._fitter_for(solution)
        fitter.alpha = self.alpha
        is_own_label = not str(self.label).endswith("_estimate")
        fitter._adopt(solution, copy.copy(self.timeline), self.label if is_own_label else None, None, self._ci_labels)
        return fitter

    def _adopt(
        self,
        solution: Solution,
        timeline: Array | None = None,
        label: Hashable = None,
        alpha: float | None = None,
        ci_labels: list[str] | None = None,
    ) -> None:
        """Replace the last fit, and the label and alpha that came with it."""
        state, problem = self.__dict__, solution.problem
        state.update(state.get("_before_fit", {}))
        for name in self._FIT_ATTRIBUTES:
            state.pop(name, None)
        overrides: dict[str, Any] = {"_label": coalesce(label, self._label, f"{problem.family.name}_estimate")}
        overrides |= {} if alpha is None else {"alpha": alpha}
        self._before_fit = {name: state[name] for name in overrides}
        state.update(overrides)
        state.update(zip(problem.names, solution.estimates.tolist(), strict=True))
        self._fitted, self._ci_labels, self.log_likelihood_ = solution, ci_labels, solution.log_likelihood
        if not problem.data_sets:
            return
        data = problem.data
        self._record(data, timeline)
        if statistics := data.statistics(solution.model):
            self.deviance_, self.dispersion_ = float(statistics["deviance"]), float(statistics["dispersion"])
        if data.columns:
            state.update(data.columns, event_observed=data.columns["event_observed"].astype(int))

    # The rest are lifelines' private hooks. Their parameters are on the natural scale.

    @property
    def _fitted_parameters_(self) -> Array:
        return self._solution.estimates

    def _compute_standard_errors(self) -> pd.DataFrame:
        return pd.DataFrame([self._solution.standard_errors], index=["se"], columns=self._fitted_parameter_names)

    def _compute_confidence_bounds_of_parameters(self) -> pd.DataFrame:
        bounds = self._solution.intervals(self.alpha).T
        return pd.DataFrame(bounds, self._fitted_parameter_names, ["lower-bound", "upper-bound"])

    def _compute_variance_of_transform(self, transform: Any, timeline: Column = None) -> pd.Series:
        times, solution = self.timeline if timeline is None else np.atleast_1d(timeline).astype(float), self._solution
        parameters = solution.problem.parameters
        deviations = solution.deviations(lambda values: transform(from_links(parameters, values), times))
        return pd.Series(norm(deviations) ** 2, index=times)

    @taking_arrays
    def _cumulative_hazard(self, params: Numeric, times: Numeric) -> Numeric:
        for hook in ("_survival_function", "_cumulative_density"):
            if getattr(type(self), hook) is not getattr(LifetimeFitter, hook):
                return HOOKS[hook](getattr(self, hook)(params, times))
        return self._family.formula(params, times)

    def _log_hazard(self, params: Numeric, times: Numeric) -> Numeric:
        return natural_log_hazards(self._family.formula, params, times)[1]

    @quietly
    def _hazard(self, params: Numeric, times: Numeric) -> Numeric:
        return anp.exp(self._log_hazard(params, times))

    @quietly
    def _survival_function(self, params: Numeric, times: Numeric) -> Numeric:
        return anp.exp(-self._cumulative_hazard(params, times))

    @quietly
    def _cumulative_density(self, params: Numeric, times: Numeric) -> Numeric:
        return -anp.expm1(-self._cumulative_hazard(params, times))

    @quietly
    def _log_1m_sf(self, params: Numeric, times: Numeric) -> Numeric:
        return log_cdf(natural_log_hazards(self._family.formula, params, times)[0])

    @quietly
    def _density(self, params: Numeric, times: Numeric) -> Numeric:
        log_cumulative, log_hazard = natural_log_hazards(self._family.formula, params, times)
        return anp.where(log_cumulative > 700, 0.0, anp.exp(log_hazard - anp.exp(log_cumulative)))
