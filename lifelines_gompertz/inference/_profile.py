"""Profile likelihoods, and the intervals read off them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from .._analyses.refits import usable_fit
from .._distribution.arguments import as_floats
from .._estimation.coordinates import from_log, to_log
from .._estimation.estimates import Estimates, estimate
from .._estimation.fit import Fit, norm
from .._estimation.sample import Data, likelihood_of
from .._fitter.adapters import data_of
from .._fitter.options import check_alpha
from .._typing import Array, Column
from .._warnings import quietly

# In logs: a side still open this far past both the estimate and the usual values never closes.
_FAR, _FLOAT_RANGE = 30.0, 680.0


def profile_likelihood(fit: Any, parameter: str, values: Column = None) -> pd.Series:
    """The highest log-likelihood at each value of one parameter.

    Parameters
    ----------
    fit : fitted model
    parameter : str
        Such as ``"theta_"``.
    values : array-like, optional
        By default, 41 values across the 99.5% profile interval.

    Returns
    -------
    Series
        Log-likelihoods, indexed by the values.
    """
    profile = _Profile(*_fit_and_data(fit), parameter)
    if values is None:
        grid = profile.grid()
    else:
        grid = np.atleast_1d(as_floats(values, "values"))
        for value in grid:
            profile.fit.model.checked({parameter: value})
    profile.at(grid)  # So that each value can start again from its neighbours.
    found = profile.at(grid)
    heights = np.where(found.status == "failed", -np.inf, found.log_likelihood)
    return pd.Series(heights, index=pd.Index(grid, name=parameter), name="log_likelihood")


def profile_intervals(
    fit: Any, parameters: str | Sequence[str] | None = None, *, alpha: float | None = None
) -> pd.DataFrame:
    """Confidence intervals from the profile likelihood.

    Parameters
    ----------
    fit : fitted model
    parameters : str or list of str, optional
        By default, every free parameter.
    alpha : float, optional
        One minus the level. By default, the fit's.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper`` by parameter. A side that never closes is the parameter's bound.
    """
    solution, data = _fit_and_data(fit)
    if parameters is None:
        parameters = [name for name in solution.model.names if name not in solution.fixed]
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    critical = ndtri(1 - check_alpha(fit.alpha if alpha is None else alpha) / 2)
    intervals = [_Profile(solution, data, name).interval(critical) for name in names]
    return pd.DataFrame(intervals, index=names, columns=["lower", "upper"])


def _fit_and_data(fitter: Any) -> tuple[Fit, Data]:
    data = likelihood_of(data_of(fitter, "A profile likelihood"))
    return usable_fit(fitter, "A profile likelihood"), data


class _Profile:
    """One parameter's profile, on the unconstrained scale where the other methods call it a position."""

    def __init__(self, fit: Fit, data: Data, name: str) -> None:
        self.fit, self.data = fit, data
        free = [each for each in fit.model.names if each not in fit.fixed]
        if name not in free:
            raise ValueError(f"{name!r} is not a free parameter of this fit. Use one of {', '.join(free)}.")
        column = fit.model.names.index(name)
        self.parameter = fit.model.parameters[column]
        self.shift = 0.0 if self.parameter.per_time_of else self.parameter.per_time * np.log(self.data.scale[0])
        self.centre = float(np.nan_to_num(self.position(fit.values[column]), neginf=-_FAR, posinf=_FAR))
        error = norm(fit.deviations(lambda values: self.position(values[column])))
        self.is_regular = name not in fit.diagnosis.parameters and 0 < error < np.inf
        self.error = float(error) if self.is_regular else 0.5
        #: Every solution so far that fits tolerably, by position.
        self.path = {self.centre: fit.values}

    @quietly
    def position(self, value: Array) -> Array:
        return to_log(self.parameter, value, self.shift)

    @quietly
    def value(self, position: Array) -> Array:
        return from_log(self.parameter, position, self.shift)

    def at(self, values: Array) -> Estimates:
        fixed = {**self.fit.fixed, self.parameter.name: values}
        positions = self.position(values).clip(-_FLOAT_RANGE, _FLOAT_RANGE)
        found = estimate(self.fit.model, self.data, fixed, np.array([self._starts(each) for each in positions]))
        tolerable = found.usable & (found.log_likelihood > self.fit.log_likelihood - 50)
        self.path.update(zip(positions[tolerable].tolist(), found.values[tolerable], strict=True))
        return found

    @quietly
    def _starts(self, position: float) -> Array:
        """The estimate, the two nearest solutions, and the line through them: far out, no other start is near."""
        known = np.array([each for each in self.path if each != position] or [position])
        ranked = known[np.abs(known - position).argsort()]
        near, far = ranked[0], ranked[(np.abs(ranked - ranked[0]) > 0.01 * abs(position - ranked[0])).argmax()]
        share, onward = (position - near) / (near - far), self.path[near].copy()
        for j, parameter in enumerate(self.fit.model.parameters):
            logs = to_log(parameter, np.array([self.path[near][j], self.path[far][j]]))
            if np.isfinite(value := from_log(parameter, logs[0] + share * (logs[0] - logs[1]))):
                onward[j] = value
        return np.array([self.fit.values, self.path[near], self.path[far], onward])

    def _root_deviance(self, found: Estimates) -> Array:
        """About linear in the position, which makes its crossing quick to find."""
        deficit = np.nan_to_num(self.fit.log_likelihood - found.log_likelihood, nan=np.inf)
        return np.sqrt(2 * deficit.clip(0, 1e4))

    def interval(self, critical: float) -> Array:
        """Where the root deviance first reaches the critical value on each side."""
        bounds = np.array([self.parameter.lower, self.parameter.upper], dtype=float)
        brackets = {side: pair for side in (0, 1) if (pair := self._bracket(2 * side - 1, critical))}
        if brackets:
            ends = np.sort(list(brackets.values()), axis=1).T
            roots = find_root(
                lambda x: self._root_deviance(self.at(self.value(x))) - critical,
                tuple(ends),
                tolerances={"fatol": 1e-5, "xatol": 1e-7 * self.error},
            )
            crossings = self.value(np.where(np.isnan(roots.x), ends.mean(axis=0), roots.x))
            found = self.at(crossings)
            # A jump, or a fall that only the range of floats brings about, is the search's limit and not the data's.
            is_real = np.abs(self._root_deviance(found) - critical) < 0.05
            if found.at_wall.any() and not (
                self.is_regular and self.at(self.value(np.array([self.centre]))).at_wall[0]
            ):
                is_real &= ~found.at_wall
            bounds[list(brackets)] = np.where(is_real, crossings, bounds[list(brackets)])
        return bounds

    def _bracket(self, sign: int, critical: float) -> tuple[float, float] | None:
        """Positions just inside and just outside the interval, stepping out a few at a time."""
        reach = max(-sign * self.centre, 0) + max(_FAR, 5 * critical * min(self.error, 100))
        reach = min(reach, _FLOAT_RANGE - sign * self.centre)
        offsets = min(0.8 * critical * self.error, 1.0) * 1.6 ** np.arange(80)
        positions = self.centre + sign * np.append(offsets[offsets < reach], max(reach, 0))
        # From a remote estimate, long strides could jump over all the usual values.
        usual = np.array([-12.0, -6, -3, 0, 3, 6, 12]) if abs(self.centre) > 12 else np.empty(0)
        positions = sign * np.unique(sign * np.append(positions, usual[sign * usual > sign * self.centre]))
        inside = self.centre
        for batch in np.split(positions, range(3, len(positions), 4)):
            found = self.at(self.value(batch))
            outside = self._root_deviance(found) > critical
            first = outside.argmax() if outside.any() else len(batch)
            inside = batch[first - 1] if first else inside
            if outside.any():
                return inside, batch[first]
        return None

    def grid(self) -> Array:
        """Values that show the shape of the profile, the estimate among them unless it is at an edge."""
        ends = self.position(self.interval(2.8))
        closed = ends[np.isfinite(ends)]
        centre = self.centre if self.is_regular else closed.sum() / max(len(closed), 1)
        span = 3 * min(self.error, 3) if self.is_regular else 7.0
        lower, upper = np.where(np.isfinite(ends), ends, centre + np.array([-span, span]))
        middle = centre if lower < centre < upper else (lower + upper) / 2
        return self.value(np.append(np.linspace(lower, middle, 21), np.linspace(middle, upper, 21)[1:]))
