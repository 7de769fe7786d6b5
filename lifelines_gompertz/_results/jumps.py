"""A hazard that jumps, under a time scale: the likelihood then jumps whenever a failure crosses one of its steps."""

from dataclasses import replace

import numpy as np

from .._likelihood.effects import Effect
from .._likelihood.parameters import from_links, to_links
from .._likelihood.problem import Problem
from .._warnings import quietly
from .diagnosis import Diagnosis
from .solution import Solution

# Jumps are sought in so many intervals, which reach this factor beyond the failures and are halved so often.
_INTERVALS, _BEYOND, _HALVINGS = 200, 10.0, 24
# At a jump, log h changes by more than the first, and log H by less than the second. Rounding error moves both.
_JUMP, _CONTINUOUS = 1e-3, 1e-6


@quietly
def likelihood_jumps(problem: Problem) -> bool:
    """Whether a time scale moves exact failures across a jump in the hazard. Built-in models declare theirs.

    Each interval of a grid is bisected towards the larger change in log h. Only at a jump does that change stay large.
    """
    family, design = problem.family, problem.design
    has_time_scale = design.effect is Effect.TIME and (problem.is_free[problem.coefficients] & design.is_effect).any()
    if family.is_in_logs or not has_time_scale or not problem.rows.exact.any():
        return False
    scale, last = problem.likelihood.scale[0], problem.likelihood.last_failure[0]
    edges = np.geomspace(max(problem.likelihood.first_failure[0], scale / 1e3) / _BEYOND, last * _BEYOND, _INTERVALS)
    ordinary = from_links(family.parameters, family.ordinary_values(1)[0])
    # Rates that are ordinary for lifetimes near 1 may overflow at these times.
    for values in (to_links(family.parameters, each) for each in (ordinary, ordinary / scale)):
        early, late = edges[:-1], edges[1:]
        for _ in range(_HALVINGS):
            middle = np.sqrt(early * late)
            changes = np.abs(np.diff(family.log_hazards(values, np.array([early, middle, late]))[1], axis=0))
            early, late = np.where(changes[0] > changes[1], (early, middle), (middle, late))
        in_cumulative, in_hazard = np.abs(np.diff(family.log_hazards(values, np.array([early, late])), axis=1))[:, 0]
        if ((in_hazard > _JUMP) & np.isfinite(in_hazard) & (in_cumulative < _CONTINUOUS)).any():
            return True
    return False


def stopped_at_a_jump(solution: Solution) -> Solution:
    """The same point, with no claim that it is the maximum or has standard errors."""
    problem = solution.problem
    message = (
        "The baseline's hazard jumps, so under a time scale the likelihood jumps with the coefficients and has many "
        "local maxima. The log-likelihood is a lower bound, and no parameter can be given a standard error. Do not "
        "use this fit. Use proportional hazards, or a smooth baseline such as a spline."
    )
    diagnosis = Diagnosis("boundary", tuple(np.compress(problem.is_free, problem.names).tolist()), None, message)
    return replace(solution, diagnosis=diagnosis, directions=None, limit=None, is_settled=False)
