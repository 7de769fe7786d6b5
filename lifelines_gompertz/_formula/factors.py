"""A factor is one variable of a formula as the fit read it: numbers, or a category with its levels."""

import ast
import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts
from formulaic.utils.cast import as_columns

from .._data.categories import MAX_LEVELS, Groups, check_levels, check_plain_levels, plain_levels
from .._data.frame_columns import CovariateColumns, refuse_missing
from .._typing import Array, Column
from .._warnings import warn
from .expressions import (
    Columns,
    Expression,
    category_call,
    column_in,
    columns_read,
    explained,
    parse,
    run,
    without_coding,
)
from .interpreter import is_supported

#: An aggregate may be any code, so counted rows are really repeated. This many take 80 MB a column.
_MAX_REPEATED_ROWS = 10_000_000
#: Far above the rounding by which a row alone may differ from the same row among others.
_ROUNDING = 1e-9
#: These must follow the frame, as in ``np.ones(len(x))``.
_ROW_COUNT = re.compile(r"len\([^()]*(\([^()]*\))?\)|\S*\.(size|shape\[0\])")


@dataclass(frozen=True)
class Factor:
    expression: Expression
    #: None for numbers.
    levels: list[Hashable] | None

    def values(self, frame: CovariateColumns) -> list[Array]:
        """Columns of numbers, or one of positions among the levels."""
        text, tree = self.expression.text, self.expression.tree
        if (column := column_in(tree)) is not None:
            if self.levels is None:
                return [frame.numbers(column)]
            return [frame.groups(column).positions_among(self.levels, column, frame.index)]
        columns = {name: frame.as_fitted(name) for name in columns_read(tree)}
        with explained(text, frame.names):
            values = self.expression.values(columns)
            if self.levels is None:
                numbers = [np.asarray(each, float) for each in _fields(values).values()]
                return [np.broadcast_to(each, len(frame.index)) for each in numbers]
        return [_groups(values, text, frame).positions_among(self.levels, text, frame.index)]

    def to_document(self) -> dict[str, Any]:
        self._check_plain()
        return {"expression": self.expression.text, "states": self.expression.states, "levels": self.levels}

    @classmethod
    def from_document(cls, entry: dict[str, Any], names: Collection[str]) -> Self:
        text = entry["expression"]
        words = re.findall(r"\w+", text)  # Any that is not a function is a column.
        tree = without_coding(parse(text, {*names, *words}))
        factor = cls(Expression(text, tree, list(entry["states"])), entry["levels"])
        factor._check_plain()
        return factor

    def _check_plain(self) -> None:
        """Refuse what a file may not hold."""
        if not is_supported(self.expression.tree):
            raise ValueError(f"{self.expression.text[:80]!r} is not a column, arithmetic or a supported function.")
        if self.levels is not None:
            check_plain_levels(self.levels)
            if len(self.levels) > MAX_LEVELS:
                raise ValueError(f"A category has more than the limit of {MAX_LEVELS:,} levels.")


class Coding(NamedTuple):
    """What ``C()`` takes after the data."""

    contrasts: Column = None
    levels: Iterable[Hashable] | None = None
    spans_intercept: bool = True


class CodedFactor(NamedTuple):
    """A factor, with what is needed to name and code its columns of the design."""

    name: str
    factor: Factor
    #: Its levels, or the names of its columns of numbers. A single column has None.
    fields: list[Hashable]
    #: Whether its columns add up to a constant, so that one must go beside an intercept.
    spans_intercept: bool
    contrasts: Column = None

    @property
    def cells(self) -> int:
        """What it multiplies the size of a term by. Even one level makes two blocks: with it, and without."""
        return max(len(self.fields), 1 + self.spans_intercept)

    def columns(self, reduced: bool) -> Sequence[tuple[str, int | Array]]:
        """The name of each column, with its position among the numbers or its value at each level."""
        name, fields = self.name, self.fields
        if self.factor.levels is None:
            columns = [(name if field is None else f"{name}[{field}]", j) for j, field in enumerate(fields)]
            return columns[1:] if reduced else columns
        if reduced and len(fields) == 1:
            return []
        with explained(name, []):
            contrasts = _as_contrasts(self.contrasts)
            pattern = contrasts.get_factor_format(fields, reduced)
            table = contrasts.get_coding_matrix(fields, reduced)
        names = [pattern.format(name=name, field=field) for field in contrasts.get_coding_column_names(fields, reduced)]
        return list(zip(names, np.array(table, dtype=float).T, strict=True))


def _as_contrasts(given: Column) -> Contrasts:
    """``C()`` takes contrasts, their class, or a table. By default each level is compared with the first."""
    if given is None:
        return TreatmentContrasts()
    contrasts = given() if isinstance(given, type) else given
    return contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)


def learn_factor(
    name: str, text: str, frame: CovariateColumns, counts: Array | None, subjects: Array | None
) -> CodedFactor:
    """Read an expression against the data of the fit. ``frame`` takes note of the columns that it reads."""
    tree = parse(text, frame.names)
    if subjects is not None:
        # Each value that a subject takes counts once, however many rows it lasts.
        codes = [frame.groups(column).codes for column in columns_read(tree)]
        is_new = ~pd.MultiIndex.from_arrays([subjects, *codes]).duplicated()
        counts = is_new * (1.0 if counts is None else counts)
    for column in columns_read(tree):
        frame.learn_typical(column, counts)
    expression, coding = _read_expression(text, tree, frame, counts)

    if (label := column_in(expression.tree)) is None:
        values = _learn_values(name, expression, frame, counts)
        is_text = hasattr(values, "dtype") and values.dtype.kind in "OU"
        groups = _groups(values, name, frame) if coding or is_text else None
    elif frame.holds_numbers(label) and not coding:
        return CodedFactor(name, Factor(expression, None), [None], False)
    else:
        groups = frame.groups(label)
        if not coding:
            _warn_of_text(label, frame)

    if groups is None:
        spans_intercept = hasattr(values, "__formulaic_metadata__") and values.__formulaic_metadata__.spans_intercept
        return CodedFactor(name, Factor(expression, None), list(_fields(values)), spans_intercept)
    contrasts, given, spans_intercept = coding or Coding()
    levels = groups.levels if given is None else plain_levels(given)
    check_levels(len(levels), name)
    return CodedFactor(name, Factor(expression, levels), levels, spans_intercept, contrasts)


def _read_expression(
    text: str, tree: ast.expr, frame: CovariateColumns, counts: Array | None
) -> tuple[Expression, Coding | None]:
    """The expression with its aggregates frozen, and apart from it the coding that ``C()`` gives."""
    if column_in(tree) is not None:
        return Expression(text, tree), None
    freezer = _AggregateFreezer(frame, counts)
    tree = cast(ast.expr, freezer.visit(tree))
    coding = None
    if call := category_call(tree):
        options = ast.Call(call.func, call.args[1:], call.keywords)
        with explained(text, frame.names):
            columns = frame.learn_types(columns_read(options))
            coding = run(options, columns, {"C": Coding, "hashed": _hashed})
    frozen_text = ast.unparse(tree) if freezer.has_frozen else text
    return Expression(frozen_text, without_coding(tree)), coding


def _learn_values(name: str, expression: Expression, frame: CovariateColumns, counts: Array | None) -> Column:
    """The expression's values at the fit, from which its transforms learn their states."""
    columns = frame.learn_types(columns_read(expression.tree))
    is_general_code = not is_supported(expression.tree)
    if not is_general_code:  # General code may well convert the text itself.
        for column in columns:
            _warn_of_text(column, frame)
    with explained(name, frame.names):
        values = expression.learn(columns, counts)
        is_dependent = is_general_code and _depends_on_other_rows(expression, columns, values)
    if is_dependent:
        warn(
            f"{name!r} depends on the other rows of the frame, so a subject's prediction will depend on who else is "
            "predicted. Compute it as a column, and fit again."
        )
    return values


def _hashed(levels: int, contrasts: Column = None, spans_intercept: bool = False) -> Coding:
    check_levels(levels, "hashed")
    return Coding(contrasts, range(levels), spans_intercept)


def _warn_of_text(name: str, frame: CovariateColumns) -> None:
    if frame.checked(name).dtype == object and frame.groups(name).look_like_numbers():
        column = f"df[{frame.find(name).name!r}]"
        warn(
            f"The column {name!r} holds numbers stored as text, which are read as categories. Convert it with "
            f"{column} = pd.to_numeric({column}), or put it in C() in the formula if it is a category."
        )


def _fields(values: Column) -> dict[Hashable, Column]:
    columns = as_columns(values)
    return dict(columns) if isinstance(columns, dict) else {None: columns}


def _groups(values: Column, name: str, frame: CovariateColumns) -> Groups:
    with explained(name, frame.names):
        values = getattr(values, "__wrapped__", values)
        column = pd.Series(getattr(values, "array", values), frame.index)
    refuse_missing(column, repr(name))
    return Groups.of(column)


class _AggregateFreezer(ast.NodeTransformer):
    """Puts constants for parts such as ``age.mean()``, so that one row is predicted as it is among all."""

    def __init__(self, frame: CovariateColumns, counts: Array | None) -> None:
        self.frame, self.counts, self.has_frozen = frame, counts, False

    def visit(self, node: ast.AST) -> ast.AST:
        if not isinstance(node, ast.expr) or is_supported(node):
            return self.generic_visit(node)
        if not columns_read(node) or _ROW_COUNT.fullmatch(text := ast.unparse(node)):
            return node
        columns = self.frame.learn_types(columns_read(node))
        if (literal := self._literal(node, columns)) is None:
            return self.generic_visit(node)
        if self.counts is not None:
            rows = _repeated_rows(self.counts, text)
            literal = self._literal(node, {name: column.take(rows) for name, column in columns.items()})
        self.has_frozen = True
        return node if literal is None else ast.parse(literal, mode="eval").body

    def _literal(self, node: ast.expr, columns: Columns) -> str | None:
        """The value as code, if it is a single one or a short list such as quantiles for knots."""
        with suppress(Exception):  # Any real fault is reported when the whole expression is computed.
            value = Expression("", node).learn(columns, None)
            is_quantiles = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".quantile")
            is_list = (isinstance(value, list | np.ndarray) or is_quantiles) and np.ndim(value) == 1
            is_short_list = is_list and len(value) != len(self.frame.index) and len(value) <= MAX_LEVELS
            if np.isscalar(value) or is_short_list:
                literal = repr(np.asarray(value).tolist())
                ast.literal_eval(literal)  # NaN and dates have no literal.
                return f"np.array({literal})" if is_list and not isinstance(value, list) else literal
        return None


def _repeated_rows(counts: Array, aggregate: str) -> Array:
    if (counts % 1).any() or counts.sum() > _MAX_REPEATED_ROWS:
        warn(f"With these weights, {aggregate} is only approximate. Write its value in the formula, or use center().")
        counts = np.ceil(counts * _MAX_REPEATED_ROWS / counts.sum())
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def _depends_on_other_rows(expression: Expression, columns: Columns, values: Column) -> bool:
    """Whether the first row, the last or an extreme one has another value when alone, as a rank or a lag has."""
    table = _as_table(values)
    order = pd.factorize(table[:, 0], sort=table.dtype != object)[0]
    for row in {0, len(table) - 1, int(order.argmin()), int(order.argmax())}:
        try:
            one_row = {name: column.iloc[[row]] for name, column in columns.items()}
            alone = _as_table(expression.values(one_row))
            same = alone == table[row] if table.dtype.kind != "f" else np.isclose(alone, table[row], _ROUNDING, 0, True)
        except Exception:  # The code needs more than one row.
            return True
        if not same.all():
            return True
    return False


def _as_table(values: Column) -> Array:
    values = getattr(values, "__wrapped__", values)
    return np.column_stack(list(values.values()) if isinstance(values, dict) else [np.asarray(values)])
