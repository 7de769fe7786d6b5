"""The columns that each term adds to the design, in formulaic's order and under its names."""

import itertools
import math
from collections.abc import Iterator

from .._typing import Array
from .covariate_columns import CovariateColumns
from .factors import Learnt, learn_factor
from .formulas import Term, Variable, name_of
from .limits import MAX_COLUMNS, check_width
from .recipe import Part, Recipe

#: Some variables of a term, each marked True if it is reduced: coded by contrasts, with one column fewer.
_Block = frozenset[tuple[Variable, bool]]


def lay_out(terms: list[Term], frame: CovariateColumns, counts: Array | None) -> tuple[list[str], Recipe]:
    if len(terms) > MAX_COLUMNS:
        check_width(len(terms), name_of(terms[MAX_COLUMNS]))
    variables = dict.fromkeys(itertools.chain(*terms))
    learnt = {each: learn_factor(name_of((each,)), each.expression, frame, counts) for each in variables}
    position = {variable: j for j, variable in enumerate(learnt)}
    # The baseline plays the part of the intercept, so categories are always coded against one.
    spanned: set[_Block] = {frozenset()}
    names: list[str] = []
    columns: list[list[Part]] = []
    for term in terms:
        cells = math.prod(max(len(learnt[each].fields), 1 + learnt[each].spans_intercept) for each in term)
        check_width(cells - 1, name_of(term))
        blocks = [block for block in _blocks(term, learnt) if block not in spanned]
        spanned.update(blocks)
        for reduced in map(dict, _merged(blocks)):
            present = [each for each in term if each in reduced or each.name is None]
            choices = [learnt[each].columns(reduced.get(each, False)) for each in present]
            check_width(len(names) + math.prod(map(len, choices)), name_of(term))
            for backwards in itertools.product(*reversed(choices)):  # The first variable changes fastest.
                chosen = list(zip(present, reversed(backwards), strict=True))
                names.append(":".join(name for each, (name, _) in chosen if each.name is not None))
                columns.append([Part(position[each], pick) for each, (_, pick) in chosen])
    return _distinct(names), Recipe([each.factor for each in learnt.values()], columns, frame.types)


def _blocks(term: Term, learnt: dict[Variable, Learnt]) -> Iterator[_Block]:
    """A category spans its contrasts and the intercept, so a term spans a block with and a block without it."""
    ways = [
        [(each, True), None] if learnt[each].spans_intercept else [(each, False)]
        for each in term
        if each.name is not None
    ]
    return (frozenset(filter(None, way)) for way in itertools.product(*ways))


def _merged(blocks: list[_Block]) -> list[_Block]:
    """Two blocks that differ by a reduced category are one block, in which every level of it has a column."""
    kept: list[_Block] = []
    for block in sorted(blocks, key=len):
        while smaller := [each for each in kept if each < block and [r for _, r in block - each] == [True]]:
            kept.remove(smaller[0])
            block = smaller[0] | {(variable, False) for variable, _ in block - smaller[0]}
        kept.append(block)
    return kept


def _distinct(names: list[str]) -> list[str]:
    """A label such as ``a:b`` may coincide with a name that the formula makes."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += "'"
        seen[name] = None
    return list(seen)
