"""An expression as a syntax tree, in which every column is written ``Q('name')``."""

import ast
import re
from collections.abc import Container

import numpy as np
from formulaic.transforms import ContrastsRegistry

from .limits import MAX_CHARACTERS, MAX_NESTING

#: A label in backticks, or a string.
QUOTED = re.compile(r"""`(?P<label>[^`]*)`|(?:\b[rR])?(?:'(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+")""")
_MODULES = {"np": np, "contr": ContrastsRegistry}


def quote(name: str) -> str:
    """The expression for a column."""
    return f"Q({name!r})" if "`" in name else f"`{name}`"


def parse(expression: str, names: Container[str]) -> ast.expr:
    """Nothing is run. ``names`` tells columns from other words."""
    if label := re.fullmatch("`([^`]*)`", expression):
        return _column(label[1])
    if len(expression) > MAX_CHARACTERS:
        raise ValueError(f"An expression is longer than the limit of {MAX_CHARACTERS:,} characters.")
    text = QUOTED.sub(lambda match: match[0] if match["label"] is None else f"Q({match['label']!r})", expression)
    try:
        tree = ast.parse(text, mode="eval").body
    except (MemoryError, RecursionError, SyntaxError):  # Python's parser reports deep nesting in all three ways.
        raise ValueError(f"{expression[:80]!r} is not an expression, or is nested too deeply.") from None
    layer: list[ast.AST] = [tree]
    for _ in range(MAX_NESTING):
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]
    if layer:
        raise ValueError(f"{expression[:80]!r} is nested deeper than the limit of {MAX_NESTING}.")
    return _ColumnMarker(names, tree).visit(tree)


def column_in(node: ast.AST) -> str | None:
    """The column's name, if the node is just a column."""
    match node:
        case ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def columns_read(tree: ast.AST) -> list[str]:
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
