"""The ways to fit a regression, with lifelines' signatures."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from lifelines.utils import CensoringType

from .._estimation.checks import check_failures_at_zero
from .._fitter.adapters import model_of, resolve
from .._fitter.foreign import without_data
from .._fitter.options import read_initial_point, read_options, read_timeline, spanning
from .._fitter.storage import common_fields, write_document
from .._input.covariates import Covariates
from .._typing import Array, Column
from .checks import check_estimable
from .estimation import Regression, regress, with_coefficients
from .link import Link
from .results import COLUMN_ROLES, RegressionResults, read_frame


class RegressionFitter(RegressionResults):
    """A baseline model and a link."""

    _link: ClassVar[Link]
    _KNOWN_MODEL = True
    _fitted_parameter_names = ["baseline", "beta_"]

    def __init__(self, baseline: Any = "gompertz", *, alpha: float = 0.05, penalizer: Column = 0.0) -> None:
        super().__init__(alpha=alpha, penalizer=penalizer)
        self.baseline = baseline
        model_of(resolve(baseline))

    def fit(
        self,
        df: pd.DataFrame,
        duration_col: Any,
        event_col: Any = None,
        *,
        formula: str | None = None,
        entry_col: Any = None,
        weights_col: Any = None,
        robust: bool = False,
        timeline: Column = None,
        show_progress: bool = False,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Fit complete or right-censored lifetimes.

        Parameters
        ----------
        df : DataFrame
        duration_col, event_col, entry_col, weights_col : column names
            Only the durations are needed.
        formula : str, optional
            Such as ``"age + C(stage)"``. By default every other column is a covariate. There is no
            intercept: the baseline describes a subject whose covariates are all zero.
        robust : bool
            Use the sandwich estimate of the covariance. Whole weights count units, and others are
            taken as sampling weights.
        timeline : array-like, optional
            The default times of predictions.
        show_progress, initial_point, fit_options : optional
            As for a univariate model. An initial point lists the baseline's parameters first.

        Returns
        -------
        self
        """
        columns = {
            "duration_col": duration_col,
            "event_col": event_col,
            "entry_col": entry_col,
            "weights_col": weights_col,
        }
        return self._fit_frame(
            df, "right", columns, formula, robust, timeline, show_progress, initial_point, fit_options
        )

    def fit_right_censoring(self, *args: Any, **kwargs: Any) -> Self:
        """The same as ``fit``."""
        return self.fit(*args, **kwargs)

    def fit_left_censoring(self, df: pd.DataFrame, duration_col: Any, event_col: Any = None, **options: Any) -> Self:
        """Fit lifetimes of which the censored ones ended before their duration. It takes the options of ``fit``."""
        columns = {"duration_col": duration_col, "event_col": event_col}
        return self._fit_frame(df, "left", columns | _pop_columns(options), **options)

    def fit_interval_censoring(
        self, df: pd.DataFrame, lower_bound_col: Any, upper_bound_col: Any, event_col: Any = None, **options: Any
    ) -> Self:
        """Fit lifetimes between two bounds, which may be 0 and infinity. It takes the options of ``fit``."""
        columns = {"lower_bound_col": lower_bound_col, "upper_bound_col": upper_bound_col, "event_col": event_col}
        return self._fit_frame(df, "interval", columns | _pop_columns(options), **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, without its data, to a JSON file that ``lifelines_gompertz.load`` reads.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        self._require_fit()
        regression, covariates = self._regression, self._covariates
        if covariates.recipe is None:
            raise ValueError(
                f"The formula {covariates.formula!r} needs general code or categories that are neither text nor "
                "numbers, and a saved fit holds neither. Compute such terms as columns, and fit again."
            )
        details = {
            "link": "accelerated_failure_time" if self._link.accelerates else "proportional_hazards",
            "formula": covariates.formula,
            "typical": covariates.typical,
            "design": covariates.recipe,
            "origin": regression.origin,
            "null_log_likelihood": regression.null_log_likelihood,
            "columns": self._columns,
            "penalizer": np.asarray(self.penalizer, dtype=float),
            "robust": self.robust,
        }
        write_document(path, {**common_fields(self, self._baseline_type, regression.fit), "regression": details})

    def _fit_frame(
        self,
        df: pd.DataFrame,
        censoring: str,
        columns: dict[str, Any],
        formula: str | None = None,
        robust: bool = False,
        timeline: Column = None,
        show_progress: bool = False,
        initial_point: Column = None,
        fit_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Whatever can fail comes before the first change to the fitter."""
        columns = {role: name for role, name in columns.items() if name is not None}
        rows, times, fitter = read_frame(df, censoring, columns), read_timeline(timeline), resolve(self.baseline)
        baseline, fixed = model_of(without_data(fitter))
        check_failures_at_zero(baseline, fixed, rows)
        counted = rows.weights > 0
        # A formula may use the entry time or the weight, but never the outcome.
        reserved = [name for role, name in columns.items() if formula is None or role not in COLUMN_ROLES[-2:]]
        frame, seen = df.drop(columns=reserved)[counted], rows.take(counted)
        covariates, matrix = Covariates.learn(frame, formula)
        penalizer = _read_penalizer(self.penalizer, covariates.names)
        check_estimable(covariates, frame, matrix, seen, penalizer == 0)
        start = read_initial_point(initial_point, with_coefficients(baseline, covariates.names), fixed)
        regression = regress(
            self._link,
            baseline,
            fixed,
            seen,
            matrix,
            covariates.names,
            penalizer,
            robust,
            None if start is None else start[0],
            read_options(fit_options),
        )
        self._adopt(regression, type(fitter), covariates, columns, robust)
        self._censoring_type, self._counts = CensoringType(censoring), rows.counts
        self._data, self.timeline = (seen, regression.predictor(matrix)), spanning(rows) if times is None else times
        series = {"event_observed": rows.exact, "entry": rows.entry, "weights": rows.weights}
        series |= (
            {"lower_bound": rows.lower, "upper_bound": rows.upper}
            if censoring == "interval"
            else {"durations": rows.durations}
        )
        self.__dict__.update({name: pd.Series(values, df.index) for name, values in series.items()})
        self._report(show_progress)
        return self

    def _adopt(
        self, regression: Regression, baseline_type: type, covariates: Covariates, columns: dict[str, Any], robust: bool
    ) -> None:
        for name in ("_baseline_distribution", "durations", "lower_bound", "upper_bound"):
            self.__dict__.pop(name, None)
        self.__dict__.update({role: columns.get(role) for role in COLUMN_ROLES})
        self._regression, self._baseline_type, self._covariates = regression, baseline_type, covariates
        self._solution, self._columns, self.robust, self._data = regression.at_zero, columns, bool(robust), None
        self.log_likelihood_, self.formula = regression.fit.log_likelihood, covariates.formula


def _pop_columns(options: dict[str, Any]) -> dict[str, Any]:
    return {role: options.pop(role, None) for role in ("entry_col", "weights_col")}


def _read_penalizer(penalizer: Column, names: list[str]) -> Array:
    values = np.asarray(penalizer, dtype=float)
    if values.shape not in ((), (len(names),)) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"penalizer must be a number of zero or more, or one for each of {names}.")
    return np.broadcast_to(values, len(names))
