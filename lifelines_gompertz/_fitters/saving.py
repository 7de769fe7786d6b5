"""A solution as the fields of a file, and back."""

import re
from dataclasses import asdict, replace

import numpy as np

from .._distribution.distribution import FamilyMember
from .._likelihood.effects import EFFECT
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import OnLink, checked_values, to_links
from .._likelihood.problem import Problem
from .._optimize.maxima import STATUSES
from .._results.bands import paths_from_edge
from .._results.diagnosis import Findings, LimitEstimates
from .._results.solution import Direction, Solution, Waypoint
from .._typing import Array
from .._warnings import withholding_warnings
from .file_format import Document


def solution_fields(solution: Solution) -> Document:
    problem = solution.problem
    return {
        "names": problem.names,
        "links": solution.values,
        "fixed": {name: None if isinstance(value, OnLink) else value for name, value in problem.fixed.items()},
        "log_likelihood": solution.log_likelihood,
        "diagnosis": asdict(solution.diagnosis),
        "edges": dict(solution.findings.edges),
        "shortfall": solution.findings.shortfall,
        "usable": solution.is_usable,
        **_direction_fields(solution),
        "paths": [[_waypoint_fields(each) for each in path] for path in paths_from_edge(solution)],
        "tail": _tail_fields(solution),
    }


def _direction_fields(at: Solution | Waypoint) -> Document:
    return {"directions": None if at.directions is None else [each._asdict() for each in at.directions]}


def _read_directions(saved: Document, size: int) -> tuple[Direction, ...] | None:
    return None if saved["directions"] is None else tuple(_read_direction(each, size) for each in saved["directions"])


def _tail_fields(solution: Solution) -> Document | None:
    """The families on the way to the limit that a boundary fit stands for, and its values."""
    if (limit := solution.smooth_limit) is None:
        return None
    route = solution.limits[: solution.limits.index(limit) + 1]
    return {"route": [each.problem.family.name for each in route], "links": limit.values, **_direction_fields(limit)}


def _read_tail(saved: Document, problem: Problem, route: list[str]) -> Solution:
    """The chain of limits, of which only the last has values."""
    families = (each.family for each in problem.family.limits if isinstance(each, KnownLimit))
    if (family := next((each for each in families if each.name == route[0]), None)) is None:
        raise ValueError(f"It lies at the limit {route[0]}, which this {problem.family.name} does not have.")
    inner = replace(problem, family=family)
    if route[1:]:
        return Solution(inner, np.empty(0), np.nan, Findings("boundary"), None, _read_tail(saved, inner, route[1:]))
    size = len(inner.names)
    return Solution(inner, numbers(saved["links"], size), np.nan, Findings("interior"), _read_directions(saved, size))


def _waypoint_fields(point: Waypoint) -> Document:
    return {"depth": point.depth, "links": point.values, **_direction_fields(point)}


def _read_waypoint(saved: Document, size: int) -> Waypoint:
    return Waypoint(float(saved["depth"]), numbers(saved["links"], size), _read_directions(saved, size) or ())


def read_solution(document: Document, problem: Problem) -> Solution:
    """``problem`` has the family and the design, and no data."""
    names = problem.names
    if names != document["names"]:
        raise ValueError(f"It has the parameters {document['names']}, but {problem.family.name} has {names}.")
    if document["version"] == 1:
        document = document | _from_version_1(document, problem)
    values = numbers(document["links"], len(names))
    known = {each.name: each for each in (*problem.family.parameters, *problem.parameters)}
    given = {name: value for name, value in document["fixed"].items() if value is not None}
    links = problem.to_zero(values)
    reached = {name: OnLink(links[names.index(name)]) for name in document["fixed"].keys() - given.keys()}
    fixed = checked_values(problem.family.name, list(known.values()), given) | reached

    words = document["diagnosis"]
    status, parameters, limit, message = (words[key] for key in ("status", "parameters", "limit", "message"))
    is_text = isinstance(message, str) and isinstance(limit, str | None)
    if status not in STATUSES or not set(parameters) <= set(names) or not is_text:
        raise ValueError("Its diagnosis is damaged.")
    has_too_few_failures = not document["usable"] and status != "unbounded"
    findings = Findings(
        status,
        tuple(parameters),
        limit,
        _read_edges(document),
        has_too_few_failures=has_too_few_failures,
        shortfall=float(document.get("shortfall", 0.0)),
        saved_message=message,
        saved_limits=_read_limits(document),
    )
    directions = _read_directions(document, len(names))
    log_likelihood = float(document["log_likelihood"])
    paths = tuple(tuple(_read_waypoint(each, len(names)) for each in path) for path in document.get("paths", ()))
    limit = _read_tail(tail, problem, tail["route"]) if (tail := document.get("tail")) else None
    return Solution(replace(problem, fixed=fixed), values, log_likelihood, findings, directions, limit, paths)


def _read_edges(document: Document) -> dict[str, float]:
    """Older files have them only in the message."""
    words = document["diagnosis"]
    edges = document.get("edges", dict(re.findall(r"(\w+) -> (-?inf|-?[\d.]+)[,)]", words["message"])))
    return {name: float(edges[name]) for name in words["parameters"] if name in edges}


def _read_limits(document: Document) -> LimitEstimates:
    def row(estimate: float | str, error: float | None) -> tuple[float | str, float | None]:
        return estimate if isinstance(estimate, str) else float(estimate), None if error is None else float(error)

    return {title: {name: row(*rows[name]) for name in rows} for title, rows in document.get("limits", {}).items()}


def numbers(saved: object, size: int) -> Array:
    found = np.array(saved, dtype=float)
    if found.shape != (size,):
        raise ValueError(f"It is damaged: it has numbers of shape {found.shape} where {size} belong.")
    return found


def _read_direction(saved: Document, size: int) -> Direction:
    columns, fraction = saved["columns"], float(saved["fraction"])
    if not (all(type(each) is int and 0 <= each < size for each in columns) and fraction > 0):
        raise ValueError("Its standard errors are damaged.")
    ahead, behind = (numbers(saved[side], len(columns)) for side in ("ahead", "behind"))
    return Direction(np.array(columns, dtype=int), ahead, behind, fraction)


def _from_version_1(document: Document, problem: Problem) -> Document:
    """Version 1 holds parameters on their natural scale, and every one of them in each neighbour."""
    size, fractions = len(problem.names), np.array(document["fractions"], dtype=float)
    around = np.array(document["neighbours"], dtype=float).reshape(2, len(fractions), size)
    links = to_links(problem.parameters, np.moveaxis(around, -1, 0))
    found = map(Direction.between, *links, fractions)
    directions = [each._asdict() | {"columns": each.columns.tolist()} for each in found]
    is_usable = not np.isnan(fractions).any()
    values = to_links(problem.parameters, numbers(document["values"], size))
    return {"links": values, "usable": is_usable, "directions": directions if is_usable else None}


def regression_details(document: Document, n_baseline: int) -> Document:
    """Version 1 has one formula, and neither strata nor a frailty."""
    details = document["regression"]
    if document["version"] > 1:
        return details
    formula = {key: details[key] for key in ("formula", "typical", "design")}
    formula |= {"parameter": EFFECT.name, "names": document["names"][n_baseline:]}
    return details | {"formulas": [formula], "strata": None}


# The points lie where the baseline's cumulative hazard has these values.
_CUMULATIVE_HAZARDS = np.geomspace(1e-4, 10, 21)
# Far above what another processor's rounding does to H, and far below what another formula does.
_TOLERANCE = 1e-5


def curve_fields(solution: Solution) -> Document:
    baseline = _baseline(solution)
    with withholding_warnings():
        times = baseline.ppf(-np.expm1(-_CUMULATIVE_HAZARDS) * baseline.cdf(np.inf))
    times = times[np.isfinite(times)]
    return {"times": times, "cumulative_hazard": baseline.cumulative_hazard(times)}


def check_curve(document: Document, solution: Solution) -> None:
    """Older files have no curve to check."""
    if "curve" not in document:
        return
    times, saved = (np.array(document["curve"][key], dtype=float) for key in ("times", "cumulative_hazard"))
    found = _baseline(solution).cumulative_hazard(times)
    differs = ~np.isclose(found, saved, rtol=_TOLERANCE, atol=0, equal_nan=True)
    if differs.any():
        at = np.flatnonzero(differs)[-1]
        raise ValueError(
            f"This {document['class']} gives another curve than the one that was saved: its cumulative hazard at "
            f"{times[at]:.6g} is {found[at]:.6g}, not {saved[at]:.6g}. Use the formula and the settings of the fit."
        )


def _baseline(solution: Solution) -> FamilyMember:
    family = solution.problem.family
    return FamilyMember(family, solution.values[: len(family.names)])
