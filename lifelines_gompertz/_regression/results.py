"""What a regression reports: estimates, summaries, scores and plots."""

from typing import Any

import numpy as np
import pandas as pd
from lifelines import utils
from lifelines.fitters import ParametricRegressionFitter

from .._fitter.printing import SummaryPrinter
from .._fitter.reporting import NeedsDataError
from .._input.observations import Observations, read_observations
from .._typing import Array
from .likelihood import CovariateSample
from .predictions import PredictingFitter

COLUMN_ROLES = ("duration_col", "lower_bound_col", "upper_bound_col", "event_col", "entry_col", "weights_col")


class RegressionResults(PredictingFitter):
    """Parameters are indexed ``("baseline", name)`` and ``("beta_", column)``."""

    #: The user's column for each of ``COLUMN_ROLES`` that was given.
    _columns: dict[str, Any]
    #: The rows and their linear predictors. A loaded fit has none.
    _data: tuple[Observations, Array] | None

    @property
    def _index(self) -> pd.MultiIndex:
        names = self._fitted.model.names
        groups = ["beta_" if name in self._covariates.names else "baseline" for name in names]
        return pd.MultiIndex.from_arrays([groups, names], names=["param", "covariate"])

    @property
    def params_(self) -> pd.Series:
        """The baseline's parameters where every covariate is zero, then the coefficients."""
        return pd.Series(self._fitted.values, self._index)

    @property
    def standard_errors_(self) -> pd.Series:
        """NaN for fixed parameters and those in the diagnosis."""
        return pd.Series(self._fitted.standard_errors, self._index, name="se")

    @property
    def variance_matrix_(self) -> pd.DataFrame:
        """The covariance of the estimates, which is the sandwich under ``robust``."""
        return pd.DataFrame(self._fitted.covariance, self._index, self._index)

    @property
    def confidence_intervals_(self) -> pd.DataFrame:
        """Wald intervals."""
        return self._compute_confidence_intervals()

    @property
    def summary(self) -> pd.DataFrame:
        """lifelines' table. ``exp(coef)`` is the hazard or time ratio, and is NaN for the baseline."""
        table = super().summary
        table.loc[self._index.get_level_values(0) == "baseline", table.columns.str.startswith("exp(")] = np.nan
        return table

    @property
    def _ratios(self) -> pd.Series:
        coefficients = self._fitted.values[len(self._regression.shape) :]
        with np.errstate(over="ignore"):
            return pd.Series(np.exp(coefficients), pd.Index(self._covariates.names, name="covariate"), name="exp(coef)")

    @property
    def _compare_to_values(self) -> Array:
        return np.array([parameter.null for parameter in self._fitted.model.parameters], dtype=float)

    @property
    def _central_values(self) -> pd.DataFrame:
        self._require_fit()
        return pd.DataFrame(self._covariates.typical, index=["baseline"])

    @property
    def _ll_null(self) -> float:
        return self._regression.null_log_likelihood

    @property
    def _ll_null_dof(self) -> int:
        return len(self._regression.shape)

    @property
    def concordance_index_(self) -> float:
        """The concordance on the data of the fit."""
        self._require_fit()
        if self._data is None:
            raise NeedsDataError.of("The concordance")
        return self._concordance(*self._data)

    def _concordance(self, rows: Observations, eta: Array) -> float:
        if rows.censoring != "right":
            raise ValueError(f"The concordance is not defined under {rows.censoring} censoring.")
        return utils.concordance_index(rows.lower, eta if self._regression.link.accelerates else -eta, rows.exact)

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
        eta = self._subjects(df)[1]
        columns = {role: name for role, name in self._columns.items() if role != "weights_col" or name in df}
        rows = read_frame(df, self._censoring_type.value, columns, need_events=False)
        if scoring_method == "concordance_index":
            return self._concordance(rows, eta)
        counted, regression = rows.weights > 0, self._regression
        sample = CovariateSample(rows.take(counted), eta[counted, None], regression.link, np.zeros(1))
        with np.errstate(all="ignore"):
            params = list(np.append(regression.shape, 1.0)[:, None, None, None])
            return sample.log_likelihood(regression.baseline, params, np.zeros(1)).item() / rows.weights.sum()

    def compute_residuals(self, training_dataframe: pd.DataFrame, kind: str) -> pd.DataFrame:
        """Not available, as in lifelines' other parametric regressions."""
        raise NotImplementedError("Residuals are not available. Use predict_cumulative_hazard for Cox-Snell ones.")

    def print_summary(
        self, decimals: int = 2, style: str | None = None, columns: list[str] | None = None, **kwargs: Any
    ) -> None:
        """Print the estimates, the criteria, the test against no covariates, and the diagnosis.

        Parameters
        ----------
        decimals : int
        style : {"ascii", "html", "latex"}, optional
        columns : list of str, optional
            The columns of ``summary`` to show.
        **kwargs
            Extra lines for the header.
        """
        headers: list[tuple[str, Any]] = [("baseline", self._fitted.model.name)]
        headers += [(role.replace("_", " "), repr(name)) for role, name in self._columns.items()]
        headers += [
            (name, value)
            for name, value in [("penalizer", self.penalizer), ("robust variance", self.robust)]
            if np.any(value)
        ]
        footers = self._criteria_footers(decimals)
        if self._covariates.names:
            test = self.log_likelihood_ratio_test()
            words = f"{test.test_statistic:.{decimals}f} on {test.degrees_freedom} df, p = {test.p_value:.2g}"
            footers.append(("log-likelihood ratio test", words))
        headers += [*self._count_headers(decimals), *kwargs.items()]
        SummaryPrinter(self, headers, footers, decimals, columns).print(style=style)

    def plot(self, columns: Any = None, parameter: str | None = None, ax: Any = None, **errorbar_kwargs: Any) -> Any:
        """Plot the coefficients with their intervals. ``parameter="baseline"`` plots the baseline's instead."""
        if ax is not None:
            from matplotlib.pyplot import sca

            sca(ax)  # lifelines labels the current axes.
        names = None if columns is None else np.atleast_1d(columns).tolist()
        return ParametricRegressionFitter.plot(self, names, parameter or "beta_", ax, **errorbar_kwargs)

    def plot_partial_effects_on_outcome(
        self,
        covariates: Any,
        values: Any,
        plot_baseline: bool = True,
        ax: Any = None,
        times: Any = None,
        y: str = "survival_function",
        **kwargs: Any,
    ) -> Any:
        """Plot a curve for each value of some covariates, with the others at their median or commonest value."""
        # As objects, numbers stay numbers beside the names of categories.
        ax = super().plot_partial_effects_on_outcome(
            covariates, np.array(values, dtype=object), plot_baseline, ax, times, y, **kwargs
        )
        ax.set(xlabel="Time", ylabel=y.replace("_", " ").capitalize())
        return ax


def read_frame(df: pd.DataFrame, censoring: str, columns: dict[str, Any], need_events: bool = True) -> Observations:
    if not isinstance(df, pd.DataFrame):
        raise TypeError(f"Pass a DataFrame and the names of its columns, not a {type(df).__name__}.")
    for role, name in columns.items():
        if np.ndim(name) or name not in df:
            raise ValueError(f"{role} must name one of the columns {list(df)}, not {name!r}.")
    duration, lower, upper, *others = (df[columns[role]] if role in columns else None for role in COLUMN_ROLES)
    arguments = ("durations", "lower_bound", "upper_bound", "event_observed", "entry", "weights")
    names = {each: f"The column {columns.get(role)!r}" for each, role in zip(arguments, COLUMN_ROLES, strict=True)}
    events, entry, weights = others
    times = (lower, upper) if censoring == "interval" else (duration,)
    return read_observations(censoring, times, events, entry, weights, names, need_events)
