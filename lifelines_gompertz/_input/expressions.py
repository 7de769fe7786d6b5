"""One expression of a formula, with what its transforms learnt at the fit."""

import ast
import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd
from formulaic.transforms import TRANSFORMS

from .._typing import Array, Column
from . import transforms
from .categories import shortened
from .interpreter import Function, interpret, is_supported

Columns = Mapping[str, pd.Series]


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    #: One for each call of a transform.
    states: list[transforms.State] = field(default_factory=list)

    def learn(self, columns: Columns, counts: Array | None) -> Column:
        """Fill in the states. Of a spline or polynomial, return one row: its width is yet to be checked."""
        match self.tree:
            case ast.Call(ast.Name(name)) if name in transforms.BASES and is_supported(self.tree):
                return self._compute(columns, counts, is_learning=True, outer_rows=1)
        return self._compute(columns, counts, is_learning=True)

    def values(self, columns: Columns) -> Column:
        return self._compute(columns, None, is_learning=False)

    def _compute(
        self, columns: Columns, counts: Array | None, is_learning: bool, outer_rows: int | None = None
    ) -> Column:
        calls = itertools.count()

        def transform(name: str) -> Function:
            position = next(calls)
            if is_learning:
                self.states.append({})

            def call(data: Column, *args: Column, **keywords: Column) -> Column:
                state, options = self.states[position], transforms.read_options(name, *args, **keywords)
                if is_learning:
                    state.update(transforms.learn(name, data, options, counts))
                return transforms.apply(
                    name, data[:outer_rows] if outer_rows and not position else data, options, state
                )

            return call

        def when_called(name: str) -> Function:
            return lambda *args, **keywords: transform(name)(*args, **keywords)

        if is_supported(self.tree):
            return interpret(self.tree, columns, transform)
        return run(self.tree, columns, {name: when_called(name) for name in transforms.STATEFUL})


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
            f"{expression!r} cannot be computed: {error}. The columns are {shortened(names)}. "
            "Put backticks around a label that is a number or has a space."
        ) from None
    except Exception as error:
        raise ValueError(f"{expression!r} cannot be computed from these data: {error}") from None
