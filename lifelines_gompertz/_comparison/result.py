"""The result of a comparison."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._distribution.arguments import as_floats
from .._fitters.access import population_view
from .._fitters.reporting import NoResultError
from .._typing import Column
from .ranking import CRITERIA

_SHORT_EFFECTS = {"proportional_hazards": "PH", "accelerated_failure_time": "AFT"}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of ``compare``.

    Attributes
    ----------
    table : DataFrame
        One row per model, best first: the free parameters ``k``, the negative log-likelihood
        ``nll``, the criteria, the Akaike ``weight``, the statistics of ``goodness_of_fit``, and the
        diagnosis. A model that could not be fitted has status "failed", and the reason in ``message``.
        A row at a boundary that is the same model as a better row names it in ``same_as``, and has no weight.
        Regressions add the kind of ``effect``. A horizon adds ``rmst``, ``rmst_lower`` and ``rmst_upper``.
        A life table adds ``deviance`` and ``dispersion``. A published column has no criteria or weights, and is
        ranked by its ``divergence``.
    fits : dict
        The fitted models by name, in the same order.
    criterion : str
        What the order and the weights follow.
    """

    table: pd.DataFrame
    fits: dict[str, Any]
    criterion: str
    _is_coarse: bool = False
    #: The usable, distinct models, best first.
    _order: tuple[str, ...] = ()
    _horizon: float | None = None
    #: What the figures mean, where that is not plain.
    _horizon_notes: tuple[str, ...] = ()
    _weight_notes: tuple[str, ...] = ()

    @property
    def best(self) -> Any:
        """The usable fit with the lowest criterion."""
        return next(iter(self._distinct.values()))

    @property
    def _distinct(self) -> dict[str, Any]:
        if not self._order:
            raise NoResultError(
                f"No model has a usable fit and a finite {self.criterion}. The table gives the reasons."
            )
        return {name: self.fits[name] for name in self._order}

    def survival_function_at_times(self, times: Column, given: pd.DataFrame | None = None) -> pd.Series:
        """The survival function, averaged over the models by their weights.

        Parameters
        ----------
        times : float or array-like
        given : DataFrame, optional
            For regressions, the subjects whose survival is averaged. By default, the rows of the fit.

        Returns
        -------
        Series
        """
        index, weights = np.atleast_1d(as_floats(times)), self.table["weight"][list(self._distinct)]
        if weights.isna().any():
            raise ValueError("A published column has no sample size, so its models have no weights to average by.")
        if given is not None and not hasattr(self.best, "given"):
            raise ValueError("given is for a comparison of regressions. These models have no covariates.")
        models = (each if given is None else each.given(given) for each in self._distinct.values())
        curves = [population_view(each).distribution.sf(index) for each in models]
        return pd.Series(np.average(curves, axis=0, weights=weights), index=index, name="model_average")

    def __repr__(self) -> str:
        hidden = {*CRITERIA, "CvM", "AD*", "CvM*", "message"} - {self.criterion}
        table = self.table.drop(columns=list(hidden))
        return "\n".join([self._shown(table).to_string(), *self._footnotes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes)
        return self._shown(self.table.drop(columns="message")).to_html() + notes

    @staticmethod
    def _shown(table: pd.DataFrame) -> pd.DataFrame:
        def text(column: pd.Series) -> pd.Series:
            pattern = (
                "{:.0f}"
                if column.name == "k"
                else "{:.2f}"
                if column.name in ("nll", "deviance", *CRITERIA)
                else "{:.3f}"
            )
            pattern = "{:.4g}" if str(column.name).startswith(("rmst", "divergence")) else pattern
            return column.map(lambda x: "" if pd.isna(x) else x if isinstance(x, str) else pattern.format(x))

        return table.dropna(axis=1, how="all").apply(text).replace({"effect": _SHORT_EFFECTS})

    @property
    def _footnotes(self) -> list[str]:
        failed = self.table.loc[self.table["status"] == "failed", "message"]
        notes = [
            f"{', '.join(map(str, names))} failed: {reason}" for reason, names in failed.groupby(failed).groups.items()
        ]
        ties = "Many failures share one time, which favours models that peak there. Give rounded times as intervals."
        return [*notes, *[ties] * self._is_coarse, *self._horizon_notes, *self._weight_notes]
