"""How far to trust a fit, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from .estimates import Estimates
from .model import Limit, Parameter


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
        The simpler model that a ``boundary`` fit tends to, where it is known.
    message : str
        What was found, and what to do about it.
    """

    status: str
    parameters: tuple[str, ...]
    limit: str | None
    message: str

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


def describe(fit: Estimates, free: Sequence[Parameter], limits: Sequence[Limit]) -> Diagnosis:
    """Put one row of estimates into words."""
    status = str(fit.status)
    concerned = tuple(parameter.name for parameter, flag in zip(free, fit.concerned, strict=True) if flag)
    edges = {
        each.name: each.lower if side < 0 else each.upper for each, side in zip(free, fit.drift, strict=True) if side
    }
    reached = (each.name for each in limits if status == "boundary" and each.edges.items() <= edges.items())
    limit, names = next(reached, None), ", ".join(concerned)

    if status == "interior":
        sentences = ["The likelihood has a regular maximum, and the standard errors apply."]
    elif status == "unbounded":
        sentences = [
            "The likelihood has no maximum: it grows without bound as the density piles up on one or a few "
            "failure times. Do not use this fit. Choose a simpler model, fix a parameter, or give rounded "
            "times as intervals."
        ]
    elif fit.too_few_failures:
        sentences = [
            f"One distinct failure time cannot determine {names}. Do not use this fit. Gather more failures, "
            "or fix all the parameters but one."
        ]
    elif status == "unidentified":
        sentences = [
            f"The likelihood is flat along a ridge: the data do not determine {names}, and other values fit "
            "as well. The curves hold where there are data. Fix one of these parameters, or choose a simpler model."
        ]
    else:
        sentences = _boundary_sentences(fit, edges, limit, names)
    if fit.spike_elsewhere:
        sentences.append("A spike of density on a few observations has a higher likelihood, and was set aside.")
    return Diagnosis(status, concerned, limit, " ".join(sentences))


def _boundary_sentences(fit: Estimates, edges: dict[str, float], limit: str | None, names: str) -> list[str]:
    heading = f" ({', '.join(f'{name} -> {bound:g}' for name, bound in edges.items())})" if edges else ""
    model = f", where the model tends to its {limit} limit" if limit else ""
    sentences = [f"The likelihood is highest at an edge of the parameter space{heading}{model}."]
    if names:
        sentences.append(f"The curves and their bands hold, but {names} cannot be given a standard error.")
    if fit.at_wall:
        sentences.append(
            "It was still rising where the parameters leave the range of floating point, so the log-likelihood "
            "is a lower bound. If the lifetimes start far from zero, measure them from a later origin. If they are "
            "rounded, give them as intervals."
        )
    elif not fit.settled:
        sentences.append("The search ended before it settled, so the log-likelihood is a lower bound.")
    sentences.append("Consider the simpler model." if limit else "Consider a simpler model, or fix a parameter.")
    return sentences
