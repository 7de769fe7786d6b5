"""One fit of one model, with its uncertainty by the delta method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from lifelines.exceptions import ConvergenceError
from scipy.special import ndtri

from .._typing import Array, Numeric
from .coordinates import Coordinates
from .diagnosis import Diagnosis, describe
from .differences import magnitudes
from .estimates import Estimates, estimate
from .model import Model
from .sample import Data
from .search import Options


@dataclass(frozen=True)
class Fit:
    """A model, its estimates and their uncertainty, free of the search's coordinates."""

    model: Model
    fixed: Mapping[str, float]
    values: Array
    log_likelihood: float
    diagnosis: Diagnosis
    #: See ``neighbours``. Unlike a covariance matrix, these give right bands at a boundary.
    neighbours: Array
    fractions: Array

    @classmethod
    def of(cls, model: Model, fixed: Mapping[str, float], estimates: Estimates) -> "Fit":
        """From a batch of one."""
        row = estimates[0]
        if row.status == "failed":
            raise ConvergenceError(
                f"{model.name} has no finite likelihood on these data at any value tried. Check any fixed "
                "parameters, and that the cumulative hazard is positive and increasing."
            )
        free = [parameter for parameter in model.parameters if parameter.name not in fixed]
        around, fractions = neighbours(model, fixed, estimates)
        diagnosis = describe(row, free, model.limits)
        return cls(model, dict(fixed), row.values, float(row.log_likelihood), diagnosis, around[0], fractions[0])

    @classmethod
    def to(
        cls,
        data: Data,
        model: Model,
        fixed: Mapping[str, float],
        starts: Array | None = None,
        options: Options | None = None,
    ) -> "Fit":
        return cls.of(model, fixed, estimate(model, data, fixed, starts, options))

    @cached_property
    def is_free(self) -> Array:
        return np.array([name not in self.fixed for name in self.model.names])

    @property
    def is_usable(self) -> bool:
        """False for a spike, and for too few failures."""
        return not np.isnan(self.fractions).any()

    def deviations(self, quantity: Callable[[Array], Numeric]) -> Array:
        """How a function of the parameters moves along each direction of uncertainty."""
        with np.errstate(all="ignore"):
            if not (len(self.fractions) and self.is_usable):
                return np.full((1, *np.shape(quantity(self.values))), 0.0 if self.is_usable else np.nan)
            pairs = zip(*self.neighbours, self.fractions, strict=True)
            return np.array([(quantity(ahead) - quantity(behind)) / (2 * part) for ahead, behind, part in pairs])

    @cached_property
    def _parameter_deviations(self) -> Array:
        deviations = self.deviations(lambda values: values)
        deviations[:, [name in self.diagnosis.parameters for name in self.model.names]] = np.nan
        return np.where(self.is_free, deviations, 0.0)

    @property
    def standard_errors(self) -> Array:
        """NaN for the fixed parameters and those that the diagnosis names."""
        return np.where(self.is_free, norm(self._parameter_deviations), np.nan)

    @property
    def covariance(self) -> Array:
        with np.errstate(all="ignore"):
            return self._parameter_deviations.T @ self._parameter_deviations

    def band(self, log_curve: Callable[[Array], Array], alpha: float) -> tuple[Array, Array]:
        """Pointwise bounds on a positive curve, symmetric in its log."""
        with np.errstate(all="ignore"):
            centre = log_curve(self.values)
            half_width = np.where(np.isinf(centre), 0.0, ndtri(1 - alpha / 2) * norm(self.deviations(log_curve)))
            return np.exp(centre - half_width), np.exp(centre + half_width)


def neighbours(model: Model, fixed: Mapping[str, float], estimates: Estimates) -> tuple[Array, Array]:
    """Parameters a small fraction of each row of ``spread`` to either side, and those fractions.

    The values have shape (rows, side, direction, parameter).
    """
    points, spread = estimates.points, estimates.spread
    with np.errstate(all="ignore"):
        longest = np.abs(spread / magnitudes(points)[:, None]).max(axis=2, initial=0.0)
        fractions = np.minimum(1e-2, 1e-5 / longest)
        steps = spread * fractions[..., None]
        around = points[:, None, None] + np.stack([steps, -steps], axis=1)
        return Coordinates(model, fixed, estimates.scale).values(around, np.arange(len(points))), fractions


def norm(deviations: Array, axis: int = 0) -> Array:
    """The root sum of squares, safe for sizes whose squares would overflow or vanish."""
    return np.hypot.reduce(deviations, axis=axis, initial=0.0)


def information_criteria(log_likelihood: float, n_parameters: int, n: float) -> dict[str, float]:
    """AIC, AICc, BIC and HQIC for ``n`` units. A criterion that ``n`` is too small for is infinite."""
    deviance, k = -2 * log_likelihood, n_parameters
    return {
        "AIC": deviance + 2 * k,
        "AICc": deviance + 2 * k * n / (n - k - 1) if n > k + 1 else np.inf,
        "BIC": deviance + k * float(np.log(n)),
        "HQIC": deviance + 2 * k * float(np.log(np.log(n))) if n > np.e else np.inf,
    }
