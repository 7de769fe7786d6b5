"""A lifetime distribution, derived wholly from its cumulative hazard and hazard.

The class holds what users see. The functions after it are what the rest of the package may also ask of one.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial, reduce

import numpy as np
from scipy.special import log_expit

from .._likelihood.effects import FRAILTY
from .._likelihood.family import Family
from .._likelihood.likelihood import BLOCK
from .._likelihood.parameters import from_links, to_links
from .._numerics.evaluation import EARLIEST, LATEST, at_any_time
from .._numerics.roots import invert_cumulative_hazard, turning_points
from .._numerics.special import log_cdf
from .._typing import Array, Column, LogHazards, Numeric, Seed
from .._warnings import quietly, warn
from .arguments import as_floats, as_generator, as_order, as_probabilities, undefined
from .continuation import Continued
from .quadrature import areas_under, build_mesh, log_integral, log_integrals_after, log_integrals_before, subdivide

#: Beyond this cumulative hazard, survival underflows to zero.
NO_SURVIVORS = 745.0
# Near this log H, H itself overflows, and the density has long vanished.
_LOG_OVERFLOW = 700.0
# A first look at a distribution takes these times, which are closest together in ordinary units.
_SCAN = np.exp(4 * np.sinh(np.linspace(np.arcsinh(np.log(EARLIEST) / 4), np.arcsinh(np.log(LATEST) / 4), 96)))
# A part of the mean with this log is lost in rounding.
_LOG_NEGLIGIBLE = -35.0
# A tail is light if it becomes that negligible within this multiple of the time that adds most to the mean.
_LIGHT_TAIL = 1e12
# A larger rise in survival is no rounding error.
_ROUNDING_RISE = 1e-9


class Distribution:
    """A lifetime distribution with the interface of a frozen ``scipy.stats`` distribution.

    Get one from ``fit.distribution_`` or ``EGDFitter.distribution(...)``; the constructor is
    private. Methods take a number or an array, and return the same shape. A fraction that never
    fails is a probability mass at infinity. A model's parameters are attributes, such as ``b_``.
    """

    def __init__(
        self,
        log_hazards: LogHazards,
        description: str,
        inverse: Callable[[Array], Array] | None = None,
        end: float = np.inf,
        jumps: Sequence[float] | Array = (),
        *,
        parts: Sequence["Distribution"] = (),
        first_age: float = 0.0,
    ) -> None:
        self._formula = log_hazards
        #: The distributions from which this one is derived. Each takes the place of a ``{}`` in the description.
        self._parts = parts
        self._template = description
        self._closed_inverse = inverse
        #: The time by which all have failed.
        self._end = end
        #: The times at which the hazard is known to jump.
        self._jumps = np.asarray(jumps, dtype=float)
        #: The age at which the data behind it start.
        self._first_age = first_age
        #: For a boundary fit that has its own curves, the limit that it stands for.
        self._limit: Distribution | None = None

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
        return np.exp(log_hazards(self, t)[0])[()]

    @quietly
    def hazard(self, t: Column) -> Numeric:
        """The hazard, ``f(t) / S(t)``."""
        return np.exp(log_hazards(self, t)[1])[()]

    @quietly
    def reversed_hazard(self, t: Column) -> Numeric:
        """The reversed hazard, ``f(t) / F(t)``, which is infinite at zero."""
        t = as_floats(t)
        return np.select([t < 0, t == 0], [0.0, np.inf], np.exp(self.logpdf(t) - self.logcdf(t)))[()]

    @quietly
    def logpdf(self, t: Column) -> Numeric:
        """The log of the density."""
        log_cumulative, log_hazard = log_hazards(self, t)
        return np.where(log_cumulative > _LOG_OVERFLOW, -np.inf, log_hazard - np.exp(log_cumulative))[()]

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
        return log_cdf(log_hazards(self, t)[0])[()]

    @quietly
    def cdf(self, t: Column) -> Numeric:
        """The distribution function."""
        return -np.expm1(self.logsf(t))

    @quietly
    def ppf(self, q: Column) -> Numeric:
        """The time by which a fraction ``q`` has failed, or infinity if it never does."""
        return inverse_cumulative_hazard(self, -np.log1p(-as_probabilities(q)))

    @quietly
    def isf(self, q: Column) -> Numeric:
        """The time at which a fraction ``q`` survives, or infinity if more always do."""
        return inverse_cumulative_hazard(self, -np.log(as_probabilities(q)))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Numeric:
        """Random lifetimes. A unit that never fails has an infinite one."""
        exponentials = as_generator(random_state).standard_exponential(size)
        return inverse_cumulative_hazard(self, np.asarray(exponentials))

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
        return np.inf if self._mean == np.inf else moment_about(self, self._mean, 2)

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    @quietly
    def moment(self, order: float) -> float:
        """The raw moment ``E[T ** order]``, for any order of zero or more."""
        order = as_order(order)
        if order == 0:
            return 1.0
        if has_cure(self):
            return np.inf
        log_area = log_integral(lambda t: (order - 1) * np.log(t) + self.logsf(t), self._mesh)
        return float(order * np.exp(log_area))

    def entropy(self) -> float:
        """The Shannon entropy, in nats."""
        if has_cure(self):
            return undefined("The entropy", "a fraction never fails and has no density")
        return surprisal_moment(self, 1)

    @quietly
    def mode(self) -> float:
        """The time of the highest density, which is zero if the density is infinite there."""
        _, turns = turning_points(self.logpdf, fine_grid(self))
        candidates = np.array([0.0, *turns, self._end])
        heights = self.logpdf(candidates.clip(max=np.nextafter(self._end, 0)))
        return float(candidates[np.nanargmax(heights)])

    @property
    def _description(self) -> str:
        """It is put together only when asked for, since intervals build distributions by the thousand."""
        return self._template.format(*(each._description for each in self._parts)) if self._parts else self._template

    @cached_property
    def _mean(self) -> float:
        horizon = _end_of_light_tail(self)
        if horizon == np.inf:
            return self.moment(1)
        _warn_if_faulty(self)
        return float(restricted_means(self, np.array(horizon)))

    @cached_property
    @quietly
    def _mesh(self) -> Array:
        mesh = build_mesh(lambda t: log_hazards(self, t)[0], self._end)
        _warn_if_faulty(self)
        return np.union1d(mesh, self._jumps[self._jumps > 0])

    @cached_property
    @quietly
    def _scan(self) -> tuple[Array, Array]:
        """A few times from the earliest to the last, and ``log H`` at each. A faulty ``H`` needs the whole mesh."""
        times = np.minimum(_SCAN, self._end)
        log_cumulative = log_hazards(self, times)[0]
        if isinstance(self._formula, Continued) and self._formula.first_fall():
            return self._mesh, log_hazards(self, self._mesh)[0]
        return times, log_cumulative

    @property
    def _same_entropies(self) -> "Distribution":
        """A distribution with the same density values, in the form that integrates best."""
        return self


class FamilyMember(Distribution):
    """A family at given values, which are on the scale of the links. It may take its curves from a ``limit``."""

    def __init__(
        self, family: Family, values: Sequence[float] | Array, first_age: float = 0.0, limit: Distribution | None = None
    ) -> None:
        self.family = family
        self.values = np.array(values, dtype=float)
        if limit is not None:
            super().__init__(limit._formula, family.name, inverse=limit._closed_inverse, first_age=first_age)
            return
        inverse = partial(family.inverse, family.arguments(self.values)) if family.inverse else None
        formula = partial(family.log_hazards, self.values)
        jumps = [self.parameters[family.threshold]] if family.threshold else []
        has_end = family.ends_at_threshold and not family.cure and family.threshold == family.names[-1]
        end = jumps.pop() if has_end else np.inf
        curves = formula if family.is_built_in else Continued(formula, family.obstacle)
        super().__init__(curves, family.name, inverse=inverse, end=end, jumps=jumps, first_age=first_age)

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        natural = from_links(self.family.parameters, reported_links(self.family, self.values))
        return dict(zip(self.family.names, natural.tolist(), strict=True))

    @property
    def _description(self) -> str:
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{self.family.name}({arguments})"


def distribution_at(family: Family, parameters: Mapping[str, float]) -> FamilyMember:
    """From a user's value for every parameter."""
    values = family.checked(parameters)
    if missing := [name for name in family.names if name not in values]:
        raise ValueError(f"{family.name} also needs a value for {', '.join(missing)}.")
    return FamilyMember(family, to_links(family.parameters, list(values.values())))


@quietly
def reported_links(family: Family, values: Array) -> Array:
    """The values, by parameter. Under a frailty, the cured fraction becomes that of a unit of unknown frailty."""
    if not (family.cure and FRAILTY in family.parameters):
        return values
    variance = np.exp(values[-1])
    log_cured = -np.log1p(-variance * log_expit(values[0])) / variance
    return np.array([log_cured - np.log(-np.expm1(log_cured)), *values[1:]])


def log_hazards(distribution: Distribution, t: Column) -> tuple[Array, Array]:
    """``log H`` and ``log h``, at any times."""
    t, end = as_floats(t), distribution._end
    if end == np.inf:
        return at_any_time(distribution._formula, t)
    is_past = t >= end
    log_cumulative, log_hazard = at_any_time(distribution._formula, np.where(is_past, end / 2, t))
    return np.where(is_past, np.inf, log_cumulative), np.where(is_past, np.inf, log_hazard)


@quietly
def inverse_cumulative_hazard(distribution: Distribution, cumulative: Array) -> Numeric:
    """The times at which the cumulative hazard reaches these values, or infinity where it never does."""
    targets = np.ravel(cumulative)
    if distribution._closed_inverse is not None:
        blocks = np.array_split(targets, len(targets) // BLOCK + 1)
        times = np.concatenate([distribution._closed_inverse(block) for block in blocks])
        return (times + 0.0).reshape(np.shape(cumulative))[()]  # Adding zero turns -0.0 into 0.0.
    grid, log_cumulative = distribution._scan
    # This brackets the first crossing, even if a faulty H falls later.
    panel = np.searchsorted(np.fmax.accumulate(log_cumulative), np.log(targets))
    times = np.where(panel == 0, 0.0, distribution._end)
    inside = (panel > 0) & (panel < len(grid)) & (targets < np.inf)
    low, high = grid[panel[inside] - 1], grid[panel[inside]]
    times[inside] = invert_cumulative_hazard(lambda t, _: log_hazards(distribution, t), targets[inside], low, high)
    return times.reshape(np.shape(cumulative))[()]


def mesh_of(*distributions: Distribution) -> Array:
    """The panels on which to integrate a function of these distributions."""
    return reduce(np.union1d, [each._mesh for each in distributions])


def fine_grid(distribution: Distribution) -> Array:
    """Close times over the whole range in which survival does not underflow."""
    grid = subdivide(distribution._mesh, 16)
    return grid[distribution.cumulative_hazard(grid) < NO_SURVIVORS]


def in_the_limit(distribution: Distribution) -> Distribution:
    """Without the last trace of a parameter that has run off, which would still count as a rise or a fall."""
    return distribution._limit or distribution


def hazard_jumps(distribution: Distribution) -> Array:
    """The times at which the hazard is known to jump."""
    return distribution._jumps


def has_cure(distribution: Distribution) -> bool:
    """Whether a fraction never fails."""
    has_plateau = bool(distribution.sf(np.inf) > 0)
    if has_plateau:
        _warn_if_faulty(distribution)
    return has_plateau


@quietly
def restricted_means(distribution: Distribution, times: Array) -> Array:
    """``E[min(T, t)]`` at each time."""

    def survival(panels: Array) -> Array:
        surviving = distribution.sf(panels)
        if (surviving[:, 1:] > surviving[:, :-1] + _ROUNDING_RISE).any():
            _warn_if_faulty(distribution)
        return surviving

    means = np.array(times)
    inside = (times > EARLIEST) & (times < np.inf)
    if inside.any():
        horizons = np.unique(times[inside])
        areas = areas_under(survival, horizons, np.append(distribution._jumps, distribution._end))
        means[inside] = areas[np.searchsorted(horizons, times[inside])]
    if (times == np.inf).any():
        means[times == np.inf] = distribution.mean()
    return means


@quietly
def _end_of_light_tail(distribution: Distribution) -> float:
    """A time after which nothing is added to the mean, or infinity if the tail is too heavy for one."""
    times, log_cumulative = distribution._scan
    log_surviving = -np.exp(log_cumulative)
    # The mean is at least t S(t), and a panel adds at most its last time times its first survival.
    log_rectangles = np.log(times) + log_surviving
    peak = log_rectangles.argmax()
    is_negligible = np.log(times[1:]) + log_surviving[:-1] < log_rectangles[peak] + _LOG_NEGLIGIBLE
    end = times[1:][~is_negligible].max(initial=times[peak])
    # A cured fraction that is too small to show still makes t S(t) rise for ever.
    has_plateau = log_rectangles[-1] > log_rectangles[-2]
    is_light = end < min(_LIGHT_TAIL * times[peak], times[-2]) or end == distribution._end
    return end if is_light and not has_plateau else np.inf


@quietly
def moment_about(
    distribution: Distribution, centre: float, order: float, *, unit: float = 1.0, absolute: bool = False
) -> float:
    """``E[((T - centre) / unit) ** order]``. By parts, it integrates ``F`` below the centre and ``S`` above."""

    def log_slope(t: Array) -> Array:
        log_distance = np.log(np.abs(t - centre)) - np.log(unit)
        return np.log(order / unit) + ((order - 1) * log_distance if order != 1 else 0.0)

    mesh, cut = distribution._mesh, np.array(centre)
    log_below = log_integrals_before(lambda t: log_slope(t) + distribution.logcdf(t), mesh, cut)
    log_above = log_integrals_after(lambda t: log_slope(t) + distribution.logsf(t), mesh, cut)
    sign = 1 if absolute else (-1) ** int(order)
    return float(np.exp(log_above) + sign * np.exp(log_below))


@quietly
def surprisal_moment(distribution: Distribution, order: int, centre: float = 0.0) -> float:
    """``E[(-log f(T) - centre) ** order]``, from its positive and negative parts."""
    twin = distribution._same_entropies

    def log_part(sign: int, t: Array) -> Array:
        log_density = twin.logpdf(t)
        size = np.maximum(sign * (-log_density - centre), 0)
        return np.where(log_density == -np.inf, -np.inf, log_density + order * np.log(size))

    positive, negative = (np.exp(log_integral(partial(log_part, sign), twin._mesh)) for sign in (1, -1))
    return float(positive + (-1) ** order * negative)


def log_integral_of_density(distribution: Distribution, power: float) -> float:
    """The log of the integral of ``f ** power``."""
    twin = distribution._same_entropies
    return log_integral(lambda t: power * twin.logpdf(t), twin._mesh)


def warn_before_first_age(distribution: Distribution, ages: Array) -> None:
    first_age = distribution._first_age
    if np.any(ages < first_age):
        warn(
            f"The data start at age {first_age:g}, so figures from age {np.min(ages):g} rest on a hazard "
            f"that was never observed. Use ages of {first_age:g} or more."
        )


def _warn_if_faulty(distribution: Distribution) -> None:
    formula = distribution._formula
    if not isinstance(formula, Continued):
        return
    if time := formula.first_fall():
        warn(
            f"The cumulative hazard of {distribution._description} falls after about {time:.2g}, which that of no "
            "lifetime does. A figure that depends on later times means nothing."
        )
    elif loss := formula.loss():
        warn(f"The formula of {distribution._description} {loss}. A figure that depends on that tail may be wrong.")
