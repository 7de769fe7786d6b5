"""One expression of a formula: a syntax tree in which every column is written ``Q('name')``, and its values."""

import ast
import itertools
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, ContrastsRegistry

from .._data.categories import shortened
from .._typing import Array, Column
from . import stateful
from .expansion import BACKTICKS_HINT, QUOTED
from .interpreter import Function, interpret, is_supported

Columns = Mapping[str, pd.Series]
#: Room in one expression to list every level of the largest category.
_MAX_CHARACTERS = 50_000
#: Deeper expressions would exhaust Python's stack.
_MAX_NESTING = 200
_MODULES = {"np": np, "contr": ContrastsRegistry}


def parse(expression: str, names: Container[str]) -> ast.expr:
    """The syntax tree of an expression. Nothing is run. ``names`` tells columns from other words."""
    if label := re.fullmatch("`([^`]*)`", expression):
        return _column(label[1])
    if len(expression) > _MAX_CHARACTERS:
        raise ValueError(f"An expression is longer than the limit of {_MAX_CHARACTERS:,} characters.")
    text = QUOTED.sub(lambda match: match[0] if match["label"] is None else f"Q({match['label']!r})", expression)
    try:
        tree = ast.parse(text, mode="eval").body
    except (MemoryError, RecursionError, SyntaxError):  # Python's parser reports deep nesting in all three ways.
        raise ValueError(f"{expression[:80]!r} is not an expression, or is nested too deeply.") from None
    layer: list[ast.AST] = [tree]
    for _ in range(_MAX_NESTING):
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]
    if layer:
        raise ValueError(f"{expression[:80]!r} is nested deeper than the limit of {_MAX_NESTING}.")
    return _ColumnMarker(names, tree).visit(tree)


def column_in(node: ast.AST) -> str | None:
    """The column's name, if the node is just a column."""
    match node:
        case ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def columns_read(tree: ast.AST) -> list[str]:
    """The names of the frame's columns that the tree reads."""
    nodes = ast.walk(tree) if column_in(tree) is None else [tree]
    return list(dict.fromkeys(name for name in map(column_in, nodes) if name is not None))


def category_call(tree: ast.expr) -> ast.Call | None:
    """The call that declares the expression to be a category, if there is one."""
    match tree:
        case ast.Call(ast.Name("I"), [inner]):
            return category_call(inner)
        case ast.Call(ast.Name("C" | "hashed"), [_, *_]):
            return tree
    return None


def without_coding(tree: ast.expr) -> ast.expr:
    """The ``x`` of ``C(x, ...)``, or any other tree as it is."""
    call = category_call(tree)
    return call.args[0] if call and ast.unparse(call.func) == "C" else tree


class _ColumnMarker(ast.NodeTransformer):
    """Tells columns from functions by their place, so that ``C(C)`` and ``np.log(np)`` both work."""

    def __init__(self, names: Container[str], tree: ast.expr) -> None:
        nodes = list(ast.walk(tree))
        self.names = names
        self.functions = {node.func for node in nodes if isinstance(node, ast.Call)}
        # The variables of a lambda or a comprehension.
        self.local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        self.local |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}

    def visit(self, node: ast.AST) -> ast.expr:
        match node:
            case ast.Call(ast.Name("Q"), [ast.Constant() | ast.Tuple() | ast.UnaryOp() as label], []):
                return _column(str(ast.literal_eval(label)))
            case ast.Name() | ast.Attribute() if node not in self.functions and self._is_column(ast.unparse(node)):
                return _column(ast.unparse(node))
            case ast.Attribute(ast.Name(module), member) if module in _MODULES and hasattr(_MODULES[module], member):
                return node
        return self.generic_visit(node)  # type: ignore[return-value]

    def _is_column(self, name: str) -> bool:
        return name in self.names and name not in self.local


def _column(name: str) -> ast.expr:
    return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    #: One for each call of a transform.
    states: list[stateful.State] = field(default_factory=list)

    def learn(self, columns: Columns, counts: Array | None) -> Column:
        """Fill in the states. Of a spline or polynomial, return one row: its width is yet to be checked."""
        match self.tree:
            case ast.Call(ast.Name(name)) if name in stateful.BASES and is_supported(self.tree):
                return self._compute(columns, counts, is_learning=True, one_row=True)
        return self._compute(columns, counts, is_learning=True)

    def values(self, columns: Columns) -> Column:
        return self._compute(columns, None, is_learning=False)

    def _compute(self, columns: Columns, counts: Array | None, is_learning: bool, one_row: bool = False) -> Column:
        calls = itertools.count()

        def transform(name: str) -> Function:
            position = next(calls)
            if is_learning:
                self.states.append({})

            def call(data: Column, *args: Column, **keywords: Column) -> Column:
                state = self.states[position]
                options = stateful.read_options(name, *args, **keywords)
                if is_learning:
                    state.update(stateful.learn(name, data, options, counts))
                is_cut_short = one_row and position == 0
                return stateful.apply(name, data[:1] if is_cut_short else data, options, state)

            return call

        def when_called(name: str) -> Function:
            return lambda *args, **keywords: transform(name)(*args, **keywords)

        if is_supported(self.tree):
            return interpret(self.tree, columns, transform)
        return run(self.tree, columns, {name: when_called(name) for name in stateful.STATEFUL})


def run(tree: ast.expr, columns: Columns, functions: Mapping[str, Function]) -> Column:
    """Run the user's own code, on copies of the columns in case it changes them. A saved file never gets here."""
    scope = {**TRANSFORMS, "Q": lambda name: columns[name].copy(), **functions}
    return eval(compile(ast.unparse(tree), "<formula>", "eval"), scope)


@contextmanager
def explained(expression: str, names: Iterable[str]) -> Iterator[None]:
    """Name the expression in its errors, which may be of any kind. ``names`` are those of the frame's columns."""
    try:
        yield
    except NameError as error:
        raise ValueError(
            f"{expression!r} cannot be computed: {error}. The columns are {shortened(names)}. {BACKTICKS_HINT}."
        ) from None
    except Exception as error:
        raise ValueError(f"{expression!r} cannot be computed from these data: {error}") from None
