"""How far to trust a fit, in words."""

from dataclasses import dataclass

import numpy as np

from .._likelihood.family import KnownLimit, Limit
from .._likelihood.problem import Problem
from .._optimize.estimates import Estimates


@dataclass(frozen=True)
class Diagnosis:
    """How far to trust a fit.

    Attributes
    ----------
    status : str
        ``"interior"``, ``"boundary"``, ``"unidentified"`` or ``"unbounded"``.
    parameters : tuple of str
        The parameters whose values and standard errors mean nothing by themselves.
    limit : str or None
        The simpler model that a ``boundary`` fit tends to, where it is known. ``get_fitter`` takes the name.
    message : str
        What was found, and what to do about it.
    """

    status: str
    parameters: tuple[str, ...]
    limit: str | None
    message: str

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


REGULAR = "The likelihood has a regular maximum, and the standard errors apply."


def describe(problem: Problem, found: Estimates, row: int) -> Diagnosis:
    """Put one row of estimates into words."""
    status = str(found.status[row])
    concerned = tuple(np.compress(found.concerned[row], problem.names).tolist())
    names, limit = ", ".join(concerned), None
    if status == "interior":
        sentences = [REGULAR]
    elif status == "unbounded":
        sentences = [
            "The likelihood has no maximum: it grows without bound as the density piles up in a spike on one or a "
            "few failure times. Do not use this fit. Choose a simpler model, fix a parameter, or give rounded "
            "times as intervals."
        ]
    elif found.too_few_failures[row]:
        sentences = [
            f"One distinct failure time cannot determine {names}. Do not use this fit. Gather more failures, "
            "or fix all the parameters but one."
        ]
    elif status == "unidentified":
        sentences = [
            f"The likelihood is flat along a ridge: the data do not determine {names}, and other values fit "
            "as well. Do not extrapolate. Fix one of these parameters, or choose a simpler model."
        ]
    else:
        limit = _limit_name(problem, found, row)
        sentences = _boundary_sentences(problem, found, row, limit, names)
    if found.spike_elsewhere[row]:
        sentences.append("A spike of density on a few observations has a higher likelihood, and was set aside.")
    return Diagnosis(status, concerned, limit, " ".join(sentences))


def _edges(problem: Problem, found: Estimates, row: int) -> dict[str, float]:
    sides = zip(problem.parameters, found.drift[row], strict=True)
    return {each.name: each.lower if side < 0 else each.upper for each, side in sides if side}


def _limit_name(problem: Problem, found: Estimates, row: int) -> str | None:
    """The last in a chain of limits."""
    if reached := found.reached[row]:
        return _limit_name(reached.problem, reached.estimates, reached.row) or reached.limit.name
    if problem.design.varied:  # An edge may then be that of some rows only.
        return None
    edges = _edges(problem, found, row).items()

    def is_reached(limit: Limit) -> bool:
        """A slide that beats a limit which was fitted directly, with more parameters running off, is elsewhere."""
        return limit.edges.items() == edges if isinstance(limit, KnownLimit) else limit.edges.items() <= edges

    return next((each.name for each in problem.family.limits if is_reached(each)), None)


def _boundary_sentences(problem: Problem, found: Estimates, row: int, limit: str | None, names: str) -> list[str]:
    edges, threshold = _edges(problem, found, row), problem.family.threshold
    if threshold and not edges and found.concerned[row, problem.names.index(threshold)]:
        return [
            f"The likelihood is highest with the threshold at a failure time, which leaves {names} no standard error."
        ]
    heading = f" ({', '.join(f'{name} -> {bound:g}' for name, bound in edges.items())})" if edges else ""
    model = f", where the model tends to its {limit} limit" if limit else ""
    sentences = [f"The likelihood is highest at an edge of the parameter space{heading}{model}."]
    if names:
        sentences.append(f"{names} cannot be given a standard error.")
    if found.at_wall[row]:
        sentences.append(
            "The likelihood was still rising where floating point gives out, so it is a lower bound, and the curves "
            "may miss the data: plot them. If the lifetimes start far from zero, measure them from a later origin. "
            "If they are rounded, give them as intervals."
        )
    elif not found.settled[row]:
        sentences.append(
            "The search ended before it settled, so the log-likelihood is a lower bound, and the curves may miss "
            "the data: plot them."
        )
    else:
        sentences.append("The curves and their bands are those of the model at that edge.")
    if not limit and (found.at_wall[row] or not found.settled[row]):
        return sentences
    if not limit and found.concerned[row, problem.coefficients].any():
        return [*sentences, "Some rows reach the edge and others do not: merge those groups, or fit them apart."]
    return [*sentences, "Call simplified() on the fit for that model, with its standard errors."]
