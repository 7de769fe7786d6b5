"""lifelines' summary, with the diagnosis in every style and no estimate rounded to nothing."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from lifelines import utils
from lifelines.utils.printer import Printer

from .._estimation.diagnosis import Diagnosis

_IN_PARAMETER_UNITS = ("coef", "se(coef)")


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
        return table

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
        words = str(self.diagnosis).replace("_", r"\_").replace("->", r"$\to$")
        return f"{super().to_latex()}\nDiagnosis, {words}\n"
