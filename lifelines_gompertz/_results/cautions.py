"""What a user should know of a fit beyond its status."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import chi2

from .._data.life_tables import Table
from .._likelihood.effects import with_effect
from .._likelihood.parameters import to_links
from .._likelihood.problem import Problem
from .._numerics.evaluation import at_any_time
from .._optimize.local_optima import has_narrow_peak
from .._optimize.maximizing import maximize
from .._optimize.runs import Options
from .._typing import Array
from .._warnings import quietly
from .diagnosis import Caution
from .in_range import TOLERANCE, survival_gap
from .solution import Solution, norm

# A cure is in doubt if this share of the uncured outlive the follow-up. A plateau of the base's own is told from this.
_UNCURED_LEFT, _OWN_PLATEAU = 0.1, 1e-3
# Under right truncation, the level is unknown if the share that fails in the window is uncertain by a factor of e.
_LEVEL_ERROR = 1.0
# A dispersion is large if chance seldom gives it, and it also widens the errors by a fifth.
_DISPERSION_LEVEL, _LARGE_DISPERSION = 0.01, 1.44
# Closing the last band matters if it moves a hazard by this share, or by this many standard errors.
_MATERIAL_SHARE, _MATERIAL_ERRORS = 0.02, 0.5
# With this share of the first band's hazard in its first tenth, the infant term is over before the second band.
_EARLY_SHARE = 0.5
# A peak is described by the share of lifetimes this close to it.
_NEAR_PEAK = 0.02


@quietly
def cautions(solution: Solution) -> list[Caution]:
    """A sentence or two for each thing that calls for care."""
    if not solution.is_usable:
        return []
    checks = [_beyond_floats, _sharp_peak, _doubts_of_cure, _unknown_level]
    found = [each for check in checks for each in check(solution)]
    if isinstance(table := solution.problem.data, Table):
        found += [each for check in (_overdispersion, _hidden_fall, _open_last_band) for each in check(solution, table)]
    return found


def _beyond_floats(solution: Solution) -> Iterator[Caution]:
    problem = solution.problem
    is_remote = solution.is_beyond_floats & problem.is_free
    if not (names := ", ".join(np.compress(is_remote, problem.names))):
        return
    if moved := ", ".join(np.compress(solution.reported_links != solution.links, problem.names)):
        yield Caution(f"The size of {names} is beyond floating point, so params_ stops short of the edge in {moved}.")
    else:
        shown = "" if solution.has_no_standard_error[is_remote].any() else ", which print_summary shows"
        yield Caution(f"The size of {names} is beyond floating point: the fit holds its log{shown}.")
    gap = survival_gap(problem, solution.links, to_links(problem.parameters, solution.estimates))
    if gap > TOLERANCE:
        yield Caution(
            f"params_ is the nearest point found in floating point, yet misses the fitted survival by up to {gap:.2g}: "
            "do not put it into a formula. The fit's own curves and likelihood are exact.",
            "params_ misses the fitted survival",
        )
    else:
        yield Caution(f"params_ gives the fitted survival to within {TOLERANCE:g}. The fit's own curves are exact.")
    if (solution.values != solution.links)[is_remote].all() and solution.status == "interior":
        yield Caution("The baseline is that of covariates at zero: centre them for one that is easier to read.")


def _sharp_peak(solution: Solution) -> Iterator[Caution]:
    problem = solution.problem
    if solution.status != "boundary" or problem.design.effect:
        return
    if has_narrow_peak(problem, solution.values[None], np.zeros(1, dtype=int))[0]:
        times = problem.rows.lower[problem.rows.exact & (problem.rows.lower > 0)]
        windows = np.outer([1 - _NEAR_PEAK, 1 + _NEAR_PEAK], times)
        before, after = np.exp(-solution.model.cumulative_hazard(windows))
        shares = before - after
        yield Caution(
            f"The density has a sharp peak: {shares.max():.0%} of the fitted lifetimes lie within {_NEAR_PEAK:.0%} of "
            f"{times[shares.argmax()]:g}. It rests on a few observations, so do not extrapolate.",
            "a sharp peak rests on a few observations",
        )


def _typical_subject(problem: Problem, values: Array) -> list[Array]:
    matrix = problem.design.means[None] if problem.design.predictors else None
    return problem.row_values(values, matrix)


def _doubts_of_cure(solution: Solution) -> Iterator[Caution]:
    problem = solution.problem
    if not problem.family.uncured or (solution.values[0] < np.log(_OWN_PLATEAU) and solution.status == "boundary"):
        return
    uncured = with_effect(problem.family.uncured, problem.design.effect)
    values = _typical_subject(problem, solution.values)[1 : 1 + len(uncured.names)]
    log_cumulative = at_any_time(lambda t: uncured.log_hazards(values, t), np.array([problem.data.span[1], np.inf]))[0]
    at_end, for_ever = np.exp(-np.exp(log_cumulative))
    if for_ever > _OWN_PLATEAU:
        yield Caution(
            f"The base has a plateau of its own, at {for_ever:.0%}, so cured_fraction_ is not the share that never "
            "fails. reliability.cure_fraction gives that.",
            "the base has a plateau of its own",
        )
    elif at_end > _UNCURED_LEFT or solution.link_errors[0] > 2 * _LEVEL_ERROR:
        yield Caution(
            f"Follow-up is too short to tell a cure from a long tail: the model leaves {at_end:.0%} of the uncured "
            "alive at its end, so the cured fraction rests on the shape of the base.",
            "follow-up is too short to tell a cure",
        )


def _unknown_level(solution: Solution) -> Iterator[Caution]:
    problem, latest = solution.problem, solution.problem.data.latest
    if latest is None or np.isinf(latest).any():
        return

    def log_cumulative(values: Array) -> Array:
        return problem.row_family.log_hazards(_typical_subject(problem, values), np.array([latest.max()]))[0]

    is_vanishing = solution.status != "interior" and log_cumulative(solution.values)[0] < np.log(_OWN_PLATEAU)
    if is_vanishing or not norm(solution.deviations(log_cumulative))[0] < _LEVEL_ERROR:
        yield Caution(
            "The truncation window cannot identify the level of the hazard: it shows the shape of the lifetimes "
            "inside it, and hardly what share of all lifetimes they are. Do not use the survival or the quantiles.",
            "the truncation window cannot identify the level of the hazard",
        )


def _overdispersion(solution: Solution, table: Table) -> Iterator[Caution]:
    ratio, freedom = table.statistics(solution.model)["dispersion"], table.degrees_of_freedom(solution.model)
    if table.scale_errors or not ratio > _LARGE_DISPERSION:
        return
    if chi2.sf(ratio * freedom, freedom) < _DISPERSION_LEVEL:
        yield Caution(
            f"The deaths stray from the model more than chance allows: the dispersion is {ratio:.3g}, so the standard "
            f"errors are about {np.sqrt(ratio):.2g} times too small. Pass scale_errors=True, or try another law.",
            f"the dispersion is {ratio:.3g}, so pass scale_errors=True",
        )


def _hidden_fall(solution: Solution, table: Table) -> Iterator[Caution]:
    """Infant mortality that is over within the first band leaves no trace of its timing."""
    is_determined = solution.status == "interior" and solution.problem.is_free.all()
    if is_determined or table.ages[0] > 0 or table.widths[0] == np.inf:
        return
    early, whole = np.exp(solution.problem.family.log_hazards(solution.values, table.widths[0] * np.array([0.1, 1]))[0])
    if early > _EARLY_SHARE * whole:
        yield Caution(
            "The table gives only the total of its first band, so the curves inside that band, and the parameters "
            "that shape them, are arbitrary. Later ages are not affected.",
            "the curves inside the first band are arbitrary",
        )


def _open_last_band(solution: Solution, table: Table) -> Iterator[Caution]:
    """A last band that is taken as open, when it is not, biases every estimate."""
    if not table.is_open_by_default or len(table.ages) < 2:
        return
    opening = f"The last band was taken as open, {table.ages[-1]:g} and over."
    remedy = f"Pass widths, or label the band '{table.ages[-1]:g}+', to say which is meant."
    if table.stops_early:
        yield Caution(
            f"{opening} Its deaths are so few that the table seems to stop early, which may bias the fit. {remedy}",
            "the table seems to stop early, so pass widths",
        )
        return
    problem, closed = solution.problem, table.closed()
    found = maximize(problem.resampled([closed]), solution.values[None, None], Options(is_local=True))

    def log_hazards(values: Array) -> Array:
        return problem.family.log_hazards(values, closed.midpoints)[1]

    change = np.abs(log_hazards(found.values[0]) - log_hazards(solution.values))
    error = norm(solution.deviations(log_hazards))
    is_material = ((change > _MATERIAL_SHARE) | (change > _MATERIAL_ERRORS * error)).any()
    # If the data themselves show the band to be open, the default is right.
    if is_material and found.log_likelihood[0] > solution.penalized_log_likelihood - chi2.isf(_DISPERSION_LEVEL, 1) / 2:
        yield Caution(
            f"{opening} With a width of {closed.widths[-1]:g} the hazard changes by up to "
            f"{np.expm1(change.max()):.1%}. {remedy}",
            "the last band was taken as open, so pass widths if it is not",
        )
