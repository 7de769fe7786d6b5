"""Fitting many models to one data set, and ranking them."""

import html
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._distribution.arguments import as_floats
from .._distribution.distribution import FamilyMember
from .._estimation.fit import information_criteria
from .._fitter.adapters import LIFELINES_MODELS, as_distribution, fitted_copy, named_fitter, resolve
from .._input.observations import Observations, read_observations, read_progressive, read_type_ii
from .._registry import available_fitters, registered_name
from .._typing import Column
from .distances import TESTS, distances, is_coarse
from .parallel import run

_CRITERIA = ["AIC", "AICc", "BIC", "HQIC"]
_COLUMNS = ["k", "nll", *_CRITERIA, "weight", *TESTS, "status", "limit", "message"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of ``compare``.

    Attributes
    ----------
    table : DataFrame
        One row per model, best first: the free parameters ``k``, the negative log-likelihood
        ``nll``, the criteria, the Akaike ``weight``, the statistics of ``goodness_of_fit``, and the
        diagnosis. A model that could not be fitted has status "failed", and the reason in ``message``.
    fits : dict
        The fitted models by name, in the same order.
    criterion : str
        What the order and the weights follow.
    """

    table: pd.DataFrame
    fits: dict[str, Any]
    criterion: str
    _is_coarse: bool = False

    @property
    def best(self) -> Any:
        """The usable fit with the lowest criterion."""
        return self.fits[self._weights.index[0]]

    @property
    def _weights(self) -> pd.Series:
        weights = self.table["weight"]
        if not (weights > 0).any():
            raise ValueError(f"No model has a usable fit and a finite {self.criterion}. The table gives the reasons.")
        return weights[weights > 0]

    def survival_function_at_times(self, times: Column) -> pd.Series:
        """The survival function, averaged over the models by their weights.

        Parameters
        ----------
        times : float or array-like

        Returns
        -------
        Series
        """
        index = np.atleast_1d(as_floats(times))
        curves = [as_distribution(self.fits[name]).sf(index) for name in self._weights.index]
        return pd.Series(np.average(curves, axis=0, weights=self._weights), index=index, name="model_average")

    def __repr__(self) -> str:
        table = self.table[["k", "nll", self.criterion, "weight", "KS", "AD", "status", "limit"]]
        return "\n".join([self._shown(table).to_string(), *self._footnotes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes)
        return self._shown(self.table.drop(columns="message")).to_html() + notes

    @staticmethod
    def _shown(table: pd.DataFrame) -> pd.DataFrame:
        def text(column: pd.Series) -> pd.Series:
            pattern = "{:.0f}" if column.name == "k" else "{:.2f}" if column.name in ("nll", *_CRITERIA) else "{:.3f}"
            return column.map(lambda x: "" if pd.isna(x) else x if isinstance(x, str) else pattern.format(x))

        return table.dropna(axis=1, how="all").apply(text)

    @property
    def _footnotes(self) -> list[str]:
        failed = self.table.loc[self.table["status"] == "failed", "message"]
        notes = [f"{', '.join(names)} failed: {reason}" for reason, names in failed.groupby(failed).groups.items()]
        ties = (
            "Many failures share one time, which favours models that peak there. If times are rounded, give intervals."
        )
        return notes + [ties] * self._is_coarse


def compare(
    durations: Column,
    event_observed: Column = None,
    models: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    entry: Column = None,
    weights: Column = None,
    censoring: str = "right",
    upper_bound: Column = None,
    n: int | None = None,
    removals: Column = None,
    criterion: str = "AIC",
    n_jobs: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit many models to the same data, and rank them. The table takes the place of their warnings.

    Parameters
    ----------
    durations, event_observed, entry, weights : array-like
        As in ``fit``.
    models : list or mapping, optional
        Names, classes or instances, which are copied. A mapping gives them names of your own. By
        default: every registered model, "exponential", "weibull", "log_normal" and "log_logistic".
    censoring : {"right", "left"}
        What an event flag of 0 means.
    upper_bound : array-like, optional
        For interval censoring. ``durations`` then holds the lower bounds.
    n : int, optional
        For a Type II test: the units on test. ``durations`` then holds the failures.
    removals : array-like, optional
        For a progressive Type II test: the survivors withdrawn at each failure in ``durations``.
    criterion : {"AIC", "AICc", "BIC", "HQIC"}
    n_jobs : int, optional
        joblib workers.
    progress : bool
        Show a progress bar if the work takes over two seconds.

    Returns
    -------
    Comparison
    """
    if criterion not in _CRITERIA:
        raise ValueError(f"criterion must be one of {', '.join(_CRITERIA)}, not {criterion!r}.")
    rows = _read(durations, event_observed, entry, weights, censoring, upper_bound, n, removals)
    candidates = _named(models)
    tasks = [partial(_try, name, model, rows) for name, model in candidates.items()]
    results = dict(zip(candidates, run(tasks, [1] * len(tasks), n_jobs, progress, "Comparing"), strict=True))

    table = pd.DataFrame([row for _, row in results.values()], pd.Index(results, name="model"), _COLUMNS)
    score = table[criterion].where(table["weight"] > 0, np.inf).astype(float)
    support = np.exp((score.min() - score) / 2).fillna(0.0)
    table["weight"] = support / max(support.sum(), 1.0)
    table = table.iloc[np.lexsort((table["status"] == "failed", score))]
    fits = {name: results[name][0] for name in table.index if results[name][0] is not None}
    return Comparison(table, fits, criterion, is_coarse(rows))


def _read(
    durations: Column,
    events: Column,
    entry: Column,
    weights: Column,
    censoring: str,
    upper_bound: Column,
    n: int | None,
    removals: Column,
) -> Observations:
    if n is not None or removals is not None:
        given = sum(each is not None for each in (events, entry, weights, upper_bound, n, removals))
        if given > 1 or censoring != "right":
            raise ValueError("A Type II test takes the failures and either n or removals, and no other data.")
        return read_progressive(durations, removals) if n is None else read_type_ii(durations, n)
    if upper_bound is not None:
        return read_observations("interval", (durations, upper_bound), events, entry, weights)
    if censoring not in ("right", "left"):
        raise ValueError(f"censoring must be 'right' or 'left', not {censoring!r}. For intervals, pass upper_bound.")
    return read_observations(censoring, (durations,), events, entry, weights)


def _named(models: Any) -> dict[str, Any]:
    if models is None:
        return LIFELINES_MODELS | available_fitters()
    if not isinstance(models, Mapping):
        names: dict[str, Any] = {}
        for model in [models] if isinstance(models, str) or not np.iterable(models) else models:
            name = stem = _name_of(model)
            while name in names:
                name = f"{stem} ({len(names) + 1})" if name == stem else f"{name}'"
            names[name] = model
        models = names
    if not models:
        raise ValueError("There are no models to compare. Leave models out for the default set.")
    return {name: named_fitter(model) if isinstance(model, str) else model for name, model in models.items()}


def _name_of(model: Any) -> str:
    if isinstance(model, str):
        return model
    label = getattr(model, "_label", None)
    if label and not label.endswith("_estimate"):
        return label
    kind = model if isinstance(model, type) else type(model)
    name = next((name for name, each in LIFELINES_MODELS.items() if each is kind), None)
    fixed = ", ".join(f"{key}={value:g}" for key, value in getattr(model, "fixed", {}).items())
    return (name or registered_name(kind) or kind.__name__) + (f"({fixed})" if fixed else "")


def _try(name: str, model: Any, rows: Observations) -> tuple[Any, dict[str, Any]]:
    """The fitted model and its row, in which the weight only says whether it is usable."""
    try:
        with warnings.catch_warnings(action="ignore"):
            fitter, fit = fitted_copy(resolve(model), rows, name)
            k, diagnosis = int(fit.is_free.sum()), fit.diagnosis
            row = {"k": k, "nll": -fit.log_likelihood, **information_criteria(fit.log_likelihood, k, rows.counts[0])}
            if rows.censoring == "right":
                row |= dict(zip(TESTS, distances(FamilyMember(fit.model, fit.values), rows), strict=True))
    except Exception as error:  # A plugin may raise anything.
        return None, {"weight": 0.0, "status": "failed", "message": f"{type(error).__name__}: {error}"}
    words = {"status": diagnosis.status, "limit": diagnosis.limit, "message": diagnosis.message}
    return fitter, {**row, "weight": float(fit.is_usable), **words}
