"""Splines, polynomials and scaling. formulaic applies them, with a state that is learnt here from counted rows."""

import inspect
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS

from .._data.frame_columns import value_at_rank
from .._typing import Array, Column
from .expansion import MAX_COLUMNS

#: Polynomials lose all their precision well below this degree, and a spline's work grows with it.
_MAX_DEGREE = 100
#: What a transform learnt at the fit, as plain data under formulaic's own keys.
State = dict[str, Any]
Options = dict[str, Any]

_SCALINGS = ("center", "scale", "standardize")
BASES = ("bs", "cc", "cr", "cs", "poly")
STATEFUL = _SCALINGS + BASES
_SIGNATURES = {name: inspect.signature(TRANSFORMS[name]) for name in STATEFUL}
#: Those of the widest spline, whose outer knots are repeated.
_MAX_KNOTS = MAX_COLUMNS + _MAX_DEGREE + 2


def read_options(name: str, /, *args: Column, **keywords: Column) -> Options:
    """All the arguments after the data, by name and within the limits."""
    bound = _SIGNATURES[name].bind(None, *args, **keywords)
    bound.apply_defaults()
    options = {key: value for key, value in list(bound.arguments.items())[1:] if key != "_state"}
    if max(options.get("df") or 0, np.size(options.get("knots", 0))) > MAX_COLUMNS:
        raise ValueError(f"it has more than the limit of {MAX_COLUMNS:,} columns")
    if not 0 <= options.get("degree", 0) <= _MAX_DEGREE:
        raise ValueError(f"its degree must be from 0 to the limit of {_MAX_DEGREE}")
    return options


def learn(name: str, data: Column, options: Options, counts: Array | None) -> State:
    """The state of a transform: a centre and a scale, the recurrence of polynomials, or knots."""
    if name in _SCALINGS and isinstance(data, dict):
        return {str(key): learn(name, column, options, counts) for key, column in data.items()}
    x = _as_numbers(name, data)
    if not np.isfinite(x).all():
        raise ValueError(f"{name} is given a value that is not finite at row {np.argwhere(~np.isfinite(x))[0, 0]}")
    counts = np.ones(len(x)) if counts is None else counts
    if name in _SCALINGS:
        state = _scaling(x, counts, options)
    elif name == "poly":
        state = {} if options["raw"] else _polynomials(x, counts, options["degree"])
    else:
        state = _spline(name, x, counts, options)
    return {key: np.asarray(part).tolist() for key, part in state.items()}


def apply(name: str, data: Column, options: Options, state: State) -> Column:
    """The transformed data. The state may come from a file, so it is checked."""
    if name in _SCALINGS and isinstance(data, dict):
        return {key: apply(name, column, options, state[str(key)]) for key, column in data.items()}
    x = _as_numbers(name, data)
    arrays = {key: _from_plain(part) for key, part in state.items()}
    if name in _SCALINGS and any(np.shape(part) not in ((), x.shape[1:]) for part in arrays.values()):
        raise ValueError(f"{name} needs one centre and one scale for each column")
    known = {key: part is None for key, part in arrays.items()}
    values = TRANSFORMS[name](x, **options, _state=arrays)
    if known != {key: part is None for key, part in arrays.items()}:  # formulaic has learnt from these rows.
        raise ValueError(f"{name} lacks what it learnt at the fit")
    return values


def _as_numbers(name: str, data: Column) -> Array:
    if np.ndim(data) not in ((1, 2) if name in _SCALINGS else (1,)):
        raise ValueError(f"{name} takes one column")
    return np.asarray(data, dtype=float)


def _from_plain(part: object) -> Column:
    """Plain data have only lists for arrays, and only text for keys."""
    if isinstance(part, dict):
        return {int(key): float(value) for key, value in part.items()}
    if isinstance(part, list) and max(np.shape(part)) > _MAX_KNOTS:
        raise ValueError(f"it has more than the limit of {MAX_COLUMNS:,} columns")
    return np.array(part, dtype=float) if isinstance(part, list) else part


def _scaling(x: Array, counts: Array, options: Options) -> State:
    center, ddof = options.get("center", True), options.get("ddof", 1)
    scale = options.get("scale", options.get("rescale", False))
    if isinstance(center, bool):
        center = np.average(x, 0, counts) if center else None
    if isinstance(scale, bool):
        deviations = x if center is None else x - center
        scale = np.sqrt(counts @ deviations**2 / (counts.sum() - ddof)) if scale else None
    return {"ddof": ddof, "center": center, "scale": scale}


def _polynomials(x: Array, counts: Array, degree: int) -> State:
    """The coefficients of the three-term recurrence for polynomials that are orthogonal on the data."""
    alpha, norms = [], [counts.sum()]
    previous, current = np.zeros(len(x)), np.ones(len(x))
    for k in range(degree):
        alpha.append(counts @ (x * current**2) / norms[k])
        previous, current = current, (x - alpha[k]) * current - norms[k] / norms[k - 1] * previous
        norms.append(counts @ current**2)
    parts = {"alpha": alpha, "norms2": norms}
    return {key: {str(k): float(value) for k, value in enumerate(part)} for key, part in parts.items()}


def _spline(name: str, x: Array, counts: Array, options: Options) -> State:
    """formulaic lays out the knots from the two ends alone. The inner ones then move to quantiles of the data."""
    lower = x.min() if options["lower_bound"] is None else options["lower_bound"]
    upper = x.max() if options["upper_bound"] is None else options["upper_bound"]
    state: State = {}
    TRANSFORMS[name](np.array([lower, upper], dtype=float), **options, _state=state)
    knots, outer = state["knots"], options.get("degree", 0) + 1
    if options["df"] and len(knots) > 2 * outer:
        probabilities = np.linspace(0, 1, len(knots) - 2 * outer + 2)[1:-1]
        inside = ((lower <= x) & (x <= upper)) | (name == "bs" and options["extrapolation"] == "extend")
        if not inside.any():
            raise ValueError("no value lies between its bounds")
        if name == "bs":
            knots[outer:-outer] = _quantiles(x[inside], counts[inside], probabilities)
        else:
            knots[outer:-outer] = np.quantile(np.unique(x[inside]), probabilities)
            if len(set(knots)) < len(knots):
                raise ValueError("there are too few distinct values for its knots")
    if isinstance(options.get("constraints"), str):  # The columns are to average zero.
        free = apply(name, x, options, state | {"constraints": None})
        state["constraints"] = [[np.average(column, weights=counts) for column in free.values()]]
    return state


def _quantiles(values: Array, counts: Array, probabilities: Array) -> Array:
    """The quantiles of the rows repeated ``counts`` times, interpolated as by NumPy and pandas."""
    rank, fraction = np.divmod(probabilities * (counts.sum() - 1), 1)
    below, above = value_at_rank(values, counts, np.array([rank, rank + 1]))
    return below + fraction * (above - below)
