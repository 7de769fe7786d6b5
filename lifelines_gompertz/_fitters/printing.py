"""lifelines' summary in every style, with the diagnosis, any limiting model, and no figure that means nothing."""

import html
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines import utils
from lifelines.utils.printer import Printer
from scipy.special import ndtri

from .._results.diagnosis import Diagnosis, LimitEstimates
from .._results.simpler_models import UNDETERMINED, in_place_of_estimates

_IN_PARAMETER_UNITS = ("coef", "se(coef)")
# In plain text, a table with more columns than this has its tests below its estimates.
_MOST_COLUMNS, _TESTS = 7, ["cmp to", "z", "p", "-log2(p)"]
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
)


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
        super().__init__(fitter, headers, footers, utils.string_rjustify(25), {}, decimals, columns)
        limits: LimitEstimates = fitter._limit_estimates()
        table = _readable(fitter, limits, decimals)
        self.table = _without_blanks(table) if columns is None else table[table.columns.intersection(columns)]
        self.limits = {}
        for title, rows in limits.items():
            cells = [[_cell(each, partial(_figure, decimals)) for each in row] for row in rows.values()]
            self.limits[title] = _without_blanks(pd.DataFrame(cells, list(rows), _IN_PARAMETER_UNITS))

    def to_ascii(self) -> str:
        is_below = self.table.columns.isin(_TESTS) & (len(self.columns or self.model.summary.columns) > _MOST_COLUMNS)
        blocks = self.table.loc[:, ~is_below], self.table.loc[:, is_below]
        lines = [repr(self.model), *(f"{self.justify(name)} = {value}" for name, value in self.headers), "", "---"]
        lines.append("\n\n".join(_ascii_table(each) for each in map(_without_blanks, blocks) if each.size))
        lines += [f"\n{title}\n{_ascii_table(table)}" for title, table in self.limits.items()]
        lines += ["---", *(f"{name} = {value}" for name, value in self.footers), ""]
        return "\n".join([*lines, textwrap.fill(self.diagnosis.message, 88)])

    def to_html(self) -> str:
        parts = [_html_pairs([("model", f"lifelines.{self.model._class_name}"), *self.headers])]
        parts.append(self.table.to_html(col_space=12, index_names=False))
        parts += [f"<p>{html.escape(title)}</p>{table.to_html(col_space=12)}" for title, table in self.limits.items()]
        if self.footers:
            parts.append(f"<br>{_html_pairs(self.footers)}")
        return f"{''.join(parts)}<p>{html.escape(self.diagnosis.message)}</p>"

    def to_latex(self) -> str:
        limits = [f"{_as_latex(title)}\n\n{_latex_table(table)}" for title, table in self.limits.items()]
        return "\n".join([_latex_table(self.table), *limits, f"Diagnosis, {_as_latex(self.diagnosis)}\n"])


def _readable(fitter: Any, limits: LimitEstimates, decimals: int) -> pd.DataFrame:
    """The summary as text. A parameter whose value means nothing has words instead, and a missing figure is blank."""
    summary, solution = fitter.summary, fitter._solution
    table = summary.apply(lambda column: column.map(partial(_cell, style=_style(column.name, decimals))))
    for row in np.flatnonzero(solution.is_beyond_floats & (solution.reported_links == solution.links)):
        link, error = solution.links[row], solution.link_errors[row]
        half_width = ndtri(1 - fitter.alpha / 2) * error
        logs = [link, link + np.log(error), link - half_width, link + half_width]
        cells = [_cell(each, partial(_from_log, decimals)) for each in logs]
        table.iloc[row, table.columns.str.startswith(_IN_PARAMETER_UNITS)] = cells
    # A coefficient that the limit estimates is the same number here.
    estimated = {name for rows in limits.values() for name in rows if not isinstance(rows[name][0], str)}
    for name, words in in_place_of_estimates(solution).items():
        if not (words == UNDETERMINED and name in estimated and name in solution.problem.design.names):
            table.iloc[solution.problem.names.index(name)] = np.where(table.columns == "coef", words, "")
    return table


def _style(column: str, decimals: int) -> Callable[[float], str]:
    if column.startswith(_IN_PARAMETER_UNITS):
        return partial(_figure, decimals)
    if column.startswith("exp("):
        return utils.format_exp_floats(decimals)
    return utils.format_p_value(decimals) if column == "p" else utils.format_floats(decimals)


def _cell(value: float | str | None, style: Callable[[float], str]) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or np.isnan(value) else style(value)


def _figure(decimals: int, value: float) -> str:
    """Very small and very large figures are in scientific notation."""
    plain = value == 0 or not np.isfinite(value) or 10.0 ** (1 - max(decimals, 1)) <= abs(value) < 1e7
    return f"{value:.{decimals}{'f' if plain else 'e'}}"


def _from_log(decimals: int, log: float) -> str:
    exponent, rest = divmod(log / np.log(10), 1)
    return f"{10**rest:.{decimals}f}e{exponent:+.0f}"


def _without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[(table != "").any(axis=1), (table != "").any()]


def _ascii_table(table: pd.DataFrame) -> str:
    return table.rename(columns=utils.leading_space).to_string()


def _html_pairs(pairs: list[tuple[str, Any]]) -> str:
    return pd.DataFrame.from_records(pairs).set_index(0).to_html(header=False, notebook=True, index_names=False)


def _latex_table(table: pd.DataFrame) -> str:
    levels = table.index.nlevels
    table = table.rename(index=_as_latex, columns=_as_latex).rename_axis(index=[None] * levels)
    return table.style.format(_as_latex).to_latex(column_format="l" * levels + "r" * len(table.columns))


def _as_latex(text: object) -> str:
    return str(text).translate(_LATEX).replace(r"-\textgreater{}", r"$\to$").replace(r"$\to$ inf", r"$\to\infty$")
