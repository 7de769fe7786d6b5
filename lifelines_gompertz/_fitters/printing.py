"""lifelines' summary, with the diagnosis in every style and no estimate rounded to nothing."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from lifelines import utils
from lifelines.utils.printer import Printer
from scipy.special import ndtri

from .._results.diagnosis import Diagnosis

_IN_PARAMETER_UNITS = ("coef", "se(coef)")
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
)


class _Readable:
    """Stands in for a fitter, with very small and very large figures in scientific notation."""

    def __init__(self, fitter: Any, decimals: int) -> None:
        self.fitter, self.decimals = fitter, decimals
        self.alpha, self._class_name = fitter.alpha, fitter._class_name

    def __repr__(self) -> str:
        return repr(self.fitter)

    @property
    def summary(self) -> pd.DataFrame:
        table = self.fitter.summary
        for column in table.columns:
            if column.startswith(_IN_PARAMETER_UNITS):
                table[column] = table[column].map(self._format)
        solution, columns = self.fitter._solution, table.columns.get_indexer_for(table.filter(regex="^coef").columns)
        for row in np.flatnonzero(solution.is_beyond_floats & (solution.reported_links == solution.links)):
            half_width = ndtri(1 - self.alpha / 2) * solution.link_errors[row]
            table.iloc[row, columns] = [
                self._from_log(solution.links[row] + side * half_width if side else solution.links[row])
                for side in (0, -1, 1)
            ]
            table.iloc[row, table.columns.get_loc("se(coef)")] = self._from_log(
                solution.links[row] + np.log(solution.link_errors[row])
            )
        return table

    def _from_log(self, log: float) -> str:
        exponent, rest = divmod(log / np.log(10), 1)
        return "nan" if np.isnan(log) else f"{10**rest:.{self.decimals}f}e{exponent:+.0f}"

    def _format(self, value: float) -> str:
        plain = value == 0 or not np.isfinite(value) or 10.0 ** (1 - max(self.decimals, 1)) <= abs(value) < 1e7
        return f"{value:.{self.decimals}{'f' if plain else 'e'}}"


class SummaryPrinter(Printer):
    def __init__(
        self,
        fitter: Any,
        headers: list[tuple[str, Any]],
        footers: list[tuple[str, Any]],
        decimals: int,
        columns: list[str] | None,
    ) -> None:
        self.diagnosis: Diagnosis = fitter.diagnosis_
        headers = [*headers, ("diagnosis", self.diagnosis.status)]
        super().__init__(
            _Readable(fitter, decimals), headers, footers, utils.string_rjustify(25), {}, decimals, columns
        )

    def to_ascii(self) -> str:
        return f"{super().to_ascii()}\n{textwrap.fill(self.diagnosis.message, 88)}"

    def to_html(self) -> str:
        return f"{super().to_html()}<p>{html.escape(self.diagnosis.message)}</p>"

    def to_latex(self) -> str:
        table = self.model.summary
        table = table if self.columns is None else table[table.columns.intersection(self.columns)]
        table = table.rename(index=_as_latex, columns=_as_latex).rename_axis(index=[None] * table.index.nlevels)
        return f"{table.style.format(precision=self.decimals).to_latex()}\nDiagnosis, {_as_latex(self.diagnosis)}\n"


def _as_latex(text: object) -> str:
    return str(text).translate(_LATEX).replace(r"-\textgreater{}", r"$\to$")
