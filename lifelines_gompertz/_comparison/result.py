"""The result of a comparison."""

import html
from dataclasses import dataclass
from functools import partialmethod

import numpy as np
import pandas as pd

from .._distribution.arguments import as_floats
from .._fitters.access import Fit, lifelong_view, solution_of
from .._fitters.reporting import NoResultError
from .._typing import Column
from .ranking import CRITERIA

SHORT_EFFECTS = {"proportional_hazards": "PH", "accelerated_failure_time": "AFT"}
_COARSE_TIES = "Many failures share one time, which favours models that peak there. Give rounded times as intervals."
_FORMATS = {
    "k": ".0f",
    **dict.fromkeys(["nll", "deviance", *CRITERIA], ".2f"),
    **dict.fromkeys(["rmst", "rmst_lower", "rmst_upper", "divergence"], ".4g"),
}


class _Estimates(pd.DataFrame):
    """pandas' own LaTeX would not compile with a name such as ``a_``, and would print 1e-8 as zero."""

    to_latex = partialmethod(pd.DataFrame.to_latex, escape=True, na_rep="", float_format="%.4g", multirow=False)

    @property
    def _constructor(self) -> type["_Estimates"]:
        return _Estimates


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
    fits: dict[str, Fit]
    criterion: str
    _is_coarse: bool = False
    #: The usable, distinct models, best first.
    _order: tuple[str, ...] = ()
    _horizon: float | None = None
    #: What the figures mean, where that is not plain.
    _horizon_notes: tuple[str, ...] = ()
    _weight_notes: tuple[str, ...] = ()

    @property
    def best(self) -> Fit:
        """The usable fit with the lowest criterion."""
        return next(iter(self._distinct.values()))

    @property
    def estimates(self) -> pd.DataFrame:
        """Each model's estimates and standard errors, best model first.

        It is indexed by ``model`` and ``parameter``, and has the numbers ``estimate`` and ``se``. Where there is no
        standard error, ``note`` says why: "fixed", or the model's status. A model that failed has one empty row.
        Its ``to_latex`` escapes the names and prints four significant digits, unless told otherwise.
        """
        rows = []
        for model, status in self.table["status"].items():
            if model not in self.fits:
                rows.append((model, "", np.nan, np.nan, status))
                continue
            solution = solution_of(self.fits[model], "A comparison")
            errors = solution.standard_errors
            notes = np.where(np.isnan(errors) & (status != "interior"), status, "")
            notes = np.where(solution.problem.is_free, notes, "fixed")
            own = zip(solution.problem.names, solution.estimates, errors, notes.tolist(), strict=True)
            rows += [(model, *row) for row in own]
        table = _Estimates(rows, columns=["model", "parameter", "estimate", "se", "note"])
        return table.set_index(["model", "parameter"])

    @property
    def _distinct(self) -> dict[str, Fit]:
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
        if given is not None and not all(hasattr(each, "given") for each in self._distinct.values()):
            raise ValueError("given is for a comparison of regressions. Here there are models with no covariates.")
        models = (each if given is None else each.given(given) for each in self._distinct.values())
        curves = [lifelong_view(each).distribution.sf(index) for each in models]
        return pd.Series(np.average(curves, axis=0, weights=weights), index=index, name="model_average")

    def __repr__(self) -> str:
        hidden = {*CRITERIA, "CvM", "AD*", "CvM*", "message"} - {self.criterion}
        table = self.table.drop(columns=list(hidden))
        return "\n".join([_shown(table).to_string(), *self._footnotes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes)
        return _shown(self.table.drop(columns="message")).to_html() + notes

    @property
    def _footnotes(self) -> list[str]:
        reasons = self.table.loc[self.table["status"] == "failed", "message"]
        models_by_reason = reasons.groupby(reasons).groups
        failures = [f"{', '.join(map(str, names))} failed: {reason}" for reason, names in models_by_reason.items()]
        ties = [_COARSE_TIES] if self._is_coarse else []
        return [*failures, *ties, *self._horizon_notes, *self._weight_notes]


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, without its empty columns."""

    def text(column: pd.Series) -> pd.Series:
        pattern = _FORMATS.get(str(column.name), ".3f")
        return column.map(lambda x: "" if pd.isna(x) else x if isinstance(x, str) else format(x, pattern))

    return table.dropna(axis=1, how="all").apply(text).replace({"effect": SHORT_EFFECTS})
