"""A lifetime distribution, derived wholly from its cumulative hazard and hazard."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import log_expit

from .._likelihood.effects import FRAILTY
from .._likelihood.family import Family
from .._likelihood.parameters import from_links
from .._numerics.ends_of_time import at_any_time
from .._numerics.roots import turning_points
from .._numerics.special import log_cdf
from .._typing import Array, Column, LogHazards, Numeric, Seed
from .._warnings import quietly, warn
from .arguments import as_floats, as_generator, as_order, as_probabilities, undefined
from .continuation import Continued
from .quadrature import build_mesh, log_integral, log_integrals_after, log_integrals_before, subdivide


class Distribution:
    """A lifetime distribution with the interface of a frozen ``scipy.stats`` distribution.

    Get one from ``fit.distribution_`` or ``EGDFitter.distribution(...)``; the constructor is
    private. Methods take a number or an array, and return the same shape. A fraction that never
    fails is a probability mass at infinity. A model's parameters are attributes, such as ``b_``.
    """

    #: The age at which the data behind it start.
    _first_age = 0.0

    def __init__(
        self,
        log_hazards: LogHazards,
        description: str,
        inverse: Callable[[Array], Array] | None = None,
        end: float = np.inf,
        jumps: Sequence[float] | Array = (),
    ) -> None:
        self._formula, self._description, self._closed_inverse, self._end = log_hazards, description, inverse, end
        #: The times at which the hazard is known to jump.
        self._jumps = np.asarray(jumps, dtype=float)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The parameters by name. A distribution that is derived from others has none."""
        return {}

    def __getattr__(self, name: str) -> float:
        if name.endswith("_") and not name.startswith("_"):
            if name in self.parameters:
                return self.parameters[name]
            raise AttributeError(
                f"{self!r} has no single value of {name}. It has {', '.join(self.parameters) or 'none'}."
            )
        return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.parameters]

    def __repr__(self) -> str:
        return f"<Distribution: {self._description}>"

    @quietly
    def cumulative_hazard(self, t: Column) -> Numeric:
        """The cumulative hazard, ``-log S(t)``."""
        return np.exp(self._log_hazards(t)[0])[()]

    @quietly
    def hazard(self, t: Column) -> Numeric:
        """The hazard, ``f(t) / S(t)``."""
        return np.exp(self._log_hazards(t)[1])[()]

    @quietly
    def reversed_hazard(self, t: Column) -> Numeric:
        """The reversed hazard, ``f(t) / F(t)``, which is infinite at zero."""
        t = as_floats(t)
        return np.where(t <= 0, np.where(t == 0, np.inf, 0.0), np.exp(self.logpdf(t) - self.logcdf(t)))[()]

    @quietly
    def logpdf(self, t: Column) -> Numeric:
        """The log of the density."""
        log_cumulative, log_hazard = self._log_hazards(t)
        return np.where(log_cumulative > 700, -np.inf, log_hazard - np.exp(log_cumulative))[()]

    @quietly
    def pdf(self, t: Column) -> Numeric:
        """The density."""
        return np.exp(self.logpdf(t))

    def logsf(self, t: Column) -> Numeric:
        """The log of the survival function."""
        return -self.cumulative_hazard(t)

    @quietly
    def sf(self, t: Column) -> Numeric:
        """The survival function."""
        return np.exp(self.logsf(t))

    @quietly
    def logcdf(self, t: Column) -> Numeric:
        """The log of the distribution function."""
        return log_cdf(self._log_hazards(t)[0])[()]

    @quietly
    def cdf(self, t: Column) -> Numeric:
        """The distribution function."""
        return -np.expm1(self.logsf(t))

    @quietly
    def ppf(self, q: Column) -> Numeric:
        """The time by which a fraction ``q`` has failed, or infinity if it never does."""
        return self._inverse(-np.log1p(-as_probabilities(q)))

    @quietly
    def isf(self, q: Column) -> Numeric:
        """The time at which a fraction ``q`` survives, or infinity if more always do."""
        return self._inverse(-np.log(as_probabilities(q)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Numeric:
        """Random lifetimes. A unit that never fails has an infinite one."""
        return self._inverse(np.asarray(as_generator(random_state).standard_exponential(size)))

    def support(self) -> tuple[float, float]:
        """The smallest and largest possible lifetimes."""
        return 0.0, self._end

    def interval(self, confidence: Column) -> tuple[Numeric, Numeric]:
        """The central range that holds this fraction of lifetimes."""
        tail = (1 - as_probabilities(confidence, "confidence")) / 2
        return self.ppf(tail), self.isf(tail)

    def median(self) -> float:
        """The median, which is finite if more than half fail."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The mean, which is infinite with a cure fraction or a very heavy tail."""
        return self._mean

    def var(self) -> float:
        """The variance."""
        return np.inf if self._mean == np.inf else self._central_moment(2)

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    @quietly
    def moment(self, order: float) -> float:
        """The raw moment ``E[T ** order]``, for any order of zero or more."""
        order = as_order(order)
        if order == 0 or self._has_cure:
            return 1.0 if order == 0 else np.inf
        return float(order * np.exp(log_integral(lambda t: (order - 1) * np.log(t) + self.logsf(t), self._mesh)))

    def entropy(self) -> float:
        """The Shannon entropy, in nats."""
        if self._has_cure:
            return undefined("The entropy", "a fraction never fails and has no density")
        return self._surprisal_moment(1)

    @quietly
    def mode(self) -> float:
        """The time of the highest density, which is zero if the density is infinite there."""
        _, turns = turning_points(self.logpdf, self._fine_grid)
        candidates = np.array([0.0, *turns, self._end])
        heights = self.logpdf(candidates.clip(max=np.nextafter(self._end, 0)))
        return float(candidates[np.nanargmax(heights)])

    def _log_hazards(self, t: Column) -> tuple[Array, Array]:
        t = as_floats(t)
        if self._end == np.inf:
            return at_any_time(self._formula, t)
        log_cumulative, log_hazard = at_any_time(self._formula, np.where(t >= self._end, self._end / 2, t))
        return np.where(t >= self._end, np.inf, log_cumulative), np.where(t >= self._end, np.inf, log_hazard)

    def _warn_before_first_age(self, ages: Array) -> None:
        if np.any(ages < self._first_age):
            warn(
                f"The data start at age {self._first_age:g}, so figures from age {np.min(ages):g} rest on a hazard "
                f"that was never observed. Use ages of {self._first_age:g} or more."
            )

    @quietly
    def _warn_if_falling(self) -> None:
        if isinstance(self._formula, Continued) and (time := self._formula.first_fall):
            warn(
                f"The cumulative hazard of {self._description} falls after about {time:.2g}, which that of no "
                "lifetime does. A figure that depends on later times means nothing."
            )

    @cached_property
    @quietly
    def _mesh(self) -> Array:
        self._warn_if_falling()
        return np.union1d(build_mesh(lambda t: self._log_hazards(t)[0], self._end), self._jumps[self._jumps > 0])

    @cached_property
    def _fine_grid(self) -> Array:
        """Close times over the whole range in which survival does not underflow."""
        grid = subdivide(self._mesh, 16)
        return grid[self.logsf(grid) > -745]

    @cached_property
    def _has_cure(self) -> bool:
        has_plateau = bool(self.sf(np.inf) > 0)
        if has_plateau:
            self._warn_if_falling()
        return has_plateau

    @cached_property
    def _mean(self) -> float:
        return self.moment(1)

    @quietly
    def _central_moment(self, order: float, centre: float | None = None, sign: int = -1, unit: float = 1.0) -> float:
        """``E[((T - centre) / unit) ** order]``, or the absolute moment if ``sign`` is 1."""
        about = self._mean if centre is None else centre

        def log_slope(t: Array) -> Array:
            return np.log(order / unit) + (
                (order - 1) * (np.log(np.abs(t - about)) - np.log(unit)) if order != 1 else 0.0
            )

        below = log_integrals_before(lambda t: log_slope(t) + self.logcdf(t), self._mesh, np.array(about))
        above = log_integrals_after(lambda t: log_slope(t) + self.logsf(t), self._mesh, np.array(about))
        return float(np.exp(above) + sign ** int(order) * np.exp(below))

    @property
    def _same_entropies(self) -> "Distribution":
        """A distribution with the same density values, in the form that integrates best."""
        return self

    @quietly
    def _surprisal_moment(self, order: int, centre: float = 0.0) -> float:
        """``E[(-log f(T) - centre) ** order]``."""
        twin = self._same_entropies

        def log_part(side: int, t: Array) -> Array:
            log_density = twin.logpdf(t)
            size = np.maximum(side * (-log_density - centre), 0)
            return np.where(log_density == -np.inf, -np.inf, log_density + order * np.log(size))

        return float(sum(side**order * np.exp(log_integral(partial(log_part, side), twin._mesh)) for side in (1, -1)))

    @quietly
    def _time_to_gain(self, ages: Array, rise: Numeric) -> Array:
        """How long the cumulative hazard takes to grow by ``rise`` from each age."""
        cumulative = self.cumulative_hazard(ages)
        # Where the rise would be lost in rounding, the hazard is constant over what remains.
        return np.where(cumulative > 1e7 * rise, rise / self.hazard(ages), self._inverse(cumulative + rise) - ages)

    @quietly
    def _inverse(self, cumulative: Array) -> Numeric:
        """The times at which the cumulative hazard reaches these values."""
        if self._closed_inverse is not None:
            return (self._closed_inverse(cumulative) + 0.0)[()]
        targets, mesh = np.log(cumulative).ravel(), self._mesh
        panel = np.searchsorted(np.fmax.accumulate(self._log_hazards(mesh)[0]), targets)
        inside = (panel > 0) & (panel < len(mesh)) & (targets < np.inf)
        times = np.where(panel == 0, 0.0, self._end)

        def miss(log_ratio: Array, left: Array, target: Array) -> Array:
            return (self._log_hazards(left * np.exp(log_ratio))[0] - target).clip(-1e3, 1e3)

        if inside.any():
            left, right = mesh[panel[inside] - 1], mesh[panel[inside]]
            bracket = -1e-9, np.log(right / left) + 1e-9
            roots = find_root(miss, bracket, args=(left, targets[inside]), tolerances={"xatol": 4e-16})
            times[inside] = np.where(roots.success, left * np.exp(roots.x), right)
        return times.reshape(np.shape(cumulative))[()]


class FamilyMember(Distribution):
    """A family at given values, which are on the scale of the links."""

    def __init__(self, family: Family, values: Sequence[float] | Array) -> None:
        self.family, self.values = family, np.array(values, dtype=float)
        inverse = partial(family.inverse, family.arguments(self.values)) if family.inverse else None
        formula = partial(family.log_hazards, self.values)
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        jumps = [self.parameters[family.threshold]] if family.threshold else []
        has_end = family.ends_at_threshold and not family.cure and family.threshold == family.names[-1]
        end = jumps.pop() if has_end else np.inf
        curves = formula if family.is_in_logs else Continued(formula)
        super().__init__(curves, f"{family.name}({arguments})", inverse, end, jumps)

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        natural = from_links(self.family.parameters, reported_links(self.family, self.values))
        return dict(zip(self.family.names, natural.tolist(), strict=True))


@quietly
def reported_links(family: Family, values: Array) -> Array:
    """The values, by parameter. Under a frailty, the cured fraction becomes that of a unit of unknown frailty."""
    if not (family.cure and FRAILTY in family.parameters):
        return values
    variance = np.exp(values[-1])
    log_cured = -np.log1p(-variance * log_expit(values[0])) / variance
    return np.array([log_cured - np.log(-np.expm1(log_cured)), *values[1:]])
