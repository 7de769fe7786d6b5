"""From a fit at a boundary to the simpler model that lies there."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from lifelines.exceptions import ConvergenceError

from .._input.options import Options
from .._problem.effects import FRAILTY
from .._problem.family import Family, KnownLimit
from .._problem.parameters import OnLink
from .ends import SETTLED
from .null_models import without_frailty
from .solution import Solution
from .solving import height_of, solve, with_errors


def simplest(solution: Solution, family_named: Callable[[str], Family | None]) -> Solution:
    """Follow a chain of limits to its end. Each has fewer free parameters, and as high a likelihood."""
    while solution.diagnosis.status in ("boundary", "unidentified") and solution.is_usable:
        floor = height_of(solution) - SETTLED
        found = (each for each in _simpler(solution, family_named) if each.is_usable and each.n_free < solution.n_free)
        if (simpler := next((each for each in found if height_of(each) > floor), None)) is None:
            break
        solution = simpler
    return solution


def _simpler(solution: Solution, family_named: Callable[[str], Family | None]) -> Iterator[Solution]:
    """The ways to simplify, from the surest."""
    problem, diagnosis = solution.problem, solution.diagnosis
    if solution.limit:
        yield with_errors(solution.limit)
    if FRAILTY.name in diagnosis.parameters:
        yield without_frailty(solution)
    family = diagnosis.limit and (_own_limit(problem.family, diagnosis.limit) or family_named(diagnosis.limit))
    if family and not problem.design.varied:
        found = solve(problem.restated(family=family, fixed={}).centred())
        # A higher likelihood would belong to a model that this one cannot reach.
        if height_of(found) < height_of(solution) + SETTLED or not problem.fixed:
            yield found
    # Where the limit has no name, the remotest parameter is held where it has got to.
    loose = [name for name in diagnosis.parameters if name.partition("[")[0] != problem.family.threshold]
    # A coefficient would then be measured from an arbitrary point, and an unsettled search has found no edge.
    if loose and solution.is_settled and set(diagnosis.parameters) <= set(loose) - set(problem.design.names):
        column = max(map(problem.names.index, loose), key=lambda column: np.abs(solution.values[column]))
        if solution.is_beyond_floats[column]:
            return
        held = problem.restated(
            fixed={**problem.fixed, problem.names[column]: OnLink(solution.links[column])}
        ).centred()
        with suppress(ConvergenceError):
            yield solve(held, held.from_zero(solution.links), Options(is_local=True))


def _own_limit(family: Family, name: str) -> Family | None:
    """Under a cure, a limit of the base keeps the cure, which its name does not say."""
    return next((each.family for each in family.limits if isinstance(each, KnownLimit) and each.name == name), None)
