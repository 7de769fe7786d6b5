"""The adapter from lifelines' regression interface to a problem and its solution."""

import copy
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import cycle
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from lifelines.fitters import ParametricRegressionFitter
from lifelines.statistics import StatisticalResult
from scipy.stats import chi2

from .._data.columns import read_non_negative, warn_if_reordered
from .._data.frame_columns import as_pandas
from .._data.frames import ROLES, Strata, check_frailty, read_frame, with_weighting
from .._data.histories import Joining
from .._data.nonparametric import concordance
from .._distribution.arguments import as_probabilities, as_times
from .._distribution.subjects import Lifetimes, Subjects, subjects_of
from .._likelihood.design import Design
from .._likelihood.effects import EFFECT, FRAILTY, Effect
from .._likelihood.parameters import is_real
from .._likelihood.problem import Problem
from .._results.simpler_models import frailty_test, null_log_likelihood
from .._results.solution import Solution
from .._results.solving import solve
from .._typing import Array, Column
from .._warnings import quietly
from .adoption import resolve
from .ancillary import joined, read_ancillary, with_ancillary_columns
from .coefficient_plots import DASHES, as_text, describe, forest_plot, ink, varied_subjects
from .curves import Prediction
from .file_format import write_document
from .fit_arguments import check_failures_at_zero, read_initial_point, read_timeline, ungrouped
from .plugins import DATA_ATTRIBUTES
from .printing import SummaryPrinter
from .reporting import NoResultError, Reports
from .specification import Specification, check_changes, specify, warn_of_remote_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIT_ATTRIBUTES = (
    *("_fitted", "_specification", "_counts", "_first_age", "_weight_unit", "_ll_null"),
    *("log_likelihood_", "timeline", "formula", "robust", "strata"),
)


class RegressionFitter(Reports, ParametricRegressionFitter):
    """A baseline model and an effect of covariates on it.

    Parameters are indexed ``("baseline", name)``, ``("beta_", column)``, and for ancillary
    covariates ``(parameter, column)``. In predictions, ``conditional_after`` gives the time that
    each subject has survived, from which times then count, and ``ancillary`` is a second frame of covariates.
    """

    _effect: ClassVar[Effect]
    _KNOWN_MODEL = True
    _fitted_parameter_names = ["baseline", "beta_"]
    #: The weight that the solution counts as one unit.
    _weight_unit = 1.0

    def __init__(
        self, baseline: Any = "gompertz", *, alpha: float = 0.05, penalizer: Column = 0.0, model_ancillary: bool = False
    ) -> None:
        super().__init__(alpha=alpha, penalizer=penalizer)
        resolve(baseline)
        self.baseline, self.model_ancillary = baseline, model_ancillary

    def fit(
        self,
        df: pd.DataFrame,
        duration_col: Hashable,
        event_col: Hashable = None,
        *,
        formula: str | None = None,
        ancillary: Any = None,
        strata: Any = None,
        entry_col: Hashable = None,
        id_col: Hashable = None,
        weights_col: Hashable = None,
        weight_type: str | None = None,
        robust: bool = False,
        cluster_col: Hashable = None,
        frailty_col: Hashable = None,
        background_col: Hashable = None,
        right_truncation_col: Hashable = None,
        timeline: Column = None,
        show_progress: bool = False,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit complete or right-censored lifetimes.

        Parameters
        ----------
        df : DataFrame
        duration_col, event_col, entry_col, weights_col : column labels
            Only the durations are needed.
        id_col : column label, optional
            Whose each row is, where follow-up comes in rows from ``entry_col`` to ``duration_col``. Splitting
            a row then changes nothing. Under proportional hazards, covariates may change between rows.
        formula : str, optional
            Such as ``"age + C(stage)"``. By default every other column is a covariate. There is no
            intercept: the baseline describes a subject whose covariates are all zero.
        ancillary : mapping of str to str, or True, str or DataFrame, optional
            Formulas for the baseline's own parameters, such as ``{"b_": "arm"}``. They act on the log
            of a positive parameter, on the logit of a fraction, and otherwise on the parameter itself.
            True puts the main formula on every shape parameter, and a formula or a frame puts that there.
        strata : column label or list of them, optional
            Each stratum has a baseline of its own, and all share the coefficients.
        weight_type : {"counts", "sampling"}, optional
            By default whole weights count units, and under ``robust`` others are sampling weights.
            "sampling" implies ``robust``.
        robust : bool
            Use the sandwich estimate of the covariance.
        cluster_col : column label, optional
            Use the sandwich with the scores summed by cluster, and no small-sample factor.
        frailty_col : column label, optional
            Groups that share a gamma frailty of mean 1. Coefficients are then conditional on the frailty,
            and predictions are marginal. Late entry conditions on the survival of the whole group.
        background_col, right_truncation_col : column labels, optional
            As ``background`` and ``right_truncation`` for a univariate model.
        timeline : array-like, optional
            The default times of predictions.
        show_progress, initial_point, fit_options : optional
            As for a univariate model. An initial point follows ``params_``, or is grouped as that is.

        Returns
        -------
        self
        """
        outcome = {"duration_col": duration_col, "event_col": event_col, "entry_col": entry_col, "id_col": id_col}
        groups = {"weights_col": weights_col, "cluster_col": cluster_col, "frailty_col": frailty_col}
        windows = {"background_col": background_col, "right_truncation_col": right_truncation_col}
        options = formula, ancillary, strata, weight_type, robust, timeline, show_progress, initial_point, fit_options
        return self._fit_frame(df, "right", outcome | groups | windows, *options)

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """The same as ``fit``."""
        return self.fit(*args, **kwargs)

    def fit_left_censoring(
        self, df: pd.DataFrame, duration_col: Hashable, event_col: Hashable = None, **options: Any
    ) -> Self:
        """Fit lifetimes of which the censored ones ended before their duration. It takes the options of ``fit``."""
        outcome = {"duration_col": duration_col, "event_col": event_col}
        return self._fit_frame(df, "left", {role: options.pop(role, None) for role in ROLES} | outcome, **options)

    def fit_interval_censoring(
        self,
        df: pd.DataFrame,
        lower_bound_col: Hashable,
        upper_bound_col: Hashable,
        event_col: Hashable = None,
        **options: Any,
    ) -> Self:
        """Fit lifetimes between two bounds, which may be 0 and infinity. It takes the options of ``fit``."""
        outcome = {"lower_bound_col": lower_bound_col, "upper_bound_col": upper_bound_col, "event_col": event_col}
        return self._fit_frame(df, "interval", {role: options.pop(role, None) for role in ROLES} | outcome, **options)

    def given(self, rows: pd.DataFrame | pd.Series, *, weights: Column = None, label: Hashable = None) -> Prediction:
        """The lifetime of one subject, or the survival averaged over several.

        Parameters
        ----------
        rows : DataFrame or Series
            The covariates, and any strata. Rows with the same id count once.
        weights : array-like, optional
            Each row's weight in the average. By default, the fit's column of weights if the rows have it.
        label : str, optional
            Its name in tables and plots.

        Returns
        -------
        prediction
            It has a univariate fit's curves, bands and plots and a distribution's methods, and goes
            wherever those do. Predictions of one fit share its uncertainty.
        """
        rows = as_pandas(rows)
        index, subjects = self._subjects_in(rows)
        if not len(index):
            raise ValueError("given needs at least one row, and this frame has no rows.")
        labels, is_first = index, self._specification.first_rows(rows, subjects)
        if weights is None and isinstance(rows, pd.DataFrame) and self.weights_col in rows and len(index) > 1:
            weights = rows[self.weights_col]
        if weights is None and not is_first.all():
            weights = is_first
        if weights is not None:
            shares = read_non_negative(weights, "weights").array
            if isinstance(weights, pd.Series | pd.DataFrame):
                warn_if_reordered("The rows", index, "weights", weights.index)
            if len(shares) != len(index) or not shares.any():
                raise ValueError(f"weights needs one value for each of the {len(index)} rows, not all of them zero.")
            shares = shares * is_first
            strata = None if subjects.strata is None else subjects.strata[shares > 0]
            subjects = Subjects(subjects.problem, subjects.matrix[shares > 0], strata, shares[shares > 0])
            labels = index[shares > 0]
        description: tuple[str, ...] = ()
        if label is None:
            description = describe(rows, self._central_values.columns)
            label = f"subject {index[0]}" if len(index) == 1 else f"average of {is_first.sum()} subjects"
        subjects = replace(subjects, first_age=self._first_age, labels=labels)
        return Prediction(copy.copy(self), subjects, label, description)

    def predict_cumulative_hazard(
        self, df: Any, *, times: Column = None, conditional_after: Column = None, ancillary: Any = None
    ) -> pd.DataFrame:
        """The cumulative hazard, with a row per time and a column per subject."""
        return self._curves(joined(df, ancillary), times, conditional_after)[0]

    def predict_hazard(
        self, df: Any, *, conditional_after: Column = None, times: Column = None, ancillary: Any = None
    ) -> pd.DataFrame:
        """The hazard, with a row per time and a column per subject."""
        return self._curves(joined(df, ancillary), times, conditional_after)[1]

    def predict_survival_function(
        self, df: Any, times: Column = None, conditional_after: Column = None, ancillary: Any = None
    ) -> pd.DataFrame:
        """The survival function, with a row per time and a column per subject."""
        return np.exp(-self._curves(joined(df, ancillary), times, conditional_after)[0])

    @quietly
    def predict_percentile(
        self, df: Any, *, p: float = 0.5, conditional_after: Column = None, ancillary: Any = None
    ) -> pd.Series:
        """The time at which each subject's survival falls to ``p``, or infinity if it never does."""
        index, lifetimes, ages = self._lifetimes(joined(df, ancillary), conditional_after)
        return pd.Series(lifetimes.time_to_gain(-np.log(float(as_probabilities(p, "p"))), ages), index, name=p)

    def predict_median(self, df: Any, *, conditional_after: Column = None, ancillary: Any = None) -> pd.Series:
        """Each subject's median remaining life."""
        return self.predict_percentile(df, p=0.5, conditional_after=conditional_after, ancillary=ancillary)

    def predict_expectation(self, df: Any, conditional_after: Column = None, *, ancillary: Any = None) -> pd.Series:
        """Each subject's mean remaining life, which is infinite with a cure fraction."""
        index, lifetimes, ages = self._lifetimes(joined(df, ancillary), conditional_after)
        return pd.Series(lifetimes.means(ages, self._effect) if len(index) else ages, index)

    def compute_residuals(self, training_dataframe: pd.DataFrame, kind: str) -> pd.DataFrame:
        """The residuals of right-censored rows.

        Parameters
        ----------
        training_dataframe : DataFrame
            The rows of the fit, or others with the same columns.
        kind : {"cox_snell", "martingale", "deviance"}
            A Cox-Snell residual is the cumulative hazard from entry to exit, with nothing added for a
            censored row. The other two compare the event with it.

        Returns
        -------
        DataFrame
            The ``duration``, the ``event`` and a column named as ``kind``, with the index of the frame.
            Under ``id_col`` there is a row for each subject, indexed by its id.
        """
        df = as_pandas(training_dataframe)
        labels, problem = self._problem_of(df)
        residuals = problem.data.residuals(problem.model(self._solution.values), kind)
        return residuals.set_axis(labels[problem.rows.is_last])

    def score(self, df: pd.DataFrame, scoring_method: str = "log_likelihood") -> float:
        """Score the fit on rows with the same columns.

        Parameters
        ----------
        df : DataFrame
            Without the weights column, every row counts once.
        scoring_method : {"log_likelihood", "concordance_index"}
            The log-likelihood is the mean per unit of weight.

        Returns
        -------
        float
        """
        if scoring_method not in ("log_likelihood", "concordance_index"):
            raise ValueError(f"scoring_method must be 'log_likelihood' or 'concordance_index', not {scoring_method!r}.")
        _, problem = self._problem_of(as_pandas(df))
        if scoring_method == "concordance_index":
            return self._concordance(problem)
        counted = problem.rows.weights > 0
        problem = problem.resampled([problem.rows.take(counted)], problem.design.take(counted))
        total = problem.row_log_likelihoods(self._solution.values).sum() + problem.likelihood.constant[0]
        return float(total / problem.rows.counts[0])

    @property
    def concordance_index_(self) -> float:
        """The concordance on the data of the fit. Weights count as repeated rows."""
        try:
            return self._concordance(self._with_data("The concordance").problem)
        except ValueError as error:
            raise NoResultError(error) from None

    def log_likelihood_ratio_test(self) -> StatisticalResult:
        """The test against the same model without coefficients. Sampling weights are scaled to a mean of 1."""
        if self._solution.findings.shortfall:
            raise ValueError("A likelihood ratio has no known distribution at a local maximum. Test the best fit.")
        statistic = 2 * (self._solution.log_likelihood - self._ll_null)
        freedom = len(self._solution.problem.design.names)
        details = {"degrees_freedom": freedom, "null_distribution": "chi squared"}
        return StatisticalResult(chi2.sf(statistic, freedom), statistic, None, "log-likelihood ratio test", **details)

    @property
    def params_(self) -> pd.Series:
        """The baseline's parameters where every covariate is zero, then the coefficients."""
        return pd.Series(self._solution.estimates, self._index)

    @property
    def standard_errors_(self) -> pd.Series:
        """NaN for fixed parameters and those in the diagnosis."""
        return pd.Series(self._solution.standard_errors, self._index, name="se")

    @property
    def variance_matrix_(self) -> pd.DataFrame:
        """The covariance of the estimates, which is the sandwich under ``robust`` or with clusters."""
        return pd.DataFrame(self._solution.covariance, self._index, self._index)

    @property
    def confidence_intervals_(self) -> pd.DataFrame:
        """Wald intervals on the scale of each parameter's link, so that they stay in its range."""
        columns = [f"{100 * (1 - self.alpha):g}% {side}-bound" for side in ("lower", "upper")]
        return pd.DataFrame(self._solution.intervals(self.alpha).T, self._index, columns)

    @property
    def frailty_variance_(self) -> float:
        """The variance of the shared frailty."""
        if not self._solution.problem.design.has_frailty:
            raise AttributeError("This fit has no frailty. Pass frailty_col to fit one.")
        return float(self._solution.estimates[-1])

    @property
    def summary(self) -> pd.DataFrame:
        """lifelines' table. ``exp(coef)`` is a ratio, and is NaN for a row that is no log or logit of one."""
        table, problem = super().summary, self._solution.problem
        additive = {each.name for each in problem.family.parameters if is_real(each)}
        is_ratio = np.zeros(len(table), dtype=bool)
        is_ratio[problem.coefficients] = ~problem.design.acts_on(additive)
        table.loc[~is_ratio, table.columns.str.startswith("exp(")] = np.nan
        return table

    def print_summary(
        self, decimals: int = 2, style: str | None = None, columns: list[str] | None = None, **kwargs: Any
    ) -> None:
        """Print the estimates, the criteria, the tests against no covariates and no frailty, and the diagnosis.

        Parameters
        ----------
        decimals : int
        style : {"ascii", "html", "latex"}, optional
        columns : list of str, optional
            The columns of ``summary`` to show.
        **kwargs
            Extra lines for the header.
        """
        problem, footers = self._solution.problem, self._criteria_footers(decimals)
        headers: list[tuple[str, Any]] = [("baseline", problem.family.name)]
        headers += [(role.replace("_", " "), repr(name)) for role, name in self._specification.columns.items()]
        settings = {
            "strata": self.strata,
            "penalizer": self.penalizer if np.any(self.penalizer) else None,
            "robust variance": self.robust or None,
            "criteria and tests": "for weights of mean 1" if self._weight_unit != 1 else None,
        }
        headers += [(name, value) for name, value in settings.items() if value is not None]
        is_best = not self._solution.findings.shortfall
        if problem.design.names and is_best:
            test = self.log_likelihood_ratio_test()
            words = f"{test.test_statistic:.{decimals}f} on {test.degrees_freedom} df, p = {test.p_value:.2g}"
            footers.append(("log-likelihood ratio test", words + ", if rows are independent" * self.robust))
        if problem.design.has_frailty and problem.data_sets and is_best:
            statistic, p_value = frailty_test(self._solution)
            footers.append(("test of no frailty", f"{statistic:.{decimals}f}, p = {p_value:.2g}"))
        headers += [*self._count_headers(decimals), *kwargs.items()]
        SummaryPrinter(self, headers, footers, decimals, columns).print(style=style)

    def plot(
        self,
        columns: Any = None,
        parameter: str | None = None,
        ax: "Axes | None" = None,
        hazard_ratios: bool = False,
        **errorbar_kwargs: Any,
    ) -> "Axes":
        """Plot the coefficients with their intervals.

        Parameters
        ----------
        columns : str or list of str, optional
            By default all, in the order of their size.
        parameter : str, optional
            One group of ``params_``, such as ``"baseline"``. By default, every coefficient.
        ax : matplotlib Axes, optional
        hazard_ratios : bool
            Plot ``exp(coef)``: hazard ratios, or under accelerated failure time, time ratios.
        **errorbar_kwargs

        Returns
        -------
        Axes
        """
        table = pd.concat([self.params_, self.confidence_intervals_], axis=1)
        table = table.iloc[self._solution.problem.coefficients] if parameter is None else table.loc[[parameter]]
        if columns is None:
            table = table.sort_values(0)
        else:
            table = pd.concat([table.xs(str(name), level=1, drop_level=False) for name in np.atleast_1d(columns)])
        is_one_group = table.index.get_level_values(0).nunique() <= 1
        table.index = [name if is_one_group or group == "beta_" else f"{name}: {group}" for group, name in table.index]
        ratio = "Hazard ratio" if self._effect is Effect.HAZARD else "Time ratio"
        quantity = (ratio if is_one_group else "exp(coef)") if hazard_ratios else "coef"
        title = f"{quantity} ({100 * (1 - self.alpha):g}% CI)"
        return forest_plot(np.exp(table) if hazard_ratios else table, float(hazard_ratios), title, ax, errorbar_kwargs)

    def plot_partial_effects_on_outcome(
        self,
        covariates: Any,
        values: Any,
        plot_baseline: bool = True,
        ax: "Axes | None" = None,
        times: Column = None,
        y: str = "survival_function",
        **kwargs: Any,
    ) -> "Axes":
        """Plot a curve for each value of some covariates, with the others at their median or commonest value."""
        from matplotlib.pyplot import gca

        predict, typical = getattr(self, f"predict_{y}"), self._central_values.iloc[:1]
        curves = predict(varied_subjects(typical, covariates, values), times=times)
        ax = ax or gca()
        earlier = len(ax.lines)
        curves.plot(ax=ax, **kwargs)
        if not kwargs.keys() & {"style", "ls", "linestyle"}:
            for line, dashes in zip(ax.lines[earlier:], cycle(DASHES)):
                line.set_linestyle(dashes)
        if plot_baseline:
            predict(typical, times=times).plot(ax=ax, ls=":", color=ink())
        elif ax.get_legend():
            ax.legend()
        ax.set(xlabel=as_text(self.duration_col or "Time"), ylabel=y.replace("_", " ").capitalize())
        return ax

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, without its data, to a JSON file that ``lifelines_gompertz.load`` reads.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        solution = self._solution
        details = self._specification.to_document() | {
            "link": self._effect.value,
            "origin": solution.problem.origin,
            "weight_unit": self._weight_unit,
            "null_log_likelihood": self._ll_null,
            "penalizer": np.asarray(self.penalizer, dtype=float),
        }
        write_document(path, self._saved_fields(self._fitter_for(solution)) | {"regression": details})

    def _fit_frame(
        self,
        df: pd.DataFrame,
        censoring: str,
        columns: Mapping[str, Hashable],
        formula: str | None = None,
        ancillary: Any = None,
        strata: Any = None,
        weight_type: str | None = None,
        robust: bool = False,
        timeline: Column = None,
        show_progress: bool = False,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Whatever can fail comes before the first change to the fitter."""
        if np.any(self.l1_ratio) or not vars(self).get("fit_intercept", True):
            raise ValueError("l1_ratio and fit_intercept are not supported. The penalizer is a ridge penalty.")
        df, ancillary = as_pandas(df), as_pandas(ancillary)
        columns = {role: columns[role] for role in ROLES if columns.get(role) is not None}
        given = with_weighting(read_frame(df, censoring, columns), robust, weight_type)
        rows = given.with_unit_weights()
        times, model = read_timeline(timeline), resolve(self.baseline)
        levels = None if strata is None else Strata.learn(df, strata, rows)
        rows = replace(rows, strata=None if levels is None else levels.codes(df, rows.weights > 0))
        baseline = Problem(model._family, [rows], Design(self._effect), model._family.checked(model.fixed))
        check_frailty(rows)
        check_failures_at_zero(baseline)
        formulas = read_ancillary(True if ancillary is None and self.model_ancillary else ancillary, formula, baseline)
        if isinstance(ancillary, pd.DataFrame):
            reserved = [*columns.values(), *(levels.columns if levels else ())]
            df, formulas = with_ancillary_columns(df, ancillary, formulas, reserved)
        problem, specification = specify(df, rows, baseline, columns, formulas, levels, self.penalizer)
        start = read_initial_point(ungrouped(initial_point, problem, _index_of(problem)), problem)
        solution = self._solved(problem, start, fit_options, show_progress)
        self._weight_unit = given.weight_unit
        self._adopt(solution, specification)
        self._record(problem.rows, times)
        for name in DATA_ATTRIBUTES:
            if name in given.columns:
                setattr(self, name, pd.Series(given.columns[name], df.index))
            elif name in vars(self):
                delattr(self, name)
        return self

    def _adopt(self, solution: Solution, specification: Specification) -> None:
        if "_ll_null" in vars(self):
            del self._ll_null
        for role in ROLES:
            setattr(self, role, specification.columns.get(role))
        self._fitted, self._specification = solution, specification
        self.log_likelihood_ = solution.log_likelihood * self._weight_unit
        self.formula, self.robust = specification.formulas[EFFECT.name].formula, specification.is_robust
        self.strata = None if specification.strata is None else list(specification.strata.columns)

    def __sklearn_clone__(self) -> Self:
        clone = copy.copy(self)
        for name in (*_FIT_ATTRIBUTES, *ROLES, *DATA_ATTRIBUTES):
            clone.__dict__.pop(name, None)
        return clone

    def _refitted(self, solution: Solution) -> Self:
        """A new fitter that holds another solution for the same data and formulas."""
        fitter, design, known = copy.copy(self), solution.problem.design, self._specification
        # A limit may know an ancillary parameter by another name, or not at all.
        by_columns = {tuple(each.names): each for each in known.formulas.values()}
        ancillary = {name: by_columns[columns] for name, columns in design.predictors if name in design.varied}
        formulas = {EFFECT.name: known.formulas[EFFECT.name], **ancillary}
        columns = {role: label for role, label in known.columns.items() if role != "frailty_col" or design.has_frailty}
        fitter._adopt(solution, replace(known, formulas=formulas, columns=columns))
        fitter.baseline = self._fitter_for(solution)
        return fitter

    def _under(self, problem: Problem, label: str) -> Self:
        """The same regression, restated with another baseline."""
        self._specification.design(problem.family, self._effect)
        problem = problem.centred()
        check_changes(problem)
        warn_of_remote_columns(problem)
        fitter = self._refitted(self._reported(solve(problem)))
        fitter._label = label
        return fitter

    def _subjects_in(self, df: Any) -> tuple[pd.Index, Subjects]:
        return self._specification.subjects(self._solution.problem, df)

    def _problem_of(self, df: pd.DataFrame) -> tuple[pd.Index, Problem]:
        """The fit's problem for other rows, and the label or the id of each of its own."""
        subjects, problem = self._subjects_in(df)[1], self._solution.problem
        roles, optional = self._specification.columns, ("weights_col", "cluster_col")
        columns = {role: label for role, label in roles.items() if role not in optional or label in df}
        rows = read_frame(df, self._censoring_type.value, columns, need_events=False)
        rows, matrix, labels = replace(rows, strata=subjects.strata), subjects.matrix, df.index
        if rows.subjects is not None:
            counted = np.flatnonzero(rows.weights)
            joining = Joining.of(rows.take(counted), matrix[counted])
            rows, kept = joining.join(rows.take(counted)), counted[joining.lasts]
            matrix, labels = matrix[kept], pd.Index(df[columns["id_col"]])[kept]
        problem = problem.resampled([rows], replace(problem.design, matrix=matrix))
        check_changes(problem)
        return labels, problem

    def _lifetimes(self, df: Any, conditional_after: Column) -> tuple[pd.Index, Lifetimes, Array]:
        """The subjects' labels, distributions and ages."""
        index, subjects = self._subjects_in(df)
        ages = as_times(0.0 if conditional_after is None else conditional_after).ravel()
        if isinstance(conditional_after, pd.Series | pd.DataFrame):
            warn_if_reordered("The rows", index, "conditional_after", conditional_after.index)
        if len(ages) not in (1, len(index)) or np.isinf(ages).any():
            raise ValueError(f"conditional_after needs one finite time, or one for each of the {len(index)} rows.")
        limit = self._solution.limit_of_tail
        lifetimes = subjects.at_limit(limit) if limit else subjects.at(self._solution.values)
        return index, lifetimes, np.broadcast_to(ages, len(index))

    @quietly
    def _curves(self, df: Any, times: Column, conditional_after: Column) -> list[pd.DataFrame]:
        """The cumulative hazard and the hazard."""
        subjects, lifetimes, ages = self._lifetimes(df, conditional_after)
        index = self.timeline if times is None else np.atleast_1d(as_times(times))
        return [pd.DataFrame(np.exp(logs), index, subjects) for logs in lifetimes.log_hazards(index[:, None], ages)]

    def _concordance(self, problem: Problem) -> float:
        rows, design = problem.rows, problem.design
        lifetimes = subjects_of(problem).at(self._solution.values)
        if not (design.varied or design.strata):
            predictor = lifetimes.table[len(problem.family.names)]
            return concordance(rows, predictor if self._effect is Effect.TIME else -predictor)
        # Curves may cross. As in lifelines the median ranks them, and where that is infinite the last survival does.
        medians = lifetimes.time_to_gain(np.log(2), np.zeros(len(rows.lower)))
        last_log_cumulative = lifetimes.log_hazards(np.array([rows.span[1]]))[0]
        keys = np.column_stack([medians, np.where(np.isinf(medians), -last_log_cumulative, 0.0)])
        return concordance(rows, np.unique(keys, axis=0, return_inverse=True)[1].ravel())

    @property
    def _index(self) -> pd.MultiIndex:
        return _index_of(self._solution.problem)

    @property
    @quietly
    def _ratios(self) -> pd.Series:
        start, names = self._solution.problem.coefficients.start, self._specification.formulas[EFFECT.name].names
        ratios = np.exp(self._solution.estimates[start : start + len(names)])
        return pd.Series(ratios, pd.Index(names, name="covariate"), name="exp(coef)")

    # The rest are lifelines' private hooks.

    @property
    def _compare_to_values(self) -> Array:
        return np.array([parameter.null for parameter in self._solution.problem.parameters], dtype=float)

    @property
    def _central_values(self) -> pd.DataFrame:
        """The subject with median or commonest covariates, in each stratum."""
        names, known = self._solution.problem.design.strata, self._specification
        typical = {name: value for each in known.formulas.values() for name, value in each.typical.items()}
        if known.strata is not None:
            typical |= zip(known.strata.columns, zip(*known.strata.levels, strict=True), strict=True)
        return pd.DataFrame(typical, index=[f"baseline, {name}" for name in names] or ["baseline"])

    @cached_property
    def _ll_null(self) -> float:
        return null_log_likelihood(self._solution.problem)


def _index_of(problem: Problem) -> pd.MultiIndex:
    pairs = [("baseline", name) for name in problem.names[: problem.coefficients.start]]
    for each in problem.design.predictors:
        # A baseline may have a parameter of its own called beta_.
        group = {EFFECT.name: "beta_", "beta_": "baseline beta_"}.get(each.parameter, each.parameter)
        pairs += [(group, column) for column in each.columns]
    pairs += [("frailty", FRAILTY.name)] * problem.design.has_frailty
    return pd.MultiIndex.from_tuples(pairs, names=["param", "covariate"])


class ProportionalHazardsFitter(RegressionFitter):
    r"""Covariates multiply the hazard of any baseline model.

    $$H(t \mid x) = H_0(t)\, e^{x \beta}$$

    Parameters
    ----------
    baseline : str, class or instance
        A registered name or a univariate fitter. An instance may hold ``fixed`` parameters.
    alpha : float
        One minus the level of the confidence intervals.
    penalizer : float or array-like
        lifelines' ridge penalty on the standardized coefficients: one number, or one for each.
        ``log_likelihood_`` leaves the penalty out.
    model_ancillary : bool
        As in lifelines, makes ``ancillary=True`` the default.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> fit = lg.ProportionalHazardsFitter("gompertz").fit(load_rossi(), "week", "arrest", formula="fin + age")
    """

    _effect = Effect.HAZARD

    @property
    def hazard_ratios_(self) -> pd.Series:
        """The factor on the hazard per unit of each covariate."""
        return self._ratios


class AcceleratedFailureTimeFitter(RegressionFitter):
    r"""Covariates stretch the time of any baseline model. A positive coefficient means a longer life.

    $$H(t \mid x) = H_0\left(t\, e^{-x \beta}\right)$$

    Parameters
    ----------
    baseline, alpha, penalizer, model_ancillary
        As for ``ProportionalHazardsFitter``.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> fit = lg.AcceleratedFailureTimeFitter("egd").fit(load_rossi(), "week", "arrest", formula="fin + age")
    """

    _effect = Effect.TIME

    @property
    def time_ratios_(self) -> pd.Series:
        """The factor on every quantile of life per unit of each covariate."""
        return self._ratios


REGRESSIONS: dict[Effect, type[RegressionFitter]] = {
    Effect.HAZARD: ProportionalHazardsFitter,
    Effect.TIME: AcceleratedFailureTimeFitter,
}
