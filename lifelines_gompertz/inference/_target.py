"""What an interval is wanted for: the parameters of a fit, or any function of the distributions of several."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations, compress
from typing import TypeAlias

import numpy as np
from scipy.special import entr

from .._data.columns import check_alpha
from .._distribution.distribution import Distribution
from .._fitters.access import FitLike, failures_of, usable, view_of
from .._likelihood.parameters import Parameter
from .._results.bands import paths_from_edge
from .._results.solution import Solution, norm, shift_along
from .._typing import Array, Numeric
from .._warnings import quietly, warn, withholding_warnings
from ._reported import Reported
from ._stand_ins import Many, Parameters

Quantity: TypeAlias = Callable[..., Numeric] | Mapping[str, Callable[..., Numeric]] | None
Fits: TypeAlias = FitLike | Sequence[FitLike]
Limits: TypeAlias = Sequence[Solution | None]

#: The range of a quantity, by the link on which its interval is worked out.
SCALES = {"linear": Parameter("linear", lower=-np.inf), "log": Parameter("log"), "logit": Parameter("logit", upper=1)}
# A quantity's range is probed at these multiples of the distance at which a straight line would leave it.
_PROBES = (1.5, 4.0)
# So many standard errors from a bound, every scale gives much the same interval.
_FAR_FROM_BOUND = 200.0
# A quantity whose standard error is a smaller share of it varies by rounding error alone.
_ROUNDING = 1e-9
# Each value is tried so many standard errors away, where a change by this share shows that an entry varies.
_AFAR, _CLEAR_CHANGE = 4.0, 1e-6
# A link this low lies just beside its bound.
_BESIDE = -30.0
# A function is tried at so many points at once: a number that no list of times is likely to have.
_TRIED = 7


class Target:
    """A quantity's values are its *entries*. Each is a function of the values of every distinct solution."""

    def __init__(self, fit: Fits, quantity: Quantity, alpha: float | None, purpose: str) -> None:
        fitters: list[FitLike] = list(fit) if isinstance(fit, list | tuple) else [fit]
        if not fitters or (quantity is None and len(fitters) != 1):
            raise ValueError("Give a quantity that takes one distribution for each of the fits.")
        views = {id(each): view_of(each) for each in fitters}
        self._views = [views[id(each)] for each in fitters]
        #: Views of one fit share a solution, and so its uncertainty.
        self.solutions = list(dict.fromkeys(usable(each.solution, purpose) for each in self._views))
        self.values = [each.values for each in self.solutions]
        self.is_regular = all(each.status == "interior" for each in self.solutions)
        if any(_are_copies(*pair) for pair in combinations(self.solutions, 2)):
            warn(
                "These predictions come from separate copies of one regression, which are taken as independent. "
                "For them to share its uncertainty, keep one fit and call given() on that for each."
            )
        self.alpha = check_alpha(fitters[0].alpha if alpha is None else alpha)
        self.fewest_failures = min(map(failures_of, fitters))
        self.reported = Reported.of(*self._views[0])
        name = getattr(quantity, "__name__", "quantity").replace("<lambda>", "quantity")
        self.functions = quantity if quantity is None or isinstance(quantity, Mapping) else {name: quantity}
        if not all(map(callable, (self.functions or {}).values())):
            raise TypeError("A quantity is a function of a distribution, such as lambda d: d.ppf(0.1).")
        self._verdicts: dict[str, bool] = {}
        #: A search comes back to its points, and the user's function may be dear.
        self._known: dict[tuple[int, bytes], float] = {}
        #: For each solution, the limit whose curves its estimates stand for, or None.
        self._limits = [each.limit_of_tail for each in self.solutions]
        parts = self._parts(self.values, self._limits)
        self.estimate = np.concatenate([np.empty(0), *parts.values()])
        #: The name of each entry's function or parameter, and its place in what that returns.
        self._sources = [(name, place) for name, part in parts.items() for place in range(len(part))]
        self.labels = [name if len(parts[name]) == 1 else f"{name}[{place}]" for name, place in self._sources]

    def at(self, values: Sequence[Array], limits: Limits = ()) -> Array:
        """Every entry, given the values of each solution, and perhaps a limit that lends each its curves."""
        with withholding_warnings():
            return np.concatenate([np.empty(0), *self._parts(values, limits).values()])

    def entry_at(self, entry: int, values: Sequence[Array]) -> Array:
        """One entry at many points, which take the first axis. It is NaN where the user's function has no value."""
        name, place = self._sources[entry]
        if self.functions is None:
            return self.reported.natural(values[0])[:, self.reported.names.index(name)]
        function, count = self.functions[name], len(values[0])
        with withholding_warnings():
            if self._takes_many(name):
                return self._at_once(function, values)[place]
            found = np.full(count, np.nan)
            for row, point in enumerate(zip(*values, strict=True)):
                key = entry, np.concatenate(point).tobytes()
                if key not in self._known:
                    self._known[key] = np.nan
                    with suppress(ArithmeticError, ValueError):
                        self._known[key] = np.ravel(function(*self._arguments(point)))[place]
                found[row] = self._known[key]
        return found

    @property
    def is_cheap(self) -> bool:
        """Whether every entry can be had at many points at once."""
        with withholding_warnings():
            return all(map(self._takes_many, self.functions or ()))

    def _at_once(self, function: Callable[..., Numeric], values: Sequence[Array]) -> Array:
        """A function's entries by point, from one call."""
        arguments = [Many(subjects, values[self.solutions.index(solution)]) for solution, subjects in self._views]
        return np.reshape(function(*arguments), (-1, len(values[0])))

    def _takes_many(self, name: str) -> bool:
        """Whether a function gives the same at several scattered points at once as it does at each in turn."""
        if name not in self._verdicts:
            assert self.functions is not None
            function, rng = self.functions[name], np.random.default_rng(0)
            points = [
                each.values + shift_along(each, rng.normal(size=(_TRIED, len(each.directions or ()))))
                for each in self.solutions
            ]
            try:
                together = self._at_once(function, points).T
                in_turn = np.array([np.ravel(function(*self._arguments(each))) for each in zip(*points, strict=True)])
                varies = np.ptp(in_turn, axis=0).any()
                is_same = together.shape == in_turn.shape and np.allclose(together, in_turn, _ROUNDING, 0)
                self._verdicts[name] = bool(varies and is_same)
            except Exception:  # It is the user's function, and gets an object that it was not written for.
                self._verdicts[name] = False
        return self._verdicts[name]

    def with_one_moved(self, which: int, values: Array) -> Array:
        return self.at([values if number == which else each for number, each in enumerate(self.values)])

    def deviations_at(self, solutions: Sequence[Solution]) -> list[Array]:
        """For each of these stand-ins for the solutions, how the entries move per standard error of its own."""

        def moved(which: int, values: Array) -> Array:
            return self.at([values if number == which else each.values for number, each in enumerate(solutions)])

        return [each.deviations(partial(moved, which)) for which, each in enumerate(solutions)]

    @cached_property
    def deviations(self) -> list[Array]:
        return self.deviations_at(self.solutions)

    @cached_property
    def errors(self) -> Array:
        return norm(np.concatenate(self.deviations))

    @cached_property
    def errors_at_limits(self) -> Array:
        """As ``errors``, but no less than those of any limit whose tail is another than that of a point beside it."""

        def at_limit(which: int, limit: Solution, values: Array) -> Array:
            limits = list(self._limits)
            limits[which] = replace(limit, values=values)
            return self.at(self.values, limits)

        errors = list(map(norm, self.deviations))
        for which, limit in enumerate(self._limits):
            if limit:
                errors[which] = np.fmax(errors[which], norm(limit.deviations(partial(at_limit, which, limit))))
        return norm(np.array(errors))

    @cached_property
    def along_paths(self) -> Array:
        """The entries at the estimate, and at each point of the profiles that lead away from a boundary."""
        found = [self.estimate]
        for which, solution in enumerate(self.solutions):
            found += [self.with_one_moved(which, point.values) for path in paths_from_edge(solution) for point in path]
        return np.array(found)

    @cached_property
    @quietly
    def is_variable(self) -> Array:
        """Whether each entry is finite, and depends on the parameters."""
        spread = np.fmax(self.errors, np.fmax.reduce(np.abs(self.along_paths - self.estimate)))
        return np.isfinite(self.estimate) & (spread > _ROUNDING * np.abs(self.estimate))

    @cached_property
    @quietly
    def is_on_plateau(self) -> Array:
        """Whether each entry varies only further from the fit, as an infinite median or a survival of zero may."""
        is_flat = ~self.is_variable & ~np.isnan(self.estimate)
        if not is_flat.any() or any(each.directions is None for each in self.solutions):
            return is_flat
        differs = ~np.isclose(self._afar, self.estimate, _CLEAR_CHANGE, 0) & ~np.isnan(self._afar)
        return is_flat & differs.any(axis=0)

    @cached_property
    @quietly
    def _afar(self) -> Array:
        """The entries at the estimate, and with each value in turn several standard errors below and above it."""
        found = [self.estimate]
        for which, solution in enumerate(self.solutions):
            errors = norm(solution.deviations(lambda values: values))
            shifts = np.diag(_AFAR * errors)[errors > 0]
            for shift in (*shifts, *-shifts):
                with suppress(ArithmeticError, ValueError):  # The user's function need not be defined so far out.
                    found.append(self.with_one_moved(which, solution.values + shift))
        return np.array(found)

    def check_variable(self) -> None:
        """An array may have some entries that cannot vary, such as the survival at time zero, but not all."""
        is_finite = np.isfinite(self.estimate)
        if any(self._limits):
            is_finite &= np.isfinite(self.at([np.where(each == -np.inf, _BESIDE, each) for each in self.values]))
        for name in self.functions or ():
            own = np.array([source == name for source, _ in self._sources], dtype=bool)
            if not is_finite[own].any():
                raise ValueError(
                    f"The quantity {name!r} is not finite at the fit or just beside it, so it has no interval. With a "
                    "cured fraction or a heavy tail, use a restricted mean or an earlier quantile."
                )
            if not (self.is_variable | self.is_on_plateau)[own].any():
                raise ValueError(f"The quantity {name!r} does not depend on the parameters, so it has no interval.")

    @cached_property
    @quietly
    def scales(self) -> list[Parameter]:
        """Each entry's range. The parameters are pushed the way that moves it fastest, to see if it passes 0 or 1."""
        if self.functions is None:
            return list(compress(self.reported.parameters, self.reported.is_free))
        estimate, errors = self.estimate, self.errors
        can_be_negative: Array = np.fmin.reduce(self.along_paths) < 0
        can_exceed_one: Array = np.fmax.reduce(self.along_paths) > 1

        def probe(entry: int, distance: float) -> None:
            for multiple in _PROBES if abs(distance) < _FAR_FROM_BOUND else ():
                with suppress(ArithmeticError, ValueError):  # The user's function need not be defined so far out.
                    found = self.at(self.steepest(entry, multiple * distance))
                    can_be_negative[found < 0], can_exceed_one[found > 1] = True, True

        if len(self._views) > 1 and not can_be_negative.all():
            # Pushed the fastest way, both terms of a difference may vanish before it changes its sign.
            can_be_negative |= (self._afar < 0).any(axis=0)
        for entry in np.flatnonzero((errors > 0) & np.isfinite(estimate + errors)).tolist():
            if not can_be_negative[entry]:
                probe(entry, -estimate[entry] / errors[entry])
            if not (can_be_negative[entry] or can_exceed_one[entry]):
                distance = (1 - estimate[entry]) / errors[entry]
                # However small a probability is, a wide interval on the log scale could pass 1.
                is_wide = len(self.along_paths) > 1 or errors[entry] * _PROBES[-1] > entr(estimate[entry])
                probe(entry, min(distance, _FAR_FROM_BOUND / 2) if is_wide else distance)
                can_exceed_one[entry] |= distance >= _FAR_FROM_BOUND and not is_wide
        return [SCALES[each] for each in np.select([can_be_negative, can_exceed_one], ["linear", "log"], "logit")]

    def steepest(self, entry: int, distance: float) -> list[Array]:
        """The values so many standard errors away, in the direction that moves this entry most."""
        mixes = (distance * each[:, entry] / self.errors[entry] for each in self.deviations)
        pairs = zip(self.solutions, mixes, strict=True)
        return [each.values + (shift_along(each, mix) if each.directions else 0) for each, mix in pairs]

    def _parts(self, values: Sequence[Array], limits: Limits) -> dict[str, Array]:
        if self.functions is None:
            reported = self.reported
            found = reported.estimates if values[0] is reported.solution.values else reported.natural(values[0])
            return {reported.names[j]: found[j : j + 1] for j in np.flatnonzero(reported.is_free)}
        arguments = self._arguments(values, limits)
        return {name: _entries(name, function(*arguments)) for name, function in self.functions.items()}

    def _arguments(self, values: Sequence[Array], limits: Limits = ()) -> "list[Distribution | Parameters]":
        arguments: list[Distribution | Parameters] = []
        for solution, subjects in self._views:
            which = self.solutions.index(solution)
            own, limit = values[which], limits[which] if limits else None
            arguments.append(subjects.distribution(own, limit) if subjects else Parameters(solution.problem, own))
        return arguments


def _are_copies(one: Solution, other: Solution) -> bool:
    """Whether they are the same regression, fitted, loaded or simplified twice."""
    return bool(one.problem.design.names) and np.array_equal(one.values, other.values)


def _entries(name: str, found: Numeric) -> Array:
    if found is not None:
        with suppress(TypeError, ValueError):
            return np.ravel(found).astype(float)
    raise TypeError(f"The quantity {name!r} must return a number or an array of them, not {type(found).__name__}.")
