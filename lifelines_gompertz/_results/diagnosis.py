"""How far to trust a fit: the findings as data, and then in words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from .._likelihood.family import KnownLimit, Limit
from .._likelihood.problem import Problem
from .._optimize.maxima import STATUSES, Maxima

# A message tells of so many strata.
_STRATA_NAMED = 3

#: By the title of each limiting model and the name of each parameter: its estimate, or words in place of one,
#: and any standard error.
LimitEstimates: TypeAlias = Mapping[str, Mapping[str, tuple[float | str, float | None]]]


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


class Caution(NamedTuple):
    """Something that calls for care. If it makes the fit unsafe, it has a gist for a short warning."""

    words: str
    gist: str | None = None


@dataclass(frozen=True)
class Findings:
    """What is known of one maximum. The first three are as in ``Diagnosis``."""

    status: str
    parameters: tuple[str, ...] = ()
    limit: str | None = None
    #: The bound that each parameter which runs off tends to.
    edges: Mapping[str, float] = field(default_factory=dict)
    has_too_few_failures: bool = False
    is_at_barrier: bool = False
    is_settled: bool = True
    has_spike_elsewhere: bool = False
    has_threshold_at_failure: bool = False
    #: The coefficients among the parameters.
    coefficients: tuple[str, ...] = ()
    likelihood_jumps: bool = False
    strata: Mapping[str, "Findings"] = field(default_factory=dict)
    #: For a maximum that is only local, how far its log-likelihood lies below the best.
    shortfall: float = 0.0
    #: What a user should know beyond the status.
    cautions: tuple[Caution, ...] = ()
    #: A file holds the words, and not all that lay behind them.
    saved_message: str | None = None
    saved_limits: LimitEstimates = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, found: Maxima, row: int) -> "Findings":
        status = str(found.status[row])
        parameters = tuple(np.compress(found.has_no_standard_error[row], problem.names).tolist())
        strata = {each.name: cls.of(each.problem, each.maxima, each.row) for each in found.strata[row] or ()}
        limits = {each.limit for each in strata.values()}
        if not strata and status == "boundary" and not found.has_too_few_failures[row]:
            limits = {_limit_name(problem, found, row)}
        edges = _edges(problem, found, row)
        return cls(
            status,
            parameters,
            limits.pop() if len(limits) == 1 else None,
            edges,
            has_too_few_failures=bool(found.has_too_few_failures[row]),
            is_at_barrier=bool(found.is_at_barrier[row]),
            is_settled=bool(found.is_settled[row]),
            has_spike_elsewhere=bool(found.has_spike_elsewhere[row]),
            has_threshold_at_failure=problem.family.threshold in parameters and not edges,
            coefficients=tuple(name for name in parameters if name in problem.design.names),
            strata=strata,
        )

    @property
    def is_usable(self) -> bool:
        return self.status not in ("unbounded", "failed") and not self.has_too_few_failures

    @property
    def is_lower_bound(self) -> bool:
        """Whether the search stopped short of the supremum."""
        is_short = self.is_at_barrier or not self.is_settled or self.likelihood_jumps
        return is_short or any(each.is_lower_bound for each in self.strata.values())


def _edges(problem: Problem, found: Maxima, row: int) -> dict[str, float]:
    sides = zip(problem.parameters, found.drift[row], strict=True)
    return {each.name: each.lower if side < 0 else each.upper for each, side in sides if side}


def _limit_name(problem: Problem, found: Maxima, row: int) -> str | None:
    """The last in a chain of limits."""
    if limit := found.limit[row]:
        return _limit_name(limit.problem, limit.maxima, limit.row) or limit.name
    if problem.design.varied:  # An edge may then be that of some rows only.
        return None
    edges = _edges(problem, found, row).items()

    def is_reached(limit: Limit) -> bool:
        """A slide that beats a limit which was fitted directly, with more parameters running off, is elsewhere."""
        return limit.edges.items() == edges if isinstance(limit, KnownLimit) else limit.edges.items() <= edges

    return next((each.name for each in problem.family.limits if is_reached(each)), None)


def in_words(findings: Findings, has_sample_size: bool) -> Diagnosis:
    sentences = [*_sentences(findings, has_sample_size), *(each.words for each in findings.cautions)]
    if not has_sample_size:
        sentences.append(
            "A published column has no sample size, so there are no standard errors, likelihood or criteria."
        )
    message = findings.saved_message or " ".join(sentences)
    return Diagnosis(findings.status, findings.parameters, findings.limit, message)


def in_brief(findings: Findings, has_sample_size: bool) -> str:
    """A boundary fit in three sentences at most: where it lies, what makes it unsafe, and where to look next."""
    parts = [findings, *findings.strata.values()]
    at_edge = [each for each in findings.strata.values() if each.status == "boundary"]
    place = f" in {len(at_edge)} of {len(findings.strata)} strata" if at_edge else ""
    if findings.likelihood_jumps:
        opening = "The likelihood jumps with the coefficients."
    elif findings.has_threshold_at_failure and not findings.limit:
        opening = "The likelihood is highest with the threshold at a failure time."
    elif limits := " or ".join(dict.fromkeys(each.limit for each in parts if each.limit)):
        opening = f"The likelihood is highest at the {limits} limit{place}."
    else:
        opening = f"The likelihood is highest at an edge{place or _heading(findings)}."
    doubts = {
        "there are too few failures": findings.has_too_few_failures,
        "do not use this fit": findings.likelihood_jumps or not findings.is_usable,
        "the log-likelihood is only a lower bound, so plot the curves": findings.is_lower_bound,
        "a higher spike was set aside": any(each.has_spike_elsewhere for each in parts),
        "a published column gives no standard errors": not has_sample_size,
    }
    gists = [gist for gist, holds in doubts.items() if holds] + [each.gist for each in findings.cautions if each.gist]
    warning = f" Take care: {'; '.join(gists)}." if gists else ""
    advice = ", and simplified() for that model" if findings.limit else ""
    return f"{opening}{warning} See diagnosis_{advice}."


def _sentences(findings: Findings, has_sample_size: bool = True) -> list[str]:
    names = ", ".join(findings.parameters)
    if findings.likelihood_jumps:
        return [
            "The baseline's hazard jumps, so under a time scale the likelihood jumps with the coefficients and has "
            "many local maxima. The log-likelihood is a lower bound, and no parameter can be given a standard error. "
            "Do not use this fit. Use proportional hazards, or a smooth baseline such as a spline."
        ]
    if findings.shortfall:
        sentences = [
            f"This is a regular maximum, but only a local one: its log-likelihood is {findings.shortfall:.3g} below "
            "the best. Its standard errors describe this peak alone."
        ]
    elif findings.status == "interior":
        errors_apply = has_sample_size and not findings.cautions
        sentences = [f"The likelihood has a regular maximum{', and the standard errors apply' * errors_apply}."]
    elif findings.strata:
        sentences = _of_strata(findings)
    elif findings.status == "unbounded":
        sentences = [
            "The likelihood has no maximum: it grows without bound as the density piles up in a spike on one or a "
            "few failure times. Do not use this fit. Choose a simpler model, fix a parameter, or give rounded "
            "times as intervals."
        ]
    elif findings.has_too_few_failures:
        sentences = [
            f"One distinct failure time cannot determine {names}. Do not use this fit. Gather more failures, "
            "or fix all the parameters but one."
        ]
    elif findings.status == "unidentified":
        sentences = [
            f"The likelihood is flat along a ridge: the data do not determine {names}, and other values fit "
            "as well. Do not extrapolate. Fix one of these parameters, or choose a simpler model."
        ]
    elif findings.has_threshold_at_failure:
        sentences = [
            f"The likelihood is highest with the threshold at a failure time, which leaves {names} no standard error."
        ]
    else:
        sentences = _of_boundary(findings)
    if findings.has_spike_elsewhere:
        sentences.append("A spike of density on a few observations has a higher likelihood, and was set aside.")
    return sentences


def _heading(findings: Findings) -> str:
    edges = ", ".join(f"{name} -> {bound:g}" for name, bound in findings.edges.items())
    return f" ({edges})" if edges else ""


def _of_boundary(findings: Findings) -> list[str]:
    model = f", where the model tends to its {findings.limit} limit" if findings.limit else ""
    sentences = [f"The likelihood is highest at an edge of the parameter space{_heading(findings)}{model}."]
    if findings.parameters:
        sentences.append(f"{', '.join(findings.parameters)} cannot be given a standard error.")
    if findings.is_at_barrier:
        sentences.append(
            "The likelihood was still rising where floating point gives out, so it is a lower bound, and the curves "
            "may miss the data: plot them. If the lifetimes start far from zero, measure them from a later origin. "
            "If they are rounded, give them as intervals."
        )
    elif not findings.is_settled:
        sentences.append(
            "The search ended before it settled, so the log-likelihood is a lower bound, and the curves may miss "
            "the data: plot them."
        )
    else:
        sentences.append("The fitted curves are those of the model at that edge.")
    if findings.limit or not (findings.is_lower_bound or findings.coefficients):
        sentences.append("Call simplified() on the fit for that model, with its standard errors.")
    elif not findings.is_lower_bound:
        sentences.append("Some rows reach the edge and others do not: merge those groups, or fit them apart.")
    return sentences


def _of_strata(findings: Findings) -> list[str]:
    irregular = [(label, each) for label, each in findings.strata.items() if each.status != "interior"]
    irregular.sort(key=lambda item: -STATUSES.index(item[1].status))
    sentences = [f"Stratum {label}: {' '.join(_sentences(each))}" for label, each in irregular[:_STRATA_NAMED]]
    if len(irregular) > _STRATA_NAMED:
        sentences.append(f"{len(irregular) - _STRATA_NAMED} more strata have no regular maximum.")
    if findings.coefficients:
        sentences.append(f"Within the strata, the data do not determine {', '.join(findings.coefficients)}.")
    if not findings.is_settled:
        sentences.append(
            "The search for the coefficients ended before it settled, so the log-likelihood is a lower bound."
        )
    return sentences
