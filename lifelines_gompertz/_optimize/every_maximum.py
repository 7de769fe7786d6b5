"""Every regular local maximum of one problem, however far it lies below the best."""

import numpy as np

from .._likelihood.coarsening import baseline_only, stages
from .._likelihood.problem import Problem
from .._typing import Array
from .._warnings import quietly
from .exploring import penalized_optima, usual_starts
from .local_optima import SAME_MAXIMUM, is_settled, is_spike
from .maxima import Maxima, diagnose
from .objective import Objective
from .predictors import objective_for
from .runs import Options, Runs
from .search import converge

# A lower maximum often has a small basin, so there are this many times the starts of a fit.
_THOROUGHNESS = 8


@quietly
def regular_maxima(problem: Problem, known: Array) -> list[Maxima]:
    """Descend from many starts, the ``known`` values among them. No limit is fitted, so no run is given up for one."""
    objectives, options = [objective_for(stage) for stage in stages(problem)], Options()
    coarse = objectives[0]
    starts = [coarse.coordinates.locate(known[None, None]), *_starts(coarse, known)]
    runs = penalized_optima(coarse, starts, options)
    runs = runs.take(np.isfinite(runs.losses))
    runs.penalized_optimum[:] = runs.points
    # A run that comes off a steep slope may only seem to have settled, so the last descent is made twice.
    for objective in [*objectives, objectives[-1]]:
        runs = converge(objective, runs, options)
        runs = runs.take(is_settled(objective, runs) & ~objective.is_at_barrier(runs.points, runs.which))
        if not len(runs.which):
            return []
        runs = _distinct(objective, runs)
    runs.is_spike[:] = is_spike(objective, runs)
    found = (diagnose(objective, runs.take(np.array([row]))) for row in range(len(runs.which)))
    return [each for each in found if each.status[0] == "interior"]


def _starts(objective: Objective, known: Array) -> list[Array]:
    """The usual starts. A regression's are those of its baseline, with no effect and with the known one."""
    problem = objective.problem
    if not problem.likelihood.is_by_row:
        return [usual_starts(objective, _THOROUGHNESS)]
    size, starts = len(problem.family.names), []
    for others in (np.zeros(len(known) - size), np.nan_to_num(known[size:], neginf=0.0)):
        alone = Objective(baseline_only(problem, others[: len(problem.design.names)])[0])
        points = usual_starts(alone, _THOROUGHNESS // 2)[0] if alone.problem.is_free.any() else np.empty((1, 0))
        baselines = alone.values(points, np.zeros(len(points), dtype=int))
        starts.append(objective.coordinates.locate(np.hstack([baselines, np.tile(others, (len(points), 1))])[None]))
    return starts


def _distinct(objective: Objective, runs: Runs) -> Runs:
    """One run for each height, best first."""
    runs = runs.take(runs.losses.argsort(kind="stable"))
    return runs.take(np.diff(runs.losses, prepend=-np.inf) * objective.effective_events > SAME_MAXIMUM)
